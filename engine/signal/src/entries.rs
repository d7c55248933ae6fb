//! Finds `voice` and `dsp`, checks their types, and says how their parameters are fed.

use fipple_text::{Diagnostic, Diagnostics, Span, nearest};

use fipple_vm::Word;

use crate::emit::Checked;
use crate::resolve::Target;
use crate::specialise::Argument;
use crate::syntax::tree::{BindingId, ExpressionId, Lambda};
use crate::types::{Constructor, TypeId};
use crate::{Environment, Imported, VoiceParameter};

/// A function that the instrument calls.
pub(crate) struct Entry<'a> {
    pub(crate) binding: BindingId,
    pub(crate) lambda: ExpressionId,
    pub(crate) span: Span,
    pub(crate) arguments: Vec<Argument<'a>>,
    /// For a voice, which of the offered parameters it takes, in its own order.
    pub(crate) parameters: Vec<usize>,
    /// The import that the built-in one-shot plays, which is its last argument.
    pub(crate) table: Option<usize>,
}

/// How many floats `id` is: a float, or a flat tuple of them. What is still unknown is a float.
fn channels(checked: Checked, id: TypeId) -> Option<usize> {
    let types = &checked.typing.types;
    let is_float = |&id: &TypeId| matches!(types.shape(id), None | Some((Constructor::Float, _)));
    match types.shape(id) {
        Some((Constructor::Tuple, items)) if !items.is_empty() => {
            items.iter().all(is_float).then_some(items.len())
        }
        _ => is_float(&id).then_some(1),
    }
}

fn function<'a>(checked: Checked<'a>, binding: BindingId) -> Option<(Entry<'a>, &'a Lambda<'a>)> {
    let lambda = checked.resolution.usages[binding].function?;
    let entry = Entry {
        binding,
        lambda,
        span: checked.tree.bindings[binding].span,
        arguments: Vec::new(),
        parameters: Vec::new(),
        table: None,
    };
    Some((entry, checked.tree.lambda(lambda)?))
}

fn check_result(
    checked: Checked,
    lambda: &Lambda,
    most: usize,
    expectation: &str,
    diagnostics: &mut Diagnostics,
) {
    let result = checked.typing.expressions[lambda.body];
    if channels(checked, result).is_none_or(|count| count > most) {
        let span = checked.tree.spans[checked.tree.last_value(lambda.body)];
        diagnostics
            .error(span, format!("{expectation}, not `{}`", checked.typing.types.describe(result)));
    }
}

pub(crate) fn dsp<'a>(checked: Checked<'a>, diagnostics: &mut Diagnostics) -> Option<Entry<'a>> {
    let binding = *checked.resolution.script.get("dsp")?;
    let Some((mut entry, lambda)) = function(checked, binding) else {
        diagnostics.error(
            checked.tree.bindings[binding].span,
            "expected `dsp` to be a function: `fn dsp(x) { … }`",
        );
        return None;
    };
    check_result(
        checked,
        lambda,
        usize::MAX,
        "`dsp` must return a float or a flat tuple of floats",
        diagnostics,
    );
    let widths: Option<Vec<usize>> = lambda
        .parameters
        .iter()
        .map(|parameter| channels(checked, checked.typing.bindings[parameter.binding]))
        .collect();
    match widths.map(|widths| widths.into_iter().sum()) {
        None => diagnostics
            .error(entry.span, "`dsp` must take nothing, a float or a flat tuple of floats"),
        Some(1) => entry.arguments.push(Argument::Mean),
        Some(count) => entry.arguments.extend(
            [Argument::Left, Argument::Right]
                .into_iter()
                .chain(std::iter::repeat(Argument::Fixed(Word::ZERO)))
                .take(count),
        ),
    }
    Some(entry)
}

/// A misspelt `voice` or `dsp` would otherwise be ignored in silence.
pub(crate) fn warn_of_near_misses(checked: Checked, diagnostics: &mut Diagnostics) {
    let Checked { tree, resolution, .. } = checked;
    for (name, &binding) in &resolution.script {
        let usage = resolution.usages[binding];
        let missing =
            ["voice", "dsp"].into_iter().filter(|entry| !resolution.script.contains_key(entry));
        if let Some(entry) =
            nearest(name, missing).filter(|_| usage.function.is_some() && !usage.is_referred_to)
        {
            let warning =
                Diagnostic::warning(tree.bindings[binding].span, format!("nothing calls `{name}`"));
            diagnostics.push(warning.with_help(format!("did you mean `{entry}`?")));
        }
    }
}

/// The script's `voice`, unless the script itself uses that name. Without it, a one-shot of the
/// first table that nothing names; and with neither that nor a `dsp`, the built-in synth.
pub(crate) fn voice<'a>(
    checked: Checked<'a>,
    environment: &Environment,
    diagnostics: &mut Diagnostics,
) -> Option<Entry<'a>> {
    let (resolution, offered) = (checked.resolution, environment.voice_parameters);
    let own = resolution
        .script
        .get("voice")
        .filter(|&&binding| !resolution.usages[binding].is_referred_to);
    let is_spare = |&import: &usize| {
        let offer = &environment.imports[import];
        matches!(offer.value, Imported::Table(_))
            && !offer.is_named_elsewhere
            && !resolution.targets.values().any(|&target| target == Target::Import(import))
    };
    let spare_table = (0..environment.imports.len()).find(is_spare);
    let built_in = || match spare_table {
        Some(_) => resolution.library.get("_built_in_one_shot"),
        None => resolution
            .library
            .get("_built_in_synth")
            .filter(|_| !resolution.script.contains_key("dsp")),
    };
    let (mut entry, lambda) = own
        .and_then(|&binding| function(checked, binding))
        .or_else(|| function(checked, *built_in()?))?;
    check_result(
        checked,
        lambda,
        2,
        "`voice` must return a float or a pair of floats",
        diagnostics,
    );
    for parameter in &lambda.parameters {
        let name = checked.tree.bindings[parameter.binding];
        if name.text == "_table" && crate::is_in_library(name.span.start) {
            entry.table = spare_table;
            continue;
        }
        let is_visible = |offer: &&VoiceParameter| {
            !offer.name.starts_with('_') || crate::is_in_library(name.span.start)
        };
        let Some(index) = offered
            .iter()
            .position(|offer| offer.name.eq_ignore_ascii_case(name.text) && is_visible(&offer))
        else {
            let known: Vec<&str> =
                offered.iter().filter(is_visible).map(|offer| offer.name.as_str()).collect();
            let error = Diagnostic::error(name.span, format!("a voice has no `{}`", name.text));
            diagnostics.push(
                error
                    .with_help(format!(
                        "expected one of {}, or a polyphonic variable",
                        known.join(", ")
                    ))
                    .suggesting(name.text, &known),
            );
            continue;
        };
        if offered[index].is_ambiguous {
            diagnostics.error(name.span, format!("the events declare `{}` more than once; rename one, so that a voice can read it", name.text));
        } else if channels(checked, checked.typing.bindings[parameter.binding]) != Some(1) {
            diagnostics.error(
                name.span,
                format!("`{}` is a float, but this voice uses it as something else", name.text),
            );
        }
        entry.arguments.push(Argument::Parameter(name.text, offered[index].rate));
        entry.parameters.push(index);
    }
    Some(entry)
}
