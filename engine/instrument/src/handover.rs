//! Gets instruments to the audio thread, and old ones back from it, without a lock.

use rtrb::{Consumer, Producer, RingBuffer};
use triple_buffer::{Input, Output, TripleBuffer};

use crate::Instrument;

/// One swap retires at most two instruments, and each delivery first frees those that are back.
const RETURN_CAPACITY: usize = 8;

/// An instrument, with what its owner keeps beside it.
pub(crate) struct Parcel<Attachment> {
    pub(crate) instrument: Instrument,
    pub(crate) attachment: Attachment,
    /// Whether it fades in and takes over the held notes.
    pub(crate) is_edit: bool,
}

type Boxed<Attachment> = Box<Parcel<Attachment>>;

/// The end of a [`Player`](crate::Player) that stays off the audio thread. If several instruments
/// are sent before the player looks, it gets the last.
pub struct Remote<Attachment: Send> {
    outbox: Input<Option<Boxed<Attachment>>>,
    returned: Consumer<Boxed<Attachment>>,
}

impl<Attachment: Send> Remote<Attachment> {
    /// Sends a new build of what is playing. The player crossfades to it, and plays it the keys
    /// that are held.
    pub fn edit(&mut self, instrument: Instrument, attachment: Attachment) {
        self.send(Parcel { instrument, attachment, is_edit: true });
    }

    /// Sends an instrument that is to sound alone from its first frame, as when a project is loaded.
    pub fn replace(&mut self, instrument: Instrument, attachment: Attachment) {
        self.send(Parcel { instrument, attachment, is_edit: false });
    }

    fn send(&mut self, parcel: Parcel<Attachment>) {
        self.free_retired();
        self.outbox.write(Some(Box::new(parcel)));
        // The buffer that comes back may hold an instrument that the player never looked at.
        *self.outbox.input_buffer_mut() = None;
    }

    /// Frees the instruments that the player has finished with, machine code and all.
    pub fn free_retired(&mut self) {
        while self.returned.pop().is_ok() {}
    }
}

/// The audio thread's end.
pub(crate) struct Door<Attachment: Send> {
    inbox: Output<Option<Boxed<Attachment>>>,
    returns: Producer<Boxed<Attachment>>,
}

impl<Attachment: Send> Door<Attachment> {
    pub(crate) fn new() -> (Self, Remote<Attachment>) {
        let ((outbox, inbox), (returns, returned)) =
            (TripleBuffer::default().split(), RingBuffer::new(RETURN_CAPACITY));
        (Self { inbox, returns }, Remote { outbox, returned })
    }

    /// The newest instrument, if there is room to send back all that it may retire. An edit waits
    /// unless `accepts_edit`.
    pub(crate) fn take(&mut self, accepts_edit: bool) -> Option<Boxed<Attachment>> {
        self.inbox.update();
        let has_room = self.returns.slots() >= 2;
        self.inbox
            .output_buffer_mut()
            .take_if(|parcel| has_room && (accepts_edit || !parcel.is_edit))
    }

    pub(crate) fn retire(&mut self, parcel: Boxed<Attachment>) {
        // `take` has made sure of the room. Were there none, a leak would beat freeing on this thread.
        if let Err(full) = self.returns.push(parcel) {
            std::mem::forget(full);
        }
    }
}
