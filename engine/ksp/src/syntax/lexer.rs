//! KSP's tokens.

use fipple_text::{Cursor, Diagnostic, Kind, Span, Token};

use crate::Report;

/// Longer symbols come first. The last few are other languages' spellings, which get a hint.
const SYMBOLS: [&str; 25] = [
    ".and.", ".or.", ".xor.", ".not.", ":=", "<=", ">=", "->", "==", "!=", "+", "-", "*", "/", "&",
    "<", ">", "=", "#", "(", ")", "[", "]", ",", ":",
];

/// The marks that give a variable's type.
const PREFIXES: [char; 6] = ['$', '%', '~', '?', '@', '!'];

/// The tokens of `text`, whose first byte is at offset `base`.
pub(super) fn lex<'a>(text: &'a str, base: usize, report: &mut Report) -> Cursor<'a> {
    let (mut tokens, mut rest, mut joins_lines) = (Vec::new(), text, false);
    while let Some(first) = rest.chars().next() {
        let start = base + text.len() - rest.len();
        let span = |length: usize| Span::new(start..start + length);
        let (kind, length) = if first == '\n' {
            ((!std::mem::take(&mut joins_lines)).then_some(Kind::LineEnd), 1)
        } else if first.is_whitespace() {
            (None, first.len_utf8())
        } else if rest.starts_with("...") {
            joins_lines = true;
            (None, 3)
        } else if let Some(length) = comment_length(rest, span(1), report) {
            (None, length)
        } else if first == '"' {
            (Some(Kind::Text), text_length(rest, span(1), report))
        } else if let Some(length) = number_length(rest) {
            (Some(Kind::Number), length)
        } else if let length @ 1.. = word_length(rest) {
            (Some(Kind::Word), length)
        } else if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
            (Some(Kind::Symbol), symbol.len())
        } else {
            let error = Diagnostic::stray_character(span(first.len_utf8()), first);
            report.push(if first == '%' {
                error.with_help("the remainder is written `mod`")
            } else {
                error
            });
            (Some(Kind::Symbol), first.len_utf8())
        };
        tokens.extend(kind.map(|kind| Token {
            kind,
            text: &rest[..length],
            span: span(length),
            starts_line: false,
        }));
        rest = &rest[length..];
    }
    Cursor::new(tokens, base + text.trim_end().len())
}

/// Comments do not nest.
fn comment_length(text: &str, opener: Span, report: &mut Report) -> Option<usize> {
    let (from, closer) = [("{", "}"), ("/*", "*/"), ("//", "\n")]
        .into_iter()
        .find_map(|(opener, closer)| text.starts_with(opener).then_some((opener.len(), closer)))?;
    if closer != "}" {
        report.extension(opener, "this kind of comment");
    }
    Some(match text[from..].find(closer) {
        Some(length) => from + length + closer.trim().len(),
        None if closer == "\n" => text.len(),
        None => {
            report.error(opener, format!("this comment never ends: expected `{closer}`"));
            text.len()
        }
    })
}

fn text_length(text: &str, opener: Span, report: &mut Report) -> usize {
    let bytes = text.as_bytes();
    let end = (1..bytes.len()).find(|&index| {
        bytes[index] == b'\n' || (bytes[index] == b'"' && bytes[index - 1] != b'\\')
    });
    match end {
        Some(index) if bytes[index] == b'"' => index + 1,
        _ => {
            report.error(opener, "this string never ends: expected `\"` on the same line");
            end.unwrap_or(text.len())
        }
    }
}

fn name_length(text: &str) -> usize {
    text.find(|character: char| !character.is_ascii_alphanumeric() && character != '_')
        .unwrap_or(text.len())
}

fn word_length(text: &str) -> usize {
    match text.strip_prefix(PREFIXES).map(name_length) {
        Some(0) => 0,
        Some(length) => 1 + length,
        None => name_length(text),
    }
}

/// Takes all the letters that follow, so that `12ab` is one faulty number and not two tokens.
fn number_length(text: &str) -> Option<usize> {
    let starts_with_digit =
        |text: &str| text.starts_with(|character: char| character.is_ascii_digit());
    if !starts_with_digit(text.strip_prefix('.').unwrap_or(text)) {
        return None;
    }
    let mut length = name_length(text);
    // In `2.and.3` and `2...` the point belongs to what follows.
    if text[length..].starts_with('.')
        && !SYMBOLS[..4].iter().chain(&["..."]).any(|symbol| text[length..].starts_with(symbol))
    {
        length += 1 + name_length(&text[length + 1..]);
        if text[..length].ends_with(['e', 'E'])
            && text[length..].strip_prefix(['+', '-']).is_some_and(starts_with_digit)
        {
            length += 1 + name_length(&text[length + 1..]);
        }
    }
    Some(length)
}
