//! Measurements of the standard library, and of the inline sine.

use std::f64::consts::{PI, TAU};

use fipple_instrument::{Player, Settings};
use realfft::RealFftPlanner;

use crate::support::{built_with, play};

const RATES: [f64; 3] = [44_100.0, 48_000.0, 96_000.0];

fn samples(expression: &str, rate: f64, frames: usize) -> Vec<f64> {
    let mut settings = Settings::default();
    settings.sample_rate = rate;
    let heard = play(
        &mut Player::new(built_with(&format!("fn dsp() {{ {expression} }}"), &settings), ()).0,
        &[],
        frames,
        4096,
    );
    assert_eq!(heard.warnings, []);
    heard.unlimited
}

/// The magnitude at each whole number of Hz, over one second.
fn spectrum(expression: &str, rate: f64) -> Vec<f64> {
    let (mut samples, transform) = (
        samples(expression, rate, rate as usize),
        RealFftPlanner::new().plan_fft_forward(rate as usize),
    );
    let mut bins = transform.make_output_vec();
    transform.process(&mut samples, &mut bins).unwrap();
    bins.iter().map(|bin| bin.norm()).collect()
}

fn decibels(ratio: f64) -> f64 {
    20.0 * ratio.log10()
}

#[test]
fn sine_and_cosine_are_within_1e_9_in_native_code() {
    for step in [1e-3, -0.37, 12_345.678, 1e9] {
        let found =
            samples(&format!("(sin(now * {step:?}), cos(now * {step:?}))"), 48_000.0, 20_000);
        for (frame, pair) in (0..).zip(found.chunks(2)) {
            let angle = f64::from(frame) * step;
            assert!(
                (pair[0] - angle.sin()).abs() < 1e-9 && (pair[1] - angle.cos()).abs() < 1e-9,
                "{angle}"
            );
        }
    }
}

/// A pitch of a whole number of Hz puts each harmonic in one bin, so anything in another is
/// aliasing, an offset, or an error of pitch far below a cent.
#[test]
fn oscillators_are_in_tune_and_alias_below_minus_70_db_under_16_khz() {
    for (shape, fundamental) in [
        ("saw(F)", 2.0 / PI),
        ("rect(F)", 4.0 / PI),
        ("tri(F)", 8.0 / PI / PI),
        ("sinwave(F)", 1.0),
        ("rect(F, 0, 0.25) + 0.5", 0.9003),
    ] {
        for (rate, pitch) in RATES.into_iter().flat_map(|rate| [(rate, 131), (rate, 2093)]) {
            let bins = spectrum(&shape.replace('F', &pitch.to_string()), rate);
            let stray = (0..16_000)
                .filter(|hertz| hertz % pitch != 0 || *hertz == 0)
                .map(|hertz| bins[hertz])
                .fold(0.0, f64::max);
            assert!(
                decibels(bins[pitch] * 2.0 / rate / fundamental).abs() < 0.5,
                "{shape} at {pitch} of {rate}"
            );
            assert!(
                decibels(stray / bins[pitch]) < -70.0,
                "{shape} at {pitch} of {rate}: {}",
                decibels(stray / bins[pitch])
            );
        }
    }
}

#[test]
fn a_saw_keeps_its_harmonics_within_1_db_up_to_10_khz() {
    for rate in RATES {
        let bins = spectrum("saw(100)", rate);
        (1..=100).for_each(|harmonic| {
            assert!(
                decibels(bins[harmonic * 100] * harmonic as f64 / bins[100]).abs() < 1.0,
                "{harmonic} at {rate}"
            )
        });
    }
}

#[test]
fn filters_are_within_a_tenth_of_a_decibel_of_their_formula() {
    for (name, order) in [("lowpass", 0), ("bandpass", 1), ("highpass", 2)] {
        for (rate, cutoff, resonance) in
            RATES.into_iter().flat_map(|rate| [(rate, 100.0, 0.707), (rate, 9000.0, 5.0)])
        {
            let bins = spectrum(&format!("{name}(now == 0, {cutoff}, {resonance})"), rate);
            for hertz in [30_u16, 100, 1000, 9000, 18_000] {
                let ratio = (PI * f64::from(hertz) / rate).tan() / (PI * cutoff / rate).tan();
                let expected = ratio.powi(order)
                    / if order == 1 { resonance } else { 1.0 }
                    / (1.0 - ratio * ratio).hypot(ratio / resonance);
                assert!(
                    decibels(bins[usize::from(hertz)] / expected).abs() < 0.1,
                    "{name} at {hertz} of {rate}"
                );
            }
        }
    }
}

#[test]
fn a_filter_stays_bounded_under_any_sweep() {
    let swept = samples(
        &format!("lowpass(saw(110), 1e5 * sin(now * {}), 10)", TAU / 7.3),
        48_000.0,
        48_000,
    );
    assert!(swept.iter().all(|sample| sample.abs() < 30.0));
}

#[test]
fn an_envelope_reaches_each_level_on_time_without_a_step() {
    for rate in RATES {
        let levels = samples(
            "adsr(0.01, 0.1, 0.5, 0.2, now < samplerate * 0.3 || now > samplerate * 0.55)",
            rate,
            rate as usize,
        );
        for (seconds, expected) in [
            (0.005, 0.5),
            (0.01, 1.0),
            (0.06, 0.5625),
            (0.11, 0.5),
            (0.29, 0.5),
            (0.4, 0.0625),
            (0.501, 0.0),
            (0.56, 1.0),
        ] {
            assert!(
                (levels[(seconds * rate) as usize] - expected).abs() < 0.005,
                "{seconds} s at {rate}"
            );
        }
        assert!(levels.windows(2).all(|pair| (pair[0] - pair[1]).abs() < 0.003));
    }
    assert_eq!(samples("adsr(0, 0, 0.5, 0, now < 2)", 48_000.0, 3), [1.0, 0.5, 0.0]);
}

#[test]
fn smooth_has_a_time_constant_of_5_ms_and_the_conversions_are_exact() {
    for rate in RATES {
        assert!((samples("smooth(1)", rate, 1000)[(rate * 0.005) as usize] - 0.632).abs() < 0.005);
    }
    assert_eq!(
        samples("(midi_to_hz(81), dbtolinear(20), phasor(12000, 0.5))", 48_000.0, 2),
        [880.0, 10.0, 0.5, 880.0, 10.0, 0.75]
    );
}
