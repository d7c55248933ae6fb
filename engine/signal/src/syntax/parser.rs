//! Statements, patterns and types, and recovery from errors.
//!
//! After an error the parser says nothing more until the next statement starts.

use std::collections::HashMap;

use fipple_text::{Cursor, Diagnostic, Diagnostics, Kind, Parsing, Span, Token};

use super::lexer::lex;
use super::tree::{
    Annotation, BindingId, Expression, ExpressionId, Lambda, Name, Parameter, Pattern, Statement,
    Tree,
};

/// Words that cannot be names. With each, the part of mimium it opens if Fipple lacks that part.
const KEYWORDS: [(&str, Option<&str>); 16] = [
    ("fn", None),
    ("let", None),
    ("letrec", None),
    ("if", None),
    ("else", None),
    ("self", None),
    ("now", None),
    ("samplerate", None),
    ("type", None),
    ("macro", Some("macros")),
    ("match", Some("`match` expressions")),
    ("include", Some("`include` statements")),
    ("mod", Some("modules")),
    ("use", Some("modules")),
    ("pub", Some("modules")),
    ("return", Some("`return` statements")),
];

/// Adds `text`, whose first byte is at offset `base`, to `tree`, and gives its top-level statements.
pub(crate) fn parse<'a>(
    text: &'a str,
    base: usize,
    tree: &mut Tree<'a>,
    diagnostics: &mut Diagnostics,
) -> Vec<Statement<'a>> {
    let cursor = lex(text, base, diagnostics);
    let mut parser = Parser { cursor, tree, diagnostics, heights: HashMap::new() };
    parser.statements(true)
}

pub(super) struct Parser<'a, 'out> {
    pub(super) cursor: Cursor<'a>,
    pub(super) tree: &'out mut Tree<'a>,
    diagnostics: &'out mut Diagnostics,
    /// How many levels of the tree each expression has below it.
    heights: HashMap<ExpressionId, usize>,
}

impl<'a> Parsing<'a> for Parser<'a, '_> {
    fn cursor(&self) -> &Cursor<'a> {
        &self.cursor
    }

    fn cursor_mut(&mut self) -> &mut Cursor<'a> {
        &mut self.cursor
    }

    fn record(&mut self, error: Diagnostic) {
        self.diagnostics.push(error);
    }

    fn advise(error: Diagnostic, token: Token) -> Diagnostic {
        let missing = match token.text {
            "`" | "$" | "#" | "!" | "||>" => Some("macros"),
            "::" => Some("modules"),
            word => {
                KEYWORDS.iter().find(|(keyword, _)| *keyword == word).and_then(|(_, part)| *part)
            }
        };
        match (missing, token.text) {
            (Some(part), "!") => error.with_help(format!(
                "Fipple does not run mimium's {part} yet; for negation, write `not(x)`"
            )),
            (Some(part), _) => error.with_help(format!("Fipple does not run {part} yet")),
            (None, ".") => {
                error.with_help("a number has a digit on each side of its point, as in `0.5`")
            }
            (None, "else") => {
                error.with_help("if the first branch starts with `(`, `[` or `-`, put it in braces")
            }
            (None, _) => error,
        }
    }
}

impl<'a> Parser<'a, '_> {
    /// Whether `{ name =` comes next, which in an expression opens a record and not a block.
    pub(super) fn at_record(&self) -> bool {
        self.at("{") && self.cursor.look(1).kind == Kind::Word && self.cursor.look(2).text == "="
    }

    pub(super) fn add(&mut self, expression: Expression<'a>, span: Span) -> ExpressionId {
        let heights: Vec<usize> =
            expression.children().iter().map(|child| self.heights[child]).collect();
        let height = self.height_over(heights);
        self.heights.insert(self.tree.expressions.len(), height);
        self.tree.expressions.push(expression);
        self.tree.spans.push(span);
        self.tree.expressions.len() - 1
    }

    pub(super) fn at_name(&self) -> bool {
        self.peek().kind == Kind::Word && KEYWORDS.iter().all(|(keyword, _)| !self.at(keyword))
    }

    fn name(&mut self) -> Name<'a> {
        if !self.at_name() {
            self.expected("a name");
            return Name { text: "_", span: self.peek().span };
        }
        let token = self.advance();
        Name { text: token.text, span: token.span }
    }

    fn binding(&mut self) -> BindingId {
        let name = self.name();
        self.tree.bindings.push(name);
        self.tree.bindings.len() - 1
    }

    /// Items with commas between them, up to and including `closer`.
    pub(super) fn list<Item>(
        &mut self,
        closer: &str,
        mut item: impl FnMut(&mut Self) -> Item,
    ) -> Vec<Item> {
        let mut items = Vec::new();
        while !self.at(closer) && self.peek().kind != Kind::End {
            items.push(item(self));
            if !self.eat(",") {
                break;
            }
        }
        if !self.eat(closer) {
            self.expected(&format!("`,` or `{closer}`"));
        }
        items
    }

    /// Up to the end of the text or, in a block, the closing brace.
    pub(super) fn statements(&mut self, is_top_level: bool) -> Vec<Statement<'a>> {
        let mut statements = Vec::new();
        // A `fn` inside a block most likely means that the block's brace is missing.
        while self.peek().kind != Kind::End && (is_top_level || !(self.at("}") || self.at("fn"))) {
            let start = self.cursor.position;
            self.cursor.is_recovering = false;
            statements.push(self.statement());
            if !self.peek().starts_line && (is_top_level || !self.at("}")) {
                self.expected("an operator or a new line");
            }
            if self.cursor.is_recovering {
                self.skip_line(start);
            }
        }
        statements
    }

    /// Skips to the next line or closing brace, passing whole blocks, and at least past `start`.
    fn skip_line(&mut self, start: usize) {
        let mut depth = 0_usize;
        while self.peek().kind != Kind::End {
            let is_boundary =
                self.at("fn") || (depth == 0 && (self.peek().starts_line || self.at("}")));
            if is_boundary && self.cursor.position > start {
                break;
            }
            match self.advance().text {
                "{" => depth += 1,
                "}" => depth = depth.saturating_sub(1),
                _ => {}
            }
        }
    }

    fn statement(&mut self) -> Statement<'a> {
        let first = self.peek().span;
        if self.eat("fn") {
            let binding = self.binding();
            self.expect("(");
            let (parameters, result) = (self.parameters(")"), self.annotation_after("->"));
            let body = self.block();
            let lambda = self.add(
                Expression::Lambda(Lambda { parameters, result, body }),
                self.span_from(first),
            );
            Statement::Recursive { binding, lambda }
        } else if self.eat("let") {
            let (pattern, annotation) = (self.pattern(), self.annotation_after(":"));
            self.expect("=");
            Statement::Let { pattern, annotation, value: self.expression() }
        } else if self.eat("letrec") {
            self.letrec()
        } else if self.eat("type") {
            if !self.eat("alias") {
                self.complain(
                    Diagnostic::error(self.peek().span, "expected `alias`")
                        .with_help("Fipple does not run sum types yet"),
                );
            }
            let name = self.name();
            self.expect("=");
            Statement::Alias { name, annotation: self.annotation() }
        } else {
            let target = self.expression();
            if self.eat("=") {
                Statement::Assign { target, value: self.expression() }
            } else {
                Statement::Expression(target)
            }
        }
    }

    fn letrec(&mut self) -> Statement<'a> {
        let (binding, annotation) = (self.binding(), self.annotation_after(":"));
        self.expect("=");
        let value = self.expression();
        if self.tree.lambda(value).is_some() && annotation.is_none() {
            return Statement::Recursive { binding, lambda: value };
        }
        self.complain(Diagnostic::error(
            self.tree.spans[value],
            "`letrec` expects a name, `=` and a lambda, such as `|x| { … }`",
        ));
        Statement::Let { pattern: Pattern::Binding(binding), annotation, value }
    }

    fn pattern(&mut self) -> Pattern {
        self.nested(|parser| {
            if !parser.eat("(") {
                return Pattern::Binding(parser.binding());
            }
            let mut items = parser.list(")", Self::pattern);
            if items.len() == 1 { items.remove(0) } else { Pattern::Tuple(items) }
        })
    }

    pub(super) fn parameters(&mut self, closer: &str) -> Vec<Parameter<'a>> {
        self.list(closer, |parser| {
            let (binding, annotation) = (parser.binding(), parser.annotation_after(":"));
            Parameter {
                binding,
                annotation,
                default: parser.eat("=").then(|| parser.signed_number()),
            }
        })
    }

    fn signed_number(&mut self) -> f64 {
        let sign = if self.eat("-") { -1.0 } else { 1.0 };
        if self.peek().kind != Kind::Number {
            self.expected("a number as the default");
            return 0.0;
        }
        sign * self.advance().text.parse().unwrap_or(0.0)
    }

    pub(super) fn annotation_after(&mut self, mark: &str) -> Option<Annotation<'a>> {
        self.eat(mark).then(|| self.annotation())
    }

    fn annotation(&mut self) -> Annotation<'a> {
        self.nested(|parser| {
            if parser.eat("(") {
                let mut items = parser.list(")", Self::annotation);
                match parser.annotation_after("->") {
                    Some(result) => Annotation::Function(items, Box::new(result)),
                    None if items.len() == 1 => items.remove(0),
                    None => Annotation::Tuple(items),
                }
            } else if parser.eat("[") {
                let item = parser.annotation();
                parser.expect("]");
                Annotation::Array(Box::new(item))
            } else if parser.at_name() {
                Annotation::Name(parser.name())
            } else {
                parser.expected("a type");
                Annotation::Error
            }
        })
    }
}
