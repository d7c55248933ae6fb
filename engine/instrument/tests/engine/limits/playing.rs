//! The limits of a script that plays.

use fipple_instrument::{Player, Script, Settings, Value, build};

use super::lines;
use crate::support::{Heard, built, built_with, controller, on, play, render};

fn on_note(body: &str) -> String {
    format!("on init\ndeclare i\nend on\non note\n{body}\nend on\n")
}

fn repeated(count: usize, statement: &str) -> String {
    on_note(&format!("for i := 1 to {count}\n{statement}\nend for"))
}

/// One note, and time for 100 million steps.
fn hear(text: &str) -> Heard {
    render(text, &[(0, on(60))], 60_000)
}

/// `text(legal)` plays without a warning that holds `words`, and `text(illegal)` gets one.
#[track_caller]
fn check(counts: [usize; 2], words: &str, text: impl Fn(usize) -> String) {
    let warnings = counts.map(|count| hear(&text(count)).warnings);
    let is_said =
        warnings.each_ref().map(|all| all.iter().any(|(_, message)| message.contains(words)));
    assert_eq!(is_said, [false, true], "{warnings:?}");
}

#[test]
fn steps_and_turns() {
    let frame_of_note = |turns| hear(&repeated(turns, "")).midi[0].0;
    assert_eq!(frame_of_note(200_000), 0);
    assert!(frame_of_note(3_000_000) > 0);
    check([9_999_000, 10_001_000], "this loop was left", |turns| repeated(turns, ""));
    check([10_000, 100_000], "was stopped here", |turns| {
        repeated(turns, "declare j\nfor j := 1 to 1000\nend for")
    });
    let tree = "fn f(n) { if (n > 0) f(n - 1) + f(n - 1) else 1 }";
    check([18, 30], "without end", |depth| {
        format!("{tree}\nlet sum = 0\nfn work() {{ sum = f({depth}) }}\nwork@1\nfn dsp() {{ sum }}")
    });
    check([2, 16], "too much work", |depth| format!("{tree}\nfn dsp() {{ f({depth} + now % 2) }}"));
}

#[test]
fn stacks() {
    check([3000, 20_000], "too deep", |depth| {
        format!(
            "function sum(n: int): int\nif n = 0\nreturn 0\nend if\nreturn n + sum(n - 1)\nend function\n{}",
            on_note(&format!("i := sum({depth})"))
        )
    });
    check([3000, 70_000], "nest too deeply", |depth| {
        format!(
            "fn f(n) {{ if (n > 0) f(n - 1) + 1 else 1 }}\nlet sum = 0\nfn work() {{ sum = f({depth}) }}\nwork@1\nfn dsp() {{ sum }}"
        )
    });
}

#[test]
fn notes_controllers_and_instances() {
    // The host's own note is one of those that are not kept for the host.
    check([7679, 7680], "have not ended", |count| {
        repeated(count, "ignore_event(play_note(1, 1, 0, 0))")
    });
    let notes_played = |count| render("on note\nend on", &vec![(0, on(60)); count], 100).midi.len();
    assert_eq!([8192, 8193].map(notes_played), [8192; 2]);
    check([8192, 8193], "too many are waiting", |count| repeated(count, "set_controller(1, 1)"));
    let is_made = |count: usize| {
        let text = "struct S\ndeclare f[2500]\nend struct\ndeclare all[101]: S[]\n".to_owned()
            + &on_note(&format!(
                "for i := 0 to {0}\nall[i] := S()\nend for\nif all[{0}]\nmessage(1)\nend if",
                count - 1
            ));
        hear(&text).messages == ["1"]
    };
    assert_eq!([100, 101].map(is_made), [true, false]);
}

#[test]
fn runs_that_a_shared_key_is_owed() {
    let runs = |count| {
        let text = format!(
            "{}on pgs_changed\nmessage(1)\nend on",
            repeated(count, "pgs_set_key_val(K, 0, i)")
        );
        hear(&text.replace("declare i", "declare i\npgs_create_key(K, 1)")).messages.len()
    };
    assert_eq!([255, 256, 257].map(runs), [255, 256, 256]);
}

#[test]
fn tasks_and_files() {
    let reports = |count| {
        hear(&(repeated(count, "mf_reset") + "on async_complete\nmessage(1)\nend on"))
            .messages
            .len()
    };
    assert_eq!([1024, 1025].map(reports), [1024; 2]);

    let (data, mut settings) = (tempfile::tempdir().unwrap(), Settings::default());
    settings.data_folder = Some(data.path().to_owned());
    std::fs::write(data.path().join("a.nka"), "%a\n1\n").unwrap();
    let warnings = |count| {
        let text = repeated(count, "load_array_str(a, \"a.nka\")")
            .replace("declare i", "declare i\ndeclare a[1]");
        play(&mut Player::new(built_with(&text, &settings), ()).0, &[(0, on(60))], 1000, 128)
            .warnings
    };
    assert_eq!(warnings(1024), []);
    assert!(warnings(1025)[0].1.contains("too much to do"));
}

#[test]
fn what_is_only_remembered() {
    let words = "not remembered";
    check([57_000, 58_000], words, |count| repeated(count, "mf_set_event_par(i, 0, 1)"));
    check([14_000, 14_001], words, |count| repeated(count, "set_sample(i, \"a\")"));
    check([16, 17], words, |count| {
        on_note(&lines(count, |n| {
            format!("set_event_par_arr(EVENT_ID, EVENT_PAR_MOD_VALUE_ID, 1, {n})")
        }))
    });
    let saved = |count| {
        let text = repeated(count, "set_engine_par(ENGINE_PAR_VOLUME, 1, i, -1, -1)");
        let mut player = Player::new(built(&text), ()).0;
        play(&mut player, &[(0, on(60))], 1000, 128);
        let Value::Numbers(numbers) = player.instrument().variables().remove(0).value else {
            panic!()
        };
        numbers.len() / 5
    };
    assert_eq!([1024, 1025].map(saved), [1024; 2]);
}

#[test]
fn items_of_menus() {
    let said = |count| {
        let text = format!(
            "on init\ndeclare i\ndeclare ui_menu m\nfor i := 1 to {count}\nadd_menu_item(m, \"a\", i)\nend for\nend on"
        );
        build(&Script::new("a.ksp", &text), &Settings::default()).diagnostics
    };
    assert_eq!(said(32_768), []);
    assert!(said(32_769)[0].message.contains("32768 items already"));
}

#[test]
fn strings_and_closures_in_use() {
    check([10_000, 100_000], "all the memory", |count| {
        format!(
            "let chain = | | 0\nlet count = 0\nfn grow() {{ let rest = chain\n chain = | | rest() + 1\n count = count + 1\n if (count < {count}) grow@now }}\ngrow@1\nfn dsp() {{ 0 }}"
        )
    });
    check([10_000, 100_000], "all the memory", |count| {
        let long = "x".repeat(300);
        repeated(count, &format!("words[i] := \"{long}\" & i"))
            .replace("declare i", "declare i\ndeclare !words[100001]")
    });
}

#[test]
fn regions_that_sound() {
    let layers = |regions: usize, notes: usize| {
        let text = |regions| {
            format!(
                "--- samples\n<group> sample=*square volume=-80 pitch_keytrack=0\n{}",
                lines(regions, |_| "<region>".to_owned())
            )
        };
        let level = |regions, notes| {
            *render(&text(regions), &vec![(0, on(60)); notes], 2000).unlimited.last().unwrap()
        };
        (level(regions, notes) / level(1, 1)).round()
    };
    assert_eq!([layers(128, 1), layers(129, 1)], [128.0; 2]);
    assert_eq!([layers(112, 8), layers(100, 9)], [896.0; 2]);
}

#[test]
fn waiting_callbacks() {
    let warnings = |count| {
        render("on controller\nwait(1000000)\nend on", &vec![(0, controller(1, 1)); count], 10)
            .warnings
    };
    assert_eq!(warnings(1024), []);
    assert!(warnings(20_000)[0].1.contains("1024 callbacks are waiting"));
}

#[test]
fn waiting_tasks() {
    let warnings = |depth: usize| {
        let text = format!(
            "fn idle() {{}}\nfn queue(n) {{ if (n > 0) {{ queue(n - 1); queue(n - 1) }} else idle@9 }}\nqueue({depth})"
        );
        build(&Script::new("a.mmm", &text), &Settings::default()).diagnostics
    };
    assert_eq!(warnings(16), []);
    assert!(warnings(17)[0].message.contains("65536 are waiting"));
}

#[test]
fn controllers_from_the_host() {
    let heard = |count| {
        render("on controller\nmessage(1)\nend on", &vec![(0, controller(1, 1)); count], 1000)
    };
    assert_eq!([8192, 8193].map(|count| heard(count).messages.len()), [8192; 2]);
}

#[test]
fn places_that_warn() {
    let warnings =
        |count| hear(&on_note(&"play_note(128, 1, 0, 1)\n".repeat(count))).warnings.len();
    assert_eq!([256, 257].map(warnings), [256; 2]);
}
