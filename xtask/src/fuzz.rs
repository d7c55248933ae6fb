//! Runs `cargo fuzz` on one parser, starting from the project's own scripts.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::{run, words};

type Names = &'static [&'static str];

/// Each parser; the extensions of the files that it starts from; the section that it takes of a
/// `.fip`; and the pages of the manual that have its words.
const PARSERS: [(&str, Names, Option<&str>, Names); 7] = [
    ("sections", &["fip", "ksp", "mmm"], None, &["file-format"]),
    ("ksp", &["ksp", "cksp"], Some("events"), &["events", "extended-ksp", "ksp-built-ins"]),
    (
        "mimium",
        &["mmm"],
        Some("signal"),
        &["signal", "generics-and-rates", "modules-and-macros", "library"],
    ),
    ("ksynth", &[], Some("table"), &["tables"]),
    ("sfz", &[], Some("samples"), &["samples"]),
    ("values", &[], Some("values"), &["file-format"]),
    ("state", &["json"], None, &["plugin"]),
];

/// The address sanitiser cannot see into machine code of our making, and tracing comparisons would
/// take two thirds of the time.
const FUZZ: &str = "fuzz run --sanitizer none --no-trace-compares --codegen-units 16 --target-dir target/fuzz parsers";

/// Twenty minutes. An input that takes as long as a build may, or more memory than the limits add up to, is a finding.
const OPTIONS: &str = "-max_total_time=1200 -max_len=2048 -len_control=0 -mutate_depth=2 -timeout=30 -rss_limit_mb=6000 -entropic_scale_per_exec_time=1 -print_final_stats=1";

/// `options` go to libFuzzer.
pub fn fuzz(parser: &str, options: &[String]) -> Result<()> {
    let &(_, extensions, section, pages) = (PARSERS.iter().find(|each| each.0 == parser))
        .with_context(|| format!("expected one of {}", PARSERS.map(|each| each.0).join(", ")))?;
    let (corpus, mut seeds) = (Path::new("target/fuzz/corpus").join(parser), Vec::new());
    for file in ["tests", "presets", "fuzz/seeds", "plugin/tests/fixtures"]
        .map(Path::new)
        .into_iter()
        .flat_map(files_in)
    {
        let Ok(text) = fs::read_to_string(&file) else { continue };
        seeds.extend(section.into_iter().flat_map(|name| bodies(&text, name)).map(str::to_owned));
        if extensions.iter().any(|own| file.extension() == Some(own.as_ref())) {
            seeds.push(text);
        }
    }
    ensure!(!seeds.is_empty(), "there is no script to start from");
    fs::create_dir_all(&corpus)?;
    (0..)
        .zip(seeds)
        .try_for_each(|(number, seed)| fs::write(corpus.join(format!("seed-{number}")), seed))?;
    let dictionary = corpus.with_extension("words");
    fs::write(&dictionary, dictionary_of(pages)?)?;
    let findings = format!("-artifact_prefix=target/fuzz/{parser}-");
    run(words(FUZZ)
        .arg(corpus)
        .arg("--")
        .args(OPTIONS.split(' '))
        .args([findings, format!("-dict={}", dictionary.display())])
        .args(options)
        .env("FIPPLE_PARSER", parser))
}

/// The short pieces of code on `pages`, in libFuzzer's format.
fn dictionary_of(pages: &[&str]) -> Result<String> {
    let mut dictionary = String::new();
    for page in pages {
        let text = fs::read_to_string(format!("docs/{page}.md"))?;
        let pieces = text.lines().flat_map(|line| line.split('`').skip(1).step_by(2));
        let is_plain = |piece: &&str| (1..60).contains(&piece.len()) && piece.is_ascii();
        pieces.filter(is_plain).for_each(|piece| dictionary += &format!("{piece:?}\n"));
    }
    Ok(dictionary)
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

fn bodies<'a>(text: &'a str, name: &'a str) -> impl Iterator<Item = &'a str> {
    text.split("--- ")
        .filter_map(move |section| Some(section.strip_prefix(name)?.split_once('\n')?.1))
}
