//! ksynth, a line at a time, and its sandbox.

use fipple_table::{Context, Limits, Outcome, run_patch};

fn evaluate(text: &str) -> Outcome {
    Context::new(Limits::default()).evaluate(text)
}

/// Each line is a text, `=>`, and its value; after `?` come words that its one warning must hold.
#[track_caller]
fn check(lines: &str) {
    for line in lines.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (text, expected) = line.split_once(" =>").unwrap();
        let (expected, words) = expected
            .split_once(" ? ")
            .map_or((expected, None), |(value, words)| (value, Some(words)));
        let expected: Vec<f64> =
            expected.split_whitespace().map(|number| number.parse().unwrap()).collect();
        let Outcome { value, warnings, .. } = evaluate(text);
        let value = value.unwrap();
        assert!(
            value.len() == expected.len()
                && value
                    .iter()
                    .zip(&expected)
                    .all(|(found, expected)| (found - expected).abs() < 1e-6),
            "{line}: {value:?}"
        );
        let said =
            warnings.first().map(|warning| format!("{} {:?}", warning.message, warning.help));
        assert!(
            said.is_some() == words.is_some()
                && said.iter().zip(words).all(|(said, words)| said.contains(words)),
            "{line}: {said:?}"
        );
    }
}

#[test]
fn verbs_take_all_that_is_to_their_right() {
    check(
        "10-4-3 => 9
        (10-4)-3 => 3
        p0%4 => 44100
        (p0)%4 => 11025
        B:5;B+B:1 => 6
        (4;) =>
        7 / a remark => 7",
    );
}

#[test]
fn literals_grow_and_absorb_variables() {
    check(
        "5 -3 0x1F 2e-1 7. => 5 -3 31 0.2 7
        5-3 => 2
        C:8;5 C => 5 8 0
        C:8;5 C+1 => 5 8 1
        C:8;D:9;C D => 8 9
        C:8;C -1 => 7
        C:8;3*-C => -24
        C:1 2;5 -C => 4 -2",
    );
}

#[test]
fn monads() {
    check(
        "!3.7 => 0 1 2
        s~4 => 0 1 0 -1
        c~2 => 1 -1
        ~2000000 =>
        (+2 3 4),>2 -9 => 9 9
        w 2 -8 => 0.25 -1
        (t 1),(h 1),d 1 => 1.557408 0.761594 0.995055
        (a -3),(_ 2.5),q -9 => 3 2 3
        (l e 2),(l e 500),x 0.2 => 2 100 0.367879
        (p 0 2),n 81 => 44100 6.283185 880
        (i 4 5 6),(j 4 5 6 7),k 4 5 6 7 => 6 5 4 4 6 5 7
        v 0.1 0.15 -0.4 => 0 0.25 -0.5
        u 9 9 9 => 0 0.1 0.2
        (r 9 9),r 9 => 0.680375 -0.211234 0.566198
        (m !3),b !2 => -0.7 0.7 0.7 -1 1",
    );
}

#[test]
fn dyads() {
    check(
        "1 2 3*10 100 => 10 200 30
        6 6%3 0 => 2 0
        -3 2^2 9999 => 9 1000000
        (2 8&5),2 8|5 => 2 5 5 8
        (1 2<2),(1 2>1),1 2=1 => 1 0 0 1 1 0
        5#7 8 => 7 8 7 8 7
        1 2 z 3 4 5 => 1 3 2 4
        0.5 o 1 2 => 1.320897
        0.5 $ 2 0 1 => 1.956346
        (2 v 0.9 -0.1),2 u 0 0 0 0 => 0.5 -0.5 0 0.5 1 1
        5000 b !3 => -1 0.333333 -0.666667
        0.5 f 4 0 => 1 1
        0.5 0.25 f 4 0 => 1 1.109375
        7350 1 g 1 0 0 => 1 0 0
        2 y 1 0 0 0 0 => 1 0 0.4 0 0.16
        0 4 t 11025 5 => 0 2 4 2 0
        N:2;0 4 t -11025 => 0 2",
    );
}

#[test]
fn scans() {
    check(
        "(+\\2 3),(- \\2 3),*\\2 3 => 2 5 -2 -5 2 6
        %\\0 4 0 2 => 1 0.25 0.25 0.125
        (&\\5 2 7),|\\5 2 7 => 5 2 2 5 5 7
        ^\\-3 2 99 => -3 9 1000000",
    );
}

#[test]
fn functions() {
    check(
        "Q:{x*x};Q 1+2 => 9
        Q:{x*x};R:{1+Q x};R(i 1 2) => 5 2
        Q:{x%y};9 Q 3 => 3
        {B:x+1;B*B} 2;B => 3",
    );
}

#[test]
fn what_is_forgiven_gets_a_warning() {
    check(
        "B:4;B:2*U;B => 4 ? `U` has not been set
        1 2 h 3 => 0 0 ? no verb between
        z 5 => 5 ? no verb before
        - 5 => 5 ? negate with
        s\\5 => 5 ? no scan
        2*(3+4 => 14 ? never closed
        2)+5 => 2 ? closes nothing
        {x => ? never closed
        2+ => ? missing
        Q:{x+y};Q 1 => ? uses `y`
        8/2 => 8 ? division is written `%`
        N:8;1 / N => 1 ? division is written `%`
        AB: 3 => ? one capital letter
        A:1;B:2;3+AB => ? one capital letter
        hz: 0 => 0 ? `hz`
        -\\2 3 => -2 -3 ? with a space",
    );
}

#[test]
fn what_would_crash_gets_a_located_error() {
    let cases = [
        ("1+!2000000", 2, "limit of 1000000"),
        ("(!0)+1", 4, "empty"),
        ("3#!0", 1, "empty"),
        ("(!0) f 1", 5, "empty"),
        ("0 y 1", 2, "at least 1"),
        ("1 t 1e999 4", 2, "finite"),
        ("1 t 1 1e15", 2, "memory limit"),
        ("(!1e6) o !1e6", 7, "gas limit"),
        ("Q:{x};Q+1", 7, "function"),
        ("Q:{Q x};Q 1", 5, "limit of 500"),
    ];
    for (text, offset, words) in cases {
        let error = evaluate(text).value.unwrap_err();
        assert!(error.span.start == offset && error.message.contains(words), "{text}: {error:?}");
    }
    assert!(
        evaluate(&"(".repeat(499)).value.is_ok() && evaluate(&"(".repeat(100_000)).value.is_err()
    );
    assert!(run_patch("A: 1\n\\p A").value.unwrap_err().message.contains("`W`"));
    assert!(run_patch("W: 1e999").value.unwrap_err().message.contains("not finite"));
}

#[test]
fn a_host_binds_evaluates_reads_and_clears() {
    let mut context = Context::new(Limits::default());
    assert!(context.bind_scalar('G', 2.0) && context.bind_vector('V', &[1.0, 2.0]));
    assert!(!context.bind_scalar('g', 2.0) && !context.bind_vector('V', &vec![0.0; 1_000_001]));
    assert!(context.evaluate("A: G*V\nB: !-1\nC: 1").value.is_err());
    assert_eq!(
        ['A', 'B', 'C', '?'].map(|name| context.read(name)),
        [Some(&[2.0, 4.0][..]), None, None, None]
    );
    let noise = context.evaluate("r V").value;
    assert_ne!(context.evaluate("r V").value, noise);
    context.clear();
    assert_eq!((context.evaluate("r 0 0").value, context.read('A')), (noise, None));
}
