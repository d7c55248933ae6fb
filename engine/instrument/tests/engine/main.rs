//! Tests of the engine through its public door.

mod commands;
mod edits;
mod effects;
mod export;
mod export_c;
#[cfg(target_os = "linux")]
mod fallback;
mod files;
mod filters;
mod library;
mod limits;
mod live;
mod manual;
mod measure;
mod mutations;
mod panel;
mod playing;
mod programs;
mod recordings;
mod samples;
mod scripts;
mod silence;
mod specialiser;
mod support;
mod tables;

fn repository() -> std::path::PathBuf {
    std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}
