//! The limits of one text.

use fipple_instrument::{Script, Settings, build};

use super::{check, first_error, lines};
use crate::support::{on, render};

#[test]
fn nesting() {
    for (opener, closer) in
        [("(", ")"), ("-", ""), ("{", "}"), ("sin(", ")"), ("if (now) 0 else ", "")]
    {
        check("a.mmm", [190, 100_000], "nested more than 200", |depth| {
            format!("fn dsp() {{ {}1{} }}", opener.repeat(depth), closer.repeat(depth))
        });
    }
    for (opener, closer) in [("(", ")"), ("-", ""), ("abs(", ")")] {
        check("a.ksp", [190, 100_000], "nested more than 200", |depth| {
            format!("on init\nmessage({}1{})\nend on", opener.repeat(depth), closer.repeat(depth))
        });
    }
    check("a.ksp", [190, 100_000], "nested more than 200", |depth| {
        format!("on init\n{}{}end on", "if (1 = 1)\n".repeat(depth), "end if\n".repeat(depth))
    });
}

#[test]
fn chains_of_operators() {
    check("a.mmm", [3990, 500_000], "4000 operators", |count| {
        format!("fn dsp() {{ now{} }}", " + now".repeat(count))
    });
    check("a.ksp", [3990, 500_000], "4000 operators", |count| {
        format!("on note\nmessage(1{})\nend on", " + $EVENT_NOTE".repeat(count))
    });
}

#[test]
fn chains_of_functions() {
    let signal = |count| {
        format!(
            "fn f0() {{ now }}\n{}fn dsp() {{ f{count}() }}",
            lines(count, |n| format!("fn f{n}() {{ f{}() }}", n - 1))
        )
    };
    check("a.mmm", [2000, 30_000], "too deeply", signal);
    let events = |count| {
        format!(
            "function f0\nend function\n{}on note\ncall f{count}\nend on",
            lines(count, |n| format!("function f{n}\ncall f{}\nend function", n - 1))
        )
    };
    check("a.ksp", [2000, 30_000], "too deeply", events);
}

#[test]
fn extended_texts_that_double() {
    let by_name = |call: fn(usize) -> String| {
        move |count| {
            format!(
                "function f0(x)\nx := 1\nend function\n{}on note\ndeclare a[2]\nf{count}(a[0])\nend on",
                lines(count, |n| format!("function f{n}(x)\n{}\nend function", call(n - 1)))
            )
        }
    };
    check("a.ksp", [10, 60], "too deeply", by_name(|n| format!("f{n}(x)\nf{n}(x)")));
    let indexing = by_name(|n| format!("f{n}(b[x + x])\nx := 0"));
    check("a.ksp", [5, 60], "more than 1000 parts", |count| {
        format!("declare b[2]\n{}", indexing(count))
    });
    check("a.ksp", [10, 60], "without end", |count| {
        format!(
            "macro m0\nexit\nend macro\n{}on note\nm{count}\nend on",
            lines(count, |n| format!("macro m{n}\nm{0}\nm{0}\nend macro", n - 1))
        )
    });
    check("a.ksp", [10, 60], "without end", |count| {
        format!(
            "define D0 := 1\n{}on note\nmessage(D{count})\nend on",
            lines(count, |n| format!("define D{n} := D{0} + D{0}", n - 1))
        )
    });
    check("a.ksp", [100, 3000], "too many pointers", |count| {
        format!(
            "struct S\nend struct\non note\n{}end on",
            lines(count, |n| format!("declare p{n}: S\nif p{n}\nexit\nend if"))
        )
    });
}

#[test]
fn functions_structs_and_arrays() {
    let list = |count: usize, item: fn(usize) -> String| {
        (0..count).map(item).collect::<Vec<_>>().join(", ")
    };
    check("a.ksp", [256, 257], "256 parameters", |count| {
        format!("function f({})\nend function", list(count, |n| format!("p{n}")))
    });
    check("a.ksp", [1000, 1001], "1000 fields", |count| {
        format!(
            "struct S\ndeclare {}\nend struct\non init\nend on",
            list(count, |n| format!("f{n}"))
        )
    });
    check("a.ksp", [1000, 1001], "1000 structs", |count| {
        lines(count, |n| format!("struct S{n}\nend struct"))
    });
    check("a.ksp", [16, 17], "16 dimensions", |count| {
        format!("declare a[{}]", list(count, |_| "1".to_owned()))
    });
}

#[test]
fn a_function_with_eight_variables_can_call_itself_two_thousand_deep() {
    let text = "function sum(n: int, a: int, b: int, c: int): int\ndeclare d, e, f, g\nif n = 0\nreturn 0\nend if\nreturn n + sum(n - 1, a, b, c)\nend function
on note\nmessage(sum(2000, 0, 0, 0))\nend on";
    assert_eq!(render(text, &[(0, on(60))], 8).messages, ["2001000"]);
}

#[test]
fn graphs_and_types_that_double() {
    let graph = |count| {
        format!(
            "fn f0(x) {{ x * now }}\n{}fn dsp(x) {{ f{count}(x) }}",
            lines(count, |n| format!("fn f{n}(x) {{ f{0}(f{0}(x)) }}", n - 1))
        )
    };
    check("a.mmm", [10, 60], "operations for each sample", graph);
    check("a.mmm", [10, 60], "too large", |count| {
        format!("let t0 = 1\n{}", lines(count, |n| format!("let t{n} = (t{0}, t{0})", n - 1)))
    });
    check("a.mmm", [12, 14], "more than 4096 numbers", |count| {
        format!("let t0 = 1\n{}", lines(count, |n| format!("let t{n} = (t{0}, t{0})", n - 1)))
    });
    check("a.mmm", [10, 60], "takes too long", |count| {
        format!("fn f(n) {{ if (n > 0) f(n - 1) + f(n - 1) else 1 }}\nfn dsp() {{ f({count}) }}")
    });
}

#[test]
fn macros_and_matches_that_grow() {
    check("a.mmm", [10, 60], "too large", |count| {
        format!(
            "#stage(macro)\nfn twice(n, x) {{ if (n > 0) twice(n - 1, `($x + $x)) else x }}\n#stage(main)\nfn dsp() {{ twice!({count}, `now) }}"
        )
    });
    check("a.mmm", [1000, 30_000], "deep", |count| {
        format!("fn dsp() {{ match now {{ {} }} }}", lines(count, |n| format!("{n} => {n}")))
    });
    check("a.mmm", [64, 65], "different clocks", |count| {
        format!(
            "fn dsp() {{ sum(map(|n| downsample(samplerate / (n + 2), now), range({count}))) }}"
        )
    });
    check("a.mmm", [128, 129], "at most 128 signals", |count| {
        format!("fn dsp() {{ {} 0 }}", lines(count, |n| format!("send(\"s{n}\", now)")))
    });
    let uncalled = lines(60, |n| format!("fn f{n}(r) {{ f{0}(r) + f{0}(r) }}", n - 1));
    assert_eq!(first_error("a.mmm", &format!("fn f0(r) {{ r.level }}\n{uncalled}")), None);
}

#[test]
fn a_graph_that_would_overflow_the_audio_threads_stack_runs_on_the_vm() {
    // Writing a global keeps it from the wide back end, which needs no stack.
    let text = |depth: usize| {
        let leaf = "{ let value = now * k; | | value }";
        let pair = "{ let a = hold(n - 1, k * 2); let b = hold(n - 1, k * 2 + 1); | | a() + b() }";
        format!(
            "let last = 0\nfn hold(n, k) {{ if n > 0 {pair} else {leaf} }}\nfn dsp() {{ last = hold({depth}, 1)(); last }}"
        )
    };
    let warnings =
        |depth| build(&Script::new("a.mmm", &text(depth)), &Settings::default()).diagnostics;
    assert_eq!(warnings(10), []);
    assert!(warnings(14)[0].message.contains("runs on the VM"));
    assert_eq!(render(&text(14), &[], 2).unlimited, [0.0, (16_384..32_768).map(f64::from).sum()]);
}

#[test]
fn memory_and_controls() {
    check("a.ksp", [3, 70], "512 MiB", |count| {
        format!("on init\n{}end on", lines(count, |n| format!("declare %a{n}[1000000]")))
    });
    check("a.ksp", [999, 1000], "at most 999 of `ui_switch`", |count| {
        format!("on init\n{}end on", lines(count, |n| format!("declare ui_switch s{n}")))
    });
    check("a.ksp", [256, 257], "at most 8192 controls", |count| {
        format!("on init\n{}end on", lines(count, |n| format!("declare ui_xy p{n}[32]")))
    });
    check("a.ksp", [4096, 4097], "at most 4096 keys", |count| {
        format!("on init\n{}end on", lines(count, |n| format!("pgs_create_key(K{n}, 1)")))
    });
    check("a.mmm", [1 << 20, 1 << 26], "a length from 1", |length| {
        format!("fn dsp(x) {{ delay({length}, x, 1) }}")
    });
}

#[test]
fn tables() {
    check("a.fip", [256, 257], "at most 256 tables", |count| {
        lines(count, |n| format!("--- table t{n}\nW: 1"))
    });
    check("a.fip", [4, 5], "units of gas together", |count| {
        lines(count, |n| format!("--- table t{n}\nW: (!7000) $ !10000"))
    });
    check("a.fip", [1, 2], "already", |count| "--- table same\nW: 1\n".repeat(count));
    check("a.fip", [0, 1], "starts with no digit", |digits| {
        format!("--- table {}a\nW: 1", "1".repeat(digits))
    });
    check("a.ks", [1, 2000], "limit of 192 MiB", |thousands| {
        format!("A: !{thousands}*500\nW: A,A")
    });
    check("a.mmm", [2, 3], "equal frames", |frames| {
        format!("fn dsp() {{ wavetable([1, 2, 3, 4], 9, 0, {frames}) }}")
    });
}

#[test]
fn statements_in_a_block_of_plain_ksp() {
    let mut settings = Settings::default();
    settings.plain = true;
    let errors = |count| {
        build(
            &Script::new("a.ksp", &format!("on note\n{}end on", "exit\n".repeat(count))),
            &settings,
        )
        .diagnostics
        .len()
    };
    assert_eq!([5000, 5001].map(errors), [0, 1]);
}

#[test]
fn text_and_sample_rate() {
    check("a.fip", [64 << 20, (64 << 20) + 1], "larger than 64 MiB", |bytes| {
        let section = "\n--- signal\n";
        "x".repeat(bytes - section.len()) + section
    });
    let builds = |sample_rate| {
        let mut settings = Settings::default();
        settings.sample_rate = sample_rate;
        build(&Script::new("a.mmm", "fn dsp() { 0 }"), &settings).instrument.is_some()
    };
    assert_eq!(
        [999.0, 1000.0, 768_000.0, 768_001.0, f64::NAN].map(builds),
        [false, true, true, false, false]
    );
}

#[test]
fn steps_of_a_start() {
    check("a.mmm", [20, 40], "without end", |depth| {
        format!("fn f(n) {{ if (n > 0) f(n - 1) + f(n - 1) else 1 }}\nlet sum = f({depth})")
    });
    let said = |turns: usize| {
        let text = format!(
            "on init\ndeclare i, j\nfor i := 1 to {turns}\nfor j := 1 to 100\nend for\nend for\nend on"
        );
        build(&Script::new("a.ksp", &text), &Settings::default()).diagnostics
    };
    assert_eq!(said(400_000), []);
    assert!(said(5_000_000)[0].message.contains("this loop was left"));
}

#[test]
fn arrays_fields_and_widgets() {
    check("a.ksp", [1_000_000, 1_000_001], "from 1 to 1000000", |length| {
        format!("declare a[{length}]")
    });
    check("a.ksp", [250_000, 250_001], "at most 250000 items", |length| {
        format!("struct S\ndeclare f[{length}]\nend struct\ndeclare one := S()")
    });
    check("a.ksp", [1024, 1025], "1024 columns", |length| {
        format!("on init\ndeclare ui_table t[{length}] (1, 1, 9)\nend on")
    });
    check("a.ksp", [32, 34], "up to 32", |length| {
        format!("on init\ndeclare ui_xy p[{length}]\nend on")
    });
    check("a.ksp", [3, 4], "at most 3 of", |count| {
        format!("on init\n{}end on", lines(count, |n| format!("declare ui_file_selector s{n}")))
    });
}

#[test]
fn depth_of_macros_and_calls() {
    check("a.ksp", [190, 210], "without end", |count| {
        format!(
            "macro m0\nexit\nend macro\n{}on note\nm{count}\nend on",
            lines(count, |n| format!("macro m{n}\nm{}\nend macro", n - 1))
        )
    });
    check("a.mmm", [9000, 11_000], "more than 10000 deep", |depth| {
        format!("fn f(n) {{ if (n > 0) f(n - 1) + now else 1 }}\nfn dsp() {{ f({depth}) }}")
    });
    check("a.mmm", [5000, 20_000], "deep", |depth| {
        format!(
            "#stage(macro)\nfn f(n) {{ if (n > 0) f(n - 1) + 1 else 1 }}\nfn g() {{ lift(f({depth})) }}\n#stage(main)\nfn dsp() {{ g!() }}"
        )
    });
    check("a.ks", [400, 600], "limit of 500", |depth| format!("W: {}1", "s ".repeat(depth)));
}

#[test]
fn memory_of_signal_code() {
    check("a.mmm", [16, 17], "at most 16 items", |count| {
        format!("let a = ({0}1)\nlet b = a + a", "1, ".repeat(count - 1))
    });
    check("a.mmm", [22, 26], "all the memory", |count| {
        format!(
            "fn f(n) {{ if (n > 0) {{ let a = f(n - 1); join(a, a) }} else [1] }}\nlet all = f({count})"
        )
    });
    check("a.mmm", [131_000, 263_000], "the limit is 512", |length| {
        format!("fn voice(gate) {{ delay({length}, gate, now) }}")
    });
}

#[test]
fn memory_and_gas_of_a_patch() {
    check("a.ks", [1_000_000, 1_000_001], "1000000", |length| format!("A: !{length}\nW: 1"));
    check("a.ks", [6, 8], "memory limit", |count| {
        format!("A: !1000000\nB: {}A\nW: 1", "A,".repeat(count))
    });
    check("a.ks", [9000, 11_000], "gas limit", |count| format!("W: (!{count}) $ !10000"));
    check("a.fip", [30, 40], "256 MiB", |count| {
        lines(count, |n| format!("--- table t{n}\nW: {n}+!1000000"))
    });
}

#[test]
fn errors_and_lines_of_a_build() {
    let built = |text: String| build(&Script::new("a.ksp", &text), &Settings::default());
    let errors = |count| {
        built(format!("on note\n{}end on", "message(nothing)\n".repeat(count))).diagnostics.len()
    };
    assert_eq!([100, 101].map(errors), [100; 2]);
    let last_line = |count: usize| {
        built(format!("on init\ndeclare i\nfor i := 1 to {count}\nmessage(i)\nend for\nend on"))
            .messages
            .pop()
            .unwrap()
    };
    assert_eq!(last_line(100_000), "100000");
    assert!(last_line(100_009).contains("the rest are left out"));
}
