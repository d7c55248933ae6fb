//! Writing to the terminal. A closed pipe, as after `| head`, is no reason to fail or to panic.

use std::fmt::Display;
use std::io::Write;

/// Writes a line to standard output.
pub fn say(line: impl Display) {
    _ = writeln!(std::io::stdout(), "{line}");
}

/// Writes a line to standard error.
pub fn complain(line: impl Display) {
    _ = writeln!(std::io::stderr(), "{line}");
}
