//! Callbacks and functions, and recovery from errors.
//!
//! After an error the parser says nothing more until the next line.

use fipple_text::{Diagnostic, NESTING_LIMIT, Span};

use super::lexer::{Kind, Token, lex};
use super::tree::{Callback, Function, Name, Script};
use crate::Report;
use crate::types::{Scalar, Type};

const KEYWORDS: [&str; 17] = [
    "on", "end", "function", "declare", "if", "else", "while", "select", "case", "to", "call",
    "return", "and", "or", "xor", "not", "mod",
];

/// Parses `text`, whose first byte is at offset `base`.
pub(crate) fn parse<'a>(text: &'a str, base: usize, report: &mut Report) -> Script<'a> {
    let tokens = lex(text, base, report);
    let mut parser = Parser {
        tokens,
        position: 0,
        report,
        is_recovering: false,
        has_given_up: false,
        nesting: 0,
        open: Vec::new(),
    };
    let mut script = Script::default();
    while parser.next_line() {
        if parser.at("on") {
            script.callbacks.push(parser.callback());
        } else if parser.at("function") {
            script.functions.push(parser.function());
        } else {
            parser.expected("`on` or `function`");
            parser.skip_to_definition();
        }
    }
    script
}

pub(super) struct Parser<'a, 'out, 'diagnostics> {
    tokens: Vec<Token<'a>>,
    pub(super) position: usize,
    report: &'out mut Report<'diagnostics>,
    is_recovering: bool,
    has_given_up: bool,
    nesting: usize,
    /// The keyword that opened each enclosing block.
    pub(super) open: Vec<&'a str>,
}

impl<'a> Parser<'a, '_, '_> {
    pub(super) fn peek(&self) -> Token<'a> {
        self.tokens[self.position]
    }

    pub(super) fn token(&self, position: usize) -> Token<'a> {
        self.tokens[position.min(self.tokens.len() - 1)]
    }

    pub(super) fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.position += usize::from(token.kind != Kind::End);
        token
    }

    pub(super) fn at(&self, text: &str) -> bool {
        self.peek().text == text
    }

    pub(super) fn at_line_end(&self) -> bool {
        matches!(self.peek().kind, Kind::LineEnd | Kind::End)
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        self.at(text) && self.advance().kind != Kind::End
    }

    pub(super) fn expect(&mut self, text: &str) {
        if !self.eat(text) {
            self.expected(&format!("`{text}`"));
        }
    }

    /// From `first` to the last token taken.
    pub(super) fn span_from(&self, first: Span) -> Span {
        first.through(self.token(self.position.saturating_sub(1)).span)
    }

    pub(super) fn complain(&mut self, error: Diagnostic) {
        if !std::mem::replace(&mut self.is_recovering, true) && !self.has_given_up {
            self.report.push(error);
        }
    }

    pub(super) fn extension(&mut self, span: Span, what: &str) {
        self.report.extension(span, what);
    }

    pub(super) fn expected(&mut self, what: &str) {
        let token = self.peek();
        let found = match token.kind {
            Kind::End => "but the section ends here".to_owned(),
            Kind::LineEnd => "but the line ends here".to_owned(),
            Kind::Text => "found a string".to_owned(),
            _ => format!("found `{}`", token.text),
        };
        let error = Diagnostic::error(token.span, format!("expected {what}, {found}"));
        self.complain(match token.text {
            "=" => error.with_help("assignment is written `:=`"),
            "==" => error.with_help("equality is written `=`"),
            "!=" => error.with_help("inequality is written `#`"),
            word if token.kind == Kind::Word && !KEYWORDS.contains(&word) && word.len() > 2 => {
                error.suggesting(word, KEYWORDS)
            }
            _ => error,
        });
    }

    /// Reports a limit, and skips the rest: what follows cannot be read with confidence.
    pub(super) fn give_up(&mut self, message: String) {
        self.is_recovering = false;
        self.complain(Diagnostic::error(self.peek().span, message));
        (self.position, self.has_given_up) = (self.tokens.len() - 1, true);
    }

    /// Runs `parse` one level deeper. Past the limit it finds the end of the text, and so returns.
    pub(super) fn nested<Parsed>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed) -> Parsed {
        self.nesting += 1;
        if self.nesting > NESTING_LIMIT {
            self.give_up(format!("this is nested more than {NESTING_LIMIT} levels deep"));
        }
        let parsed = parse(self);
        self.nesting -= 1;
        parsed
    }

    /// Skips blank lines, and says whether there is another.
    pub(super) fn next_line(&mut self) -> bool {
        while self.peek().kind == Kind::LineEnd {
            self.advance();
        }
        self.is_recovering = false;
        self.peek().kind != Kind::End
    }

    /// Nothing more may stand on this line. If something does, it is skipped.
    pub(super) fn end_line(&mut self) {
        if !self.at_line_end() {
            self.expected("the end of the line");
        }
        while !self.at_line_end() {
            self.advance();
        }
    }

    pub(super) fn at_definition(&self) -> bool {
        self.at("on") || self.at("function")
    }

    fn skip_to_definition(&mut self) {
        loop {
            self.is_recovering = true;
            self.end_line();
            if !self.next_line() || self.at_definition() {
                return;
            }
        }
    }

    pub(super) fn at_name(&self) -> bool {
        self.peek().kind == Kind::Word && !KEYWORDS.contains(&self.peek().text)
    }

    pub(super) fn name(&mut self) -> Name<'a> {
        if !self.at_name() {
            self.expected("a name");
            return Name { text: "", span: self.peek().span };
        }
        let token = self.advance();
        Name { text: token.text, span: token.span }
    }

    /// Items in round brackets, if there are brackets.
    pub(super) fn list<Item>(&mut self, mut item: impl FnMut(&mut Self) -> Item) -> Vec<Item> {
        let mut items = Vec::new();
        if !self.eat("(") || self.eat(")") {
            return items;
        }
        items.push(item(self));
        while self.eat(",") {
            items.push(item(self));
        }
        if !self.eat(")") {
            self.expected("`,` or `)`");
        }
        items
    }

    /// `: int`, `: real[]` and the like, if there is one.
    pub(super) fn annotation(&mut self) -> Option<Type> {
        if !self.eat(":") {
            return None;
        }
        let name = self.name();
        self.extension(name.span, "a type annotation");
        let known = [("int", Scalar::Integer), ("real", Scalar::Real), ("string", Scalar::Text)];
        let Some(&(_, scalar)) = known.iter().find(|(known, _)| *known == name.text) else {
            let error = Diagnostic::error(name.span, "expected the type `int`, `real` or `string`");
            self.complain(error.suggesting(name.text, known.map(|(name, _)| name)));
            return Some(Type::Unknown);
        };
        if !self.eat("[") {
            return Some(Type::Scalar(scalar));
        }
        self.expect("]");
        Some(Type::Array(scalar))
    }

    fn callback(&mut self) -> Callback<'a> {
        let (opener, name) = (self.advance(), self.name());
        let argument = self.eat("(").then(|| (self.name(), self.expect(")")).0);
        Callback { name, argument, body: self.whole_block(opener) }
    }

    fn function(&mut self) -> Function<'a> {
        let (opener, name) = (self.advance(), self.name());
        let parameters = self.list(|parser| (parser.name(), parser.annotation()));
        let result_name = self.eat("->").then(|| self.name());
        if let Some(name) = parameters.first().map(|&(name, _)| name).or(result_name) {
            self.extension(name.span, "a function with parameters or a result");
        }
        Function {
            name,
            parameters,
            result_name,
            result_type: self.annotation(),
            body: self.whole_block(opener),
        }
    }
}
