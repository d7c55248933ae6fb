//! Pictures: a sound's two waveforms over its spectrogram, and a table's wave over its spectrum.

use std::f32::consts::TAU;
use std::io::Write;
use std::ops::Range;

use anyhow::Result;
use realfft::RealFftPlanner;

type Colour = [u8; 3];

const WIDTH: usize = 1200;
const HEIGHT: usize = 720;
const PLOT: Range<usize> = 64..WIDTH - 16;
const WAVEFORMS: [Range<usize>; 2] = [12..108, 126..222];
const SPECTROGRAM: Range<usize> = 240..HEIGHT - 32;
const TABLE_WAVE: Range<usize> = 12..332;
const SPECTRUM: Range<usize> = 356..SPECTROGRAM.end;

const LONGEST_CYCLE: usize = 4096;

const PAPER: Colour = [22, 24, 29];
const INK: Colour = [190, 195, 205];
const WAVE: Colour = [110, 190, 230];

/// From -120 dBFS to 0.
const HEAT: [Colour; 6] =
    [[0, 0, 4], [40, 12, 85], [125, 30, 110], [215, 75, 65], [250, 170, 30], [252, 255, 200]];
const FLOOR_DECIBELS: f32 = -120.0;

const LOWEST_HZ: f64 = 20.0;

/// The length of the transform, in seconds: long enough to part the harmonics of a bass note.
const WINDOW_SECONDS: f64 = 0.08;

/// The characters of the labels, each in five rows of three dots, one octal digit a row.
const GLYPHS: [(char, u16); 14] = [
    ('0', 0o75557),
    ('1', 0o26227),
    ('2', 0o71747),
    ('3', 0o71317),
    ('4', 0o55711),
    ('5', 0o74717),
    ('6', 0o74757),
    ('7', 0o71122),
    ('8', 0o75757),
    ('9', 0o75717),
    ('.', 0o00002),
    ('-', 0o00700),
    ('k', 0o45655),
    ('s', 0o03636),
];

struct Canvas(Vec<Colour>);

impl Canvas {
    fn fill(&mut self, columns: Range<usize>, rows: Range<usize>, colour: Colour) {
        for row in rows.start..rows.end.min(HEIGHT) {
            self.0[row * WIDTH..][columns.start.min(WIDTH)..columns.end.min(WIDTH)].fill(colour);
        }
    }

    /// Writes `text` so that it ends at column `end`, centred on `row`.
    fn label(&mut self, text: &str, end: usize, row: usize) {
        for (place, character) in (1..).zip(text.chars().rev()) {
            let dots =
                GLYPHS.iter().find(|&&(known, _)| known == character).map_or(0, |&(_, dots)| dots);
            for dot in (0..15).filter(|dot| dots >> (14 - dot) & 1 == 1) {
                let (left, top) =
                    (end.saturating_sub(place * 8) + dot % 3 * 2, row - 5 + dot / 3 * 2);
                self.fill(left..left + 2, top..top + 2, INK);
            }
        }
    }

    fn waveform(&mut self, frames: &[[f32; 2]], side: usize, rows: &Range<usize>) {
        let scale = frames
            .as_flattened()
            .iter()
            .fold(0.01_f32, |peak, sample| peak.max(sample.abs()))
            .min(f32::MAX);
        let row = |sample: f32| {
            rows.start
                + ((1.0 - (sample / scale).clamp(-1.0, 1.0)) / 2.0 * (rows.len() - 1) as f32)
                    .round() as usize
        };
        self.fill(PLOT, rows.clone(), HEAT[0]);
        for column in 0..PLOT.len() {
            let (first, last) =
                (column * frames.len() / PLOT.len(), (column + 1) * frames.len() / PLOT.len());
            let samples =
                || frames[first..frames.len().min(last + 1)].iter().map(|frame| row(frame[side]));
            if let Some((top, bottom)) = samples().min().zip(samples().max()) {
                self.fill(PLOT.start + column..PLOT.start + column + 1, top..bottom + 1, WAVE);
            }
        }
        [scale, 0.0, -scale]
            .into_iter()
            .for_each(|level| self.label(&format!("{level:.2}"), PLOT.start - 6, row(level)));
    }

    fn spectrogram(&mut self, frames: &[[f32; 2]], sample_rate: f64) -> Result<()> {
        let size = ((sample_rate * WINDOW_SECONDS) as usize).next_power_of_two();
        let transform = RealFftPlanner::<f32>::new().plan_fft_forward(size);
        let window: Vec<f32> =
            (0..size).map(|index| blackman_harris(index as f32 / size as f32)).collect();
        let (mut spectrum, gain) = (transform.make_output_vec(), 2.0 / window.iter().sum::<f32>());
        let octaves = (sample_rate / 2.0 / LOWEST_HZ).log2();
        let bin = |height: usize| {
            (LOWEST_HZ * (octaves * height as f64 / SPECTROGRAM.len() as f64).exp2() * size as f64
                / sample_rate)
                .round() as usize
        };
        for column in 0..PLOT.len() {
            let mut levels = vec![0.0_f32; spectrum.len()];
            // The sides are not mixed first, since they might cancel.
            for side in 0..2 {
                let sample = |index: usize| {
                    (column * frames.len() / PLOT.len() + index)
                        .checked_sub(size / 2)
                        .and_then(|frame| frames.get(frame))
                };
                let mut samples: Vec<f32> = (0..size)
                    .map(|index| sample(index).map_or(0.0, |frame| frame[side]) * window[index])
                    .collect();
                transform.process(&mut samples, &mut spectrum)?;
                levels
                    .iter_mut()
                    .zip(&spectrum)
                    .for_each(|(level, value)| *level = level.max(value.norm() * gain));
            }
            for (height, row) in SPECTROGRAM.rev().enumerate() {
                let level = levels[bin(height)..=bin(height + 1).min(size / 2)]
                    .iter()
                    .copied()
                    .fold(0.0, f32::max);
                self.0[row * WIDTH + PLOT.start + column] = heat(level);
            }
        }
        for (hertz, text) in [
            (50.0, "50"),
            (100.0, "100"),
            (200.0, "200"),
            (500.0, "500"),
            (1e3, "1k"),
            (2e3, "2k"),
            (5e3, "5k"),
            (1e4, "10k"),
            (2e4, "20k"),
        ] {
            if hertz < sample_rate / 2.0 {
                let row = SPECTROGRAM.end
                    - 1
                    - ((hertz / LOWEST_HZ).log2() / octaves * SPECTROGRAM.len() as f64) as usize;
                self.fill(PLOT.start - 4..PLOT.start, row..row + 1, INK);
                self.label(text, PLOT.start - 6, row);
            }
        }
        Ok(())
    }

    /// One transform of the whole table. The strongest bin is at 0 dB.
    fn spectrum(&mut self, frames: &[[f32; 2]], sample_rate: f64) -> Result<()> {
        self.fill(PLOT, SPECTRUM, HEAT[0]);
        let (unit, lowest, width) = if frames.len() <= LONGEST_CYCLE {
            (1.0, 0.8, 3)
        } else {
            (sample_rate / frames.len() as f64, LOWEST_HZ, 1)
        };
        let transform = RealFftPlanner::<f64>::new().plan_fft_forward(frames.len().max(4));
        let (mut samples, mut bins) = (transform.make_input_vec(), transform.make_output_vec());
        samples.iter_mut().zip(frames).for_each(|(sample, frame)| *sample = frame[0].into());
        transform.process(&mut samples, &mut bins)?;
        let highest = bins.len() as f64 * unit;
        let column = |place: f64| {
            PLOT.start
                + ((place / lowest).ln() / (highest / lowest).ln() * PLOT.len() as f64) as usize
        };
        let row = |decibels: f64| {
            SPECTRUM.start + (decibels / f64::from(FLOOR_DECIBELS) * SPECTRUM.len() as f64) as usize
        };
        let peak = bins[1..].iter().fold(1e-9, |peak, bin| bin.norm().max(peak));
        for (place, bin) in (0..)
            .map(|index| f64::from(index) * unit)
            .zip(&bins)
            .filter(|&(place, _)| place >= lowest)
        {
            self.fill(
                column(place)..column(place) + width,
                row((20.0 * (bin.norm() / peak).log10()).max(FLOOR_DECIBELS.into()))..SPECTRUM.end,
                WAVE,
            );
        }
        (0..4)
            .map(|step| f64::from(step * -30))
            .for_each(|decibels| self.label(&decibels.to_string(), PLOT.start - 6, row(decibels)));
        for mark in (0..5)
            .flat_map(|power| [1.0, 2.0, 5.0].map(|factor| factor * 10_f64.powi(power)))
            .filter(|mark| (lowest..highest).contains(mark))
        {
            self.mark(
                column(mark),
                &if mark < 1e3 { mark.to_string() } else { format!("{}k", mark / 1e3) },
            );
        }
        Ok(())
    }

    /// A mark on the axis at the foot of the picture.
    fn mark(&mut self, column: usize, text: &str) {
        self.fill(column..column + 1, SPECTROGRAM.end..SPECTROGRAM.end + 5, INK);
        self.label(text, column + text.len() * 4, SPECTROGRAM.end + 15);
    }

    fn encode(&self, file: impl Write) -> Result<()> {
        let mut encoder = png::Encoder::new(file, WIDTH as u32, HEIGHT as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut image = encoder.write_header()?;
        image.write_image_data(self.0.as_flattened())?;
        Ok(image.finish()?)
    }

    fn time_axis(&mut self, seconds: f64) {
        let decade = 10_f64.powf((seconds / 10.0).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|factor| factor * decade)
            .into_iter()
            .find(|step| seconds / step <= 12.0)
            .unwrap_or(10.0 * decade);
        let decimals = (-step.log10().floor()).max(0.0) as usize;
        for time in (0..=12).map(|tick| f64::from(tick) * step).take_while(|&time| time < seconds) {
            let (column, text) = (
                PLOT.start + (time / seconds * PLOT.len() as f64) as usize,
                format!("{time:.decimals$}s"),
            );
            self.mark(column, &text);
        }
    }
}

/// Its side lobes are 92 dB down, so what shows above that is in the sound.
fn blackman_harris(position: f32) -> f32 {
    (0_u8..)
        .zip([0.35875, -0.48829, 0.14128, -0.01168])
        .map(|(order, weight)| weight * (TAU * f32::from(order) * position).cos())
        .sum()
}

fn heat(level: f32) -> Colour {
    let position =
        (1.0 - 20.0 * level.log10() / FLOOR_DECIBELS).clamp(0.0, 0.9999) * (HEAT.len() - 1) as f32;
    let (below, above) = (HEAT[position as usize], HEAT[position as usize + 1]);
    std::array::from_fn(|part| {
        (f32::from(below[part])
            + (f32::from(above[part]) - f32::from(below[part])) * position.fract()) as u8
    })
}

pub(super) fn write(file: impl Write, frames: &[[f32; 2]], sample_rate: f64) -> Result<()> {
    let mut canvas = Canvas(vec![PAPER; WIDTH * HEIGHT]);
    (0..2).for_each(|side| canvas.waveform(frames, side, &WAVEFORMS[side]));
    canvas.spectrogram(frames, sample_rate)?;
    canvas.time_axis(frames.len().max(1) as f64 / sample_rate);
    canvas.encode(file)
}

/// A short table is taken for one cycle, and its axis counts harmonics; a longer one's is in Hz.
pub(super) fn write_table(file: impl Write, frames: &[[f32; 2]], sample_rate: f64) -> Result<()> {
    let mut canvas = Canvas(vec![PAPER; WIDTH * HEIGHT]);
    canvas.waveform(frames, 0, &TABLE_WAVE);
    canvas.spectrum(frames, sample_rate)?;
    canvas.encode(file)
}
