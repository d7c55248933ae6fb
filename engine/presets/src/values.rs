//! Writes the values of controls and variables into a text's `--- values`.

use std::borrow::Cow;
use std::collections::HashMap;

use fipple_instrument::Value;
use fipple_text::{Language, SECTION_NAMES, normalise_line_ends, section_opened_by};
use toml_edit::{DocumentMut, Item};

/// `text`, in lines that `str::lines` cuts as a build does. CRLF is such a line end, and stays.
pub(crate) fn with_plain_lines(text: &str) -> Cow<'_, str> {
    let has_lone_return = text.split('\r').skip(1).any(|rest| !rest.starts_with('\n'));
    if has_lone_return { normalise_line_ends(text).into() } else { text.into() }
}

/// `text`, with a section line above it if it is a bare script.
pub(crate) fn with_heading(text: &str) -> String {
    let text = &*with_plain_lines(text);
    let is_bare = !text.lines().any(|line| section_opened_by(line).is_some());
    let language = Language::from_content(text).unwrap_or(Language::Events);
    match SECTION_NAMES.iter().find(|(_, own)| is_bare && *own == language) {
        Some((name, Language::Table)) => format!("--- {name} sound\n{text}"),
        Some((name, _)) => format!("--- {name}\n{text}"),
        None => text.to_owned(),
    }
}

/// `depth` for `2:$depth` and for `signal:depth`.
fn bare(long_name: &str) -> &str {
    match long_name.split_once(':') {
        Some(("signal" | "samples", name)) => name,
        Some((slot, name)) if slot.parse::<u8>().is_ok() => name.get(1..).unwrap_or(name),
        _ => long_name,
    }
}

fn written(value: &Value) -> Option<toml_edit::Value> {
    let number = |&number: &f64| match number as i32 {
        whole if f64::from(whole) == number || !number.is_finite() => i64::from(whole).into(),
        _ => toml_edit::Value::from(number),
    };
    // A string of several lines could hold a section line.
    let text = |text: &String| {
        let escaped = |character: char| match character {
            '"' | '\\' => format!("\\{character}"),
            _ if character.is_control() || fipple_text::is_odd_space(character) => {
                format!("\\u{:04X}", u32::from(character))
            }
            _ => character.to_string(),
        };
        format!("\"{}\"", text.chars().map(escaped).collect::<String>())
            .parse::<toml_edit::Value>()
            .ok()
    };
    match value {
        Value::Number(one) => Some(number(one)),
        Value::Numbers(all) => Some(all.iter().map(number).collect()),
        Value::Text(one) => text(one),
        Value::Texts(all) => all.iter().map(text).collect(),
        _ => None,
    }
}

/// `text` with `values`, which go by their long names. Comments, and lines about other names, stay.
/// `None` if its `--- values` cannot be read.
pub fn with_values(text: &str, values: &[(String, Value)]) -> Option<String> {
    if values.is_empty() {
        return Some(text.to_owned());
    }
    let mut text = with_heading(text);
    let is_values = |line: &str| section_opened_by(line) == Some(Language::Values);
    if !text.ends_with('\n') {
        text.push('\n');
    }
    if !text.lines().any(is_values) {
        text += if text.ends_with("\n\n") { "--- values\n" } else { "\n--- values\n" };
    }
    let mut lines = text.split_inclusive('\n');
    let heading = text.lines().position(is_values)?;
    let start: usize = lines.by_ref().take(heading + 1).map(str::len).sum();
    let end = start
        + lines.take_while(|line| section_opened_by(line).is_none()).map(str::len).sum::<usize>();
    let mut table: DocumentMut =
        text[start..end].replace(fipple_text::is_odd_space, " ").parse().ok()?;

    let keys: HashMap<String, String> =
        table.iter().map(|(key, _)| (key.to_lowercase(), key.to_owned())).collect();
    let mut namesakes: HashMap<String, usize> = HashMap::new();
    values
        .iter()
        .for_each(|(name, _)| *namesakes.entry(bare(name).to_lowercase()).or_default() += 1);
    for (long_name, value) in values {
        let name = if namesakes[&bare(long_name).to_lowercase()] == 1 {
            bare(long_name)
        } else {
            long_name
        };
        let known = [long_name, name].into_iter().find_map(|name| keys.get(&name.to_lowercase()));
        let (item, mut value) = (&mut table[known.map_or(name, String::as_str)], written(value)?);
        if let Some(old) = item.as_value() {
            *value.decor_mut() = old.decor().clone();
        }
        *item = Item::Value(value);
    }
    Some(format!("{}{table}{}", &text[..start], &text[end..]))
}
