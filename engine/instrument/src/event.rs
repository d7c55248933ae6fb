//! MIDI, in and out.

/// The controllers that the instrument itself obeys.
pub(crate) mod controller {
    pub(crate) const SUSTAIN: u8 = 64;
    pub(crate) const TIMBRE: u8 = 74;
    pub(crate) const ALL_SOUND_OFF: u8 = 120;
    pub(crate) const RESET_CONTROLLERS: u8 = 121;
    pub(crate) const ALL_NOTES_OFF: u8 = 123;
}

/// A MIDI message. Channels count from 0; a number beyond its range is taken as the nearest end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the fields are MIDI's")]
pub enum Event {
    /// A velocity of 0 ends the note, as in MIDI.
    NoteOn {
        channel: u8,
        key: u8,
        velocity: u8,
    },
    /// Ends the oldest note on that channel and key.
    NoteOff {
        channel: u8,
        key: u8,
    },
    Controller {
        channel: u8,
        number: u8,
        value: u8,
    },
    /// From -8192 to 8191.
    PitchBend {
        channel: u8,
        value: i16,
    },
    ChannelPressure {
        channel: u8,
        value: u8,
    },
    KeyPressure {
        channel: u8,
        key: u8,
        value: u8,
    },
}

impl Event {
    /// The same with every number in its range.
    pub(crate) fn normalised(self) -> Self {
        let (nibble, byte) = (|channel: u8| channel.min(15), |number: u8| number.min(127));
        match self {
            Self::NoteOn { channel, key, velocity: 0 } | Self::NoteOff { channel, key } => {
                Self::NoteOff { channel: nibble(channel), key: byte(key) }
            }
            Self::NoteOn { channel, key, velocity } => {
                Self::NoteOn { channel: nibble(channel), key: byte(key), velocity: byte(velocity) }
            }
            Self::Controller { channel, number, value } => Self::Controller {
                channel: nibble(channel),
                number: byte(number),
                value: byte(value),
            },
            Self::PitchBend { channel, value } => {
                Self::PitchBend { channel: nibble(channel), value: value.clamp(-8192, 8191) }
            }
            Self::ChannelPressure { channel, value } => {
                Self::ChannelPressure { channel: nibble(channel), value: byte(value) }
            }
            Self::KeyPressure { channel, key, value } => {
                Self::KeyPressure { channel: nibble(channel), key: byte(key), value: byte(value) }
            }
        }
    }

    /// The number and value that `on controller` sees, if it sees this event.
    pub(crate) fn as_controller(self) -> Option<(i32, i32)> {
        match self {
            Self::Controller { number, value, .. } => Some((number.into(), value.into())),
            Self::PitchBend { value, .. } => Some((fipple_ksp::PITCH_BEND, value.into())),
            Self::ChannelPressure { value, .. } => {
                Some((fipple_ksp::CHANNEL_PRESSURE, value.into()))
            }
            _ => None,
        }
    }

    /// The event that a script means by a controller's number and value.
    pub(crate) fn from_controller(number: i32, value: i32) -> Option<Self> {
        let (channel, byte) = (0, value.clamp(0, 127) as u8);
        match number {
            0..128 => Some(Self::Controller { channel, number: number as u8, value: byte }),
            fipple_ksp::PITCH_BEND => {
                Some(Self::PitchBend { channel, value: value.clamp(-8192, 8191) as i16 })
            }
            fipple_ksp::CHANNEL_PRESSURE => Some(Self::ChannelPressure { channel, value: byte }),
            _ => None,
        }
    }
}
