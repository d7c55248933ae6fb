//! Expressions, with Kontakt's precedence: bitwise operators bind tighter than comparisons.

use fipple_text::{Diagnostic, Kind, Parsing, Span};
use fipple_vm::{Comparison, IntegerBinary};

use super::parser::Parser;
use super::tree::{Expression, Form, Operator};
use crate::types::Constant;

/// How tightly the prefix operators bind, on the scale of [`operator`].
const NOT: u8 = 5;
const COMPLEMENT: u8 = 10;
const NEGATE: u8 = 13;

fn operator(text: &str) -> Option<(u8, Operator)> {
    Some(match text {
        "&" => (1, Operator::Join),
        "or" => (2, Operator::Or),
        "xor" => (3, Operator::Xor),
        "and" => (4, Operator::And),
        "=" => (6, Operator::Compare(Comparison::Equal)),
        "#" => (6, Operator::Compare(Comparison::NotEqual)),
        "<" => (6, Operator::Compare(Comparison::Less)),
        "<=" => (6, Operator::Compare(Comparison::LessOrEqual)),
        ">" => (6, Operator::Compare(Comparison::Greater)),
        ">=" => (6, Operator::Compare(Comparison::GreaterOrEqual)),
        ".or." => (7, Operator::Bitwise(IntegerBinary::Or)),
        ".xor." => (8, Operator::Bitwise(IntegerBinary::Xor)),
        ".and." => (9, Operator::Bitwise(IntegerBinary::And)),
        "+" => (11, Operator::Arithmetic(IntegerBinary::Add)),
        "-" => (11, Operator::Arithmetic(IntegerBinary::Subtract)),
        "*" => (12, Operator::Arithmetic(IntegerBinary::Multiply)),
        "/" => (12, Operator::Arithmetic(IntegerBinary::Divide)),
        "mod" => (12, Operator::Arithmetic(IntegerBinary::Remainder)),
        _ => return None,
    })
}

/// The first digit of a hexadecimal number only marks it as a number.
fn number(text: &str) -> Option<Constant> {
    if text.contains('.') {
        return text.parse().ok().map(Constant::Real);
    }
    let bits = match text.strip_suffix(['h', 'H']) {
        Some(digits) => u32::from_str_radix(&format!("0{}", &digits[1..]), 16).ok()?,
        // One past the largest integer is allowed, as it is the only way to write the smallest.
        None => text.parse().ok().filter(|&value| value <= 1 << 31)?,
    };
    Some(Constant::Integer(bits as i32))
}

impl<'a> Parser<'a, '_, '_> {
    pub(super) fn expression(&mut self) -> Expression<'a> {
        self.operand(0)
    }

    fn node(&mut self, form: Form<'a>, first: Span) -> Expression<'a> {
        let children: &[Expression] = match &form {
            Form::Constant(_) | Form::Name(_) | Form::Error => &[],
            Form::Item(_, only) | Form::Negate(only) | Form::Not(only) | Form::Complement(only) => {
                std::slice::from_ref(only)
            }
            Form::Call(_, arguments) => arguments,
            Form::Binary(_, sides) => &sides[..],
        };
        let height = self.height_over(children.iter().map(|child| child.height));
        Expression { form, span: self.span_from(first), height }
    }

    /// An expression whose operators all bind tighter than `looser`.
    fn operand(&mut self, looser: u8) -> Expression<'a> {
        let first = self.peek().span;
        let mut left = self.nested(Self::prefix);
        while let Some((level, operator)) =
            operator(self.peek().text).filter(|&(level, _)| level > looser)
        {
            self.advance();
            let right = self.operand(level);
            left = self.node(Form::Binary(operator, Box::new([left, right])), first);
        }
        left
    }

    fn prefix(&mut self) -> Expression<'a> {
        let first = self.peek().span;
        let form = if self.eat("-") {
            Form::Negate(Box::new(self.operand(NEGATE)))
        } else if self.eat("not") {
            Form::Not(Box::new(self.operand(NOT)))
        } else if self.eat(".not.") {
            Form::Complement(Box::new(self.operand(COMPLEMENT)))
        } else {
            return self.primary();
        };
        self.node(form, first)
    }

    pub(super) fn primary(&mut self) -> Expression<'a> {
        let first = self.peek();
        let form = match first.kind {
            Kind::Number => number(self.advance().text).map(Form::Constant).unwrap_or_else(|| {
                self.complain(Diagnostic::error(
                    first.span,
                    "expected an integer that fits in 32 bits, or a real such as `1.5`",
                ));
                Form::Error
            }),
            Kind::Text => {
                let inner = &self.advance().text[1..];
                Form::Constant(Constant::Text(
                    inner.strip_suffix('"').unwrap_or(inner).replace("\\\"", "\""),
                ))
            }
            _ if self.eat("(") => return (self.expression(), self.expect(")")).0,
            _ if self.at_name() => self.named(),
            _ => {
                self.expected("an expression");
                Form::Error
            }
        };
        self.node(form, first.span)
    }

    fn named(&mut self) -> Form<'a> {
        let name = self.name();
        if self.eat("[") {
            Form::Item(name, Box::new((self.expression(), self.expect("]")).0))
        } else if self.at("(") {
            Form::Call(name, self.list(Self::expression))
        } else {
            Form::Name(name)
        }
    }
}
