//! Asks of a text what the editor asks.

use fipple_ide::{Analysis, Document};

/// The caret is in the middle, where the fuzzer can put anything.
pub fn edit(name: &str, text: &str, analysis: Option<&Analysis>) {
    let (mut document, caret) =
        (Document::new(name, text), text.floor_char_boundary(text.len() / 2));
    let line = document.line_at(caret);
    document.outline();
    document.completions(caret);
    document.signature(caret);
    document.hover(caret, analysis);
    document.definition(caret);
    document.matching_brackets(caret);
    let edits = [
        Some(document.line_break(caret).0),
        document.realign(caret),
        Some(document.toggle_comments(0..=line)),
    ];
    let chosen = edits.into_iter().nth(text.len() % 3).flatten();
    chosen.into_iter().for_each(|edit| document.replace(edit.range, &edit.text));

    // A change is followed line by line, and must give the colours of a fresh start.
    let fresh = Document::new(name, document.text());
    (0..fresh.line_count()).for_each(|line| assert_eq!(document.styles(line), fresh.styles(line)));
}
