//! What the tests share.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use fipple_host::{Host, INSTRUMENT, Told};
use serde_json::json;

pub const LEVEL: &str = "--- events\non init\ndeclare ui_knob $level (0, 100, 1)\nlevel := 10\nend on\n--- signal\nfn dsp() { level / 100 }";

/// With 256 voices it takes many times as long as it lasts. Each gives a little more than nothing.
pub const TOO_HEAVY: &str =
    "fn spin(x, depth) { if (depth > 0) spin(tanh(x + self), depth - 1) else x }
fn voice(gate) { spin(gate, 1000) / 512 }";

/// Bundles it as `cargo xtask bundle` does, but in a folder of its own, since it must never be installed.
pub fn bundle() -> &'static Path {
    static BUNDLE: OnceLock<PathBuf> = OnceLock::new();
    BUNDLE.get_or_init(|| {
        // SAFETY: each test comes here before it loads the plugin, and the others wait meanwhile.
        unsafe { std::env::set_var("FIPPLE_DATA", data_folder()) };
        let library = &fipple_host::built_library().unwrap();
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
        let work = tempfile::tempdir_in(folder).unwrap();
        fs::create_dir(work.path().join("debug")).unwrap();
        fs::copy(library, work.path().join("debug").join(library.file_name().unwrap())).unwrap();
        std::env::set_current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("..")).unwrap();
        nice_plug_xtask::bundle(work.path(), "fipple-plugin", &[], false).unwrap();
        // Where the bundle is a folder, renaming does not replace the last run's.
        _ = fs::remove_dir_all(folder.join("Fipple.clap"));
        fs::rename(work.path().join("bundled/Fipple.clap"), folder.join("Fipple.clap")).unwrap();
        folder.join("Fipple.clap")
    })
}

pub fn active(id: &str) -> Host {
    let mut host = Host::load(bundle(), id).unwrap();
    host.activate(48_000.0).unwrap();
    host
}

pub fn playing(text: &str) -> Host {
    let mut host = active(INSTRUMENT);
    host.set_text(text).unwrap();
    host
}

pub fn first_frame(host: &mut Host) -> [f32; 2] {
    host.play(1, &[]).unwrap().map(|channel| channel[0])
}

pub fn library() -> PathBuf {
    bundle();
    fipple_host::built_library().unwrap()
}

pub fn data_folder() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("data")
}

/// Waits for what another thread is to bring about. The limit only ends a test that has failed.
#[track_caller]
pub fn until(mut is_so: impl FnMut() -> bool) {
    let started = Instant::now();
    while !is_so() {
        assert!(started.elapsed() < Duration::from_secs(60), "it never came about");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A file that an instance follows, which is how a host's test edits a script.
pub struct Linked(tempfile::TempDir);

impl Linked {
    /// Also gives the `instrument` field that links to it.
    pub fn new(text: &str) -> (Self, String) {
        let linked = Self(tempfile::tempdir().unwrap());
        linked.save(text);
        let state =
            json!({ "version": 1, "text": text, "file": linked.file("sound.fip"), "linked": true });
        (linked, state.to_string())
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Edits [`LEVEL`], and waits until the host has been `told` of new names and a changed project, on its own thread.
    pub fn declare_two_before_level(&self, mut told: impl FnMut() -> Told) {
        self.save(
            &LEVEL.replace("on init", "on init\ndeclare ui_switch first\ndeclare ui_switch second"),
        );
        let mut is_dirty = false;
        until(|| {
            let told = told();
            assert!(!told.is_off_thread);
            is_dirty |= told.is_dirty;
            told.is_renamed
        });
        assert!(is_dirty);
    }

    pub fn save(&self, text: &str) {
        fipple_presets::write_whole(&self.file("sound.fip"), text.as_bytes()).unwrap();
    }
}
