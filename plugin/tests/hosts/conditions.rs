//! Hosts as they are.

use fipple_host::{Cue, EFFECT, Host, INSTRUMENT};

use crate::support::{Linked, TOO_HEAVY, active, bundle, first_frame, playing};

const GATES: &str = "fn voice(gate) { gate / 512 }";

fn is_silent(host: &mut Host) -> bool {
    host.play(1000, &[]).unwrap().iter().flatten().all(|&sample| sample == 0.0)
}

#[test]
fn every_rate_and_every_block_size_gives_the_same_note() {
    for rate in [8000.0, 11_025.0, 44_100.0, 176_400.0, 384_000.0] {
        let [first, others @ ..] = [1, 63, 16_384].map(|block| {
            let mut host = Host::load(bundle(), INSTRUMENT).unwrap();
            host.block = block;
            host.activate(rate).unwrap();
            host.play_nothing().unwrap();
            host.play(20_000, &[(7, Cue::NoteOn(60, 0.8)), (9000, Cue::NoteOff(Some(60)))]).unwrap()
        });
        assert!(
            first[0].iter().any(|sample| sample.abs() > 0.02)
                && first[0].iter().all(|sample| sample.abs() < 1.0)
        );
        assert!(others.iter().all(|other| *other == first), "{rate}");
    }
}

#[test]
fn stop_reset_reactivation_and_reload_end_in_silence() {
    const HANGING: &str = "--- events\non note\nplay_note(72, 100, 0, 0)\nend on\n--- signal\nfn voice(gate) { gate / 8 }";
    let endings: [fn(&mut Host); 5] = [
        |host| host.is_stopped = true,
        |host| host.reset().unwrap(),
        |host| host.activate(48_000.0).unwrap(),
        |host| host.set_text(HANGING).unwrap(),
        |host| _ = host.play(1, &[(0, Cue::Midi([0xb3, 123, 0]))]).unwrap(),
    ];
    for (number, end) in endings.into_iter().enumerate() {
        let mut host = playing(HANGING);
        host.song = Some((120.0, 0.0));
        assert_eq!(
            host.play(9, &[(0, Cue::Midi([0xb0, 64, 127])), (0, Cue::NoteOn(60, 1.0))]).unwrap()[0]
                [8],
            0.25
        );
        end(&mut host);
        assert!(is_silent(&mut host), "{number}");
    }
}

#[test]
fn a_flood_of_events_leaves_no_note_behind() {
    let mut host = playing(GATES);
    let flood = |count: usize, cue: fn(u16) -> Cue| {
        (0..count).map(move |index| (index * 512 / count, cue(index as u16 % 128)))
    };
    host.play(512, &flood(8000, |key| Cue::NoteOn(key, 1.0)).collect::<Vec<_>>()).unwrap();
    host.play(512, &flood(1 << 17, |key| Cue::Midi([0xb0, 1, key as u8])).collect::<Vec<_>>())
        .unwrap();
    assert!(!is_silent(&mut host));
    host.play(512, &flood(8000, |key| Cue::NoteOff(Some(key))).collect::<Vec<_>>()).unwrap();
    assert!(is_silent(&mut host));
}

#[test]
fn input_that_is_not_finite_or_is_denormal_does_no_lasting_harm() {
    let mut host = active(EFFECT);
    host.set_text("fn dsp(x: float) { x + self * 0.5 }").unwrap();
    let wild = [f32::NAN, f32::INFINITY, f32::MAX, f32::MIN_POSITIVE / 4.0].repeat(25);
    let [left, _] = host.process([wild.clone(), wild], &[]).unwrap();
    assert!(left.iter().all(|sample| sample.abs() < 4.0));
    let [tail, _] = host.play(3000, &[]).unwrap();
    assert!(!tail.iter().any(|sample| sample.is_subnormal()) && is_silent(&mut host));
}

/// The left side tells of the lower key, and the right of the higher.
fn two_voices(expression: &str) -> Host {
    playing(&format!(
        "fn voice(key, freq, pressure, timbre) {{ let x = {expression}\n if (key == 57) {{ (x, 0) }} else {{ (0, x) }} }}"
    ))
}

fn after(host: &mut Host, cues: &[Cue]) -> [f32; 2] {
    host.play(1, &cues.iter().map(|&cue| (0, cue)).collect::<Vec<_>>()).unwrap().map(|side| side[0])
}

#[test]
fn mpe_stays_with_its_voice() {
    let notes = [Cue::Midi([0x91, 57, 100]), Cue::Midi([0x92, 69, 100])];
    let mut host = two_voices("freq / 4400");
    assert_eq!(after(&mut host, &notes), [0.05, 0.1]);
    let zone = [[0xb0, 101, 0], [0xb0, 100, 6], [0xb0, 6, 15]].map(Cue::Midi);
    after(&mut host, &zone);
    assert_eq!(after(&mut host, &[Cue::Midi([0xe1, 0x7f, 0x7f])]), [0.8, 0.1]);
    let octave = [[0xb0, 100, 0], [0xb0, 6, 12], [0xe0, 0, 0]].map(Cue::Midi);
    assert_eq!(after(&mut host, &octave), [0.4, 0.05]);

    let mut host = two_voices("pressure + 2 * timbre");
    assert_eq!(after(&mut host, &[Cue::Midi([0xb2, 74, 127]), notes[0], notes[1]]), [0.0, 2.0]);
    assert_eq!(after(&mut host, &[Cue::Midi([0xd1, 127, 0])]), [1.0, 2.0]);
    assert_eq!(after(&mut host, &[Cue::Midi([0xb0, 74, 0])]), [1.0, 0.0]);
}

#[test]
fn note_expression_and_a_note_off_find_their_voice_by_its_id() {
    let mut host = two_voices("freq / 4400");
    after(&mut host, &[Cue::NoteOn(57, 1.0), Cue::NoteOn(69, 1.0)]);
    assert_eq!(
        after(&mut host, &[Cue::Tune(69, 12.0), Cue::Tune(57, f64::NAN), Cue::Tune(3, 1.0)]),
        [0.05, 0.2]
    );
    after(&mut host, &[Cue::End(69)]);
    host.play(1000, &[]).unwrap();
    assert_eq!(first_frame(&mut host), [0.05, 0.0]);
    assert_eq!(after(&mut host, &[Cue::NoteOn(69, 1.0)]), [0.05, 0.1]);
}

#[test]
fn note_expression_stays_with_a_note_that_a_script_has_moved_or_made() {
    let events = "on note\nif EVENT_NOTE = 30\nchange_note(EVENT_ID, 57)\nelse\nignore_event(EVENT_ID)\nplay_note(69, 100, 0, -1)\nend if\nend on";
    let voice = "fn voice(key, freq, pressure) { let x = freq / 4400 + pressure\n if (key == 57) { (x, 0) } else { (0, x) } }";
    let mut host = playing(&format!("--- events\n{events}\n--- signal\n{voice}"));
    assert_eq!(after(&mut host, &[Cue::NoteOn(30, 1.0), Cue::NoteOn(40, 1.0)]), [0.05, 0.1]);
    assert_eq!(after(&mut host, &[Cue::Tune(30, 12.0)]), [0.1, 0.1]);
    assert_eq!(after(&mut host, &[Cue::Tune(40, -12.0)]), [0.1, 0.05]);
    assert_eq!(after(&mut host, &[Cue::Midi([0xa0, 40, 127])]), [0.1, 1.05]);
}

/// Only the start of the file is kept in memory, and the block asks for the rest faster than a disk thread would bring it.
#[test]
fn a_bounce_has_all_of_a_streamed_sample_with_no_window() {
    const FRAMES: usize = 400_000;
    let (linked, state) =
        Linked::new("--- samples\n<region> sample=long.wav key=60 amp_veltrack=0");
    let format = hound::WavSpec {
        channels: 1,
        sample_rate: 48_000,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let mut writer = hound::WavWriter::create(linked.file("long.wav"), format).unwrap();
    (0..FRAMES).for_each(|_| writer.write_sample(8192_i16).unwrap());
    writer.finalize().unwrap();
    let mut host = active(INSTRUMENT);
    host.set_offline().unwrap();
    host.set_instrument(&state).unwrap();
    let [left, _] = host.play(FRAMES - 100, &[(0, Cue::NoteOn(60, 1.0))]).unwrap();
    assert!(left[0] > 0.0 && left[100..].iter().all(|&sample| sample == left[100] && sample > 0.1));
}

#[test]
fn a_script_that_is_too_heavy_is_silenced_unless_the_render_is_offline() {
    let chord: Vec<_> = (0..256).map(|key| (0, Cue::NoteOn(key % 128, 1.0))).collect();
    let mut host = Host::load(bundle(), INSTRUMENT).unwrap();
    host.set_text(TOO_HEAVY).unwrap();
    host.activate(384_000.0).unwrap();
    assert_eq!(host.play(400_000, &chord).unwrap()[0][399_999], 0.0);
    assert!(host.play(9, &chord[..1]).unwrap()[0][8] > 0.0);
    host.set_offline().unwrap();
    assert!(host.play(16_384, &chord).unwrap()[0].iter().all(|&sample| sample > 0.0));
}
