//! The syntax tree.

use fipple_text::Span;
use fipple_vm::{Comparison, IntegerBinary};

use crate::types::{Constant, Type};

/// A name as it is written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Name<'a> {
    /// With its prefix, if it has one.
    pub(crate) text: &'a str,
    pub(crate) span: Span,
}

impl<'a> Name<'a> {
    /// The type that its prefix gives it.
    pub(crate) fn prefix_type(self) -> Option<Type> {
        self.text.chars().next().and_then(Type::from_prefix)
    }

    pub(crate) fn bare(self) -> &'a str {
        if self.prefix_type().is_some() { &self.text[1..] } else { self.text }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Script<'a> {
    pub(crate) callbacks: Vec<Callback<'a>>,
    pub(crate) functions: Vec<Function<'a>>,
}

#[derive(Debug)]
pub(crate) struct Callback<'a> {
    pub(crate) name: Name<'a>,
    /// The widget of `on ui_control`.
    pub(crate) argument: Option<Name<'a>>,
    pub(crate) body: Block<'a>,
}

#[derive(Debug)]
pub(crate) struct Function<'a> {
    pub(crate) name: Name<'a>,
    pub(crate) parameters: Vec<(Name<'a>, Option<Type>)>,
    /// The variable after `->`.
    pub(crate) result_name: Option<Name<'a>>,
    pub(crate) result_type: Option<Type>,
    pub(crate) body: Block<'a>,
}

pub(crate) type Block<'a> = Vec<Statement<'a>>;

#[derive(Debug)]
pub(crate) enum Statement<'a> {
    Declare(Box<Declaration<'a>>),
    Assign {
        target: Expression<'a>,
        value: Expression<'a>,
    },
    /// A command or a function on a line of its own; `is_native` if `call` comes before it.
    Call {
        name: Name<'a>,
        arguments: Vec<Expression<'a>>,
        is_native: bool,
    },
    /// An `if` and each `else if`, and then what `else` has.
    If {
        branches: Vec<(Expression<'a>, Block<'a>)>,
        otherwise: Block<'a>,
    },
    While {
        condition: Expression<'a>,
        body: Block<'a>,
    },
    Select {
        subject: Expression<'a>,
        cases: Vec<Case<'a>>,
    },
    Return {
        value: Option<Expression<'a>>,
        span: Span,
    },
}

#[derive(Debug)]
pub(crate) struct Case<'a> {
    pub(crate) low: Expression<'a>,
    pub(crate) high: Option<Expression<'a>>,
    pub(crate) body: Block<'a>,
}

#[derive(Debug)]
pub(crate) struct Declaration<'a> {
    /// `const`, `polyphonic` or the kind of a widget.
    pub(crate) modifier: Option<Name<'a>>,
    pub(crate) name: Name<'a>,
    pub(crate) length: Option<Expression<'a>>,
    pub(crate) annotation: Option<Type>,
    /// A widget's range.
    pub(crate) arguments: Vec<Expression<'a>>,
    /// What follows `:=`.
    pub(crate) values: Vec<Expression<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    Join,
    Or,
    Xor,
    And,
    Compare(Comparison),
    Bitwise(IntegerBinary),
    /// Also for reals.
    Arithmetic(IntegerBinary),
}

#[derive(Debug)]
pub(crate) struct Expression<'a> {
    pub(crate) form: Form<'a>,
    pub(crate) span: Span,
    /// How many levels of the tree are below it.
    pub(crate) height: usize,
}

#[derive(Debug)]
pub(crate) enum Form<'a> {
    Constant(Constant),
    Name(Name<'a>),
    Item(Name<'a>, Box<Expression<'a>>),
    Call(Name<'a>, Vec<Expression<'a>>),
    Negate(Box<Expression<'a>>),
    Not(Box<Expression<'a>>),
    Complement(Box<Expression<'a>>),
    Binary(Operator, Box<[Expression<'a>; 2]>),
    Error,
}
