//! The syntax tree. Expressions and bindings are numbered, so that each pass keeps what it finds
//! in a table of its own.

use fipple_text::Span;
use fipple_vm::Binary;

pub(crate) type ExpressionId = usize;
pub(crate) type BindingId = usize;

/// The library and the script together, in that order.
#[derive(Debug, Default)]
pub(crate) struct Tree<'a> {
    pub(crate) expressions: Vec<Expression<'a>>,
    pub(crate) spans: Vec<Span>,
    /// Each place that introduces a variable.
    pub(crate) bindings: Vec<Name<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Name<'a> {
    pub(crate) text: &'a str,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum Statement<'a> {
    Let {
        pattern: Pattern,
        annotation: Option<Annotation<'a>>,
        value: ExpressionId,
    },
    /// `fn` or `letrec`: the lambda may call itself.
    Recursive {
        binding: BindingId,
        lambda: ExpressionId,
    },
    Alias {
        name: Name<'a>,
        annotation: Annotation<'a>,
    },
    Assign {
        target: ExpressionId,
        value: ExpressionId,
    },
    Expression(ExpressionId),
}

#[derive(Debug)]
pub(crate) enum Pattern {
    Binding(BindingId),
    Tuple(Vec<Pattern>),
}

/// A type as it is written.
#[derive(Debug)]
pub(crate) enum Annotation<'a> {
    Name(Name<'a>),
    Tuple(Vec<Annotation<'a>>),
    Array(Box<Annotation<'a>>),
    Function(Vec<Annotation<'a>>, Box<Annotation<'a>>),
    Error,
}

#[derive(Debug)]
pub(crate) struct Parameter<'a> {
    pub(crate) binding: BindingId,
    pub(crate) annotation: Option<Annotation<'a>>,
    pub(crate) default: Option<f64>,
}

#[derive(Debug)]
pub(crate) struct Lambda<'a> {
    pub(crate) parameters: Vec<Parameter<'a>>,
    pub(crate) result: Option<Annotation<'a>>,
    pub(crate) body: ExpressionId,
}

/// `-x` is parsed as `0 - x`, and `x |> f` as `f(x)`.
#[derive(Debug)]
pub(crate) enum Expression<'a> {
    Number(f64),
    Text(&'a str),
    Name(&'a str),
    /// `self`
    Previous,
    Now,
    SampleRate,
    Tuple(Vec<ExpressionId>),
    Array(Vec<ExpressionId>),
    Block(Vec<Statement<'a>>),
    Lambda(Lambda<'a>),
    If {
        condition: ExpressionId,
        chosen: ExpressionId,
        otherwise: Option<ExpressionId>,
    },
    Call {
        callee: ExpressionId,
        arguments: Vec<ExpressionId>,
    },
    Index {
        array: ExpressionId,
        index: ExpressionId,
    },
    Item {
        tuple: ExpressionId,
        index: usize,
    },
    Binary {
        operation: Binary,
        left: ExpressionId,
        right: ExpressionId,
    },
    Schedule {
        task: ExpressionId,
        time: ExpressionId,
    },
    Error,
}

impl Expression<'_> {
    /// The expressions directly inside it, in the order in which they are evaluated.
    pub(crate) fn children(&self) -> Vec<ExpressionId> {
        match self {
            Self::Number(_)
            | Self::Text(_)
            | Self::Name(_)
            | Self::Previous
            | Self::Now
            | Self::SampleRate
            | Self::Error => Vec::new(),
            Self::Tuple(items) | Self::Array(items) => items.clone(),
            Self::Block(statements) => statements.iter().filter_map(Statement::value).collect(),
            Self::Lambda(Lambda { body: only, .. }) | Self::Item { tuple: only, .. } => vec![*only],
            Self::If { condition, chosen, otherwise } => {
                [*condition, *chosen].into_iter().chain(*otherwise).collect()
            }
            Self::Call { callee, arguments } => [&[*callee], &arguments[..]].concat(),
            Self::Index { array: left, index: right }
            | Self::Binary { left, right, .. }
            | Self::Schedule { task: left, time: right } => {
                vec![*left, *right]
            }
        }
    }
}

impl Statement<'_> {
    pub(crate) fn value(&self) -> Option<ExpressionId> {
        match *self {
            Self::Let { value, .. }
            | Self::Recursive { lambda: value, .. }
            | Self::Assign { value, .. }
            | Self::Expression(value) => Some(value),
            Self::Alias { .. } => None,
        }
    }
}

impl<'a> Tree<'a> {
    pub(crate) fn lambda(&self, id: ExpressionId) -> Option<&Lambda<'a>> {
        if let Expression::Lambda(lambda) = &self.expressions[id] { Some(lambda) } else { None }
    }

    /// The expression that gives `id` its value, which is where an error about that value points.
    pub(crate) fn last_value(&self, id: ExpressionId) -> ExpressionId {
        match &self.expressions[id] {
            Expression::Block(statements) => match statements.last() {
                Some(Statement::Expression(last)) => self.last_value(*last),
                _ => id,
            },
            _ => id,
        }
    }
}
