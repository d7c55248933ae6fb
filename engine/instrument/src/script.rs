//! The text of an instrument, with its name.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// The most bytes in a script. The largest commercial KSP scripts are a quarter of this.
pub(crate) const TEXT_LIMIT: usize = 64 << 20;

/// What [`build`](crate::build) takes.
#[derive(Clone, Debug)]
pub struct Script {
    pub(crate) name: String,
    pub(crate) text: String,
}

impl Script {
    /// Messages show `name`. If it ends in `.ksp`, `.cksp`, `.mmm` or `.ks`, the text is in that language.
    pub fn new(name: &str, text: &str) -> Self {
        Self { name: name.to_owned(), text: text.to_owned() }
    }

    /// Reads a regular file, in UTF-8, UTF-16 or Windows-1252.
    pub fn read(path: &Path) -> io::Result<Self> {
        // Opening a pipe would wait for its writer, so the kind of file is asked for first.
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let mut bytes = Vec::new();
        if File::open(path)?.take(TEXT_LIMIT as u64 + 1).read_to_end(&mut bytes)? > TEXT_LIMIT {
            return Err(io::Error::other(format!("it is larger than {} MiB", TEXT_LIMIT >> 20)));
        }
        Ok(Self {
            name: path.display().to_string(),
            text: fipple_text::decode(&bytes).map_err(io::Error::other)?,
        })
    }
}
