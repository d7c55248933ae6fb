//! Source text for every language: decoding, sections, spans and diagnostics.
//!
//! Internal to Fipple. This crate knows no language beyond the few words that tell them apart.

mod decode;
mod diagnostic;
mod language;
mod sections;
mod source;

pub use decode::decode;
pub use diagnostic::{Diagnostic, Diagnostics, Severity, nearest};
pub use language::Language;
pub use sections::{EVENT_SLOTS, Section, split_sections};
pub use source::{Position, Source, Span};

/// How deep brackets and blocks may nest. Real scripts reach 14; the passes recurse once a level.
pub const NESTING_LIMIT: usize = 200;

/// How many operators one expression may chain. Each is a level of the tree that passes recurse on.
pub const CHAIN_LIMIT: usize = 4000;
