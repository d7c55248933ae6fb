//! Edits of an instrument that is sounding.

use std::sync::atomic::Ordering;

use fipple_instrument::{Event, Player, Remote, Script, Settings, build};

use crate::measure::{decibels, level, peak};
use crate::support::{Cue, Heard, built_with, off, on, play};

const SECOND: usize = 48_000;

/// A player, and what an editor keeps to build its edits.
struct Session {
    player: Player,
    remote: Remote<()>,
    settings: Settings,
    block: usize,
}

impl Session {
    fn new(text: &str) -> Self {
        let mut settings = Settings::default();
        let instrument = built_with(text, &settings);
        settings.previous = Some(instrument.blueprint());
        let (player, remote) = Player::new(instrument, ());
        Self { player, remote, settings, block: 128 }
    }

    /// Gives what the build has printed.
    fn edit(&mut self, text: &str) -> Vec<String> {
        let built = build(&Script::new("test", text), &self.settings);
        let instrument = built.instrument.unwrap_or_else(|| panic!("{}", built.diagnostics[0]));
        self.settings.previous = Some(instrument.blueprint());
        self.remote.edit(instrument, ());
        built.messages
    }

    fn play(&mut self, cues: &[(usize, Cue)], frames: usize) -> Heard {
        play(&mut self.player, cues, frames, self.block)
    }

    fn listen(&mut self, cues: &[(usize, Cue)], frames: usize) -> Vec<f64> {
        self.play(cues, frames).left.into_iter().map(f64::from).collect()
    }
}

fn differences(samples: &[f64]) -> Vec<f64> {
    samples.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

const SINE_AND_REVERB: &str = "--- events
on init
  declare ui_knob volume (0, 100, 1)
  volume := 50
end on
--- signal
fn tone(freq) { sinwave(freq) }
fn voice(freq, gate) { tone(freq) * adsr(0.01, 0.1, 0.8, 0.3, gate) * volume / 200 }
fn echo(x) { delay(12000, x + self * 0.3, 4000) }
fn dsp(x: float) { jcrev(x + echo(x) * 0.5, 1.5, 0.4) }
";

#[rustfmt::skip]
const EDITS: [(&str, &str); 22] = [
    ("fn tone", "// A comment.\nfn tone"),
    ("fn tone", "fn unused(x) { mem(x) }\nfn tone"),
    ("sinwave(freq)", "sinwave(freq * 1.5)"),
    ("sinwave(freq)", "-sinwave(freq)"),
    ("sinwave(freq)", "sinwave(freq * 2) * 0.3 + sinwave(freq)"),
    ("sinwave(freq)", "lowpass(sinwave(freq), 900, 0.7)"),
    ("sinwave(freq)", "0"),
    ("tone(freq)", "pitch(freq)"),
    ("0.1, 0.8, 0.3", "0.1, 0.2, 0.3"),
    ("volume / 200", "volume / 90"),
    ("fn voice(freq, gate) {", "fn voice(velocity, gate, freq) { velocity *"),
    ("volume := 50", "volume := 100"),
    ("on init", "on init\n  declare ui_switch first"),
    ("--- signal", "--- events\non note\nplay_note(EVENT_NOTE + 7, 90, 0, -1)\nend on\n--- signal"),
    ("12000, x + self * 0.3, 4000", "90000, x + self * 0.3, 4000"),
    ("12000, x + self * 0.3, 4000", "90000, x + self * 0.3, 9000"),
    ("12000, x + self * 0.3, 4000", "2000, x + self * 0.3, 1111"),
    ("x + echo(x) * 0.5", "x"),
    ("x + echo(x) * 0.5", "delay(500, x, 333) + echo(x) * 0.5"),
    ("1.5, 0.4", "0.3, 0.9"),
    ("jcrev(x + echo(x) * 0.5, 1.5, 0.4)", "fdn_rev(x + echo(x) * 0.5, 1.5, 0.2, 0.4)"),
    ("fn dsp(x: float) { jcrev(x + echo(x) * 0.5, 1.5, 0.4) }", ""),
];

/// A step is a change between two samples beyond the largest that either sound has of itself. Its
/// second difference shows one that hides where the wave is flat.
#[test]
fn no_edit_of_a_sine_and_a_reverb_makes_a_step_above_minus_60_db() {
    let note = [(0, on(57))];
    for (old, new) in EDITS {
        let edited = SINE_AND_REVERB.replace(old, new);
        assert_ne!(edited, SINE_AND_REVERB);
        let mut session = Session::new(SINE_AND_REVERB);
        let before = session.listen(&note, SECOND + 37);
        session.edit(&edited);
        let around = [&before[SECOND..], &session.listen(&[], SECOND)].concat();
        let fresh = Session::new(&edited).listen(&note, 2 * SECOND);
        let mut sounds = [before, fresh, around];
        for order in 1..=2 {
            sounds = sounds.map(|sound| differences(&sound));
            let [before, fresh, around] = sounds.each_ref().map(|sound| peak(sound));
            let excess = around - before.max(fresh);
            assert!(excess < 0.001, "`{new}`, order {order}: {} dB", decibels(excess));
        }
    }
}

#[test]
fn an_edit_that_changes_no_sound_changes_no_sample() {
    let cues = [(0, on(57)), (100, on(64)), (9000, off(64))];
    let whole = Session::new(SINE_AND_REVERB).listen(&cues, 30_000);
    for (old, new) in [EDITS[0], EDITS[1], EDITS[7], EDITS[12]] {
        let mut session = Session::new(SINE_AND_REVERB);
        session.listen(&cues, 10_000);
        session.edit(&SINE_AND_REVERB.replace(old, new));
        assert_eq!(session.listen(&[], 20_000), whole[10_000..], "{new}");
    }
}

#[test]
fn a_tail_goes_on_when_code_is_put_before_it_or_its_line_grows() {
    const ECHO: &str = "fn echo(x) { delay(6000, x + self * 0.9, 5000) }
        fn dsp() { echo(sinwave(440) * (now < 2000)) }";
    let whole = Session::new(ECHO).listen(&[], SECOND);
    for (old, new) in [
        ("6000", "200000"),
        ("{ echo(", "{ delay(100, 0, 50) + echo(0) + echo("),
        ("{ echo(", "{ mem(0) + lowpass(0, 100, 1) + echo("),
    ] {
        let mut session = Session::new(ECHO);
        session.listen(&[], 8000);
        session.edit(&ECHO.replace(old, new));
        let after = session.listen(&[], SECOND - 8000);
        let error: Vec<f64> = after.iter().zip(&whole[8000..]).map(|(a, b)| a - b).collect();
        assert!(level(&after) > -20.0 && peak(&error) < 1e-6, "{new}: {}", peak(&error));
    }
}

#[test]
fn an_edit_sounds_the_same_at_every_block_size() {
    for (old, new) in [EDITS[4], EDITS[15], EDITS[20]] {
        let [first, others @ ..] = [1, 97, 4096].map(|block| {
            let mut session = Session { block, ..Session::new(SINE_AND_REVERB) };
            session.listen(&[(0, on(57))], 5000);
            session.edit(&SINE_AND_REVERB.replace(old, new));
            session.listen(&[(300, on(60)), (700, off(57))], 5000)
        });
        assert!(others.iter().all(|other| *other == first), "{new}");
    }
}

/// Blocks of one frame make the two kernels take turns frame by frame.
#[test]
fn the_length_of_the_turns_on_a_shared_line_changes_no_sample() {
    let text = |age: &str, gain: f64| {
        format!(
            "fn comb(x, age) {{ delay(63, x * {gain} + self * 0.5, age) }}
            fn voice(freq, key, gate) {{ comb(sinwave(freq) * gate * (now > 4000), {age}) }}
            fn dsp(x: float) {{ comb(x, {}) }}",
            age.replace("key", "60")
        )
    };
    let ages = ["3", "20", "key - 30", "key", "30 + 20 * sinwave(50)"];
    for (old, new) in ages.into_iter().flat_map(|old| ages.map(|new| (old, new))) {
        // The first edit meets a `dsp` that rests, and the second the frame on which one looks whether it can.
        for start in [3700, 7900] {
            let [single, whole] = [1, 512].map(|block| {
                let mut session = Session::new(&text(old, 0.1));
                session.listen(&[(0, on(48)), (0, on(55)), (0, on(62))], start);
                session.edit(&text(new, -0.2));
                session.block = block;
                session.listen(&[], 1200)
            });
            assert!(single == whole && peak(&whole) > 0.01, "from `{old}` to `{new}` at {start}");
        }
    }
}

const COUNTER: &str = "--- events
on init
  declare count
  message(\"first\")
end on
on note
  while (NOTE_HELD = 1)
    inc(count)
    message(count)
    wait(100000)
  end while
end on
--- events
on init
  message(\"second\")
end on
on note
  play_note(EVENT_NOTE + 12, 100, 0, -1)
end on
";

#[test]
fn an_unchanged_slot_runs_on_and_a_changed_one_starts_again() {
    let mut session = Session::new(COUNTER);
    assert_eq!(session.play(&[(0, on(60))], 6000).messages, ["1", "2"]);
    assert_eq!(session.edit(&COUNTER.replace("+ 12", "+ 7")), ["second"]);
    let heard = session.play(&[], 6000);
    assert_eq!(heard.messages, ["3"]);
    assert_eq!(heard.midi, [(0, Event::NoteOff { channel: 0, key: 72 })]);

    let text = COUNTER.replace("+ 12", "+ 7").replace("100000", "50000");
    assert_eq!(session.edit(&text), ["first"]);
    let heard = session.play(&[(9000, off(60))], 10_000);
    assert!(heard.messages.is_empty());
    assert_eq!(heard.midi, [(9000, Event::NoteOff { channel: 0, key: 60 })]);
}

#[test]
fn tasks_run_on_while_their_section_is_unchanged_and_now_always_does() {
    const TEXT: &str = "--- events\non init\nend on\n--- signal
        let count = 0\nfn tick() { count = count + 1\n tick@(now + 1000) }\ntick@(now + 1000)
        fn dsp() { (count, now) }";
    let mut session = Session::new(TEXT);
    let last = |heard: Heard| heard.unlimited[heard.unlimited.len() - 2..].to_vec();
    assert_eq!(last(session.play(&[], 2500)), [2.0, 2499.0]);
    session.edit(&TEXT.replace("on init", "on init\ndeclare other"));
    assert_eq!(last(session.play(&[], 2000)), [4.0, 4499.0]);
    session.edit(&TEXT.replace("count + 1", "count + 10"));
    assert_eq!(last(session.play(&[], 2500)), [20.0, 6999.0]);
}

#[test]
fn a_sample_plays_on_through_an_edit_of_its_voice() {
    const TEXT: &str = "--- samples\n<region> sample=*sine ampeg_decay=2 ampeg_sustain=0
--- signal\nfn voice(input: float) { input * 1 }";
    let whole = Session::new(TEXT).listen(&[(0, on(60))], 20_000);
    let mut session = Session::new(TEXT);
    session.listen(&[(0, on(60))], 10_000);
    session.edit(&TEXT.replace("* 1", "* 0.5"));
    let after = session.listen(&[], 10_000);
    let error: Vec<f64> = after.iter().zip(&whole[10_000..]).map(|(a, b)| a - b * 0.5).collect();
    assert!(peak(&after[1000..]) > 0.01);
    assert!(peak(&error[1000..]) < 1e-6, "{}", peak(&error[1000..]));
}

#[test]
fn edits_that_overtake_one_another_still_carry_the_state() {
    let text = |step: usize| format!("fn count() {{ self + 1 }}\nfn dsp() {{ count() + {step} }}");
    let mut session = Session::new(&text(0));
    for round in 1..=10 {
        (0..round).for_each(|step| _ = session.edit(&text(step)));
        session.play(&[], 300);
    }
    assert_eq!(session.play(&[], 2000).unlimited[1999], 5009.0);
}

#[test]
fn a_cancelled_build_gives_nothing() {
    let settings = Settings::default();
    settings.cancelled.store(true, Ordering::Relaxed);
    assert!(build(&Script::new("test", SINE_AND_REVERB), &settings).instrument.is_none());
}
