//! Reads and evaluates one statement, left to right. Every verb takes all that is to its right.

use std::rc::Rc;

use fipple_text::{Diagnostic, Span};

use crate::budget::{Budget, Refusal};
use crate::{Context, dyads, monads, numbers};

/// How deep verbs, brackets and calls may nest together. A recursion can never end, and stops here.
const DEPTH_LIMIT: usize = 500;

/// The most items in one literal.
const LITERAL_LIMIT: usize = 1024;

/// What reading an atom costs, in gas: about the time of that many sines.
const ATOM_GAS: usize = 10;

/// After a function, these are dyads and do not start its argument.
const NOT_AN_ARGUMENT: &[u8] = b"+-*%^&|<>=,#abcdefghijklmnopqrstuvwz";

pub(crate) type Vector = Rc<Vec<f64>>;

#[derive(Clone, Debug, Default)]
pub(crate) enum Value {
    #[default]
    Nothing,
    Vector(Vector),
    /// Its text, which is read anew on each call, and where that starts.
    Function(Rc<[u8]>, u32),
}

impl Value {
    pub(crate) fn items(&self) -> Option<&[f64]> {
        if let Self::Vector(items) = self { Some(items) } else { None }
    }

    fn of(items: Vec<f64>) -> Self {
        Self::Vector(Rc::new(items))
    }
}

/// The error is boxed to keep the frames of the recursion small.
type Evaluated = Result<Value, Box<Diagnostic>>;

/// The statement, or the body of the function that is running.
struct Frame {
    text: Rc<[u8]>,
    origin: u32,
    position: usize,
    /// `x` and `y`, inside a function.
    arguments: Option<[Value; 2]>,
}

pub(crate) struct Evaluator<'a> {
    context: &'a mut Context,
    budget: &'a mut Budget,
    frame: Frame,
    depth: usize,
    /// One slip sets off many; the first is the one to mend.
    warning: Option<Diagnostic>,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn new(
        context: &'a mut Context,
        budget: &'a mut Budget,
        text: &str,
        origin: u32,
    ) -> Self {
        Self {
            context,
            budget,
            frame: Frame { text: text.as_bytes().into(), origin, position: 0, arguments: None },
            depth: 0,
            warning: None,
        }
    }

    pub(crate) fn into_warning(self) -> Option<Diagnostic> {
        self.warning
    }

    pub(crate) fn statement(&mut self) -> Evaluated {
        let value = self.sequence()?;
        if self.peek(0).is_some() {
            self.warn(self.frame.position, || {
                "this bracket closes nothing, and the rest of the statement is ignored".to_owned()
            });
        }
        Ok(value)
    }

    fn peek(&self, ahead: usize) -> Option<u8> {
        self.frame.text.get(self.frame.position + ahead).copied()
    }

    fn spaces(&self) -> usize {
        self.frame.text[self.frame.position..].iter().take_while(|&&byte| byte == b' ').count()
    }

    fn skip_spaces(&mut self) -> Option<u8> {
        self.frame.position += self.spaces();
        self.peek(0)
    }

    fn eat(&mut self, byte: u8) -> bool {
        let is_there = self.peek(0) == Some(byte);
        self.frame.position += usize::from(is_there);
        is_there
    }

    fn span(&self, position: usize) -> Span {
        Span::at(self.frame.origin.saturating_add(position as u32))
    }

    fn warn(&mut self, position: usize, message: impl FnOnce() -> String) {
        if self.warning.is_none() {
            self.warning = Some(Diagnostic::warning(self.span(position), message()));
        }
    }

    fn locate<Done>(
        &self,
        position: usize,
        outcome: Result<Done, Refusal>,
    ) -> Result<Done, Box<Diagnostic>> {
        outcome.map_err(|refusal| Box::new(Diagnostic::error(self.span(position), refusal)))
    }

    fn sequence(&mut self) -> Evaluated {
        let mut value = self.expression()?;
        while self.skip_spaces().is_some() && self.eat(b';') {
            value = if matches!(self.skip_spaces(), None | Some(b')' | b'}')) {
                Value::of(Vec::new())
            } else {
                self.expression()?
            };
        }
        Ok(value)
    }

    fn expression(&mut self) -> Evaluated {
        let deep = || {
            format!(
                "verbs, brackets and calls nest here past the limit of {DEPTH_LIMIT}; a function cannot call itself"
            )
        };
        let allowed =
            if self.depth == DEPTH_LIMIT { Err(deep()) } else { self.budget.work(ATOM_GAS) };
        self.locate(self.frame.position, allowed)?;
        self.depth += 1;
        let value = self.atom().and_then(|left| self.continuation(left));
        self.depth -= 1;
        value
    }

    fn continuation(&mut self, left: Value) -> Evaluated {
        let (verb, at) = (self.skip_spaces(), self.frame.position);
        let Some(verb) = verb.filter(|verb| !b");}".contains(verb)) else { return Ok(left) };
        if matches!(left, Value::Function(..)) && !NOT_AN_ARGUMENT.contains(&verb) {
            let argument = self.expression()?;
            return self.call(&left, [argument, Value::Nothing], 1, at);
        }
        self.frame.position += 1;
        match (left, self.expression()?) {
            (Value::Nothing, _) | (_, Value::Nothing) => Ok(Value::Nothing),
            (left, right)
                if let Some(function @ Value::Function(..)) = self.variable(verb).cloned() =>
            {
                self.call(&function, [left, right], 2, at)
            }
            (Value::Vector(left), Value::Vector(right)) => {
                if !dyads::VERBS.contains(&verb) {
                    self.warn(at, || {
                        format!(
                            "`{}` is no verb between two values, and gives zeros",
                            verb.escape_ascii()
                        )
                    });
                }
                let count =
                    self.context.read('N').and_then(|items| items.first().copied()).unwrap_or(0.0);
                let result = dyads::apply(verb, left, right, count, self.budget);
                self.locate(at, result).map(Value::of)
            }
            _ => self.locate(
                at,
                Err("a function is not a number; to call it on this, put the argument in brackets"
                    .to_owned()),
            ),
        }
    }

    fn call(
        &mut self,
        function: &Value,
        arguments: [Value; 2],
        count: usize,
        at: usize,
    ) -> Evaluated {
        let Value::Function(text, origin) = function else { return Ok(Value::Nothing) };
        let paid = self.budget.work(text.len());
        self.locate(at, paid)?;
        if count == 1 && text.contains(&b'y') {
            self.warn(at, || {
                "this function uses `y`, so it goes between two values; with one it gives no items"
                    .to_owned()
            });
            return Ok(Value::of(Vec::new()));
        }
        let caller = std::mem::replace(
            &mut self.frame,
            Frame { text: text.clone(), origin: *origin, position: 0, arguments: Some(arguments) },
        );
        let value = self.sequence();
        self.frame = caller;
        value
    }

    fn variable(&self, name: u8) -> Option<&Value> {
        self.context.variables.get(usize::from(name.checked_sub(b'A')?))
    }

    fn atom(&mut self) -> Evaluated {
        let (first, at) = (self.skip_spaces(), self.frame.position);
        let Some(first) = first.filter(|first| !b");".contains(first)) else {
            self.warn(at.saturating_sub(1), || {
                "a value is missing after this, so the result is nothing".to_owned()
            });
            return Ok(Value::Nothing);
        };
        // The evaluator that patches were written for takes any character from `0` up for a digit here.
        if first.is_ascii_digit()
            || matches!((first, self.peek(1)), (b'.' | b'-', Some(b'0'..=127)) | (b'-', Some(b'.')))
        {
            return self.literal();
        }
        self.frame.position += 1;
        match (first, &self.frame.arguments) {
            (b'(', _) => {
                let value = self.sequence()?;
                if !self.eat(b')') {
                    self.warn(at, || "this bracket is never closed: expected `)`".to_owned());
                }
                Ok(value)
            }
            (b'{', _) => Ok(self.function(at)),
            _ if self.peek(0) == Some(b':') => self.assignment(first, at),
            (b'A'..=b'Z', _) => self.variables(first, at),
            (b'x' | b'y', Some(arguments)) => Ok(match &arguments[usize::from(first == b'y')] {
                Value::Nothing => Value::of(Vec::new()),
                argument => argument.clone(),
            }),
            (b'y', None) => {
                self.warn(at, || "`y` has no items outside a function".to_owned());
                Ok(Value::of(Vec::new()))
            }
            _ => self.monad(first, at),
        }
    }

    fn function(&mut self, at: usize) -> Value {
        let (rest, mut depth) = (&self.frame.text[self.frame.position..], 1_usize);
        let closes = |&byte: &u8| {
            depth = depth + usize::from(byte == b'{') - usize::from(byte == b'}');
            depth == 0
        };
        let Some(length) = rest.iter().position(closes) else {
            self.frame.position = self.frame.text.len();
            self.warn(at, || "this function is never closed: expected `}`".to_owned());
            return Value::Nothing;
        };
        let function = Value::Function(rest[..length].into(), self.span(at).end);
        self.frame.position += length + 1;
        function
    }

    fn assignment(&mut self, name: u8, at: usize) -> Evaluated {
        self.frame.position += 1;
        if !name.is_ascii_uppercase() {
            self.warn(at, || {
                "nothing is stored here: expected a capital letter before `:`".to_owned()
            });
        }
        let value = self.expression()?;
        if name.is_ascii_uppercase() && !matches!(value, Value::Nothing) {
            self.context.variables[usize::from(name - b'A')] = value.clone();
        }
        Ok(value)
    }

    /// Takes a variable that holds one number, if one follows after a space and is not being assigned.
    fn absorb(&mut self) -> Option<f64> {
        let spaces = Some(self.spaces())
            .filter(|&spaces| spaces > 0 && self.peek(spaces + 1) != Some(b':'))?;
        let &[number] = self.variable(self.peek(spaces)?)?.items()? else { return None };
        self.frame.position += spaces + 1;
        Some(number)
    }

    fn vector(&mut self, items: Vec<f64>) -> Evaluated {
        let paid = self.budget.make(items.len());
        self.locate(self.frame.position.saturating_sub(1), paid).map(|()| Value::of(items))
    }

    fn literal(&mut self) -> Evaluated {
        let mut items = Vec::new();
        while items.len() < LITERAL_LIMIT {
            let (number, length) = numbers::read(&self.frame.text[self.frame.position..]);
            items.push(number);
            self.frame.position += length;
            match (self.spaces(), self.peek(self.spaces()), self.peek(self.spaces() + 1)) {
                (spaces, Some(b'0'..=b'9'), _) | (spaces @ 1.., Some(b'-'), Some(b'0'..=127)) => {
                    self.frame.position += spaces
                }
                // After a variable one more number is always read, and is 0 if there is none.
                _ if let Some(number) = self.absorb() => items.push(number),
                _ => break,
            }
        }
        self.vector(items)
    }

    fn variables(&mut self, name: u8, at: usize) -> Evaluated {
        let value = self.variable(name).cloned().unwrap_or_default();
        if matches!(value, Value::Nothing) {
            self.warn(at, || {
                format!("`{}` has not been set, so the result is nothing", char::from(name))
            });
        }
        let Some(&[first]) = value.items() else { return Ok(value) };
        let items = std::iter::once(first)
            .chain(std::iter::from_fn(|| self.absorb()))
            .take(LITERAL_LIMIT)
            .collect();
        self.vector(items)
    }

    fn monad(&mut self, verb: u8, at: usize) -> Evaluated {
        let is_scan = self.skip_spaces().is_some() && self.eat(b'\\');
        if !if is_scan { monads::SCANS } else { monads::VERBS }.contains(&verb) {
            let kind = if is_scan { "scan" } else { "verb before a value" };
            let hint = match verb {
                b'-' => "; negate with `0-`",
                b'\\' => "; after a minus, a scan is written with a space: `- \\`",
                _ => "",
            };
            self.warn(at, || {
                format!("`{}` is no {kind}, and changes nothing{hint}", verb.escape_ascii())
            });
        }
        let result = match self.expression()? {
            Value::Nothing => return Ok(Value::Nothing),
            Value::Function(..) => {
                Err("a function is not a number; call it on an argument".to_owned())
            }
            Value::Vector(items) if is_scan => monads::scan(verb, items, self.budget),
            Value::Vector(items) => {
                monads::apply(verb, items, &mut self.context.noise, self.budget)
            }
        };
        self.locate(at, result).map(Value::of)
    }
}
