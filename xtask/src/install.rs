//! Builds Fipple, and puts it where hosts and the shell look. It needs no administrator's rights.

use std::env::{self, consts};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use directories::BaseDirs;

use crate::{cargo, demo, run};

const PLUGIN: &str = "fipple-plugin";

pub fn install() -> Result<()> {
    let (target, folders) =
        (target_folder()?, BaseDirs::new().context("cannot find your home folder")?);
    run(cargo().args([
        "build",
        "--release",
        "--locked",
        "--package",
        "fipple",
        "--package",
        PLUGIN,
    ]))?;
    nice_plug_xtask::bundle(&target, PLUGIN, &["--release".to_owned()], false)?;

    let clap = put(&target.join("bundled/Fipple.clap"), &plugin_folder(&folders, "CLAP"))?;
    let vst3 = put(&target.join("bundled/Fipple.vst3"), &plugin_folder(&folders, "VST3"))?;
    let cargo_root =
        ["CARGO_INSTALL_ROOT", "CARGO_HOME"].into_iter().find_map(env::var_os).map(PathBuf::from);
    let commands = cargo_root.unwrap_or_else(|| folders.home_dir().join(".cargo")).join("bin");
    let command = put(&target.join(format!("release/fipple{}", consts::EXE_SUFFIX)), &commands)?;
    demo::play(&clap, Path::new("demo.wav")).context("the installed plugin does not play")?;

    println!("\nInstalled:\n  {}\n  {}\n  {}", clap.display(), vst3.display(), command.display());
    if !env::split_paths(&env::var_os("PATH").unwrap_or_default()).any(|folder| folder == commands)
    {
        println!("To run `fipple` by name, add {} to your PATH.", commands.display());
    }
    println!("\nThe installed plugin has played a phrase into demo.wav. Next:");
    println!("  1. Have your DAW scan for plugins, and put Fipple on an instrument track.");
    println!("  2. Open its window, play a key, change the text and press Build.");
    println!("  3. Or without a DAW: fipple render presets/default.fip -o sound.wav");
    Ok(())
}

fn target_folder() -> Result<PathBuf> {
    let output = cargo()
        .args(["metadata", "--no-deps", "--format-version", "1"])
        .output()
        .context("cannot run cargo")?;
    let metadata: serde_json::Value =
        serde_json::from_slice(&output.stdout).context("`cargo metadata` has failed")?;
    metadata["target_directory"].as_str().map(PathBuf::from).context("cargo names no target folder")
}

/// The user's own folder for the format `CLAP` or `VST3`, as that format's standard has it.
fn plugin_folder(folders: &BaseDirs, format: &str) -> PathBuf {
    match consts::OS {
        "macos" => folders.home_dir().join("Library/Audio/Plug-Ins").join(format),
        "windows" => folders.data_local_dir().join("Programs").join("Common").join(format),
        _ => folders.home_dir().join(format!(".{}", format.to_lowercase())),
    }
}

/// Copies a file or a bundle into `folder`, and gives its path there.
fn put(source: &Path, folder: &Path) -> Result<PathBuf> {
    let destination = folder.join(source.file_name().context("the source has no name")?);
    let copy = || -> Result<()> {
        fs::create_dir_all(folder)?;
        if source.is_dir() {
            return fs::read_dir(source)?
                .try_for_each(|entry| put(&entry?.path(), &destination).map(drop));
        }
        // Writing into a library that a host has loaded would crash that host; a rename does not.
        let arriving = destination.with_extension("arriving");
        fs::copy(source, &arriving)?;
        Ok(fs::rename(&arriving, &destination)?)
    };
    copy().with_context(|| format!("cannot install {}", destination.display()))?;
    Ok(destination)
}
