//! The `--- values` section, and values carried over from an earlier build.

use fipple_text::{Diagnostic, Diagnostics, Source, Span};
use toml::de::{DeTable, DeValue};

use crate::Control;

/// `name = value`
pub(crate) struct Saved {
    name: String,
    value: f64,
    span: Span,
}

pub(crate) fn parse(source: &Source, body: Span, diagnostics: &mut Diagnostics) -> Vec<Saved> {
    let place = |range: std::ops::Range<usize>| {
        Span::new(body.start as usize + range.start..body.start as usize + range.end)
    };
    let (table, errors) = DeTable::parse_recoverable(&source.text()[body.range()]);
    for error in errors {
        let diagnostic = Diagnostic::error(error.span().map_or(body, place), error.message());
        diagnostics.push(diagnostic.with_help(
            "each line is `name = number`; a long name needs quotes: `\"2:$depth\" = 5`",
        ));
    }
    let mut saved = Vec::new();
    for (name, value) in table.get_ref() {
        let number = match value.get_ref() {
            DeValue::Integer(integer) => i64::from_str_radix(integer.as_str(), integer.radix())
                .ok()
                .map(|integer| integer as f64),
            DeValue::Float(real) => {
                real.as_str().parse().ok().filter(|real: &f64| real.is_finite())
            }
            DeValue::Boolean(is_on) => Some(f64::from(*is_on)),
            _ => None,
        };
        match number {
            Some(value) => saved.push(Saved {
                name: name.get_ref().to_string(),
                value,
                span: place(name.span()),
            }),
            None => diagnostics.error(place(value.span()), "expected a number, `true` or `false`"),
        }
    }
    saved
}

/// For each control, the last of `values` that means it. Its own long name beats any other.
fn assign<'a>(
    controls: &[Control],
    values: impl Iterator<Item = (&'a str, f64)>,
) -> Vec<Option<f64>> {
    let mut chosen: Vec<Option<(bool, f64)>> = vec![None; controls.len()];
    for (name, value) in values {
        let Some(index) = Control::find(controls, name) else { continue };
        let is_exact = controls[index].long_name.eq_ignore_ascii_case(name);
        if is_exact || chosen[index].is_none_or(|(was_exact, _)| !was_exact) {
            chosen[index] = Some((is_exact, controls[index].nearest_value(value)));
        }
    }
    chosen.into_iter().map(|chosen| chosen.map(|(_, value)| value)).collect()
}

/// Makes the saved values the defaults of `controls`, and gives the value that each starts with.
pub(crate) fn restore(
    controls: &mut [Control],
    saved: &[Saved],
    carried: &[(String, f64)],
) -> Vec<f64> {
    let defaults = assign(controls, saved.iter().map(|saved| (saved.name.as_str(), saved.value)));
    let carried = assign(controls, carried.iter().map(|(name, value)| (name.as_str(), *value)));
    let start = |((control, default), carried): ((&mut Control, Option<f64>), Option<f64>)| {
        control.default = default.unwrap_or(control.default);
        carried.unwrap_or(control.default)
    };
    controls.iter_mut().zip(defaults).zip(carried).map(start).collect()
}

/// Warns of each saved value that no control can take as it is.
pub(crate) fn check(controls: &[Control], saved: &[Saved], diagnostics: &mut Diagnostics) {
    for Saved { name, value, span } in saved {
        let message = match Control::find(controls, name)
            .map(|index| controls[index].nearest_value(*value))
        {
            None => Control::explain_missing(controls, name),
            Some(nearest) if nearest != *value => {
                format!("`{name}` cannot be {value}, and gets {nearest}")
            }
            Some(_) => continue,
        };
        diagnostics.push(Diagnostic::warning(*span, message));
    }
}
