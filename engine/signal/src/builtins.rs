//! The functions that are not written in the language.

use fipple_vm::{Binary, Comparison, Unary};

use crate::Playback;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Builtin {
    Unary(Unary),
    Binary(Binary),
    Negate,
    Not,
    Mem,
    Delay,
    Length,
    Probe,
    Param,
    Copies(Playback),
}

pub(crate) const BUILTINS: &[(&str, Builtin)] = &[
    ("sin", Builtin::Unary(Unary::Sin)),
    ("cos", Builtin::Unary(Unary::Cos)),
    ("tan", Builtin::Unary(Unary::Tan)),
    ("asin", Builtin::Unary(Unary::Asin)),
    ("acos", Builtin::Unary(Unary::Acos)),
    ("atan", Builtin::Unary(Unary::Atan)),
    ("sinh", Builtin::Unary(Unary::Sinh)),
    ("cosh", Builtin::Unary(Unary::Cosh)),
    ("tanh", Builtin::Unary(Unary::Tanh)),
    ("exp", Builtin::Unary(Unary::Exp)),
    ("log", Builtin::Unary(Unary::Log)),
    ("sqrt", Builtin::Unary(Unary::Sqrt)),
    ("abs", Builtin::Unary(Unary::Abs)),
    ("floor", Builtin::Unary(Unary::Floor)),
    ("ceil", Builtin::Unary(Unary::Ceil)),
    ("round", Builtin::Unary(Unary::Round)),
    ("neg", Builtin::Negate),
    ("not", Builtin::Not),
    ("atan2", Builtin::Binary(Binary::Atan2)),
    ("pow", Builtin::Binary(Binary::Power)),
    ("min", Builtin::Binary(Binary::Minimum)),
    ("max", Builtin::Binary(Binary::Maximum)),
    ("add", Builtin::Binary(Binary::Add)),
    ("sub", Builtin::Binary(Binary::Subtract)),
    ("mult", Builtin::Binary(Binary::Multiply)),
    ("div", Builtin::Binary(Binary::Divide)),
    ("modulo", Builtin::Binary(Binary::Remainder)),
    ("eq", Builtin::Binary(Binary::Compare(Comparison::Equal))),
    ("ne", Builtin::Binary(Binary::Compare(Comparison::NotEqual))),
    ("lt", Builtin::Binary(Binary::Compare(Comparison::Less))),
    ("le", Builtin::Binary(Binary::Compare(Comparison::LessOrEqual))),
    ("gt", Builtin::Binary(Binary::Compare(Comparison::Greater))),
    ("ge", Builtin::Binary(Binary::Compare(Comparison::GreaterOrEqual))),
    ("mem", Builtin::Mem),
    ("delay", Builtin::Delay),
    ("len", Builtin::Length),
    ("probe", Builtin::Probe),
    ("probeln", Builtin::Probe),
    ("param", Builtin::Param),
    // Names that start with `_` are the library's alone.
    ("_cycle_copies", Builtin::Copies(Playback::Cycles)),
    ("_recording_copies", Builtin::Copies(Playback::Recording)),
];

/// The commands that signal code gives its host.
pub(crate) mod command {
    /// Gives the number of the sample.
    pub(crate) const NOW: u16 = 0;
    /// Takes a closure and a time.
    pub(crate) const SCHEDULE: u16 = 1;
    /// Takes a number to print.
    pub(crate) const PROBE: u16 = 2;
    /// These take a table and a number of parts, and give its band-limited copies. Only the
    /// specialiser can carry them out.
    pub(crate) const CYCLE_COPIES: u16 = 3;
    pub(crate) const RECORDING_COPIES: u16 = 4;
}
