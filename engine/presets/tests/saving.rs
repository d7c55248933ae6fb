//! What saving does to a text and to the disk.

use fipple_instrument::{Script, Settings, Value, build};
use fipple_presets::{Description, Folder, preset_name, with_category, with_values, write_whole};

#[test]
fn saved_values_come_back_and_comments_stay() {
    let text = "--- events\non init\ndeclare ui_knob a (0, 9, 1)\ndeclare ui_knob b (0, 9, 1)
declare ui_table steps[3] (2, 2, 9)\ndeclare ui_text_edit @name\nend on
--- values\n# Soft.\nB = 1 # not more\n\n--- signal\nlet x = param(\"A\", 0, 0, 1)\nlet y = param(\"Dry mix\", 0, 0, 1)";
    let values = [
        ("1:$a", Value::Number(3.0)),
        ("1:$b", Value::Number(4.0)),
        ("signal:A", Value::Number(0.1)),
        ("signal:Dry mix", Value::Number(0.25)),
        ("1:%steps", Value::Numbers(vec![1.0, 0.0, 7.0])),
        ("1:@name", Value::Text("é \"\\\u{a0}\n--- signal\n".to_owned())),
    ]
    .map(|(name, value)| (name.to_owned(), value));
    let saved = with_values(text, &values).unwrap();
    assert!(saved.contains("# Soft.\nB = 4 # not more\n\"1:$a\" = 3\n"), "{saved}");
    assert_eq!(with_values(&saved, &values).unwrap(), saved);
    let built = build(&Script::new("test", &saved), &Settings::default());
    assert_eq!(built.diagnostics, []);
    let instrument = built.instrument.unwrap();
    let controls = instrument
        .controls()
        .iter()
        .map(|each| (each.long_name.clone(), Value::Number(each.default)));
    let variables = instrument.variables().into_iter().map(|each| (each.long_name, each.value));
    assert_eq!(controls.chain(variables).collect::<Vec<_>>(), values);
    assert_eq!(with_values("--- values\nb = = 1", &values), None);
}

#[test]
fn a_bare_script_gets_its_section_line() {
    let values = [("signal:Mix".to_owned(), Value::Number(1.0))];
    assert_eq!(
        with_values("fn dsp() { 0 }", &values).unwrap(),
        "--- signal\nfn dsp() { 0 }\n\n--- values\nMix = 1\n"
    );
    assert_eq!(with_category("W: !9\n", "Odd"), "Category: Odd\n--- table sound\nW: !9\n");
}

#[test]
fn a_category_is_one_line_of_the_description() {
    let pad = with_category("Warm,\nand slow.\n\n--- signal\n", "Pad\n--- events");
    assert_eq!(pad, "Warm,\nand slow.\nCategory: Pad --- events\n\n--- signal\n");
    let description = Description::of(&with_category(&pad, "Keys"));
    assert_eq!((&*description.category, &*description.summary), ("Keys", "Warm, and slow."));
    assert_eq!(with_category(&pad, ""), "Warm,\nand slow.\n\n--- signal\n");
}

#[test]
fn a_name_stays_a_name() {
    let home = tempfile::tempdir().unwrap();
    let folder = Folder(home.path().join("presets"));
    let mut names = [
        "..", "../out", "/etc/a", "AC/DC", "C:\\a", "CON", "com1.x", "a\0b", "50%25", "v1.2",
        "Übel?",
    ];
    for name in names {
        write_whole(&folder.file(name).unwrap(), b"text").unwrap();
    }
    names.sort_by_key(|name| name.to_lowercase());
    assert_eq!(folder.files().iter().map(|file| preset_name(file)).collect::<Vec<_>>(), names);
    assert_eq!(
        (home.path().read_dir().unwrap().count(), folder.0.read_dir().unwrap().count()),
        (1, names.len())
    );
    assert!(folder.file(" ").is_err() && folder.file(&"é".repeat(200)).is_err());
}

#[test]
fn a_read_only_file_stays() {
    let home = tempfile::tempdir().unwrap();
    let file = home.path().join("a.fip");
    write_whole(&file, b"old").unwrap();
    let mut permissions = file.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(&file, permissions).unwrap();
    assert!(write_whole(&file, b"new").is_err());
    assert_eq!(std::fs::read(file).unwrap(), b"old");
}

#[test]
fn ten_thousand_presets_are_listed() {
    let home = tempfile::tempdir().unwrap();
    let folder = Folder(home.path().to_owned());
    let add =
        |number: usize| std::fs::write(folder.file(&number.to_string()).unwrap(), "").unwrap();
    (0..10_000).for_each(add);
    assert_eq!(folder.files().len(), 10_000);
    add(10_000);
    assert_eq!(folder.files().len(), 10_000);
}

#[test]
fn whatever_builds_can_be_saved_with_any_line_ends_and_spaces() {
    let text = "Soft.\n--- signal\nlet x = param(\"A\", 0, 0, 9)\n--- values\nA = 1\n";
    for (plain, odd) in [
        ("\n", "\r"),
        ("\n", "\r\n"),
        ("\n", "\r\r\n"),
        ("A = 1", "\rA = 1"),
        (" ", "\u{200b}"),
        ("---", "\u{feff}---"),
    ] {
        let text = text.replace(plain, odd);
        let saved = with_category(
            &with_values(&text, &[("signal:A".to_owned(), Value::Number(4.0))]).unwrap(),
            "Bass",
        );
        let built = build(&Script::new("test", &saved), &Settings::default());
        assert_eq!(
            (built.diagnostics, built.instrument.unwrap().value(0)),
            (vec![], Some(4.0)),
            "{saved:?}"
        );
        assert_eq!(
            (&*Description::of(&text).summary, &*Description::of(&saved).category),
            ("Soft.", "Bass")
        );
    }
}
