//! Builds and plays what a parser has accepted.

use std::fmt::Arguments;
use std::path::PathBuf;

use fipple_instrument::{Event, Instrument, Listener, Player, Script, Settings, build};

pub fn data_folder() -> PathBuf {
    concat!(env!("CARGO_MANIFEST_DIR"), "/../target/fuzz/data").into()
}

pub fn settings() -> Settings {
    let mut settings = Settings::default();
    settings.data_folder = Some(data_folder());
    settings
}

/// There is an instrument exactly if there is no error.
pub fn built(script: &Script, settings: &Settings) -> Option<Instrument> {
    let build = build(script, settings);
    assert_eq!(build.instrument.is_none(), build.diagnostics.iter().any(|each| each.is_error));
    assert!(build.diagnostics.iter().all(|each| !each.message.contains("fault in Fipple")));
    build.instrument
}

#[derive(Debug, Default, PartialEq)]
pub struct Heard {
    left: Vec<f32>,
    midi: Vec<(usize, Event)>,
    messages: Vec<String>,
}

impl Listener for Heard {
    fn midi(&mut self, offset: usize, event: Event) {
        self.midi.push((offset, event));
    }

    fn message(&mut self, line: Arguments) {
        self.messages.push(line.to_string());
    }
}

/// Plays a few short notes.
pub fn play(instrument: Instrument) -> Heard {
    let events = [
        Event::NoteOn { channel: 0, key: 60, velocity: 100 },
        Event::Controller { channel: 0, number: 1, value: 90 },
        Event::NoteOn { channel: 0, key: 67, velocity: 20 },
        Event::PitchBend { channel: 0, value: 4000 },
        Event::NoteOff { channel: 0, key: 60 },
    ];
    let (mut player, mut heard) = (Player::new(instrument, ()).0, Heard::default());
    player.set_offline(true);
    for event in events {
        let (mut left, mut right) = ([0.25; 19], [-0.5; 19]);
        player.send(event);
        player.process(&mut left, &mut right, &mut heard);
        heard.left.extend(left);
    }
    assert!(heard.left.iter().all(|sample| sample.is_finite()));
    heard
}
