//! The text above a preset's first section.

use fipple_text::section_opened_by;

use crate::values::{with_heading, with_plain_lines};

const CATEGORY: &str = "Category:";

/// What a browser shows of a preset.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Description {
    /// What follows `Category:` on a line of its own.
    pub category: String,
    /// The other lines, as one.
    pub summary: String,
}

/// The lines above the first section, with their ends. A bare script has none.
fn lines(text: &str) -> Vec<&str> {
    let count = text.lines().position(|line| section_opened_by(line).is_some()).unwrap_or(0);
    text.split_inclusive('\n').take(count).collect()
}

impl Description {
    /// That of `text`.
    pub fn of(text: &str) -> Self {
        let text = with_plain_lines(text);
        let lines = lines(&text);
        let others = lines.iter().filter(|line| !line.starts_with(CATEGORY));
        Self {
            category: lines
                .iter()
                .find_map(|line| line.strip_prefix(CATEGORY))
                .unwrap_or_default()
                .trim()
                .to_owned(),
            summary: others.flat_map(|line| line.split_whitespace()).collect::<Vec<_>>().join(" "),
        }
    }
}

/// `text`, in `category`; or in none, if that is empty.
pub fn with_category(text: &str, category: &str) -> String {
    let category = category.split_whitespace().collect::<Vec<_>>().join(" ");
    if Description::of(text).category == category {
        return text.to_owned();
    }
    let text = with_heading(text);
    let lines = lines(&text);
    let old = lines.iter().position(|line| line.starts_with(CATEGORY));
    let place = old.unwrap_or_else(|| {
        lines.iter().rposition(|line| !line.trim().is_empty()).map_or(0, |last| last + 1)
    });
    let start: usize = lines[..place].iter().map(|line| line.len()).sum();
    let line = if category.is_empty() { String::new() } else { format!("{CATEGORY} {category}\n") };
    [&text[..start], &line, &text[start + old.map_or(0, |old| lines[old].len())..]].concat()
}
