//! Copies of what has been typed, for when the host goes down before the project is saved.

use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use fipple_presets::{Folder, write_whole};

/// The least time between two copies from one instance.
pub const INTERVAL: Duration = Duration::from_secs(20);

/// The most copies of all instances, and the most bytes of all but the newest.
const COPY_LIMIT: usize = 200;
const BYTE_LIMIT: u64 = 64 << 20;

pub fn folder(data_folder: &Path) -> Folder {
    Folder(data_folder.join("recovery"))
}

/// Each copy with its time and its size, the newest first.
pub fn copies(folder: &Folder) -> Vec<(SystemTime, u64, PathBuf)> {
    let dated =
        |file: PathBuf| crate::origin::stamp(&file).map(|(time, bytes)| (time, bytes, file));
    let mut copies: Vec<_> = folder.files().into_iter().filter_map(dated).collect();
    copies.sort_by(|first, second| second.cmp(first));
    copies
}

/// Adds a copy, and removes the oldest. The number in its name keeps it from replacing another.
pub fn keep(folder: &Folder, title: &str, text: &str) -> io::Result<()> {
    let moment = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros();
    let name = format!("{} {moment}", &title[..title.floor_char_boundary(60)]);
    write_whole(&folder.file(&name)?, text.as_bytes())?;
    let mut total = 0;
    for (place, (_, bytes, file)) in copies(folder).into_iter().enumerate().skip(1) {
        total += bytes;
        if place >= COPY_LIMIT || total > BYTE_LIMIT {
            // Another instance may have been quicker.
            _ = std::fs::remove_file(file);
        }
    }
    Ok(())
}

/// The title that a copy was kept under.
pub fn title(file: &Path) -> String {
    let name = fipple_presets::preset_name(file);
    name.rsplit_once(' ').map_or(&*name, |(title, _)| title).to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_newest_copies_stay() {
        let home = tempfile::tempdir().unwrap();
        let folder = folder(home.path());
        (0..COPY_LIMIT + 5).for_each(|number| keep(&folder, "A/B c", &number.to_string()).unwrap());
        let copies = copies(&folder);
        assert_eq!((copies.len(), &*title(&copies[0].2)), (COPY_LIMIT, "A/B c"));
        assert_eq!(std::fs::read_to_string(&copies[COPY_LIMIT - 1].2).unwrap(), "5");
    }

    #[test]
    fn all_but_the_newest_copy_share_64_mib() {
        let (home, text) = (tempfile::tempdir().unwrap(), "x".repeat(32 << 20));
        let folder = folder(home.path());
        let counts = [(); 4]
            .map(|()| keep(&folder, "large", &text).map(|()| copies(&folder).len()).unwrap());
        assert_eq!(counts, [1, 2, 3, 3]);
    }
}
