//! Voices, levels and repeatability.

use assert_no_alloc::assert_no_alloc;
use fastrand::Rng;
use fipple_instrument::{Event, Player};

use crate::support::{Cue, built, controller, off, on, play, render};

const DEFAULT: &str = include_str!("../../../../presets/default.fip");

fn peak(samples: &[f32]) -> f32 {
    samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
}

#[test]
fn a_busy_performance_is_bit_identical_at_every_block_size() {
    let mut random = Rng::with_seed(7);
    let mut cues = vec![(0, Cue::Set(3, 1.0))];
    for _ in 0..400 {
        let (start, key) = (random.usize(..12_000), random.u8(20..100));
        let extra = match random.u8(..8) {
            0 => controller(64, random.u8(..128)),
            1 => Cue::Event(Event::PitchBend { channel: 0, value: random.i16(-8192..8192) }),
            _ => Cue::Set(random.usize(..3), random.f64() * 3000.0),
        };
        cues.extend([
            (start, on(key)),
            (start + random.usize(..9000), off(key)),
            (random.usize(..24_000), extra),
        ]);
    }
    cues.sort_by_key(|&(frame, _)| frame);
    let [first, others @ ..] = [1, 37, 4096]
        .map(|block| play(&mut Player::new(built(DEFAULT), ()).0, &cues, 40_000, block));
    assert!(peak(&first.left) > 0.1 && first.warnings.is_empty());
    assert!(others.iter().all(|other| *other == first));
}

#[test]
fn both_first_texts_build_without_a_warning_and_the_instrument_has_a_sane_level() {
    assert!(built(include_str!("../../../../presets/default-effect.fip")).takes_input());
    let heard = render(DEFAULT, &[(0, on(48)), (0, on(55)), (0, on(64))], 24_000);
    assert!((0.1..1.0).contains(&peak(&heard.left)) && heard.warnings.is_empty());
}

/// Each voice gives its key while it is held, and a thousandth of that for ever after.
const KEYS: &str = "fn voice(key, gate) { key * (gate + 0.001) }";

#[test]
fn the_oldest_of_256_held_voices_is_faded_out() {
    let cues: Vec<_> =
        [(0, on(100))].into_iter().chain([(1, on(1)); 255]).chain([(10, on(2))]).collect();
    let heard = render(KEYS, &cues, 500);
    let level = |frame: usize| (heard.unlimited[frame * 2] / 1.001).round();
    assert_eq!([9, 10, 250, 490].map(level), [355.0, 357.0, 307.0, 257.0]);
}

#[test]
fn the_quietest_released_voice_is_stolen_before_any_that_is_held() {
    let cues: Vec<_> = [(0, on(1)); 254]
        .into_iter()
        .chain([(1, on(90)), (1, on(30)), (2, off(90)), (2, off(30)), (10, on(1))])
        .collect();
    assert!((render(KEYS, &cues, 500).unlimited[998] - (255.0 * 1.001 + 0.09)).abs() < 1e-9);
}

#[test]
fn a_flood_of_notes_on_one_frame_leaves_256_voices() {
    let (mut player, _remote) = Player::new(built(KEYS), ());
    play(&mut player, &[(0, on(60)); 9000], 1000, 128);
    assert_eq!(player.instrument().voice_count(), 256);
}

#[test]
fn the_output_stops_at_12_dbfs_and_is_untouched_below() {
    let heard = render("fn dsp() { [3.9, 1e300, -50][now] }", &[], 3);
    assert_eq!(heard.left, [3.9, 3.981_071_5, -3.981_071_5]);
    assert!(f64::from(heard.left[1]) <= 10_f64.powf(0.6));
}

#[test]
fn input_passes_without_a_dsp_and_what_is_not_finite_does_not() {
    let (mut left, mut right) = ([0.5, f32::NAN], [-0.25, f32::INFINITY]);
    Player::new(built(""), ()).0.process(&mut left, &mut right, &mut ());
    assert_eq!((left, right), ([0.5, 0.0], [-0.25, 0.0]));
}

#[test]
fn the_built_in_synth_holds_a_key_but_lets_an_open_note_die() {
    let held = render("on note\nend on", &[(0, on(60))], 72_000);
    assert!(peak(&held.left[70_000..]) > 0.03);
    let open = render(
        "on note\nignore_event($EVENT_ID)\nplay_note(60, 100, 0, 0)\nend on",
        &[(0, on(60))],
        72_000,
    );
    assert!(peak(&open.left[..4000]) > 0.03 && peak(&open.left[48_000..]) == 0.0);
    assert!(matches!(open.midi[..], [(0, Event::NoteOn { .. }), (_, Event::NoteOff { .. })]));
}

#[test]
fn a_reset_ends_notes_waits_and_tails() {
    let text = DEFAULT.replace("on note\n", "on note\nwait(200000)\nplay_note(50, 100, 0, 0)\n");
    let (mut player, _remote) = Player::new(built(&text), ());
    play(&mut player, &[(0, controller(64, 127)), (0, on(60))], 4800, 128);
    assert_no_alloc(|| player.reset());
    let heard = play(&mut player, &[], 30_000, 128);
    assert_eq!(
        (peak(&heard.left), heard.midi),
        (0.0, vec![(0, Event::NoteOff { channel: 0, key: 60 })])
    );
    assert!(peak(&play(&mut player, &[(0, on(60))], 4800, 128).left) > 0.01);
}

#[test]
fn a_tail_does_not_linger_among_the_subnormal_numbers() {
    let heard = render("fn dsp() { (now == 0) + self * 0.9 }", &[], 8000);
    assert!(
        heard.unlimited.iter().all(|sample| !sample.is_subnormal()) && heard.unlimited[7999] == 0.0
    );
}
