//! `cargo xtask`: installs, tests, times and packs Fipple.

mod demo;
mod dist;
mod fuzz;
mod install;
mod licences;
mod products;

use std::path::Path;
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, ensure};

const USAGE: &str = "\
cargo xtask install    build Fipple, install both formats and the command, and play demo.wav
cargo xtask uninstall  remove those, and keep your presets
cargo xtask play       open the plugin on its own; `--effect` opens Fipple FX, `--help` lists the rest
cargo xtask test       run every test; further arguments go to `cargo test`
cargo xtask soak       play an hour of audio through 16 instances, under edits and state loads
cargo xtask fuzz NAME  fuzz a parser for 20 minutes, with cargo-fuzz; further arguments go to libFuzzer
cargo xtask bench      time signal code, event code and the factory presets
cargo xtask dist       write an archive of everything into target/dist
cargo xtask bundle fipple-plugin --release
                       write Fipple.clap and Fipple.vst3 into target/bundled";

const PLAY: &str =
    "run --release --locked --package fipple-plugin --features standalone --example play --";
const SOAK: &str = "test --workspace --locked --test soak -- --nocapture";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let outcome = match arguments.split_first().map(|(task, rest)| (task.as_str(), rest)) {
        Some(("install", [])) => enter_workspace().and_then(|()| install::install()),
        Some(("uninstall", [])) => install::uninstall(),
        Some(("dist", [])) => enter_workspace().and_then(|()| dist::dist()),
        Some(("play", rest)) => run(words(PLAY).args(rest)),
        Some(("test", rest)) => run(words("test --workspace --locked").args(rest)),
        Some(("soak", [])) => run(words(SOAK).env("FIPPLE_SOAK_SECONDS", "3600")),
        Some(("fuzz", [parser, rest @ ..])) => {
            enter_workspace().and_then(|()| fuzz::fuzz(parser, rest))
        }
        Some(("bench", [])) => run(&mut words("bench --workspace --locked --bench playing")),
        Some(("bundle", _)) => nice_plug_xtask::main_with_args("cargo xtask", arguments),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    outcome.map_or_else(
        |error| (eprintln!("error: {error:#}"), ExitCode::FAILURE).1,
        |()| ExitCode::SUCCESS,
    )
}

/// Cargo says at run time where this package is, which holds even if the checkout has moved.
fn enter_workspace() -> Result<()> {
    let package = std::env::var_os("CARGO_MANIFEST_DIR").context("run this as `cargo xtask`")?;
    Ok(std::env::set_current_dir(Path::new(&package).join(".."))?)
}

fn cargo() -> Command {
    Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
}

/// Cargo, with the words of `line` as its arguments.
fn words(line: &str) -> Command {
    let mut command = cargo();
    command.args(line.split(' '));
    command
}

fn run(command: &mut Command) -> Result<()> {
    let task = command.get_args().next().unwrap_or_default().display().to_string();
    ensure!(command.status().context("cannot run cargo")?.success(), "`cargo {task}` has failed");
    Ok(())
}
