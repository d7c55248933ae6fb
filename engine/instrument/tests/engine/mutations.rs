//! The test scripts, half typed.

use fastrand::Rng;
use fipple_instrument::{Export, Player, Script, Settings, build};

use crate::scripts::scripts_in;
use crate::support::{controller, off, on, play};

/// Why a script that builds may not export.
const REFUSALS: [&str; 8] = [
    "no signal can reach",
    "no events section",
    "recursion",
    "constructor",
    "Latin-1",
    "backslash",
    "128 columns",
    "whole local array",
];

/// Cuts, drops, doubles and swaps pieces of the test scripts, as typing does.
#[test]
fn half_typed_text_gives_errors_or_sound_but_never_a_panic() {
    let (mut random, mut built_count) = (Rng::with_seed(11), 0);
    let mut settings = Settings::default();
    settings.data_folder = None;
    let rounds = std::env::var("FIPPLE_MUTATIONS").map_or(40, |rounds| rounds.parse().unwrap());
    for path in ["events", "extended", "paper", "signal", "listings", "instrument"]
        .into_iter()
        .flat_map(scripts_in)
    {
        let text = std::fs::read_to_string(&path).unwrap();
        let code: String = text
            .lines()
            .map(|line| {
                line.split("{ >>").next().unwrap().split("// ").next().unwrap().trim().to_owned()
                    + "\n"
            })
            .collect();
        for _ in 0..rounds {
            let mut pieces: Vec<&str> =
                code.split_inclusive([' ', '\n', '(', ')', ',', '[', ']']).collect();
            let (first, second) = (random.usize(..pieces.len()), random.usize(..pieces.len()));
            match random.u8(..6) {
                0 => pieces.truncate(first),
                1 => _ = pieces.remove(first),
                2 => pieces.insert(first, pieces[second]),
                3 => pieces.swap(first, second),
                _ => pieces[first] = pieces[second],
            }
            let changed = pieces.concat();
            let script = Script::new(&path.to_string_lossy(), &changed);
            let built = build(&script, &settings);
            assert_eq!(
                built.instrument.is_none(),
                built.diagnostics.iter().any(|diagnostic| diagnostic.is_error),
                "{changed}"
            );
            assert!(
                built
                    .diagnostics
                    .iter()
                    .all(|diagnostic| !diagnostic.message.contains("fault in Fipple")),
                "{changed}"
            );
            if let Some(instrument) = built.instrument {
                built_count += 1;
                let export = Export::to_ksp(&script, Some(0), &settings);
                let is_explained =
                    |error: &str| REFUSALS.iter().any(|reason| error.contains(reason));
                assert!(
                    export
                        .diagnostics
                        .iter()
                        .all(|said| !said.is_error || is_explained(&said.message)),
                    "{changed}\n{:#?}",
                    export.diagnostics
                );
                play(
                    &mut Player::new(instrument, ()).0,
                    &[(0, on(60)), (5, controller(1, 9)), (20, off(60))],
                    64,
                    64,
                );
            }
        }
    }
    assert!(built_count > 100, "only {built_count} texts built");
}
