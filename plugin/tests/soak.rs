//! Sixteen instances under random notes, edits and state loads, coming and going. This build of the
//! plugin aborts on any allocation or free in `process`. `cargo xtask soak` plays an hour of it.

use std::path::PathBuf;

use fastrand::Rng;
use fipple_host::{Cue, EFFECT, Host, INSTRUMENT, built_library};
use fipple_presets::{FACTORY, write_whole};
use serde_json::json;

const INSTANCES: usize = 16;
const SECOND: usize = 48_000;

/// A test of leaks needs time to warm up, so a shorter run does not judge the memory.
const LEAST_JUDGED_SECONDS: usize = 300;

/// The most memory for each instance, with its share of the test's own.
const INSTANCE_MEBIBYTES: usize = 64;

/// -70 dBFS.
const SILENCE: f32 = 0.000_316;

struct Track {
    host: Host,
    file: PathBuf,
    preset: &'static str,
    held: Vec<u16>,
    /// The notes that have come out as MIDI and not ended.
    notes_out: isize,
}

impl Track {
    fn new(file: PathBuf, random: &mut Rng) -> Self {
        let mut host = Host::load(
            &built_library().unwrap(),
            if random.u8(..4) == 0 { EFFECT } else { INSTRUMENT },
        )
        .unwrap();
        host.block = [64, 128, 500, 2048][random.usize(..4)];
        host.activate(SECOND as f64).unwrap();
        let mut track = Self { host, file, preset: "", held: Vec::new(), notes_out: 0 };
        track.load(random);
        track
    }

    fn load(&mut self, random: &mut Rng) {
        self.preset = FACTORY[random.usize(..FACTORY.len())].1;
        write_whole(&self.file, self.preset.as_bytes()).unwrap();
        let state = json!({ "version": 1, "text": self.preset, "file": self.file, "linked": true });
        self.host.set_instrument(&state.to_string()).unwrap();
    }

    /// Changes one section, or swaps the whole text for another, or breaks it.
    fn edit(&mut self, random: &mut Rng) {
        let number = random.u16(..);
        let text = match random.u8(..4) {
            0 => self.preset.replace("--- events\n", &format!("--- events\n{{ {number} }}\n")),
            1 => self.preset.replace("--- signal\n", &format!("--- signal\n// {number}\n")),
            2 => FACTORY[random.usize(..FACTORY.len())].1.to_owned(),
            _ => format!("{}\nfn (", self.preset),
        };
        write_whole(&self.file, text.as_bytes()).unwrap();
    }

    fn cue(&mut self, random: &mut Rng) -> Cue {
        match random.u8(..10) {
            0 => Cue::Automate(random.u32(..8), random.f64()),
            1 => Cue::Midi([0xb0, [1, 64, 74][random.usize(..3)], random.u8(..128)]),
            2 => Cue::Midi([0xe0, 0, random.u8(..128)]),
            _ if random.usize(..6) < self.held.len() => {
                Cue::NoteOff(Some(self.held.swap_remove(random.usize(..self.held.len()))))
            }
            _ => Cue::NoteOn(*self.held.push_mut(random.u16(24..100)), 0.1 + 0.9 * random.f64()),
        }
    }

    /// Plays a second, and gives its peak.
    fn play(&mut self, cues: &[(usize, Cue)], input: f32) -> f32 {
        let mut click = vec![0.0; SECOND];
        click[0] = input;
        let sound = self.host.process([click.clone(), click], cues).unwrap();
        assert!(sound.iter().flatten().all(|sample| sample.is_finite()));
        self.notes_out += self
            .host
            .notes_out
            .iter()
            .map(|(_, cue)| if matches!(cue, Cue::NoteOn(..)) { 1 } else { -1 })
            .sum::<isize>();
        sound.iter().flatten().fold(0.0, |peak, sample| sample.abs().max(peak))
    }

    /// Lets go as a musician would, with no reset and no "all notes off".
    fn finish(mut self) {
        let offs = self.held.drain(..).map(|key| Cue::NoteOff(Some(key)));
        let cues: Vec<_> = offs.chain([Cue::Midi([0xb0, 64, 0])]).map(|cue| (0, cue)).collect();
        self.play(&cues, 0.0);
        let falls_silent = (0..90).any(|_| self.play(&[], 0.0) < SILENCE && self.notes_out == 0);
        assert!(
            falls_silent,
            "a note is stuck, with {} out, in {}",
            self.notes_out,
            self.host.instrument().unwrap()
        );
    }
}

#[test]
fn instances_hold_up() {
    let seconds: usize =
        std::env::var("FIPPLE_SOAK_SECONDS").map_or(20, |seconds| seconds.parse().unwrap());
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(9));
    let file = |place: usize| folder.path().join(format!("{place}.fip"));
    let mut tracks: Vec<Track> =
        (0..INSTANCES).map(|place| Track::new(file(place), &mut random)).collect();
    let (mut memory, mut loudest) = (Vec::new(), 0.0_f32);
    for _ in 0..seconds {
        for (place, track) in tracks.iter_mut().enumerate() {
            match random.u8(..60) {
                0 => std::mem::replace(track, Track::new(file(place), &mut random)).finish(),
                1..=2 => track.load(&mut random),
                3 => track.host.save().and_then(|saved| track.host.restore(&saved)).unwrap(),
                4..=12 => track.edit(&mut random),
                _ => {}
            }
            let cues: Vec<_> = (0..6)
                .map(|step| (step * 8000 + random.usize(..8000), track.cue(&mut random)))
                .collect();
            loudest = loudest.max(track.play(&cues, 0.5));
        }
        memory.push(memory_stats::memory_stats().unwrap().physical_mem >> 20);
    }
    tracks.into_iter().for_each(Track::finish);
    assert!(loudest > 0.1);
    let quarters: Vec<usize> = memory
        .chunks(seconds.div_ceil(4))
        .map(|part| part.iter().sum::<usize>() / part.len())
        .collect();
    println!(
        "{seconds} s of {INSTANCES} instances; the mean memory of each quarter, in MiB: {quarters:?}"
    );
    assert!(seconds < LEAST_JUDGED_SECONDS || quarters[3] * 10 < quarters[1] * 11);
    assert!(quarters[3] < INSTANCES * INSTANCE_MEBIBYTES);
}
