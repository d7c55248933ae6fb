//! Verbs with two arguments.

use std::f64::consts::{PI, TAU};

use crate::SAMPLE_RATE;
use crate::budget::{Budget, Refusal};
use crate::evaluator::Vector;
use crate::monads::{first, generate, length, limit, map};

pub(crate) const VERBS: &[u8] = b"+-*%^&|<>=,#zo$vubfgyt";

/// The pitches of the six square waves of `b`, as multiples of its own.
const BUZZ_RATIOS: [f64; 6] = [2.43, 3.01, 3.52, 4.11, 5.23, 6.78];

/// `count` is the first item of `N`, which `t` falls back on.
pub(crate) fn apply(
    verb: u8,
    left: Vector,
    right: Vector,
    count: f64,
    budget: &mut Budget,
) -> Result<Vec<f64>, Refusal> {
    match verb {
        b'+' => each_pair(left, right, budget, |left, right| left + right),
        b'-' => each_pair(left, right, budget, |left, right| left - right),
        b'*' => each_pair(left, right, budget, |left, right| left * right),
        b'%' => each_pair(
            left,
            right,
            budget,
            |left, right| if right == 0.0 { 0.0 } else { left / right },
        ),
        b'^' => each_pair(left, right, budget, |left, right| limit(left.abs().powf(right))),
        b'&' => {
            each_pair(left, right, budget, |left, right| if left < right { left } else { right })
        }
        b'|' => {
            each_pair(left, right, budget, |left, right| if left > right { left } else { right })
        }
        b'<' => each_pair(left, right, budget, |left, right| (left < right).into()),
        b'>' => each_pair(left, right, budget, |left, right| (left > right).into()),
        b'=' => each_pair(left, right, budget, |left, right| (left == right).into()),
        b',' => budget.make(left.len() + right.len()).map(|()| [&left[..], &right[..]].concat()),
        b'#' => {
            let (count, mut tiles) = (length(&left, verb)?, right.iter().cycle());
            first(&right, verb)
                .or_else(|refusal| if count == 0 { Ok(0.0) } else { Err(refusal) })?;
            generate(count, budget, |_| tiles.next().copied().unwrap_or_default())
        }
        b'z' => generate(2 * left.len().min(right.len()), budget, |index| {
            [&left, &right][index % 2][index / 2]
        }),
        b'o' | b'$' => {
            budget.work(left.len().saturating_mul(right.len()))?;
            if verb == b'o' {
                map(left, budget, |phase| {
                    right.iter().fold(0.0, |sum, ratio| sum + (phase * ratio).sin())
                })
            } else {
                map(left, budget, |phase| harmonics(phase, &right))
            }
        }
        b'v' => {
            let levels = left.first().copied().filter(|&levels| levels > 0.0).unwrap_or(4.0);
            map(right, budget, |item| (item * levels).floor() / levels)
        }
        b'u' => ramp(left.first().copied().unwrap_or(10.0), right.len(), budget),
        b'b' => buzz(left.first().copied().unwrap_or(110.0), right.len(), budget),
        b'f' => two_poles(&left, right, budget),
        b'g' => state_variable(&left, right, budget),
        b'y' => echo(&left, right, budget),
        b't' => oscillator(&left, &right, count, budget),
        _ => each_pair(left, right, budget, |_, _| 0.0),
    }
}

/// The shorter side repeats.
fn each_pair(
    left: Vector,
    right: Vector,
    budget: &mut Budget,
    combine: impl Fn(f64, f64) -> f64,
) -> Result<Vec<f64>, Refusal> {
    match (&left[..], &right[..]) {
        ([], [_, ..]) | ([_, ..], []) => {
            Err("one side is an empty vector, so the other has nothing to be paired with"
                .to_owned())
        }
        (&[only], _) => map(right, budget, |item| combine(only, item)),
        (_, &[only]) => map(left, budget, |item| combine(item, only)),
        _ if left.len() <= right.len() => {
            let mut others = left.iter().cycle();
            map(right, budget, |item| combine(others.next().copied().unwrap_or_default(), item))
        }
        _ => {
            let mut others = right.iter().cycle();
            map(left, budget, |item| combine(item, others.next().copied().unwrap_or_default()))
        }
    }
}

/// Each harmonic is the last turned once more, which costs far less than a sine and errs by under 1e-12.
fn harmonics(phase: f64, amplitudes: &[f64]) -> f64 {
    let (step_sine, step_cosine) = phase.sin_cos();
    let (mut sine, mut cosine, mut sum) = (0.0, 1.0, 0.0);
    for amplitude in amplitudes {
        (sine, cosine) =
            (sine * step_cosine + cosine * step_sine, cosine * step_cosine - sine * step_sine);
        sum += amplitude * sine;
    }
    sum
}

pub(crate) fn ramp(samples: f64, count: usize, budget: &mut Budget) -> Result<Vec<f64>, Refusal> {
    generate(count, budget, |index| (index as f64 / samples.trunc().max(1.0)).min(1.0))
}

pub(crate) fn buzz(hertz: f64, count: usize, budget: &mut Budget) -> Result<Vec<f64>, Refusal> {
    let step = hertz.max(1.0) * (TAU / SAMPLE_RATE);
    let square = |index: usize, ratio: f64| {
        if (index as f64 * step * ratio).sin() > 0.0 { 1.0 } else { -1.0 }
    };
    budget.work(count.saturating_mul(BUZZ_RATIOS.len()))?;
    generate(count, budget, |index| {
        BUZZ_RATIOS.iter().map(|&ratio| square(index, ratio)).sum::<f64>() / 6.0
    })
}

/// `f`. The second setting is the resonance and also sample 1's coefficient; published patches depend on both.
fn two_poles(settings: &[f64], signal: Vector, budget: &mut Budget) -> Result<Vec<f64>, Refusal> {
    let (usual, resonance) =
        (first(settings, b'f')?, settings.get(1).map_or(0.0, |resonance| resonance.min(3.98)));
    let (mut coefficients, mut inner, mut outer) = (settings.iter().copied(), 0.0, 0.0);
    map(signal, budget, |sample| {
        let coefficient = coefficients.next().unwrap_or(usual).min(0.95);
        inner += coefficient * (sample - resonance * outer - inner);
        outer += coefficient * (inner - outer);
        // The test is all but free, while clamping would lengthen the feedback path.
        if !(inner.abs() <= 1e6 && outer.abs() <= 1e6) {
            (inner, outer) = (limit(inner), limit(outer));
        }
        outer
    })
}

/// `g`
fn state_variable(
    settings: &[f64],
    signal: Vector,
    budget: &mut Budget,
) -> Result<Vec<f64>, Refusal> {
    let coefficient_of = |hertz: f64| (2.0 * (PI * hertz / SAMPLE_RATE).sin()).min(1.99);
    let (usual, damping) = (
        coefficient_of(first(settings, b'g')?),
        settings.get(1).map_or(0.5, |quality| quality.max(0.01)).recip(),
    );
    let (mut sweep, mut band, mut low) =
        (if settings.len() == signal.len() { settings } else { &[] }.iter().copied(), 0.0, 0.0);
    map(signal, budget, |sample| {
        let coefficient = sweep.next().map_or(usual, coefficient_of);
        band += coefficient * (sample - low - damping * band);
        (low, band) = (limit(low + coefficient * band), limit(band));
        low
    })
}

/// `y`
fn echo(settings: &[f64], signal: Vector, budget: &mut Budget) -> Result<Vec<f64>, Refusal> {
    let (delay, gain) = (first(settings, b'y')? as usize, settings.get(1).copied().unwrap_or(0.4));
    if delay == 0 {
        return Err("invalid arguments: expected a delay of at least 1 sample".to_owned());
    }
    let mut samples = map(signal, budget, |sample| sample)?;
    for index in 0..samples.len() {
        samples[index] = limit(
            samples[index]
                + index.checked_sub(delay).map_or(0.0, |earlier| gain * samples[earlier]),
        );
    }
    Ok(samples)
}

/// `t`
fn oscillator(
    table: &[f64],
    settings: &[f64],
    usual_count: f64,
    budget: &mut Budget,
) -> Result<Vec<f64>, Refusal> {
    let ([_, ..], [hertz, rest @ ..]) = (table, settings) else { return Ok(Vec::new()) };
    let (size, mut phase) = (table.len() as f64, 0.0_f64);
    let step = hertz * size / SAMPLE_RATE;
    if !step.is_finite() {
        return Err("invalid arguments: expected a finite frequency".to_owned());
    }
    generate(rest.first().copied().unwrap_or(usual_count) as usize, budget, |_| {
        if !(0.0..size).contains(&phase) {
            phase = phase.rem_euclid(size);
        }
        let (index, fraction) = (phase as usize % table.len(), phase.fract());
        phase += step;
        table[index] * (1.0 - fraction) + table[(index + 1) % table.len()] * fraction
    })
}
