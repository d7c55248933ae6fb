//! Fipple and Fipple FX, as CLAP and VST3 plugins.
//!
//! Three threads meet here. The host's audio thread owns [`audio::Audio`]; our workers build; the
//! editor and the host's main thread share a [`project::Project`] with the worker, under a lock
//! that the audio thread never takes.

mod audio;
mod clap;
mod console;
mod draft;
mod editor;
mod export;
mod gauges;
mod midi;
mod notices;
mod origin;
mod playing;
mod project;
mod recovery;
mod rig;
mod shared;
mod slots;
mod state;
mod view;
mod vst3;
mod worker;
mod workshop;

use std::cell::Cell;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::sync::{Arc, Weak};

use fipple_instrument::Settings;
use nice_plug::prelude::*;

use crate::audio::{Audio, Port};
use crate::notices::Task;
#[doc(hidden)]
pub use crate::rig::Rig;
use crate::shared::Shared;
use crate::worker::Worker;

/// The effect if `IS_EFFECT`, else the instrument. They differ in their ports and their first text.
#[doc(hidden)]
pub struct Fipple<const IS_EFFECT: bool> {
    shared: Arc<Shared>,
    audio: Audio,
    _worker: Worker,
}

thread_local! {
    /// The instance that this thread has last made. A destructor would outlive the library.
    static NEWEST: Cell<ManuallyDrop<Weak<Shared>>> = const { Cell::new(ManuallyDrop::new(Weak::new())) };
}

/// The framework keeps its plugin to itself, so our layers get at the one that `wrap` makes this way.
fn with_shared<Wrapper>(wrap: impl FnOnce() -> Wrapper) -> (Wrapper, Option<Arc<Shared>>) {
    (wrap(), ManuallyDrop::into_inner(NEWEST.take()).upgrade())
}

impl<const IS_EFFECT: bool> Default for Fipple<IS_EFFECT> {
    fn default() -> Self {
        let (shared, audio) = Shared::new(IS_EFFECT, Settings::default());
        NEWEST.set(ManuallyDrop::new(Arc::downgrade(&shared)));
        Self { _worker: Worker::start(&shared), shared, audio }
    }
}

struct HostPort<'a, P, Context>(&'a mut Context, PhantomData<P>);

impl<P: Plugin<SysExMessage = ()>, Context: ProcessContext<P>> Port for HostPort<'_, P, Context> {
    fn transport(&self) -> Option<&Transport> {
        Some(self.0.transport())
    }

    fn next_event(&mut self) -> Option<NoteEvent<()>> {
        self.0.next_event()
    }

    /// A host with no MIDI output, or a full one, has no use for the event.
    fn send(&mut self, event: NoteEvent<()>) {
        if P::MIDI_OUTPUT != MidiConfig::None {
            _ = self.0.try_send_event(event);
        }
    }
}

impl<const IS_EFFECT: bool> Plugin for Fipple<IS_EFFECT> {
    const NAME: &'static str = if IS_EFFECT { "Fipple FX" } else { "Fipple" };
    const VENDOR: &'static str = "Fipple";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");

    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[AudioIOLayout {
        main_input_channels: if IS_EFFECT { NonZeroU32::new(2) } else { None },
        main_output_channels: NonZeroU32::new(2),
        ..AudioIOLayout::const_default()
    }];
    const MIDI_INPUT: MidiConfig = MidiConfig::MidiCCs;
    const MIDI_OUTPUT: MidiConfig = if IS_EFFECT { MidiConfig::None } else { MidiConfig::MidiCCs };
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;
    /// The framework allocates beyond this. Only the part that a host has filled takes memory.
    const INPUT_EVENT_CAPACITY: usize = 1 << 17;

    type Editor = editor::Window;
    type SysExMessage = ();
    type BackgroundTask = Task;

    fn params(&self) -> Arc<dyn Params> {
        self.shared.clone()
    }

    fn task_executor(&mut self) -> TaskExecutor<Self> {
        let shared = self.shared.clone();
        Box::new(move |task| shared.notices.run(task))
    }

    fn editor(&mut self, executor: AsyncExecutor<Self>) -> Option<Self::Editor> {
        _ = self.shared.notices.scheduler.set(Box::new(move |task| match task {
            Task::Tell => executor.execute_gui(task),
            Task::Drain => executor.execute_background(task),
        }));
        Some(editor::Window::new(Self::NAME, self.shared.clone()))
    }

    fn activate(
        &mut self,
        _: &AudioIOLayout,
        config: &BufferConfig,
        _: &mut impl ActivateContext<Self>,
    ) -> bool {
        self.shared.set_sample_rate(config.sample_rate.into())
    }

    fn reset(&mut self) {
        self.audio.reset();
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        if let [left, right] = buffer.as_slice() {
            if !IS_EFFECT {
                left.fill(0.0);
                right.fill(0.0);
            }
            self.audio.process(left, right, &mut HostPort(context, PhantomData), &self.shared);
        }
        // A script can start a sound at any time, so the host must never put it to sleep.
        ProcessStatus::KeepAlive
    }
}

// Projects find the plugins by these IDs, so they can never change.
impl<const IS_EFFECT: bool> ClapPlugin for Fipple<IS_EFFECT> {
    const CLAP_ID: &'static str =
        if IS_EFFECT { "org.fipple.effect" } else { "org.fipple.instrument" };
    const CLAP_DESCRIPTION: Option<&'static str> = Some(if IS_EFFECT {
        "An effect that is one text file"
    } else {
        "An instrument that is one text file"
    });
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = if IS_EFFECT {
        &[ClapFeature::AudioEffect, ClapFeature::Stereo]
    } else {
        &[ClapFeature::Instrument, ClapFeature::Synthesizer, ClapFeature::Stereo]
    };
}

impl<const IS_EFFECT: bool> Vst3Plugin for Fipple<IS_EFFECT> {
    const VST3_CLASS_ID: [u8; 16] =
        if IS_EFFECT { *b"FippleTextEffect" } else { *b"FippleInstrument" };
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] = if IS_EFFECT {
        &[Vst3SubCategory::Fx]
    } else {
        &[Vst3SubCategory::Instrument, Vst3SubCategory::Synth]
    };
}
