//! Measures the resident memory of idle instances of the default instrument, on Linux.
//!
//! `cargo run -p fipple-host --example memory -- target/bundled/Fipple.clap`

use anyhow::{Context, Result};
use fipple_host::{Host, INSTRUMENT};

fn resident_megabytes() -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let kilobytes =
        status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.trim().strip_suffix(" kB"));
    Ok(kilobytes.context("the system does not say")?.parse::<f64>()? * 1024.0 / 1e6)
}

fn main() -> Result<()> {
    let (bundle, mut instances) =
        (std::env::args().nth(1).context("expected the path of Fipple.clap")?, Vec::new());
    for number in 1..=8 {
        let before = resident_megabytes()?;
        let mut host = Host::load(bundle.as_ref(), INSTRUMENT)?;
        host.activate(44_100.0)?;
        host.play(44_100, &[])?;
        std::thread::sleep(std::time::Duration::from_millis(100));
        instances.push(host);
        println!("instance {number}: {:.1} MB", resident_megabytes()? - before);
    }
    Ok(())
}
