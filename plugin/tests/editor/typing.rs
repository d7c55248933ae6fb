//! The code pane.

use egui::{Key, Modifiers};

use crate::User;

#[test]
fn a_script_is_typed_with_completion_and_indentation_and_then_plays() {
    let mut user = User::with("");
    user.rig().is_dirty();
    user.write("--- sig\t\nfn dsp() {\nsamp");
    assert!(user.sees("samplerate") && user.rig().is_dirty());
    user.write("lera\t / 96000\n}");
    assert_eq!(user.text(), "--- signal\nfn dsp() {\n  samplerate / 96000\n}");
    user.build();
    assert_eq!(user.level(), 0.5);
}

#[test]
fn enter_takes_an_offer_only_once_it_has_been_chosen_and_a_call_shows_its_parameters() {
    let mut user = User::with("--- signal\n");
    user.write("// a\nfn dsp() { lowp\nlowp");
    user.press(Modifiers::NONE, Key::ArrowDown);
    user.write("\n(");
    assert!(
        user.text().ends_with("lowp\n  lowpass1(") && user.sees("lowpass1("),
        "{}",
        user.text()
    );
}

#[test]
fn an_error_shows_while_typing_and_a_click_goes_to_it() {
    let mut user = User::with("fn dsp() { 0.25 }\n");
    user.write("fn other() { /* é */ sinwav(1) } ");
    user.until(|user| user.sees("did you mean `sinwave`"));
    user.click_on("2:22");
    user.write("X");
    assert!(user.text().contains("/* é */ Xsinwav"));
    user.click("Build");
    user.until(|user| user.sees("The last good sound plays on"));
    assert_eq!(user.level(), 0.25);
}

#[test]
fn live_builds_after_a_pause() {
    let mut user = User::with("fn dsp() { 0.25 }");
    user.click("Live");
    user.click("Script");
    user.press(Modifiers::COMMAND, Key::A);
    user.paste("fn dsp() { 0.5 }");
    user.until(|user| user.level() == 0.5);
}

#[test]
fn find_and_replace() {
    let mut user = User::with("// Gain gain gains ÜBER über");
    user.press(Modifiers::COMMAND, Key::F);
    user.write("über");
    assert!(user.sees("2 found"));
    user.press(Modifiers::COMMAND, Key::A);
    user.write("gain");
    user.click("Word");
    assert!(user.sees("2 found"));
    user.click("Replace with");
    user.write("$1");
    user.click("Replace");
    assert_eq!(user.text(), "// $1 gain gains ÜBER über");
    user.click("Word");
    user.click("Replace all");
    assert_eq!(user.text(), "// $1 $1 $1s ÜBER über");
}

#[test]
fn undo_outlives_the_window_and_has_a_button() {
    let mut user = User::with("fn dsp() { 0 }");
    user.paste("\r\n// one");
    user.press(Modifiers::COMMAND, Key::K);
    assert_eq!(user.text(), "fn dsp() { 0 }\none");
    user.rig().reopen();
    user.choose("Edit", "Undo");
    assert_eq!(user.text(), "fn dsp() { 0 }\n// one");
    user.press(Modifiers::COMMAND, Key::Z);
    assert_eq!(user.text(), "fn dsp() { 0 }");
    user.press(Modifiers::COMMAND | Modifiers::SHIFT, Key::Z);
    user.press(Modifiers::COMMAND, Key::Y);
    assert_eq!(user.text(), "fn dsp() { 0 }\none");
}

#[test]
fn the_outline_and_go_to_definition_select_a_name() {
    let mut user = User::with("fn half(x) { x / 2 }\nfn dsp() { half(1) }");
    (0..6).for_each(|_| user.press(Modifiers::NONE, Key::ArrowLeft));
    user.choose("Code", "Go to definition");
    user.paste("one");
    user.choose("Outline", "dsp");
    user.paste("two");
    assert_eq!(user.text(), "fn one(x) { x / 2 }\nfn two() { half(1) }");
}

#[test]
fn any_keys_can_be_undone_to_the_letter() {
    use Key::*;
    const START: &str =
        "--- events\r\non init\r\n\tdeclare é { ü }\r\nend on\r\n--- signal\nfn dsp() { (0, 0) }";
    let keys = [
        ArrowLeft, ArrowRight, ArrowUp, ArrowDown, Home, End, PageUp, PageDown, Backspace, Delete,
        Enter, Tab,
    ];
    let (mut user, mut random) = (User::new(), fastrand::Rng::with_seed(3));
    user.rig().load(&serde_json::json!({ "version": 1, "text": START }).to_string());
    user.click("Script");
    for _ in 0..400 {
        let modifiers = [Modifiers::NONE, Modifiers::NONE, Modifiers::SHIFT, Modifiers::COMMAND]
            [random.usize(..4)];
        match (random.u8(..10), keys[random.usize(..keys.len())]) {
            (0, _) => user.press(Modifiers::COMMAND, [K, Z, Y, B, Space][random.usize(..5)]),
            (1..=3, _) => user.write(["é", "end ", "}", "de", "(", "else"][random.usize(..6)]),
            (_, key @ (PageUp | PageDown | Enter)) => user.press(Modifiers::NONE, key),
            (_, key) => user.press(modifiers, key),
        }
    }
    assert_ne!(user.text(), START);
    (0..600).for_each(|_| user.harness.key_press_modifiers(Modifiers::COMMAND, Z));
    user.settle();
    assert_eq!(user.text(), START);
}

#[test]
fn a_paste_of_20_megabytes_is_taken_and_undone() {
    let mut user = User::with("fn dsp() { 0 }\n");
    for unit in ["let é = saw(440) // and so on\n", "1 + "] {
        user.paste(&unit.repeat((20 << 20) / unit.len() + 1));
        user.write("sa");
        assert!(user.text().len() > 20 << 20);
        while user.text().len() > 100 {
            user.press(Modifiers::COMMAND, Key::Z);
        }
        assert_eq!(user.text(), "fn dsp() { 0 }\n");
    }
}

#[test]
fn a_panic_in_the_editor_leaves_the_sound_and_the_text() {
    let mut user = User::with("fn dsp() { 0.25 }");
    user.write(" // unbuilt");
    user.rig().break_editor();
    assert_eq!(user.level(), 0.25);
    assert!(user.sees("The editor has stopped") && user.rig().save().contains("// unbuilt"));
    user.rig().reopen();
    user.settle();
    assert!(user.sees("Edited"));
}

#[test]
fn a_click_on_the_code_takes_the_keys_back() {
    let mut user = User::with("// ");
    user.press(Modifiers::COMMAND, Key::F);
    user.write("a");
    assert_eq!(user.text(), "// ");
    let place = egui::pos2(600.0, 400.0);
    user.harness.hover_at(place);
    user.harness.drag_at(place);
    user.harness.drop_at(place);
    user.settle();
    user.write("b c");
    assert_eq!(user.text(), "// b c");
}
