//! Keeps what scripts give to commands that have no effect, so that they can read it back.

use std::collections::HashMap;

use fipple_ksp::{Command, Script, Topic};
use fipple_vm::reserved;

use crate::text::Text;

/// How many numbers, and how many strings, are kept. Only the pages that are used take memory.
const NUMBER_LIMIT: usize = 57_000;
const TEXT_LIMIT: usize = 14_000;

/// A topic, and the arguments that say which of its values is meant.
pub(super) type Key = (Topic, [i32; 4]);

/// The key of a widget's parameter. The index is -1 for one that has none.
pub(super) fn control_key(slot: usize, id: i32, parameter: i32, index: i32) -> Key {
    (Topic::Control, [slot as i32, id, parameter, index])
}

/// Nothing is ever removed, so neither map allocates while it is within its capacity.
pub(super) struct Ledger {
    numbers: HashMap<Key, i32>,
    places: HashMap<Key, usize>,
    texts: Vec<Text>,
}

impl Ledger {
    pub(super) fn new(scripts: &[Script]) -> Self {
        let keeps = |command: &Command| {
            matches!(
                command,
                Command::Remembered(_) | Command::Engine(_) | Command::Zone(_) | Command::Widget(_)
            )
        };
        let room = usize::from(scripts.iter().flat_map(|script| &script.commands).any(keeps));
        Self {
            numbers: HashMap::with_capacity(room * NUMBER_LIMIT),
            places: HashMap::with_capacity(room * TEXT_LIMIT),
            texts: reserved(room * TEXT_LIMIT),
        }
    }

    pub(super) fn number(&self, key: Key) -> Option<i32> {
        self.numbers.get(&key).copied()
    }

    pub(super) fn text(&self, key: Key) -> &str {
        self.places.get(&key).map_or("", |&place| &self.texts[place])
    }

    /// False if there is no room.
    pub(super) fn keep(&mut self, key: Key, value: i32) -> bool {
        let has_room = self.numbers.len() < self.numbers.capacity();
        match self.numbers.get_mut(&key) {
            Some(kept) => *kept = value,
            None if has_room => _ = self.numbers.insert(key, value),
            None => return false,
        }
        true
    }

    /// False if there is no room.
    pub(super) fn keep_text(&mut self, key: Key, text: &str) -> bool {
        match self.places.get(&key) {
            Some(&place) => self.texts[place].set(text),
            None if self.texts.len() < self.texts.capacity().min(self.places.capacity()) => {
                self.places.insert(key, self.texts.len());
                self.texts.push(Text::new(text));
            }
            None => return false,
        }
        true
    }
}
