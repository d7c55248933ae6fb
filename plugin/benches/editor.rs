//! Times the editor without a window: a frame is laid out and made into triangles, but not drawn.
//!
//! `cargo bench --workspace --bench editor`

use std::time::{Duration, Instant};

use egui::{Context, Event, Key, Modifiers, Pos2, RawInput, Rect, vec2};
use fipple_plugin::Rig;

struct Window(Context, Rig);

impl Window {
    /// With the cursor in `text`.
    fn new(folder: &std::path::Path, text: &str) -> Self {
        let mut window = Self(Context::default(), Rig::new(folder));
        window.1.load(&serde_json::json!({ "version": 1, "text": text }).to_string());
        let place = Pos2::new(800.0, 400.0);
        let button = |pressed| Event::PointerButton {
            pos: place,
            button: egui::PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        };
        for event in [
            Event::PointerMoved(place),
            Event::PointerMoved(place),
            button(true),
            button(false),
            Event::PointerGone,
            key(Key::End),
        ] {
            window.frame(event);
        }
        window
    }

    fn frame(&mut self, event: Event) -> Duration {
        let screen_rect = Some(Rect::from_min_size(Pos2::ZERO, vec2(940.0, 720.0)));
        let started = Instant::now();
        let mut output = self
            .0
            .run_ui(RawInput { screen_rect, events: vec![event], ..RawInput::default() }, |ui| {
                self.1.show(ui)
            });
        std::hint::black_box(self.0.tessellate(std::mem::take(&mut output.shapes), 1.0));
        output.drop_without_applying_deltas();
        started.elapsed()
    }
}

/// With the command key.
fn key(key: Key) -> Event {
    Event::Key {
        key,
        physical_key: None,
        pressed: true,
        repeat: false,
        modifiers: Modifiers::COMMAND,
    }
}

fn report(what: &str, mut times: Vec<Duration>) {
    times.sort();
    println!(
        "{what}: median {:.2?}, worst {:.2?}, of {}",
        times[times.len() / 2],
        times[times.len() - 1],
        times.len()
    );
}

fn main() -> std::io::Result<()> {
    let folder = tempfile::tempdir()?;
    let events = |part: usize| {
        format!(
            "function step_{part}(key)\n  declare third := key + {part} {{ above }}\n  play_note(third, 100, 0, -1)\nend function\n\n"
        )
    };
    let signal = |part: usize| {
        format!(
            "fn tone_{part}(freq) {{\n  let low = lowpass(saw(freq), {part}, 1) // dull\n  low * 0.5\n}}\n\n"
        )
    };
    let scripts: [(&str, String, &str); 2] = [
        ("KSP", (0..2000).map(events).collect(), "play_note(step_1(EVENT_NOTE), {"),
        ("mimium", (0..2000).map(signal).collect(), "lowpass(tone_1(freq), /*"),
    ];
    for (language, text, typed) in scripts {
        let mut window = Window::new(folder.path(), &text);
        let times = typed
            .repeat(8)
            .chars()
            .map(|character| window.frame(Event::Text(character.to_string())))
            .collect();
        assert_eq!(window.1.text().len(), text.len() + 8 * typed.len());
        report(&format!("a keystroke in 10,000 lines of {language}"), times);
    }
    let mut window = Window::new(folder.path(), "fn dsp() { 0 }\n");
    report("a paste of 20 MB", vec![window.frame(Event::Text(signal(1).repeat(270_000)))]);
    report(
        "a keystroke after it",
        "lowpass("
            .chars()
            .map(|character| window.frame(Event::Text(character.to_string())))
            .collect(),
    );

    // Each edit adds to an offset, so the first block of the new sound can be told.
    let text = fipple_presets::factory("default")
        .unwrap_or_default()
        .trim_end()
        .replace("fn dsp(", "fn wet(");
    let mut window =
        Window::new(folder.path(), &format!("{text}\nfn dsp(x: (float, float)) {{ wet(x) + 0 }}"));
    window.frame(key(Key::ArrowLeft));
    let edit = |_| {
        let before = window.1.play(2000)[1999];
        window.frame(Event::Text(" + 0.01".to_owned()));
        let started = Instant::now();
        window.frame(key(Key::Enter));
        while window.1.play(16)[15] == before {
            assert!(started.elapsed().as_secs() < 10, "no new sound from:\n{}", window.1.text());
            std::thread::sleep(Duration::from_micros(300));
        }
        started.elapsed()
    };
    report("from the build key to the sound", (0..40).map(edit).collect());
    Ok(())
}
