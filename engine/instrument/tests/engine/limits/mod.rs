//! No text may crash or hang a build or the sound, and each row of `docs/limits.md` has a case on either side.

mod building;
mod files;
mod playing;

use fipple_instrument::{Script, Settings, build};

fn first_error(name: &str, text: &str) -> Option<String> {
    build(&Script::new(name, text), &Settings::default())
        .diagnostics
        .into_iter()
        .find(|diagnostic| diagnostic.is_error)
        .map(|error| error.message)
}

/// `text(legal)` builds, and `text(illegal)` gets an error that holds `words`.
#[track_caller]
fn check(name: &str, [legal, illegal]: [usize; 2], words: &str, text: impl Fn(usize) -> String) {
    assert_eq!(first_error(name, &text(legal)), None);
    let error = first_error(name, &text(illegal)).unwrap_or_default();
    assert!(error.contains(words), "{error}");
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (1..=count).map(|number| line(number) + "\n").collect()
}
