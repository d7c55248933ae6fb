//! Parameters, as a CLAP host sees them.

use fipple_host::{Cue, INSTRUMENT, Told};

use crate::support::{LEVEL, Linked, active, first_frame, playing};

#[test]
fn a_knob_has_its_name_value_and_unit_and_takes_typed_values() {
    let mut host = active(INSTRUMENT);
    assert_eq!(
        [0, 9].map(|slot| host.describe_parameter(slot).unwrap().1),
        ["cutoff 1800 Hz", "Slot 10 0.000"]
    );
    for typed in ["4100", " 4100 Hz", "4100hz", "4,1 kHz", "+4100.2"] {
        assert_eq!(host.parse_parameter(0, typed).unwrap(), 0.5, "{typed}");
    }
    assert_eq!(host.parse_parameter(0, "99999").unwrap(), 1.0);
    assert!(host.parse_parameter(0, "loud").is_err());
}

#[test]
fn a_knob_keeps_its_lane_after_two_others_are_declared_before_it_and_the_host_is_told() {
    let (mut host, (linked, state)) = (active(INSTRUMENT), Linked::new(LEVEL));
    host.set_instrument(&state).unwrap();
    assert_eq!(host.told(), Told { is_renamed: true, ..Told::default() });
    host.play(1, &[(0, Cue::Automate(0, 0.5))]).unwrap();

    linked.declare_two_before_level(|| host.told());
    assert_eq!(
        [0, 1, 2].map(|slot| host.describe_parameter(slot).unwrap().1),
        ["level 50", "first 0", "second 0"]
    );
    assert_eq!(first_frame(&mut host), [0.5; 2]);
    assert_eq!(host.play(2000, &[(1500, Cue::Automate(0, 0.25))]).unwrap()[0][1500], 0.25);
}

#[test]
fn a_scripts_own_change_reaches_the_host_and_the_hosts_is_not_echoed() {
    let mut host =
        playing(&LEVEL.replace("--- signal", "on note\nlevel := EVENT_NOTE\nend on\n--- signal"));
    host.told();
    host.play(2000, &[(3, Cue::Automate(0, 0.123)), (900, Cue::Automate(0, 0.8))]).unwrap();
    assert_eq!((host.moves_out.clone(), host.told()), (vec![], Told::default()));
    host.play(2000, &[(0, Cue::NoteOn(75, 1.0))]).unwrap();
    let (id, _) = host.describe_parameter(0).unwrap();
    assert_eq!(host.moves_out, [(id, 0.75)]);
}

#[test]
fn every_slot_is_reported_under_its_own_id() {
    let lines = |line: &dyn Fn(u32) -> String| (0..128).map(line).collect::<String>();
    let (knobs, moves) = (
        lines(&|knob| format!("declare ui_switch k{knob}\n")),
        lines(&|knob| format!("k{knob} := 1\n")),
    );
    let mut host = playing(&format!("on init\n{knobs}end on\non note\n{moves}end on"));
    host.play(10, &[(0, Cue::NoteOn(60, 1.0))]).unwrap();
    let expected: Vec<_> =
        (0..128).map(|slot| (host.describe_parameter(slot).unwrap().0, 1.0)).collect();
    assert_eq!(host.moves_out, expected);
}

#[test]
fn wild_values_do_no_lasting_harm() {
    let mut host = playing(LEVEL);
    for (value, level) in
        [(7.0, 1.0), (f64::NAN, 1.0), (-3.0, 0.0), (f64::INFINITY, 0.0), (1e300, 1.0), (0.5, 0.5)]
    {
        assert_eq!(
            host.play(1, &[(0, Cue::Automate(0, value)), (0, Cue::Automate(9, value))]).unwrap()[0],
            [level]
        );
        let saved = host.save().unwrap();
        active(INSTRUMENT).restore(&saved).unwrap();
    }
}
