//! Band-limited copies of a table, so that it can be played at any pitch without aliasing.
//!
//! Each *level* holds half an octave less than the one before, and is oversampled so far that
//! six-point interpolation is clean. The result is one array, which the standard library reads. It
//! starts with three numbers for each level, and then has each level's *parts*, which are the
//! frames of a wavetable or the channels of a recording:
//!
//! | Number | Meaning |
//! |---|---|
//! | scale | points for one cycle, or for one sample of the recording |
//! | start | the index of the first part's first point; two more lie before it, and three after its last |
//! | stride | how far it is from one part to the next |

use realfft::RealFftPlanner;
use realfft::num_complex::Complex;

/// The harmonics in a wavetable's first level: all that can be heard of the lowest audible pitch.
const MOST_HARMONICS: f64 = 1024.0;

/// Down to one harmonic.
const CYCLE_LEVELS: usize = 21;

/// Up to 90 times the recorded speed, which is beyond key 127.
const RECORDING_LEVELS: usize = 14;

/// The silence after a recording that takes up the ringing of its filters, in samples.
const RINGING: usize = 2048;

/// The share of a recording's band over which it rolls off. A sharp edge would ring for long.
const ROLL_OFF: f64 = 0.15;

/// The most words in all the copies of one table: 192 MiB.
const COPIES_LIMIT: usize = 24 << 20;

/// The points that interpolation needs before a part, and in all around it.
const LEADING_POINTS: usize = 2;
const GUARD_POINTS: usize = 5;

/// What one level is made of.
struct Level {
    scale: f64,
    /// The length of the transform, and how many of its points are kept.
    size: usize,
    points: usize,
    /// The highest bin, and the one from which the roll-off starts.
    top: f64,
    knee: f64,
}

/// The levels of `table`, which holds `frames` cycles, one after another.
pub fn cycle_copies(table: &[f64], frames: usize) -> Result<Vec<f64>, String> {
    if frames == 0 || table.is_empty() || !table.len().is_multiple_of(frames) {
        return Err(format!(
            "a table of {} items cannot be cut into {frames} equal frames",
            table.len()
        ));
    }
    let level = |number: usize| {
        let top = (MOST_HARMONICS * (number as f64 / -2.0).exp2()).floor();
        let size = (top as usize * 8).next_power_of_two().clamp(256, 4096);
        Level { scale: size as f64, size, points: size, top, knee: top }
    };
    let length = table.len() / frames;
    copies(
        frames,
        length,
        |frame| table[frame * length..][..length].to_vec(),
        &(0..CYCLE_LEVELS).map(level).collect::<Vec<_>>(),
    )
}

/// The levels of a recording whose `channels` are interleaved.
pub fn recording_copies(table: &[f64], channels: usize) -> Result<Vec<f64>, String> {
    let length = table.len() / channels.max(1);
    let padded = (length + RINGING).next_power_of_two();
    let level = |number: usize| {
        let (size, top) =
            ((padded * 4) >> (number / 2), padded as f64 / 2.0 * (number as f64 / -2.0).exp2());
        let scale = size as f64 / padded as f64;
        // The first level is not filtered, so at its own speed a recording is exactly itself.
        let (knee, ringing) = if number == 0 { (top, 0.0) } else { (top * (1.0 - ROLL_OFF), 16.0) };
        Level { scale, size, points: (length as f64 * scale + ringing).ceil() as usize, top, knee }
    };
    let channel = |channel: usize| {
        table
            .iter()
            .skip(channel)
            .step_by(channels)
            .take(length)
            .copied()
            .chain(std::iter::repeat(0.0))
            .take(padded)
            .collect()
    };
    copies(channels, padded, channel, &(0..RECORDING_LEVELS).map(level).collect::<Vec<_>>())
}

fn copies(
    parts: usize,
    length: usize,
    part: impl Fn(usize) -> Vec<f64>,
    levels: &[Level],
) -> Result<Vec<f64>, String> {
    let (mut result, mut total) = (Vec::new(), levels.len() * 3);
    for level in levels {
        let stride = level.points + GUARD_POINTS;
        result.extend([level.scale, (total + LEADING_POINTS) as f64, stride as f64]);
        total += stride * parts;
    }
    if total > COPIES_LIMIT {
        return Err(format!(
            "the band-limited copies of this table would pass the limit of {} MiB",
            COPIES_LIMIT >> 17
        ));
    }
    result.resize(total, 0.0);
    let mut planner = RealFftPlanner::<f64>::new();
    let forward = planner.plan_fft_forward(length);
    let mut spectrum = forward.make_output_vec();
    for number in 0..parts {
        forward.process(&mut part(number), &mut spectrum).map_err(|error| error.to_string())?;
        // In a longer transform the bin at half the rate stands for two, one on either side.
        if length.is_multiple_of(2) {
            spectrum[length / 2] /= 2.0;
        }
        for (index, level) in levels.iter().enumerate() {
            let points = synthesise(&mut planner, &spectrum, length, level)?;
            let (start, stride) =
                (result[index * 3 + 1] as usize - LEADING_POINTS, level.points + GUARD_POINTS);
            let wrapped =
                points[points.len() - LEADING_POINTS..].iter().chain(points.iter().cycle());
            result[start + number * stride..][..stride]
                .iter_mut()
                .zip(wrapped)
                .for_each(|(place, &point)| *place = point);
        }
    }
    Ok(result)
}

fn synthesise(
    planner: &mut RealFftPlanner<f64>,
    spectrum: &[Complex<f64>],
    length: usize,
    level: &Level,
) -> Result<Vec<f64>, String> {
    let inverse = planner.plan_fft_inverse(level.size);
    let (mut bins, mut points) = (inverse.make_input_vec(), inverse.make_output_vec());
    for (index, (bin, source)) in
        bins.iter_mut().zip(spectrum).enumerate().take(level.top as usize + 1)
    {
        let beyond = index as f64 - level.knee;
        let gain = if beyond > 0.0 {
            0.5 + 0.5 * (std::f64::consts::PI * beyond / (level.top - level.knee)).cos()
        } else {
            1.0
        };
        *bin = source * (gain / length as f64);
    }
    bins[0].im = 0.0;
    inverse.process(&mut bins, &mut points).map_err(|error| error.to_string())?;
    Ok(points)
}
