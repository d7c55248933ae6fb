//! An effect rests in silence, and sounds afterwards as if it had not.

use fipple_instrument::Player;

use crate::measure::peak;
use crate::support::{Heard, built};

const FRAMES: usize = 40_000;
const RETURN: usize = 33_333;

/// What a tremolo into an echo gives for two clicks, far apart. With an `offset` it can never rest.
fn response(offset: &str, block: usize) -> Vec<f64> {
    let text = format!(
        "fn echo(x) {{ delay(100, x + self * 0.5, 100) }}
         fn dsp(x: float) {{ echo(x * sinwave(3.3, 0.1)) {offset} }}"
    );
    let (mut player, mut heard) = (Player::new(built(&text), ()).0, Heard::default());
    let mut left = vec![0.0; FRAMES];
    (left[0], left[RETURN]) = (1.0, 1.0);
    for block in left.chunks_mut(block) {
        player.process(&mut block.to_vec(), block, &mut heard);
    }
    heard.unlimited
}

#[test]
fn a_rest_changes_nothing_that_can_be_heard_at_any_block_size() {
    let (rested, restless) = (response("", 128), response("+ 0.1 ^ 300", 128));
    assert!(peak(&rested[20_000..RETURN]) == 0.0 && peak(&restless[20_000..RETURN]) > 1e-100);
    assert!(peak(&rested[RETURN..]) > 0.1);
    assert!(
        rested.iter().zip(&restless).all(|(rested, restless)| (rested - restless).abs() < 1e-14)
    );
    assert!(rested == response("", 1) && rested == response("", 5000));
}

/// The click is in the line, and nowhere else, each time that the effect looks whether it can rest.
#[test]
fn an_echo_comes_back_after_a_long_silence() {
    let (mut player, mut left) = (
        Player::new(built("fn dsp(x: float) { delay(32000, x, 30000) }"), ()).0,
        vec![0.0; FRAMES],
    );
    left[100] = 1.0;
    player.process(&mut left.clone(), &mut left, &mut ());
    assert_eq!(left.iter().position(|&sample| sample != 0.0), Some(30_100));
}
