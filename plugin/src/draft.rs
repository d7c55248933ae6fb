//! The text that is being written, with its cursor and its undo. It outlives the window.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::{Duration, Instant};

use fipple_ide::{Document, Edit};
use fipple_instrument::Value;

use crate::origin::Origin;

/// The most steps that can be undone, and the most bytes that all but the last may hold.
const STEP_LIMIT: usize = 10_000;
const BYTE_LIMIT: usize = 64 << 20;

/// Typing after a longer pause is a step of its own.
const TYPING_PAUSE: Duration = Duration::from_secs(1);

/// Offsets in the text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Selection {
    pub anchor: usize,
    pub cursor: usize,
}

impl Selection {
    pub fn at(offset: usize) -> Self {
        Self { anchor: offset, cursor: offset }
    }

    pub fn of(range: Range<usize>) -> Self {
        Self { anchor: range.start, cursor: range.end }
    }

    pub fn range(self) -> Range<usize> {
        self.anchor.min(self.cursor)..self.anchor.max(self.cursor)
    }
}

/// What went with a text that another has replaced.
#[derive(Debug)]
pub struct Sound {
    pub origin: Origin,
    pub values: Vec<(String, Value)>,
}

/// How to get back to another version of the text.
#[derive(Debug)]
struct Step {
    /// They are made from the last to the first.
    edits: Vec<Edit>,
    selection: Selection,
    sound: Option<Sound>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Back,
    Forward,
}

#[derive(Debug)]
pub struct Draft {
    document: Document,
    pub selection: Selection,
    /// Counts the changes.
    revision: u64,
    changed_at: Instant,
    /// Where typing would join the last step.
    typing_end: Option<usize>,
    past: VecDeque<Step>,
    future: VecDeque<Step>,
}

impl Draft {
    pub fn new(text: &str) -> Self {
        Self {
            document: Document::new("script", text),
            selection: Selection::default(),
            revision: 0,
            changed_at: Instant::now(),
            typing_end: None,
            past: VecDeque::new(),
            future: VecDeque::new(),
        }
    }

    pub fn document(&self) -> &Document {
        &self.document
    }

    pub fn text(&self) -> &str {
        self.document.text()
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// How long ago the last change was.
    pub fn rest(&self) -> Duration {
        self.changed_at.elapsed()
    }

    /// Gives the edit that would undo it.
    fn apply(&mut self, Edit { range, text }: Edit) -> Edit {
        let undoing = Edit {
            range: range.start..range.start + text.len(),
            text: self.text()[range.clone()].to_owned(),
        };
        self.document.replace(range, &text);
        (self.revision, self.changed_at) = (self.revision + 1, Instant::now());
        undoing
    }

    /// Makes a change that is one step, and then selects `selection`.
    pub fn edit(&mut self, edit: Edit, selection: Selection) {
        let step = Step { selection: self.selection, edits: vec![self.apply(edit)], sound: None };
        (self.selection, self.typing_end) = (selection, None);
        self.future.clear();
        self.past.push_back(step);
        let bytes = |step: &Step| step.edits.iter().map(|edit| edit.text.len()).sum::<usize>();
        let mut total: usize = self.past.iter().rev().skip(1).map(bytes).sum();
        while self.past.len() > STEP_LIMIT || total > BYTE_LIMIT {
            total -= self.past.pop_front().map_or(total, |step| bytes(&step));
        }
    }

    /// Puts `text` in place of `range`, with the cursor behind it.
    pub fn put(&mut self, range: Range<usize>, text: &str) {
        let cursor = Selection::at(range.start + text.len());
        self.edit(Edit { range, text: text.to_owned() }, cursor);
    }

    /// The same, as part of the last step if that was typed just now, just there.
    pub fn type_over(&mut self, range: Range<usize>, text: &str) {
        let goes_on = self.typing_end == Some(self.selection.cursor)
            && self.selection.range().is_empty()
            && self.rest() < TYPING_PAUSE;
        if goes_on {
            self.selection = Selection::at(range.start + text.len());
            self.amend(Edit { range, text: text.to_owned() });
        } else {
            self.put(range, text);
        }
        self.typing_end = Some(self.selection.cursor);
    }

    /// Adds to the last step. It leaves the selection to the caller.
    pub fn amend(&mut self, edit: Edit) {
        let undoing = self.apply(edit);
        self.past
            .back_mut()
            .into_iter()
            .zip([undoing])
            .for_each(|(step, undoing)| step.edits.push(undoing));
    }

    /// Makes the text `text`, in one step that touches only the part that differs.
    pub fn rewrite(&mut self, text: &str) {
        let old = self.text();
        let start = old.floor_char_boundary(
            old.bytes().zip(text.bytes()).take_while(|(old, new)| old == new).count(),
        );
        let common = old[start..]
            .bytes()
            .rev()
            .zip(text[start..].bytes().rev())
            .take_while(|(old, new)| old == new)
            .count();
        let end = old.ceil_char_boundary(old.len() - common);
        if old != text {
            let edit = Edit {
                range: start..end,
                text: text[start..text.len() - (old.len() - end)].to_owned(),
            };
            self.edit(edit, Selection::at(text.floor_char_boundary(self.selection.cursor)));
        }
    }

    /// Starts on another text. Undoing that brings `leaving` back.
    pub fn replace(&mut self, text: &str, leaving: Sound) {
        self.edit(
            Edit { range: 0..self.text().len(), text: text.to_owned() },
            Selection::default(),
        );
        self.past
            .back_mut()
            .into_iter()
            .zip([leaving])
            .for_each(|(step, sound)| step.sound = Some(sound));
    }

    pub fn forget_past(&mut self) {
        self.past.clear();
    }

    pub fn can_go(&self, direction: Direction) -> bool {
        !if direction == Direction::Back { &self.past } else { &self.future }.is_empty()
    }

    /// Undoes or redoes a step. If that is to another text, the caller swaps the sound that it gets for its own.
    pub fn go(&mut self, direction: Direction) -> Option<&mut Sound> {
        let is_back = direction == Direction::Back;
        let step = if is_back { &mut self.past } else { &mut self.future }.pop_back()?;
        let edits = step.edits.into_iter().rev().map(|edit| self.apply(edit)).collect();
        let selection = std::mem::replace(&mut self.selection, step.selection);
        self.typing_end = None;
        let other = if is_back { &mut self.future } else { &mut self.past };
        other.push_back(Step { edits, selection, sound: step.sound });
        other.back_mut()?.sound.as_mut()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many of `count` steps, which each replace `bytes` bytes, can be undone.
    fn undoable(count: usize, bytes: usize) -> usize {
        let text = "x".repeat(bytes);
        let mut draft = Draft::new(&text);
        (0..count).for_each(|_| draft.put(0..bytes, &text));
        draft.past.len()
    }

    #[test]
    fn only_the_oldest_steps_are_dropped_at_the_limits() {
        assert_eq!([10_000, 10_001].map(|count| undoable(count, 1)), [10_000; 2]);
        assert_eq!([17, 18].map(|count| undoable(count, 4 << 20)), [17; 2]);
    }
}
