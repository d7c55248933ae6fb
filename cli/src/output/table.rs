//! Where `fipple table` puts its numbers.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result};
use fipple_instrument::Evaluation;
use hound::WavWriter;

use super::writer::{cannot_write, wav_layout};
use super::{Format, picture};

/// One number a line.
pub fn list(file: impl Write, items: &[f64]) -> std::io::Result<()> {
    let mut file = BufWriter::new(file);
    items.iter().try_for_each(|item| writeln!(file, "{item:?}"))?;
    file.flush()
}

pub fn write(path: &Path, format: Format, items: &[f64]) -> Result<()> {
    let write = || -> Result<()> {
        let (file, samples) =
            (BufWriter::new(File::create(path)?), items.iter().map(|&item| item as f32));
        match format {
            Format::Csv => list(file, items)?,
            Format::Png => picture::write_table(
                file,
                &samples.map(|sample| [sample; 2]).collect::<Vec<_>>(),
                Evaluation::SAMPLE_RATE,
            )?,
            Format::Wav => {
                let mut file = WavWriter::new(file, wav_layout(1, Evaluation::SAMPLE_RATE))?;
                samples.into_iter().try_for_each(|sample| file.write_sample(sample))?;
                file.finalize()?;
            }
        }
        Ok(())
    };
    write().with_context(|| cannot_write(path))
}
