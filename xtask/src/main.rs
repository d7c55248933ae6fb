//! `cargo xtask`: installs, tests and bundles Fipple.

mod demo;
mod install;

use std::path::Path;
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, ensure};

const USAGE: &str = "\
cargo xtask install    build Fipple, install both formats and the command, and play demo.wav
cargo xtask test       run every test; further arguments go to `cargo test`
cargo xtask bundle fipple-plugin --release
                       write Fipple.clap and Fipple.vst3 into target/bundled";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let outcome = match arguments.split_first().map(|(task, rest)| (task.as_str(), rest)) {
        Some(("install", [])) => enter_workspace().and_then(|()| install::install()),
        Some(("test", rest)) => enter_workspace()
            .and_then(|()| run(cargo().args(["test", "--workspace", "--locked"]).args(rest))),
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

fn run(command: &mut Command) -> Result<()> {
    let task = command.get_args().next().unwrap_or_default().display().to_string();
    ensure!(command.status().context("cannot run cargo")?.success(), "`cargo {task}` has failed");
    Ok(())
}
