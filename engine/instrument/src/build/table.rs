//! ksynth on its own, without an instrument around it.

use fipple_table::{Context, Limits, Outcome};
use fipple_text::{Diagnostics, Language, Source, split_sections};

use super::Diagnostic;
use crate::{Script, tables};

/// What evaluating ksynth gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Evaluation {
    /// The numbers; `None` if there is an error.
    pub items: Option<Vec<f64>>,
    /// The errors and warnings, in the order of the text.
    pub diagnostics: Vec<Diagnostic>,
}

impl Evaluation {
    /// The rate of every ksynth patch, in Hz.
    pub const SAMPLE_RATE: f64 = fipple_table::SAMPLE_RATE;

    /// Runs a patch, or else the first table of an instrument, and gives its `W`.
    pub fn of_patch(script: &Script) -> Self {
        let source = Source::new(&script.name, &script.text);
        let sections = split_sections(&source, &mut Diagnostics::default());
        let body = sections
            .iter()
            .find(|section| section.language == Language::Table)
            .map_or(source.span(), |section| section.body);
        Self::new(fipple_table::run_patch(&source.text()[body.range()]), body.start, &source)
    }

    /// Runs ksynth statements, and gives the value of the last.
    pub fn of_expression(script: &Script) -> Self {
        let source = Source::new(&script.name, &script.text);
        Self::new(Context::new(Limits::default()).evaluate(source.text()), 0, &source)
    }

    fn new(outcome: Outcome, origin: u32, source: &Source) -> Self {
        let mut diagnostics = Diagnostics::default();
        tables::report(&outcome, origin, &mut diagnostics);
        Self { items: outcome.value.ok(), diagnostics: Diagnostic::all(diagnostics, source) }
    }
}
