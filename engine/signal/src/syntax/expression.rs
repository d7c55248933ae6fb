//! Expressions. All binary operators group leftwards, and a line that starts with one continues
//! the line above.

use fipple_text::{Diagnostic, Kind, Parsing};
use fipple_vm::{Binary, Comparison};

use super::parser::Parser;
use super::tree::{Expression, ExpressionId, Lambda};

#[derive(Clone, Copy)]
enum Operator {
    Pipe,
    Schedule,
    Arithmetic(Binary),
}

/// The operator that `text` is, with how tightly it binds.
fn operator(text: &str) -> Option<(u8, Operator)> {
    let (level, operation) = match text {
        "|>" => return Some((1, Operator::Pipe)),
        "||" => (2, Binary::Or),
        "&&" => (3, Binary::And),
        "==" => (4, Binary::Compare(Comparison::Equal)),
        "!=" => (4, Binary::Compare(Comparison::NotEqual)),
        "<" => (5, Binary::Compare(Comparison::Less)),
        "<=" => (5, Binary::Compare(Comparison::LessOrEqual)),
        ">" => (5, Binary::Compare(Comparison::Greater)),
        ">=" => (5, Binary::Compare(Comparison::GreaterOrEqual)),
        "+" => (6, Binary::Add),
        "-" => (6, Binary::Subtract),
        "*" => (7, Binary::Multiply),
        "/" => (7, Binary::Divide),
        "%" => (7, Binary::Remainder),
        "^" => (8, Binary::Power),
        "@" => return Some((9, Operator::Schedule)),
        _ => return None,
    };
    Some((level, Operator::Arithmetic(operation)))
}

impl Parser<'_, '_> {
    pub(super) fn expression(&mut self) -> ExpressionId {
        self.nested(|parser| parser.binary(0))
    }

    fn binary(&mut self, looser: u8) -> ExpressionId {
        let first = self.peek().span;
        let mut left = self.prefix();
        while let Some((level, operator)) =
            operator(self.peek().text).filter(|&(level, _)| level > looser)
        {
            self.advance();
            let right = self.binary(level);
            let expression = match operator {
                Operator::Pipe => Expression::Call { callee: right, arguments: vec![left] },
                Operator::Schedule => Expression::Schedule { task: left, time: right },
                Operator::Arithmetic(operation) => Expression::Binary { operation, left, right },
            };
            left = self.add(expression, self.span_from(first));
        }
        left
    }

    fn prefix(&mut self) -> ExpressionId {
        let first = self.peek().span;
        if !self.eat("-") {
            return self.postfix();
        }
        let (left, right) = (self.add(Expression::Number(0.0), first), self.nested(Self::prefix));
        self.add(
            Expression::Binary { operation: Binary::Subtract, left, right },
            self.span_from(first),
        )
    }

    fn postfix(&mut self) -> ExpressionId {
        let first = self.peek().span;
        let mut target = self.primary();
        loop {
            let continues_line = !self.peek().starts_line;
            let expression = if continues_line && self.eat("(") {
                Expression::Call { callee: target, arguments: self.list(")", Self::expression) }
            } else if continues_line && self.eat("[") {
                let index = self.expression();
                self.expect("]");
                Expression::Index { array: target, index }
            } else if self.eat(".") {
                self.item_number()
                    .map_or(Expression::Error, |index| Expression::Item { tuple: target, index })
            } else {
                return target;
            };
            target = self.add(expression, self.span_from(first));
        }
    }

    fn item_number(&mut self) -> Option<usize> {
        let Ok(index) = self.peek().text.parse::<u8>() else {
            let error = Diagnostic::error(
                self.peek().span,
                "expected the number of a tuple's item after `.`",
            );
            self.complain(
                error.with_help("a number has a digit on each side of its point, as in `1.0`"),
            );
            return None;
        };
        self.advance();
        Some(index.into())
    }

    fn primary(&mut self) -> ExpressionId {
        let token = self.peek();
        let leaf = match (token.kind, token.text) {
            (Kind::Number, digits) => Expression::Number(digits.parse().unwrap_or(0.0)),
            (Kind::Text, quoted) => Expression::Text(quoted.trim_matches('"')),
            (_, "self") => Expression::Previous,
            (_, "now") => Expression::Now,
            (_, "samplerate") => Expression::SampleRate,
            _ if self.at_record() => {
                self.complain(
                    Diagnostic::error(token.span, "Fipple does not run records yet")
                        .with_help("use a tuple"),
                );
                return self.add(Expression::Error, token.span);
            }
            (_, "{") => return self.block(),
            (_, name) if self.at_name() => Expression::Name(name),
            _ => return self.compound(),
        };
        self.advance();
        self.add(leaf, token.span)
    }

    fn compound(&mut self) -> ExpressionId {
        let first = self.peek();
        let expression = if self.eat("(") {
            match self.list(")", Self::expression) {
                items if items.len() == 1 => return items[0],
                items => Expression::Tuple(items),
            }
        } else if self.eat("[") {
            Expression::Array(self.list("]", Self::expression))
        } else if self.eat("|") || self.eat("||") {
            let parameters = if first.text == "|" { self.parameters("|") } else { Vec::new() };
            Expression::Lambda(Lambda {
                parameters,
                result: self.annotation_after("->"),
                body: self.body(),
            })
        } else if self.eat("if") {
            let (condition, chosen) = (self.expression(), self.body());
            Expression::If { condition, chosen, otherwise: self.eat("else").then(|| self.body()) }
        } else {
            self.expected("an expression");
            Expression::Error
        };
        self.add(expression, self.span_from(first.span))
    }

    /// A body in braces ends at its brace; any other reaches as far right as it can.
    fn body(&mut self) -> ExpressionId {
        if self.at("{") { self.nested(Self::block) } else { self.expression() }
    }

    pub(super) fn block(&mut self) -> ExpressionId {
        let first = self.peek().span;
        if !self.eat("{") {
            self.expected("`{`");
            return self.add(Expression::Error, first);
        }
        let statements = self.statements(false);
        self.cursor.is_recovering = false;
        if self.at("fn") {
            let error = Diagnostic::error(self.peek().span, "expected `}` before this `fn`");
            self.complain(error.with_help(
                "`fn` is for the top level; inside a function, use `let` or `letrec` with a lambda",
            ));
        } else {
            self.expect("}");
        }
        self.add(Expression::Block(statements), self.span_from(first))
    }
}
