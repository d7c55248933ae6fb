//! Measurements of tables as they are played.

use std::f64::consts::{PI, TAU};

use fipple_instrument::{Event, Player, Settings};
use realfft::RealFftPlanner;

use crate::support::{Cue, built_with, off, play};

const RATES: [f64; 3] = [44_100.0, 48_000.0, 96_000.0];

fn player(text: &str, rate: f64) -> Player {
    let mut settings = Settings::default();
    settings.sample_rate = rate;
    Player::new(built_with(text, &settings), ()).0
}

/// The left channel of one note, which is let go at once.
fn note(player: &mut Player, key: u8, frames: usize) -> Vec<f64> {
    player.reset();
    let heard = play(
        player,
        &[(0, Cue::Event(Event::NoteOn { channel: 0, key, velocity: 127 })), (1, off(key))],
        frames,
        4096,
    );
    assert_eq!(heard.warnings, []);
    heard.unlimited.into_iter().step_by(2).collect()
}

/// Each bin's frequency and level in dBFS, under a window whose skirts are 130 dB down from 9 bins out.
fn spectrum(samples: &[f64], rate: f64) -> Vec<(f64, f64)> {
    let window: Vec<f64> = (0..samples.len())
        .map(|index| (PI * index as f64 / samples.len() as f64).sin().powi(10))
        .collect();
    let (transform, gain) =
        (RealFftPlanner::new().plan_fft_forward(samples.len()), 2.0 / window.iter().sum::<f64>());
    let mut bins = transform.make_output_vec();
    transform
        .process(
            &mut samples
                .iter()
                .zip(&window)
                .map(|(sample, weight)| sample * weight)
                .collect::<Vec<_>>(),
            &mut bins,
        )
        .unwrap();
    bins.iter()
        .enumerate()
        .map(|(index, bin)| {
            (index as f64 * rate / samples.len() as f64, 20.0 * (bin.norm() * gain).log10())
        })
        .collect()
}

fn loudest(bins: &[(f64, f64)], is_counted: impl Fn(f64) -> bool) -> f64 {
    bins.iter()
        .filter(|&&(hertz, _)| is_counted(hertz))
        .map(|&(_, level)| level)
        .fold(-300.0, f64::max)
}

#[test]
fn a_saw_wavetable_aliases_below_minus_80_db_under_16_khz_on_every_key() {
    for rate in RATES {
        let mut player = player(
            "--- table ramp\nW: ((!2048)%1024)-1\n--- signal\nfn voice(freq, gate) { wavetable(ramp, freq) }",
            rate,
        );
        for key in 0..128 {
            // At least 40 bins lie between two harmonics, so most of each gap is looked at.
            let pitch = 440.0 * ((f64::from(key) - 69.0) / 12.0).exp2();
            let frames = ((40.0 * rate / pitch) as usize).max(8192).next_power_of_two();
            let (bins, reach) =
                (spectrum(&note(&mut player, key, frames), rate), 9.0 * rate / frames as f64);
            let fundamental = loudest(&bins, |hertz| (hertz - pitch).abs() < reach);
            let stray = loudest(&bins, |hertz| {
                hertz < 16_000.0 && (hertz - (hertz / pitch).round() * pitch).abs() > reach
            });
            assert!(
                (fundamental + 3.9).abs() < 0.6 && stray - fundamental < -80.0,
                "key {key} at {rate}: {fundamental}, {stray}"
            );
            let harmonic = (15_000.0 / pitch).floor().min(500.0);
            let top = loudest(&bins, |hertz| (hertz - harmonic * pitch).abs() < reach);
            assert!(
                (top - fundamental + 20.0 * harmonic.log10()).abs() < 2.0,
                "key {key} at {rate} is dull"
            );
        }
    }
}

#[test]
fn a_one_shot_is_within_a_cent_and_clean_at_every_rate() {
    for rate in RATES {
        let mut player = player("N: 88200\nW: s (!N)*(p2)*3000%44100", rate);
        for key in [36, 59, 60, 61, 67, 72, 84] {
            let (samples, expected) =
                (note(&mut player, key, 20_000), 3000.0 * ((f64::from(key) - 60.0) / 12.0).exp2());
            // Any sine obeys x[n-1] + x[n+1] = 2 cos(ω) x[n].
            let (products, energy) =
                samples[2000..].windows(3).fold((0.0, 0.0), |(products, energy), three| {
                    (products + (three[0] + three[2]) * three[1], energy + three[1] * three[1])
                });
            let cents = 1200.0 * ((products / energy / 2.0).acos() * rate / TAU / expected).log2();
            let bins = spectrum(&samples[3000..][..16_384], rate);
            let (tone, stray) =
                (loudest(&bins, |_| true), loudest(&bins, |hertz| (hertz - expected).abs() > 60.0));
            assert!(
                cents.abs() < 1.0 && tone.abs() < 0.6 && stray < -80.0,
                "key {key} at {rate}: {cents} cents, {tone}, {stray}"
            );
        }
    }
}

#[test]
fn what_a_one_shot_is_moved_past_hearing_does_not_fold_back() {
    let samples = note(&mut player("W: s (!88200)*(p2)*15000%44100", 44_100.0), 79, 20_000);
    assert!(samples[3000..].iter().all(|sample| sample.abs() < 1e-4));
}

#[test]
fn at_its_own_rate_and_key_a_one_shot_is_the_patch_itself_and_then_ends() {
    let mut player = player("W: 0.5 -1 0.25 1", 44_100.0);
    let samples = note(&mut player, 60, 3000);
    assert!(
        samples
            .iter()
            .zip([0.5, -1.0, 0.25, 1.0, 0.0, 0.0])
            .all(|(found, expected)| (found - expected).abs() < 1e-9),
        "{:?}",
        &samples[..6]
    );
    assert_eq!(player.instrument().voice_count(), 0);
}
