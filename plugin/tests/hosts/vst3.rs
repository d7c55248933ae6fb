//! What a VST3 host sees.

use fipple_host::{Told, Vst3Host};

use crate::support::{LEVEL, Linked, TOO_HEAVY, library};

fn playing(text: &str) -> Vst3Host {
    let host = Vst3Host::load(&library(), false).unwrap();
    host.set_text(text).unwrap();
    host
}

#[test]
fn a_knob_keeps_its_lane_and_the_host_is_told_of_names_and_changes() {
    let (mut host, (linked, state)) = (playing(""), Linked::new(LEVEL));
    host.set_instrument(&state).unwrap();
    assert_eq!(host.told(), Told { is_renamed: true, ..Told::default() });
    let (id, words) = host.describe_parameter(0).unwrap();
    assert_eq!((id, &*words), (1_248_030_256, "level 10"));
    assert_eq!((host.play(1, &[(id, 0.5)], &[]), host.moves_out.clone()), (vec![0.5], vec![]));

    linked.declare_two_before_level(|| host.told());
    assert_eq!(
        [0, 2].map(|slot| host.describe_parameter(slot).unwrap().1),
        ["level 50", "second 0"]
    );
    assert_eq!(host.play(2000, &[(id, 0.25)], &[])[1999], 0.25);
    assert!(host.describe_parameter(128 + 2080).is_err());
}

#[test]
fn a_scripts_own_change_reaches_the_host() {
    let mut host =
        playing(&LEVEL.replace("--- signal", "on note\nlevel := EVENT_NOTE\nend on\n--- signal"));
    host.play(64, &[], &[(75, true)]);
    assert_eq!(host.moves_out, [(host.describe_parameter(0).unwrap().0, 0.75)]);
}

#[test]
fn the_burst_of_controllers_that_ardour_sends_is_not_played() {
    let mut host = playing(
        "--- events\non controller\nplay_note(1, 1, 0, 0)\nend on\n--- signal\nfn voice(gate, key) { gate * (key > 1) }",
    );
    let burst: Vec<(u32, f64)> =
        (128..128 + 2080).map(|index| (host.describe_parameter(index).unwrap().0, 0.5)).collect();
    host.play(64, &burst[64..], &[]);
    host.play(64, &burst[..64], &[]);
    host.play(64, &[(burst[64].0, 0.5)], &[(60, true)]);
    assert_eq!(host.play(1, &[], &[(60, false)]), [0.0]);
    host.play(64, &[(burst[64].0, 1.0)], &[(60, true)]);
    assert_eq!(host.play(1, &[], &[(60, false)]), [1.0]);
}

#[test]
fn an_offline_render_is_never_cut_short() {
    let chord: Vec<_> = (0..256).map(|key| (key % 128, true)).collect();
    for is_offline in [false, true] {
        let mut host = Vst3Host::load(&library(), is_offline).unwrap();
        host.set_text(TOO_HEAVY).unwrap();
        host.play(1, &[], &chord);
        let is_silenced =
            (0..if is_offline { 4 } else { 100 }).any(|_| host.play(4096, &[], &[])[4095] == 0.0);
        assert_eq!(is_silenced, !is_offline);
    }
}

#[test]
fn a_damaged_state_is_kept_and_the_sound_stays() {
    let (mut host, whole) = (playing(LEVEL), playing("fn dsp() { 0.25 } // treasured").save());
    assert!(host.restore(&whole[..whole.len() - 9]).is_err());
    assert!(host.instrument().unwrap()["damaged:state"].as_str().unwrap().contains("treasured"));
    assert_eq!(host.play(1, &[], &[]), [0.1]);
}

/// The framework hands each change of a parameter to a thread that all instances share.
#[test]
fn instances_can_go_straight_after_automation() {
    let mut staying = playing(LEVEL);
    let ids: Vec<u32> = (0..128).map(|slot| staying.describe_parameter(slot).unwrap().0).collect();
    let all = |value: f64| ids.iter().map(|&id| (id, value)).collect::<Vec<_>>();
    for _ in 0..20 {
        let mut going = playing(LEVEL);
        (0..4).for_each(|step| _ = going.play(1, &all(f64::from(step) / 4.0), &[]));
    }
    assert_eq!(staying.play(1, &all(0.5), &[]), [0.5]);
}
