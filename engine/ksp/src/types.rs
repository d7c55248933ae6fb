//! KSP's types, constants and callbacks.

use std::fmt;

/// The type of a variable or of an array's items.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    /// 32 bits, wrapping.
    Integer,
    /// 64 bits.
    Real,
    /// A string.
    Text,
}

/// The type of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// One value.
    Scalar(Scalar),
    /// An array, which is passed by reference.
    Array(Scalar),
    /// A truth value. It cannot be stored.
    Condition,
    /// What a command without a result gives.
    Nothing,
    /// Agrees with every type: what has an error already, or in the table, any variable.
    Unknown,
}

pub(crate) const INTEGER: Type = Type::Scalar(Scalar::Integer);
pub(crate) const REAL: Type = Type::Scalar(Scalar::Real);
pub(crate) const TEXT: Type = Type::Scalar(Scalar::Text);

const PREFIXES: [(char, Type); 6] = [
    ('$', INTEGER),
    ('~', REAL),
    ('@', TEXT),
    ('%', Type::Array(Scalar::Integer)),
    ('?', Type::Array(Scalar::Real)),
    ('!', Type::Array(Scalar::Text)),
];

impl Type {
    pub(crate) fn from_prefix(prefix: char) -> Option<Self> {
        PREFIXES.iter().find(|(known, _)| *known == prefix).map(|&(_, kind)| kind)
    }

    pub(crate) fn prefix(self) -> Option<char> {
        PREFIXES.iter().find(|(_, known)| *known == self).map(|&(prefix, _)| prefix)
    }

    /// The type of its items, if it is an array.
    pub(crate) fn item(self) -> Option<Self> {
        if let Self::Array(scalar) = self { Some(Self::Scalar(scalar)) } else { None }
    }

    /// Whether a value of type `found` may be given where this is expected. Numbers turn into text.
    pub(crate) fn accepts(self, found: Self) -> bool {
        self == found
            || self == Self::Unknown
            || found == Self::Unknown
            || (self == TEXT && matches!(found, Self::Scalar(_)))
    }
}

impl fmt::Display for Type {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match *self {
            INTEGER => "an integer",
            REAL => "a real",
            TEXT => "a string",
            Self::Array(Scalar::Integer) => "an array of integers",
            Self::Array(Scalar::Real) => "an array of reals",
            Self::Array(Scalar::Text) => "an array of strings",
            Self::Condition => "a condition",
            Self::Nothing => "no value",
            Self::Unknown => "a variable",
        })
    }
}

/// A value that is known when the script is compiled.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Constant {
    Integer(i32),
    Real(f64),
    Text(String),
}

impl Constant {
    pub(crate) fn kind(&self) -> Type {
        match self {
            Self::Integer(_) => INTEGER,
            Self::Real(_) => REAL,
            Self::Text(_) => TEXT,
        }
    }
}

/// What a callback answers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callback {
    /// The script is being built.
    Init,
    /// The controls have been given their saved values.
    PersistenceChanged,
    /// A note starts.
    Note,
    /// A note ends.
    Release,
    /// A controller, the pitch bend or the channel pressure moves.
    Controller,
    /// The user or the host moves a widget.
    UiControl,
}

impl Callback {
    /// Each callback, under the name that follows `on`.
    pub const ALL: [(&str, Self); 6] = [
        ("init", Self::Init),
        ("persistence_changed", Self::PersistenceChanged),
        ("note", Self::Note),
        ("release", Self::Release),
        ("controller", Self::Controller),
        ("ui_control", Self::UiControl),
    ];

    /// The name that follows `on`.
    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].0
    }
}
