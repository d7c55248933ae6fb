//! What a region sounds like: its level, place, pitch, course and colour.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use fipple_instrument::Event;

use super::{LENGTH, Library, RATE, hit, strike, tone};
use crate::measure::{assert_near, decibels, level, peak, pitch};
use crate::support::{Cue, controller, off};

#[test]
fn levels() {
    let library = Library::new();
    let half = decibels(0.5);
    for (opcodes, cues, expected) in [
        ("", &[hit(60)][..], 0.0),
        ("volume=-6 group_volume=-3 master_volume=-2 global_volume=-1", &[hit(60)], -12.0),
        ("amplitude=50", &[hit(60)], half),
        ("", &[strike(60, 64)], 2.0 * decibels(64.0 / 127.0)),
        ("amp_veltrack=50", &[strike(60, 1)], half),
        ("amp_veltrack=0 amp_veltrack_oncc1=50", &[controller(1, 127), strike(60, 1)], half),
        ("amp_velcurve_20=0.25 amp_velcurve_40=0.75", &[strike(60, 30)], half),
        ("amp_keytrack=-1 amp_keycenter=50", &[hit(60)], -10.0),
        ("volume_oncc1=-12", &[hit(60), controller(1, 127)], -12.0),
        ("gain_cc1=-12 volume_curvecc1=2", &[hit(60)], -12.0),
        (
            "amplitude_oncc1=100 amplitude_curvecc1=9 <curve> curve_index=9 v000=0 v064=0.5 v127=0",
            &[hit(60), controller(1, 64)],
            half,
        ),
        ("", &[hit(60), controller(7, 64)], 2.0 * decibels(64.0 / 127.0)),
        ("amp_veltrack=0 xfin_lovel=20 xfin_hivel=40", &[strike(60, 30)], half / 2.0),
        ("xfout_lokey=50 xfout_hikey=70 xf_keycurve=gain", &[hit(60)], half),
        ("xfin_locc1=0 xfin_hicc1=100", &[hit(60), controller(1, 25)], half),
    ] {
        assert_near(
            decibels(library.sides(&format!("<region> sample=one.wav {opcodes}"), cues)[0]),
            expected,
            0.01,
            opcodes,
        );
    }
}

#[test]
fn places() {
    let library = Library::new();
    for (opcodes, expected) in [
        ("sample=one.wav pan=-100", [SQRT_2, 0.0]),
        ("sample=one.wav pan=50 pan_law=balance", [0.5, 1.0]),
        ("sample=one.wav pan_oncc1=100 pan_curvecc1=1", [SQRT_2, 0.0]),
        ("sample=one.wav pan_keytrack=10 pan_keycenter=50", [0.0, SQRT_2]),
        ("sample=one.wav phase=invert", [-1.0, -1.0]),
        ("sample=pair.wav", [1.0, 0.5]),
        ("sample=pair.wav width=0", [0.75, 0.75]),
        ("sample=pair.wav width=-100", [0.5, 1.0]),
        ("sample=pair.wav pan=100", [0.0, FRAC_1_SQRT_2]),
    ] {
        let found = library.sides(&format!("<region> {opcodes}"), &[hit(60)]);
        (0..2).for_each(|side| assert_near(found[side], expected[side], 1e-5, opcodes));
    }
}

#[test]
fn a_sample_plays_at_most_32_times_as_fast() {
    let speeds = [48, 60, 72].map(|key| {
        let left = Library::new().left(
            "<region> sample=ramp.wav pitch_keycenter=0",
            &[(0, hit(key))],
            900,
        );
        ((left[800] - left[700]) * 480.0).round()
    });
    assert_eq!(speeds, [16.0, 32.0, 32.0]);
}

#[test]
fn pitches() {
    let (library, bend) =
        (Library::new(), |value| Cue::Event(Event::PitchBend { channel: 0, value }));
    for (opcodes, cues, cents) in [
        ("", &[hit(67)][..], 700.0),
        ("pitch_keycenter=a4", &[hit(60)], -900.0),
        ("key=40", &[hit(40)], 0.0),
        ("tune=-33 transpose=2", &[hit(60)], 167.0),
        ("pitch_keytrack=50", &[hit(64)], 200.0),
        ("pitch_veltrack=100", &[hit(60)], 100.0),
        ("tune_oncc1=300", &[hit(60), controller(1, 127)], 300.0),
        ("", &[hit(60), bend(8191)], 200.0),
        ("bend_down=-1200", &[bend(-4096), hit(60)], -600.0),
        ("pitcheg_depth=500 pitcheg_sustain=50", &[hit(60)], 250.0),
        ("eg1_pitch=400 eg1_time0=0 eg1_level0=0.5 eg1_sustain=0", &[hit(60)], 200.0),
        ("lfo1_pitch_oncc1=100 lfo1_freq=1 lfo1_wave=3", &[controller(1, 127), hit(60)], 100.0),
        ("sample=*sine", &[hit(81)], 1200.0 * 0.88_f64.log2()),
        ("sample=*saw", &[hit(45)], 1200.0 * 0.11_f64.log2()),
    ] {
        let cues: Vec<_> = cues.iter().map(|&cue| (0, cue)).collect();
        let left = library.left(&format!("<region> sample=tone.wav {opcodes}"), &cues, 10_000);
        let found = pitch(&left[500..], RATE, 1000.0 * (cents / 1200.0_f64).exp2());
        assert_near(1200.0 * (found / 1000.0).log2(), cents, 0.05, opcodes);
        assert!(level(&left) > -12.0, "{opcodes}");
    }
}

/// What is left when the tone itself is taken away, in dB from it.
fn noise(samples: &[f64], hertz: f64) -> f64 {
    let window =
        |index: usize| (std::f64::consts::PI * index as f64 / samples.len() as f64).sin().powi(4);
    let waves = |index: usize| {
        <[f64; 2]>::from((std::f64::consts::TAU * hertz * index as f64 / RATE).sin_cos())
    };
    let size = |part: usize| {
        let weighted = |term: &dyn Fn(usize) -> f64| {
            (0..samples.len())
                .map(|index| window(index) * waves(index)[part] * term(index))
                .sum::<f64>()
        };
        weighted(&|index| samples[index]) / weighted(&|index| waves(index)[part])
    };
    let sizes = [size(0), size(1)];
    let rest: Vec<f64> = (0..samples.len())
        .map(|index| samples[index] - sizes[0] * waves(index)[0] - sizes[1] * waves(index)[1])
        .collect();
    level(&rest) - level(samples)
}

#[test]
fn a_5_khz_tone_moved_by_up_to_an_octave_has_noise_under_minus_80_db() {
    let library = Library::new();
    library.wave("high.wav", 1, LENGTH, tone(5000.0, RATE));
    for key in 48..=72 {
        let left = library.left("<region> sample=high.wav", &[(0, hit(key))], 3000);
        let hertz = pitch(&left[500..], RATE, 5000.0 * (f64::from(key) / 12.0 - 5.0).exp2());
        assert!(noise(&left[500..], hertz) < -80.0, "{key}: {}", noise(&left[500..], hertz));
        assert_near(level(&left[500..]), decibels(0.5 * FRAC_1_SQRT_2), 0.05, "level");
    }
}

#[test]
fn what_would_fold_back_is_filtered_out() {
    let library = Library::new();
    library.wave("high.wav", 1, LENGTH, tone(19_000.0, RATE));
    for key in [72, 79, 84, 96, 108] {
        let left = library.left("<region> sample=high.wav", &[(0, hit(key))], 2000);
        assert!(level(&left[500..]) < -85.0, "{key}: {}", level(&left[500..]));
    }
}

/// Which frame of `ramp.wav` is heard at each of `times`.
#[track_caller]
fn frames<const COUNT: usize>(
    opcodes: &str,
    cues: &[(usize, Cue)],
    times: [usize; COUNT],
) -> [i64; COUNT] {
    let left = Library::new().left(
        &format!("<region> sample=ramp.wav {opcodes}"),
        cues,
        times[COUNT - 1] + 1,
    );
    times.map(|time| (left[time] * LENGTH as f64).round() as i64)
}

#[test]
fn starts_and_ends() {
    let note = [(10, hit(60))];
    assert_eq!(frames("offset=30000 end=30099", &note, [9, 10, 109, 110]), [0, 30_000, 30_099, 0]);
    assert_eq!(frames("offset=5 delay=0.01", &note, [489, 490]), [0, 5]);
    assert_eq!(
        frames(
            "offset_oncc1=1000 delay_oncc1=0.001",
            &[(0, controller(1, 127)), (0, hit(60))],
            [47, 48]
        ),
        [0, 1000]
    );
    assert_eq!(frames("end=-1", &note, [100]), [0]);
    assert_eq!(frames("direction=reverse", &note, [10, 30_010]), [47_999, 17_999]);
    assert_eq!(frames("end=99 count=2", &note, [60, 160, 260]), [50, 50, 0]);
    let [first, second] =
        frames("offset_random=9000", &[(0, hit(60)), (1, off(60)), (500, hit(60))], [0, 500]);
    assert!(first != second && first.max(second) <= 9000);
}

#[test]
fn loops() {
    let (points, note) = (
        "loop_start=20000 loop_end=20999 ampeg_release=1000 ampeg_release_shape=80",
        [(0, hit(60)), (25_500, off(60))],
    );
    let looped = |mode: &str| {
        frames(&format!("{points} loop_mode={mode}"), &note, [20_999, 21_000, 25_400, 28_100])
    };
    assert_eq!(looped("loop_continuous"), [20_999, 20_000, 20_400, 20_100]);
    assert_eq!(looped("no_loop"), [20_999, 21_000, 25_400, 28_100]);
    let [.., after] = looped("loop_sustain");
    assert!([22_100, 23_100].contains(&after), "{after}");
    assert_eq!(
        frames("loop_mode=one_shot", &[(0, hit(60)), (1, off(60))], [47_000, 48_000]),
        [47_000, 0]
    );
    assert_eq!(
        frames(&format!("{points} loop_crossfade=0.01"), &note, [20_519, 20_999, 21_000]),
        [20_519, 19_999, 20_000]
    );
}

#[test]
fn the_volume_envelope() {
    let library = Library::new();
    let text = "<region> sample=one.wav ampeg_delay=0.01 ampeg_start=20 ampeg_attack=0.1 ampeg_hold=0.05 ampeg_decay=0.2 ampeg_sustain=40 ampeg_release=0.1";
    let left = library.left(text, &[(0, hit(60)), (24_000, off(60))], 30_000);
    let natural = |share: f64| 1.0 - (-9.0 * share).exp_m1() / (-9.0_f64).exp_m1();
    for (frame, expected) in [
        (479, 0.0),
        (480, 0.2),
        (2880, 0.6),
        (5280, 1.0),
        (7680, 1.0),
        (8640, 0.4 + 0.6 * natural(0.1)),
        (17_280, 0.4),
        (24_480, 0.4 * natural(0.1)),
        (28_800, 0.0),
    ] {
        assert_near(left[frame], expected, 0.002, &frame.to_string());
    }
    let at = |opcodes: &str, cues: &[(usize, Cue)]| {
        library.left(&format!("<region> sample=one.wav {opcodes}"), cues, 2401)[2400]
    };
    assert_near(
        at("ampeg_attack_oncc1=0.1", &[(0, controller(1, 127)), (0, hit(60))]),
        0.5,
        1e-3,
        "attack by a controller",
    );
    assert_near(
        at("ampeg_attack=0.3 ampeg_vel2attack=-0.2", &[(0, hit(60))]),
        0.5,
        1e-3,
        "attack by velocity",
    );
    assert_near(
        at(
            "ampeg_releasecc1=0.099 ampeg_release_shape=0",
            &[(0, controller(1, 127)), (0, hit(60)), (0, off(60))],
        ),
        0.5,
        1e-3,
        "release",
    );
    assert_near(
        at(
            "ampeg_sustain=0 ampeg_sustain_oncc1=100 ampeg_dynamic=1",
            &[(0, controller(1, 127)), (0, hit(60)), (500, controller(1, 64))],
        ),
        64.0 / 127.0,
        1e-3,
        "dynamic",
    );
    assert_near(
        at("eg1_ampeg=1 eg1_level0=0 eg1_time1=0.1 eg1_level1=1 eg1_sustain=1", &[(0, hit(60))]),
        0.5,
        1e-3,
        "flexible",
    );
}

#[test]
fn lfos() {
    let library = Library::new();
    let left = library.left(
        "<region> sample=one.wav amplfo_freq=5 amplfo_depth=6 amplfo_delay=0.1 amplfo_fade=0.1",
        &[(0, hit(60))],
        15_000,
    );
    for (frame, expected) in [(4000, 0.0), (7200, 3.0), (12_000, -6.0)] {
        assert_near(decibels(left[frame]), expected, 0.05, "tremolo");
    }
    let left = library.left(
        "<region> sample=tone.wav pitchlfo_freq=1 pitchlfo_depth=100",
        &[(0, hit(60))],
        37_000,
    );
    for (middle, cents) in [(12_000, 100.0), (36_000, -100.0)] {
        assert_near(
            1200.0 * (pitch(&left[middle - 500..middle + 500], RATE, 1000.0) / 1000.0).log2(),
            cents,
            0.5,
            "vibrato",
        );
    }
}

#[test]
fn filters_and_the_equalizer() {
    let (library, corner) = (Library::new(), decibels(FRAC_1_SQRT_2));
    for (opcodes, expected) in [
        ("cutoff=1000", corner),
        ("cutoff=250", -24.1),
        ("cutoff=250 fil_type=lpf_1p", -12.3),
        ("cutoff=1000 fil_type=lpf_4p", 2.0 * corner),
        ("cutoff=4000 fil_type=hpf_2p", -24.5),
        ("cutoff=1000 fil_type=hpf_1p", corner),
        ("cutoff=1000 fil_type=bpf_2p", 0.0),
        ("cutoff=1000 resonance=6 resonance_cc1=3", corner + 9.0),
        ("cutoff=500 cutoff_oncc1=1200", corner),
        ("cutoff=500 fil_veltrack=1200", corner),
        ("cutoff=500 fil_keytrack=100 fil_keycenter=48", corner),
        ("cutoff=250 fileg_depth=4800 fileg_sustain=50", corner),
        ("cutoff=500 fileg_vel2depth=1200 fileg_hold=9", corner),
        ("cutoff=1000 cutoff2=1000 fil2_type=hpf_2p", 2.0 * corner),
        ("eq1_freq=1000 eq1_gain=9", 9.0),
        ("eq2_freq=1414 eq2_bw=1 eq2_gain_oncc1=-12", -6.0),
    ] {
        let left = library.left(
            &format!("<region> sample=tone.wav {opcodes}"),
            &[(0, controller(1, 127)), (0, hit(60))],
            4800,
        );
        assert_near(level(&left[2400..]) - decibels(0.5 * FRAC_1_SQRT_2), expected, 0.1, opcodes);
    }
}

#[test]
fn built_in_waveforms() {
    let library = Library::new();
    for (name, shape) in [
        ("sine", FRAC_1_SQRT_2),
        ("triangle", 0.577),
        ("saw", 0.577),
        ("square", 1.0),
        ("noise", 0.577),
    ] {
        let left = library.left(&format!("<region> sample=*{name}"), &[(0, hit(45))], LENGTH);
        assert!(peak(&left) > 0.2, "{name}");
        let limit = if ["saw", "square"].contains(&name) { 1.7 } else { 0.2 };
        assert_near(level(&left) - decibels(peak(&left)), decibels(shape), limit, name);
    }
}
