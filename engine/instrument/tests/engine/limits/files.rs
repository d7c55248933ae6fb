//! The limits of what a script reads and writes.

use std::fs;

use fipple_instrument::{Script, Settings, build};

use super::lines;

/// A script's own folder, which is its data folder too.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn write(&self, name: &str, text: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    /// Every error and warning of `text`.
    fn said(&self, name: &str, text: &str) -> String {
        let mut settings = Settings::default();
        settings.data_folder = Some(self.0.path().to_owned());
        let built = build(&Script::new(name, text).beside(&self.0.path().join(name)), &settings);
        built.diagnostics.iter().map(|each| format!("{}\n", each.message)).collect()
    }

    /// A WAV file of silence, which takes no room where the disk allows holes.
    fn wave(&self, name: &str, frames: u32) {
        let format = [1 | 1 << 16, 48_000, 48_000, 1 | 8 << 16].map(u32::to_le_bytes).concat();
        let header = [
            b"RIFF",
            &(frames + 36).to_le_bytes()[..],
            b"WAVEfmt \x10\0\0\0",
            &format,
            b"data",
            &frames.to_le_bytes(),
        ];
        self.write(name, header.concat());
        let file = fs::File::options().write(true).open(self.0.path().join(name)).unwrap();
        file.set_len(u64::from(frames) + 44).unwrap();
    }
}

/// `prepare(legal)` gives a text that builds without a word, and `prepare(illegal)` one that gets `words`.
#[track_caller]
fn check(name: &str, counts: [usize; 2], words: &str, prepare: impl Fn(&Folder, usize) -> String) {
    let [legal, illegal] = counts.map(|count| {
        let folder = Folder::new();
        folder.said(name, &prepare(&folder, count))
    });
    assert!(legal.is_empty() && illegal.contains(words), "{legal}\n----\n{illegal}");
}

/// Files that each bring in the next.
fn chain(folder: &Folder, depth: usize, extension: &str, line: impl Fn(&str) -> String) -> String {
    let name = |number: usize| format!("{number}.{extension}");
    (1..depth).for_each(|number| folder.write(&name(number), line(&name(number + 1))));
    folder.write(&name(depth), "");
    line(&name(1))
}

/// Files that each hold `content`, and the lines that bring them in.
fn many(
    folder: &Folder,
    count: usize,
    content: &str,
    extension: &str,
    line: impl Fn(&str) -> String,
) -> String {
    lines(count, |number| {
        folder.write(&format!("{number}.{extension}"), content);
        line(&format!("{number}.{extension}"))
    })
}

/// A little under a MiB.
fn comment(opener: &str) -> String {
    format!("{opener}{}\n", "x".repeat((1 << 20) - 2000))
}

#[test]
fn imports_of_events() {
    let (import, words) = (|file: &str| format!("import \"{file}\""), "may import 1000 files");
    check("a.ksp", [200, 201], words, |folder, depth| chain(folder, depth, "ksp", import));
    check("a.ksp", [1000, 1001], words, |folder, count| many(folder, count, "", "ksp", import));
    check("a.ksp", [64, 65], words, |folder, count| {
        many(folder, count, &comment("//"), "ksp", import)
    });
}

#[test]
fn modules_of_signal_code() {
    let (include, words) = (|file: &str| format!("include(\"{file}\")"), "more than 1000 files");
    check("a.mmm", [1000, 1001], words, |folder, count| many(folder, count, "", "mmm", include));
    check("a.mmm", [16, 17], words, |folder, count| {
        many(folder, count, &comment("//"), "mmm", include)
    });
}

#[test]
fn mappings() {
    let include = |file: &str| format!("#include \"{file}\"");
    let region = "<region> sample=*sine\n";
    check("a.sfz", [64, 65], "64 deep", |folder, depth| {
        region.to_owned() + &chain(folder, depth, "txt", include)
    });
    check("a.sfz", [64, 65], "64 MiB", |folder, count| {
        region.to_owned() + &many(folder, count, &comment("//"), "txt", include)
    });
    check("a.sfz", [127, 129], "with their repeats", |folder, count| {
        region.to_owned() + &many(folder, 1, &comment("//"), "txt", include).repeat(count)
    });
    check("a.sfz", [200_000, 200_001], "at most 200000 regions", |_, count| {
        "<group> sample=*sine\n".to_owned() + &"<region>".repeat(count)
    });
    check("a.sfz", [12, 13], "first 12 envelopes", |_, count| {
        region.to_owned() + &lines(count, |n| format!("lfo{n}_freq=1 lfo{n}_pitch=1"))
    });
    check("a.sfz", [990, 1010], "too many settings", |_, count| {
        let names = [
            "volume",
            "pan",
            "pitch",
            "width",
            "position",
            "amplitude",
            "cutoff",
            "delay",
            "offset",
        ];
        region.to_owned()
            + &lines(count, |n| format!("{}_oncc{}=1", names[n % names.len()], n / names.len()))
    });
}

#[test]
fn audio_files() {
    check("a.sfz", [1 << 30, (1 << 30) + 2], "claims a size", |folder, frames| {
        folder.wave("a.wav", frames as u32);
        "<region> sample=a.wav".to_owned()
    });
    check("a.mmm", [1 << 25, (1 << 25) + 2], "samples", |folder, frames| {
        folder.wave("a.wav", frames as u32);
        "let rate = loadwav_rate(\"a.wav\")".to_owned()
    });
}

#[test]
fn arrays_on_the_disk() {
    check("a.ksp", [64 << 20, (64 << 20) + 1], "larger than 64 MiB", |folder, bytes| {
        folder.write("a.nka", "%a\n1".to_owned() + &" ".repeat(bytes - 4));
        "on init\ndeclare a[1]\nload_array_str(a, \"a.nka\")\nend on".to_owned()
    });
    check("a.ksp", [4096, 4097], "256 MiB of files already", |_, count| {
        format!(
            "on init\ndeclare a[1]\ndeclare i\nfor i := 1 to {count}\nsave_array_str(a, i & \".nka\")\nend for\nend on"
        )
    });
}

#[test]
#[cfg(unix)]
fn no_pipe_or_device_is_read() {
    let folder = Folder::new();
    for extension in ["ksp", "mmm", "nka", "wav", "txt"] {
        let place = |stem: &str| folder.0.path().join(format!("{stem}.{extension}"));
        assert!(
            std::process::Command::new("mkfifo").arg(place("pipe")).status().unwrap().success()
        );
        std::os::unix::fs::symlink("/dev/zero", place("device")).unwrap();
    }
    for (name, text) in [
        ("a.ksp", "import \"FILE.ksp\""),
        ("a.ksp", "on init\ndeclare a[1]\nload_array_str(a, \"FILE.nka\")\nend on"),
        ("a.mmm", "include(\"FILE.mmm\")"),
        ("a.mmm", "let all = loadwav(\"FILE.wav\")"),
        ("a.sfz", "#include \"FILE.txt\""),
        ("a.sfz", "<region> sample=FILE.wav"),
    ] {
        for stem in ["pipe", "device"] {
            let said = folder.said(name, &text.replace("FILE", stem));
            assert!(said.contains(stem), "{text}: {said}");
        }
    }
}

#[test]
fn no_path_leads_a_write_out_of_the_data_folder() {
    let (outer, mut settings) = (tempfile::tempdir().unwrap(), Settings::default());
    settings.data_folder = Some(outer.path().join("data"));
    let (beside, inside) = (
        format!("{}/a.nka", outer.path().display()),
        format!("{}/data/../a.nka", outer.path().display()),
    );
    for path in ["../a.nka", "Data/../../a.nka", "..\\a.nka", &beside, &inside] {
        let text = format!("on init\ndeclare a[1]\nsave_array_str(a, \"{path}\")\nend on");
        let said = build(&Script::new("a.ksp", &text), &settings).diagnostics;
        assert!(said[0].message.contains("may write only inside"), "{path}");
    }
    assert_eq!(fs::read_dir(outer.path()).unwrap().count(), 0);
}
