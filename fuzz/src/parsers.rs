//! What each parser is fed, and what must hold besides that nothing panics or hangs.

use std::sync::{LazyLock, Mutex};

use fipple_ide::Analysis;
use fipple_instrument::{Backend, CExport, Export, Instrument, Script, Value};
use fipple_plugin::Rig;
use fipple_presets::{Description, with_category, with_values};
use fipple_table::{Context, Limits};
use fipple_text::{Diagnostics, Source, decode, split_sections};

use crate::editing::edit;
use crate::playing::{built, data_folder, play, settings};

pub type Parser = fn(&[u8]);

pub const PARSERS: [(&str, Parser); 7] = [
    ("sections", sections),
    ("ksp", ksp),
    ("mimium", mimium),
    ("ksynth", ksynth),
    ("sfz", sfz),
    ("values", values),
    ("state", state),
];

/// One of each kind of thing that a value can be for.
const VALUED: &str = "--- events
on init
declare ui_knob $level (0, 100, 1)
declare ui_menu $mode
add_menu_item($mode, \"one\", 1)
add_menu_item($mode, \"seven\", 7)
declare ui_table %steps[3] (1, 1, 9)
declare ui_xy ?pad[2]
declare ui_text_edit @name
declare pers ~real
declare pers !words[2]
end on
--- signal
fn dsp() { param(\"Side\", 0, -1, 1) + level }
--- values
";

fn sections(bytes: &[u8]) {
    let Ok(text) = decode(bytes) else { return };
    let (source, mut diagnostics) = (Source::new("fuzz.fip", &text), Diagnostics::default());
    let bodies = split_sections(&source, &mut diagnostics).into_iter().map(|each| each.body);
    assert!(
        bodies.map(|body| &source.text()[body.range()]).map(str::len).sum::<usize>()
            <= source.text().len()
    );
    diagnostics.into_sorted().iter().for_each(|each| drop(each.render(&source)));
    assert_eq!(
        Description::of(&with_category(&text, "Fuzz")).summary,
        Description::of(&text).summary
    );
    edit("fuzz.fip", &text, None);
}

/// The export is the quickest way through the front end, so only what passes that is played.
fn ksp(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    if Export::to_ksp(&Script::new("fuzz.ksp", &text), None, &settings()).script.is_some() {
        play_on_both_back_ends(&Script::new(
            "fuzz.fip",
            &format!("--- signal\nfn voice(gate) {{ gate }}\n--- events\n{text}"),
        ));
    }
    edit("fuzz.ksp", &text, None);
}

fn mimium(bytes: &[u8]) {
    let script = Script::new("fuzz.mmm", &String::from_utf8_lossy(bytes));
    let analysis = Analysis::new(&script, &settings());
    edit("fuzz.mmm", script.text(), Some(&analysis));
    if analysis.diagnostics.iter().all(|each| !each.is_error) {
        CExport::new(&script, "fuzz", &settings());
        play_on_both_back_ends(&script);
    }
}

fn play_on_both_back_ends(script: &Script) {
    let [native, bytecode] = [Backend::Native, Backend::Vm].map(|backend| {
        let mut settings = settings();
        settings.backend = backend;
        built(script, &settings).map(play)
    });
    assert_eq!(native, bytecode);
}

fn ksynth(bytes: &[u8]) {
    let source = Source::new("fuzz.ks", &String::from_utf8_lossy(bytes));
    let limits = Limits { memory: 1 << 20, gas: 100_000 };
    let outcome = Context::new(limits).evaluate(source.text());
    for diagnostic in outcome.warnings.iter().chain(outcome.value.as_ref().err()) {
        diagnostic.render(&source);
    }
    assert!(outcome.value.unwrap_or_default().len() * size_of::<f64>() <= limits.memory);
}

/// The `voice` is the least that can be compiled, since the sampler is what is on trial.
fn sfz(bytes: &[u8]) {
    let text = format!(
        "--- signal\nfn voice(input) {{ input }}\n--- samples\n{}",
        String::from_utf8_lossy(bytes)
    );
    let mut settings = settings();
    settings.backend = Backend::Vm;
    settings.libraries.push(concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/samples").into());
    built(&Script::new("fuzz.fip", &text), &settings).map(play);
}

/// What is saved over any section that builds comes back as it was.
fn values(bytes: &[u8]) {
    let held = |text: &str| {
        let mut settings = settings();
        settings.backend = Backend::Vm;
        built(&Script::new("fuzz.fip", text), &settings).as_ref().map(values_of)
    };
    let text = format!("{VALUED}{}", String::from_utf8_lossy(bytes));
    let Some(values) = held(&text) else { return };
    let saved = with_values(&text, &values).expect("what builds can be saved");
    assert_eq!(held(&saved), Some(values), "{saved}");
}

fn values_of(instrument: &Instrument) -> Vec<(String, Value)> {
    let controls = (0..).zip(instrument.controls()).filter_map(|(index, control)| {
        Some((control.long_name.clone(), Value::Number(instrument.value(index)?)))
    });
    controls
        .chain(instrument.variables().into_iter().map(|each| (each.long_name, each.value)))
        .collect()
}

/// The text is never lost, and what is saved can be loaded.
fn state(bytes: &[u8]) {
    static RIG: LazyLock<Mutex<Rig>> = LazyLock::new(|| Mutex::new(Rig::new(&data_folder())));
    let (json, mut rig) = (String::from_utf8_lossy(bytes), RIG.lock().unwrap());
    rig.load(&json);
    assert!(rig.play(16).iter().all(|sample| sample.is_finite()));
    let given: serde_json::Value = serde_json::from_str(&json).unwrap_or_default();
    let saved: serde_json::Value = serde_json::from_str(&rig.save()).unwrap();
    match given["text"].as_str() {
        Some(text) => assert_eq!(saved["text"], text),
        None => assert!(saved["text"].as_str().unwrap().contains(&*json)),
    }
}
