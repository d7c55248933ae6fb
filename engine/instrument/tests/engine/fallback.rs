//! A system that refuses executable memory.

use fipple_instrument::{Player, Script, Settings, build};
use seccompiler::{
    BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter,
    SeccompRule,
};

use crate::support::{on, play, render};

/// Holds for this thread and those that it starts, as under systemd's `MemoryDenyWriteExecute`.
fn refuse_executable_memory() {
    let flag = libc::PROT_EXEC as u64;
    let condition =
        SeccompCondition::new(2, SeccompCmpArgLen::Dword, SeccompCmpOp::MaskedEq(flag), flag);
    let rule = SeccompRule::new(vec![condition.unwrap()]).unwrap();
    let rules = [libc::SYS_mmap, libc::SYS_mprotect].map(|call| (call, vec![rule.clone()]));
    let refusal = SeccompAction::Errno(libc::EACCES as u32);
    let filter = SeccompFilter::new(
        rules.into(),
        SeccompAction::Allow,
        refusal,
        std::env::consts::ARCH.try_into().unwrap(),
    );
    seccompiler::apply_filter(&BpfProgram::try_from(filter.unwrap()).unwrap()).unwrap();
}

/// The loop, the `voice` and the `dsp`, which writes a global, each have another back end.
#[test]
fn the_vm_gives_the_same_sound_and_the_build_says_so() {
    const TEXT: &str = "--- events
on note
  declare turn, sum
  for turn := 1 to 100
    sum := sum + turn
  end for
  message(sum)
end on
--- signal
let last = 0
fn voice(freq, gate) { sinwave(freq) * gate }
fn dsp(x: float) { last = x + last * 0.5; last }";
    let expected = render(TEXT, &[(0, on(60))], 1000);
    let refused = std::thread::spawn(|| {
        refuse_executable_memory();
        build(&Script::new("test", TEXT), &Settings::default())
    });
    let built = refused.join().unwrap();
    let said: Vec<_> = built
        .diagnostics
        .iter()
        .map(|each| (each.line, each.message.contains("runs on the VM")))
        .collect();
    assert_eq!(said, [(11, true), (12, true)]);
    assert_eq!(
        play(&mut Player::new(built.instrument.unwrap(), ()).0, &[(0, on(60))], 1000, 128),
        expected
    );
    assert_eq!(expected.messages, ["5050"]);
}
