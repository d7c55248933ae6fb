//! Splits an instrument file at its `--- name` lines.

use std::path::Path;

use crate::{Diagnostic, Diagnostics, Language, Source, Span, nearest};

/// How many `--- events` sections may be chained: as many as Kontakt has script slots.
pub const EVENT_SLOTS: usize = 5;

/// The word of each section line.
pub const SECTION_NAMES: [(&str, Language); 5] = [
    ("events", Language::Events),
    ("signal", Language::Signal),
    ("table", Language::Table),
    ("samples", Language::Samples),
    ("values", Language::Values),
];

/// A part of a file that is written in one language.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Section {
    /// Its notation.
    pub language: Language,
    /// The line that opens it; the file's first line if the file is one bare section.
    pub heading: Span,
    /// Its text.
    pub body: Span,
}

/// The sections of `source`, in order. The extension of its name, or else its content, tells the
/// language of a text with no section line.
pub fn split_sections(source: &Source, diagnostics: &mut Diagnostics) -> Vec<Section> {
    if let Some(reason) = crate::decode::refusal(source.text()) {
        diagnostics.error(Span::default(), format!("this text cannot be built: {reason}"));
        return Vec::new();
    }
    let bare = |language| vec![Section { language, heading: source.line(1), body: source.span() }];
    let extension = Path::new(source.name()).extension().and_then(|extension| extension.to_str());
    if let Some(language) = extension.and_then(Language::from_extension) {
        return bare(language);
    }
    let mut sections: Vec<Section> = Vec::new();
    for line in source.lines() {
        let Some(language) = heading(&source.text()[line.range()], line, diagnostics) else {
            continue;
        };
        if let Some(previous) = sections.last_mut() {
            previous.body.end = line.start;
        }
        sections.push(Section {
            language,
            heading: line,
            body: Span { start: line.end, end: source.span().end },
        });
    }
    if let Some(first) = sections.first() {
        warn_of_code_in_description(source, first.heading, diagnostics);
        check_counts(&sections, diagnostics);
        return sections;
    }
    Language::from_content(source.text()).map(bare).unwrap_or_else(|| {
        let error = Diagnostic::error(
            source.line(1),
            "expected a section line, or a script in KSP, mimium or ksynth",
        );
        diagnostics.push(error.with_help("put `--- events` or `--- signal` above the code"));
        Vec::new()
    })
}

/// The language of the section that `line` opens, if it opens one.
pub fn section_opened_by(line: &str) -> Option<Language> {
    let is_space = |character: char| character.is_whitespace() || crate::is_odd_space(character);
    let mut words = line
        .trim_start_matches(is_space)
        .strip_prefix("---")?
        .split(is_space)
        .filter(|word| !word.is_empty());
    let first = words.next()?;
    let (_, language) = SECTION_NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(first))?;
    (words.take(2).count() == usize::from(*language == Language::Table)).then_some(*language)
}

/// The section that `line` opens. A line that nearly opens one gets a warning.
fn heading(line: &str, span: Span, diagnostics: &mut Diagnostics) -> Option<Language> {
    if let Some(language) = section_opened_by(line) {
        return Some(language);
    }
    let is_dash = |character: char| "-–—".contains(character);
    let line = line.trim();
    let rest = line.trim_start_matches(is_dash);
    let dashes = &line[..line.len() - rest.len()];
    // One hyphen starts an item of a list, or continues a subtraction.
    if dashes.len() < 2 {
        return None;
    }
    let words: Vec<String> = rest.split_whitespace().map(str::to_lowercase).collect();
    let first = words.first()?.trim_end_matches(|character| is_dash(character) || character == ':');
    let name = nearest(first, SECTION_NAMES.map(|(name, _)| name));
    let help = match name {
        Some("table") => "did you mean `--- table NAME`?".to_owned(),
        Some(name) => format!("did you mean `--- {name}`?"),
        None if dashes == "---" && words.len() == 1 => {
            "the sections are events, signal, table NAME, samples and values".to_owned()
        }
        None => return None,
    };
    diagnostics.push(Diagnostic::warning(span, "this line opens no section").with_help(help));
    None
}

/// Someone who adds `--- signal` under a bare KSP script would otherwise lose its effect in silence.
fn warn_of_code_in_description(source: &Source, heading: Span, diagnostics: &mut Diagnostics) {
    let is_code = |line: &Span| {
        let text = source.text()[line.range()].trim();
        text == "end on" || (text.starts_with("fn ") && text.contains('{'))
    };
    if let Some(line) = source.lines().take_while(|line| line.start < heading.start).find(is_code) {
        let warning = Diagnostic::warning(
            line,
            "text above the first section line is a description, and does not run",
        );
        diagnostics.push(warning.with_help("put `--- events` or `--- signal` above the code"));
    }
}

fn check_counts(sections: &[Section], diagnostics: &mut Diagnostics) {
    for (name, language) in SECTION_NAMES {
        let most = match language {
            Language::Events => EVENT_SLOTS,
            Language::Table => continue,
            _ => 1,
        };
        if let Some(extra) =
            sections.iter().filter(|section| section.language == language).nth(most)
        {
            diagnostics.error(
                extra.heading,
                format!("too many `--- {name}` sections: a file holds at most {most}"),
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(name: &str, text: &str) -> (Vec<(Language, String)>, Vec<Diagnostic>) {
        let (source, mut diagnostics) = (Source::new(name, text), Diagnostics::default());
        let sections = split_sections(&source, &mut diagnostics);
        let bodies = sections.iter().map(|section| {
            (section.language, source.text()[section.body.range()].trim().to_owned())
        });
        (bodies.collect(), diagnostics.into_sorted())
    }

    #[test]
    fn headings_in_any_case_open_sections() {
        let (sections, diagnostics) = split("a.fip", "About\n--- EVENTS\r\none\n ---Signal \ntwo");
        assert_eq!(
            sections,
            [(Language::Events, "one".to_owned()), (Language::Signal, "two".to_owned())]
        );
        assert_eq!(diagnostics, []);
    }

    #[test]
    fn near_misses_name_the_heading() {
        for line in
            ["--- signals", "-- signal", "---- signal", "--- signal ---", "— signal", "--- signal:"]
        {
            let (_, diagnostics) = split("a.fip", &format!("{line}\nfn dsp(){{0}}"));
            assert_eq!(
                diagnostics[0].help.as_deref(),
                Some("did you mean `--- signal`?"),
                "{line}"
            );
        }
    }

    #[test]
    fn an_extension_makes_one_section() {
        assert_eq!(
            split("a.KSP", "{\n--- signal\n}").0,
            [(Language::Events, "{\n--- signal\n}".to_owned())]
        );
    }

    #[test]
    fn five_slots_and_no_more() {
        assert_eq!(split("a", &"--- events\n".repeat(5)).1, []);
        assert!(split("a", &"--- events\n".repeat(6)).1[0].message.contains("at most 5"));
    }

    #[test]
    fn code_above_the_first_heading_is_pointed_out() {
        assert!(split("a", "on note\nend on\n--- signal\n").1[0].message.contains("description"));
    }
}
