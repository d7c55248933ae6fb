//! Verbs with one argument, and scans. A vector that nothing else holds is changed in place.

use std::f64::consts::{PI, TAU};
use std::rc::Rc;

use crate::budget::{Budget, Refusal};
use crate::evaluator::Vector;
use crate::noise::Noise;
use crate::{LENGTH_LIMIT, SAMPLE_RATE, dyads};

pub(crate) const VERBS: &[u8] = b"!~+>wsctha_dqlexpnijkvurmb";
pub(crate) const SCANS: &[u8] = b"+*-%&|^";

/// Keeps a power or a filter from running away: NaN gives 0, and the rest stops at a million.
pub(crate) fn limit(value: f64) -> f64 {
    if value.is_nan() { 0.0 } else { value.clamp(-1e6, 1e6) }
}

pub(crate) fn first(items: &[f64], verb: u8) -> Result<f64, Refusal> {
    items
        .first()
        .copied()
        .ok_or_else(|| format!("`{}` needs a number, and has an empty vector", char::from(verb)))
}

/// A length for `!` or `#`.
pub(crate) fn length(items: &[f64], verb: u8) -> Result<usize, Refusal> {
    let count = first(items, verb)?.trunc();
    let is_allowed = (0.0..=LENGTH_LIMIT as f64).contains(&count);
    is_allowed.then_some(count as usize).ok_or_else(|| format!("invalid arguments: expected a length from 0 to the limit of {LENGTH_LIMIT}, found {count}"))
}

/// `count` items, each made from its index.
pub(crate) fn generate(
    count: usize,
    budget: &mut Budget,
    item: impl FnMut(usize) -> f64,
) -> Result<Vec<f64>, Refusal> {
    budget.make(count).map(|()| (0..count).map(item).collect())
}

/// Each item replaced, in order.
pub(crate) fn map(
    items: Vector,
    budget: &mut Budget,
    mut change: impl FnMut(f64) -> f64,
) -> Result<Vec<f64>, Refusal> {
    match Rc::try_unwrap(items) {
        Ok(mut items) => budget.work(items.len()).map(|()| {
            items.iter_mut().for_each(|item| *item = change(*item));
            items
        }),
        Err(shared) => {
            budget.make(shared.len()).map(|()| shared.iter().map(|&item| change(item)).collect())
        }
    }
}

pub(crate) fn apply(
    verb: u8,
    items: Vector,
    noise: &mut Noise,
    budget: &mut Budget,
) -> Result<Vec<f64>, Refusal> {
    let count = items.len();
    let peak = |budget: &mut Budget| {
        budget.work(count).map(|()| items.iter().fold(0.0, |peak, item| item.abs().max(peak)))
    };
    match verb {
        b'!' => generate(length(&items, verb)?, budget, |index| index as f64),
        b'~' => {
            let count = first(&items, verb).map(|_| length(&items, verb).unwrap_or(0))?;
            generate(count, budget, |index| TAU * index as f64 / count as f64)
        }
        b'+' => budget
            .work(count)
            .and_then(|()| generate(1, budget, |_| items.iter().fold(0.0, |sum, item| sum + item))),
        b'>' => peak(budget).and_then(|peak| generate(1, budget, |_| peak)),
        b'w' => {
            let gain = peak(budget).map(|peak| if peak > 1e-10 { peak.recip() } else { 0.0 })?;
            map(items, budget, |item| item * gain)
        }
        b's' => map(items, budget, f64::sin),
        b'c' => map(items, budget, f64::cos),
        b't' => map(items, budget, f64::tan),
        b'h' => map(items, budget, f64::tanh),
        b'a' => map(items, budget, f64::abs),
        b'_' => map(items, budget, f64::floor),
        b'd' => map(items, budget, |item| (3.0 * item).tanh()),
        b'q' => map(items, budget, |item| item.abs().sqrt()),
        b'l' => map(items, budget, |item| (item.abs() + 1e-10).ln()),
        b'e' => map(items, budget, |item| item.clamp(-100.0, 100.0).exp()),
        b'x' => map(items, budget, |item| (-5.0 * item).exp()),
        b'p' => map(items, budget, |item| if item == 0.0 { SAMPLE_RATE } else { PI * item }),
        b'n' => map(items, budget, |key| 440.0 * ((key - 69.0) / 12.0).exp2()),
        b'v' => map(items, budget, |item| (item * 4.0).round() / 4.0),
        b'r' => map(items, budget, |_| noise.draw()),
        b'i' => generate(count, budget, |index| items[count - 1 - index]),
        b'j' | b'k' => {
            generate(count / 2, budget, |index| items[index * 2 + usize::from(verb == b'k')])
        }
        b'm' => generate(count, budget, |index| {
            if (index.wrapping_mul(13) ^ (index / 32) ^ index.wrapping_mul(193)) & 128 != 0 {
                0.7
            } else {
                -0.7
            }
        }),
        b'u' => dyads::ramp(10.0, count, budget),
        b'b' => dyads::buzz(110.0, count, budget),
        _ => map(items, budget, |item| item),
    }
}

pub(crate) fn scan(verb: u8, items: Vector, budget: &mut Budget) -> Result<Vec<f64>, Refusal> {
    match verb {
        b'+' => running(items, budget, |first| first, |sum, item| sum + item),
        b'*' => running(items, budget, |first| first, |product, item| product * item),
        b'-' => running(items, budget, |first| 0.0 - first, |rest, item| rest - item),
        b'%' => running(
            items,
            budget,
            |first| if first == 0.0 { 1.0 } else { first.recip() },
            |rest, item| if item == 0.0 { rest } else { rest / item },
        ),
        b'&' => running(
            items,
            budget,
            |first| first,
            |least, item| if item < least { item } else { least },
        ),
        b'|' => running(
            items,
            budget,
            |first| first,
            |most, item| if item > most { item } else { most },
        ),
        b'^' => running(items, budget, |first| first, |power, item| limit(power.powf(item))),
        _ => map(items, budget, |item| item),
    }
}

fn running(
    items: Vector,
    budget: &mut Budget,
    start: impl Fn(f64) -> f64,
    step: impl Fn(f64, f64) -> f64,
) -> Result<Vec<f64>, Refusal> {
    let mut so_far = None;
    map(items, budget, |item| {
        *so_far.insert(so_far.map_or_else(|| start(item), |so_far| step(so_far, item)))
    })
}
