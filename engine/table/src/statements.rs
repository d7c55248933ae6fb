//! Cuts a text into statements, and spots the two traps that catch every newcomer.

use fipple_text::{Diagnostic, Span};

/// More warnings than this help nobody.
pub(crate) const WARNING_LIMIT: usize = 100;

/// The statements between line ends and outermost `;`, without comments and console commands.
pub(crate) fn split(text: &str, warnings: &mut Vec<Diagnostic>) -> Vec<Span> {
    let (mut statements, mut offset) = (Vec::new(), 0);
    for line in text.split_inclusive('\n') {
        let (code, comment) = line.split_once('/').unwrap_or((line, ""));
        if looks_like_division(code, comment) && warnings.len() < WARNING_LIMIT {
            let warning = Diagnostic::warning(
                Span::new(offset + code.len()..offset + code.len() + 1),
                "`/` starts a comment",
            );
            warnings.push(warning.with_help("division is written `%`"));
        }
        let (mut depth, mut start) = (0_usize, offset);
        let is_separator = |character: char| {
            depth = (depth + usize::from("({".contains(character)))
                .saturating_sub(usize::from(")}".contains(character)));
            character == ';' && depth == 0
        };
        for piece in code.split(is_separator).filter(|_| !code.trim_start().starts_with('\\')) {
            let first = start + piece.len() - piece.trim_start().len();
            statements.extend(
                Some(Span::new(first..first + piece.trim().len()))
                    .filter(|span| span.start < span.end),
            );
            start += piece.len() + 1;
        }
        offset += line.len();
    }
    statements
}

/// Whether a value comes before the slash, and what follows reads as code and not as words.
fn looks_like_division(code: &str, comment: &str) -> bool {
    let is_value = |character: char| {
        character.is_ascii_digit() || character.is_ascii_uppercase() || "()p.".contains(character)
    };
    let has_word =
        comment.as_bytes().windows(2).any(|pair| pair.iter().all(u8::is_ascii_alphabetic));
    let is_touching = !code.ends_with(' ') && !comment.starts_with(' ');
    code.trim_end().ends_with(is_value)
        && comment.trim_start().starts_with(is_value)
        && (is_touching || !has_word)
}

/// If the statement holds a name of several letters, that is the cause of its warning.
pub(crate) fn explain(warning: Diagnostic, text: &str, statement: Span) -> Diagnostic {
    let code = &text[statement.range()];
    let assigned = code
        .split_once(':')
        .map(|(name, _)| name)
        .filter(|name| name.len() > 1 && name.bytes().all(|byte| byte.is_ascii_alphanumeric()));
    let doubled = || {
        code.split(|character: char| !character.is_ascii_uppercase()).find(|name| name.len() > 1)
    };
    let Some((name, at)) = assigned
        .or_else(doubled)
        .and_then(|name| Some((name, statement.start as usize + code.find(name)?)))
    else {
        return warning;
    };
    Diagnostic::warning(
        Span::new(at..at + name.len()),
        format!("`{name}` is read letter by letter"),
    )
    .with_help("a name is one capital letter")
}
