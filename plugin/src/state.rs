//! What the host saves: the JSON in the persistent field `instrument`.
//!
//! Only `version` and `text` are required. A key that is damaged is set aside, so that it cannot
//! take the text with it, and a key that is unknown is written back.

use fipple_instrument::{Import, Value as Held};
use serde_json::{Map, Value, json};

use crate::origin::Origin;
use crate::slots::{Owners, SLOT_COUNT};
use crate::view::View;

pub const FIELD: &str = "instrument";
pub const VERSION: u64 = 1;

/// The most bytes of a whole state that are read.
const STATE_BYTES: usize = 1 << 30;

/// What comes before the name of a key that has been set aside.
pub const DAMAGED: &str = "damaged:";

#[derive(Debug, Default, PartialEq)]
pub struct State {
    /// What the editor holds, whether it builds or not.
    pub text: String,
    /// The last text that built, if that is another.
    pub last_good_text: Option<String>,
    pub imports: Vec<Import>,
    pub origin: Origin,
    pub view: View,
    pub owners: Owners,
    /// The value of each control and persistent variable, under its long name.
    pub values: Vec<(String, Held)>,
    /// Whether all of each sample is kept in memory.
    pub preloads: bool,
    /// Whether a script that is too slow is played all the same.
    pub is_unguarded: bool,
    pub unknown: Map<String, Value>,
}

/// What a host's stream holds. `read` fills the start of a buffer, and gives how many bytes that is.
pub fn read_stream(mut read: impl FnMut(&mut [u8]) -> i64) -> Vec<u8> {
    let (mut bytes, mut part) = (Vec::new(), [0; 4096]);
    while bytes.len() < STATE_BYTES
        && let Ok(count @ 1..) = usize::try_from(read(&mut part))
        && let Some(filled) = part.get(..count)
    {
        bytes.extend(filled);
    }
    bytes
}

/// The keys that have not been read yet.
struct Keys(Map<String, Value>);

impl Keys {
    fn take<Read>(&mut self, key: &str, read: impl FnOnce(&Value) -> Option<Read>) -> Option<Read> {
        let value = self.0.remove(key).filter(|value| !value.is_null())?;
        read(&value).or_else(|| self.0.insert(format!("{DAMAGED}{key}"), value).and(None))
    }
}

fn string(value: &Value) -> Option<String> {
    value.as_str().map(str::to_owned)
}

fn import(value: &Value) -> Option<Import> {
    let [request, path, text] = ["request", "path", "text"].map(|key| string(&value[key]));
    Some(Import::new(request?, path?, text?))
}

impl State {
    /// The state and its version; `None` if there is no text to be found.
    pub fn from_json(json: &str) -> Option<(Self, u64)> {
        let mut keys = Keys(serde_json::from_str(json).ok()?);
        let version = keys.take("version", Value::as_u64).unwrap_or(VERSION);
        let owners =
            |value: &Value| value.as_array()?.iter().take(SLOT_COUNT).map(string).collect();
        let values = |value: &Value| {
            Some(
                value
                    .as_object()?
                    .iter()
                    .filter_map(|(name, value)| Some((name.clone(), held(value)?)))
                    .collect(),
            )
        };
        let state = Self {
            text: keys.take("text", string)?,
            last_good_text: keys.take("last_good_text", string),
            imports: keys
                .take("imports", |all| all.as_array()?.iter().map(import).collect())
                .unwrap_or_default(),
            origin: Origin {
                name: keys.take("name", string).unwrap_or_default(),
                file: keys.take("file", string).map(Into::into),
                is_linked: keys.take("linked", Value::as_bool).unwrap_or(false),
            },
            view: keys
                .take("view", |view| view.is_object().then(|| View::from_json(view)))
                .unwrap_or_default(),
            owners: Owners(keys.take("slots", owners).unwrap_or_default()),
            values: keys.take("values", values).unwrap_or_default(),
            preloads: keys.take("preload", Value::as_bool).unwrap_or(false),
            is_unguarded: keys.take("guard", Value::as_bool) == Some(false),
            unknown: keys.0,
        };
        Some((state, version))
    }

    /// What has its default is left out.
    pub fn into_json(self) -> String {
        let import = |each: &Import| json!({ "request": each.request, "path": each.path, "text": each.text });
        let known: [(&str, Option<Value>); 12] = [
            ("version", Some(VERSION.into())),
            ("text", Some(self.text.into())),
            ("last_good_text", self.last_good_text.map(Into::into)),
            (
                "imports",
                (!self.imports.is_empty()).then(|| self.imports.iter().map(import).collect()),
            ),
            ("name", (!self.origin.name.is_empty()).then(|| self.origin.name.into())),
            ("file", self.origin.file.map(|file| file.to_string_lossy().into())),
            ("linked", self.origin.is_linked.then(|| true.into())),
            ("view", (self.view != View::default()).then(|| self.view.to_json())),
            ("preload", self.preloads.then(|| true.into())),
            ("guard", self.is_unguarded.then(|| false.into())),
            ("slots", Some(self.owners.0.into())),
            (
                "values",
                Some(self.values.into_iter().map(|(name, value)| (name, json(value))).collect()),
            ),
        ];
        let mut keys = self.unknown;
        keys.extend(known.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))));
        Value::Object(keys).to_string()
    }
}

/// JSON has no infinities, and writes `null` for them. In a list, that is read as 0.
fn held(json: &Value) -> Option<Held> {
    Some(match json {
        Value::String(text) => Held::Text(text.clone()),
        Value::Array(items) if items.iter().any(Value::is_string) => {
            Held::Texts(items.iter().map(|item| string(item).unwrap_or_default()).collect())
        }
        Value::Array(items) => {
            Held::Numbers(items.iter().map(|item| item.as_f64().unwrap_or(0.0)).collect())
        }
        _ => Held::Number(json.as_f64()?),
    })
}

fn json(held: Held) -> Value {
    // Most items are integers, which are shorter without a point.
    let item = |number: f64| {
        if f64::from(number as i32) == number {
            (number as i32).into()
        } else {
            Value::from(number)
        }
    };
    match held {
        Held::Number(number) => number.into(),
        Held::Text(text) => text.into(),
        Held::Numbers(numbers) => numbers.into_iter().map(item).collect(),
        Held::Texts(texts) => texts.into(),
        _ => Value::Null,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stream_is_read_to_its_end_or_its_fault_or_for_1_gib() {
        let length = |parts: usize, last: i64| {
            let mut counts = std::iter::repeat_n(4096, parts).chain([7, last]);
            read_stream(|_| counts.next().unwrap()).len()
        };
        assert_eq!([0, -1, 4097].map(|last| length(2, last)), [8199; 3]);
        assert_eq!(
            [(1 << 18) - 1, usize::MAX].map(|parts| length(parts, 0)),
            [STATE_BYTES - 4089, STATE_BYTES]
        );
    }
}
