//! The one table of built-in commands, variables and constants. The checker takes its types from
//! here, the host finds a command by its row, and the manual's list is made from it.

use fipple_vm::{Binary, IntegerBinary, Unary};

use crate::types::{Callback, INTEGER, REAL, Scalar, TEXT, Type};

/// `%CC` has the 128 controllers, and then these two.
pub const PITCH_BEND: i32 = 128;
/// See [`PITCH_BEND`].
pub const CHANNEL_PRESSURE: i32 = 129;
/// Stands in for the ID of every note.
pub const ALL_EVENTS: i32 = -1;

/// The host command that asks for the number of the callback's note. No row has it.
pub(crate) const NOTE_NUMBER: u16 = u16::MAX;

/// What the host does for a script. The table says what each takes and gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each has its line of help in the table")]
pub enum Command {
    PlayNote,
    NoteOff,
    IgnoreEvent,
    ChangeNote,
    ChangeVelocity,
    IgnoreController,
    SetController,
    Wait,
    Message,
    Random,
    InRange,
    Absolute,
    EventId,
    EventNote,
    EventVelocity,
    NoteHeld,
    ControllerNumber,
    Uptime,
    /// The length of one of this many equal parts of a whole note.
    Duration(u8),
    /// Where the callback's note is in each polyphonic variable: below [`NOTE_LIMIT`](crate::NOTE_LIMIT).
    NoteNumber,
}

impl Command {
    /// The command that compiled code means by `number`.
    pub fn from_number(number: u16) -> Self {
        match BUILTINS.get(usize::from(number)).map(|builtin| builtin.action) {
            Some(Action::Host(command)) => command,
            _ => Self::NoteNumber,
        }
    }
}

/// An array that the host keeps up to date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum HostArray {
    Controllers,
    KeysDown,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Action {
    Host(Command),
    Array(HostArray),
    IntegerConstant(i32),
    RealConstant(f64),
    Integer(IntegerBinary),
    Real(Binary),
    Unary(Unary),
    ToReal,
    ToInteger,
    /// Adds this to a variable.
    Step(i32),
    ElementCount,
    Exit,
    Persist,
    /// What it asks for is always so.
    Nothing,
}

/// One row. A name that takes integers or reals has a row for each.
#[derive(Clone, Copy, Debug)]
pub struct Builtin {
    /// Its name; a variable's has its prefix.
    pub name: &'static str,
    /// The name and type of each argument.
    pub parameters: &'static [(&'static str, Type)],
    /// What it gives.
    pub result: Type,
    /// The callbacks in which it may be used, also through functions.
    pub allowed: &'static [Callback],
    /// One line for the manual.
    pub help: &'static str,
    pub(crate) action: Action,
}

impl Builtin {
    /// Whether it is read like a variable, and not called.
    pub fn is_variable(&self) -> bool {
        self.name.starts_with(|first| Type::from_prefix(first).is_some())
    }

    /// Its name with the names of its arguments.
    pub fn signature(&self) -> String {
        let names: Vec<&str> = self.parameters.iter().map(|&(name, _)| name).collect();
        if names.is_empty() {
            self.name.to_owned()
        } else {
            format!("{}({})", self.name, names.join(", "))
        }
    }

    const fn only(self, allowed: &'static [Callback]) -> Self {
        Self { allowed, ..self }
    }
}

const ANYWHERE: &[Callback] = &[
    Callback::Init,
    Callback::PersistenceChanged,
    Callback::Note,
    Callback::Release,
    Callback::Controller,
    Callback::UiControl,
];
const AFTER_INIT: &[Callback] = ANYWHERE.split_at(1).1;
const IN_INIT: &[Callback] = &[Callback::Init];
pub(crate) const WITH_A_NOTE: &[Callback] = &[Callback::Note, Callback::Release];

const NOTHING: Type = Type::Nothing;
const ID: (&str, Type) = ("id", INTEGER);
const ONE_REAL: &[(&str, Type)] = &[("x", REAL)];
const TWO_REALS: &[(&str, Type)] = &[("x", REAL), ("y", REAL)];
const ONE_INTEGER: &[(&str, Type)] = &[("n", INTEGER)];
const TWO_INTEGERS: &[(&str, Type)] = &[("m", INTEGER), ("n", INTEGER)];
const SHIFT: &[(&str, Type)] = &[("n", INTEGER), ("bits", INTEGER)];

const fn row(
    name: &'static str,
    parameters: &'static [(&'static str, Type)],
    result: Type,
    action: Action,
    help: &'static str,
) -> Builtin {
    Builtin { name, parameters, result, allowed: ANYWHERE, help, action }
}

const fn host(
    name: &'static str,
    parameters: &'static [(&'static str, Type)],
    result: Type,
    command: Command,
    help: &'static str,
) -> Builtin {
    row(name, parameters, result, Action::Host(command), help)
}

const fn variable(name: &'static str, command: Command, help: &'static str) -> Builtin {
    host(name, &[], INTEGER, command, help)
}

const fn maths(name: &'static str, operation: Unary, help: &'static str) -> Builtin {
    row(name, ONE_REAL, REAL, Action::Unary(operation), help)
}

/// Every built-in.
#[rustfmt::skip]
pub const BUILTINS: &[Builtin] = &[
    host("play_note", &[("key", INTEGER), ("velocity", INTEGER), ("offset", INTEGER), ("duration", INTEGER)], INTEGER, Command::PlayNote,
        "Starts a note and gives its ID. The duration is in µs; -1 ends it with the callback's note, and 0 holds it until `note_off` or silence. The offset is for samples, and does nothing to a `voice`.").only(AFTER_INIT),
    host("note_off", &[ID], NOTHING, Command::NoteOff, "Ends a note, and runs `on release` for it. A note of fixed duration is left alone.").only(AFTER_INIT),
    host("ignore_event", &[ID], NOTHING, Command::IgnoreEvent, "Before the first wait: keeps a note's start, or in `on release` its end, from going further.").only(AFTER_INIT),
    host("change_note", &[ID, ("key", INTEGER)], NOTHING, Command::ChangeNote, "Changes a note's key. It is heard only if the note has not moved on yet.").only(AFTER_INIT),
    host("change_velo", &[ID, ("velocity", INTEGER)], NOTHING, Command::ChangeVelocity, "Changes a note's velocity. It is heard only if the note has not moved on yet.").only(AFTER_INIT),
    host("ignore_controller", &[], NOTHING, Command::IgnoreController, "Before the first wait: keeps the controller from going further.").only(&[Callback::Controller]),
    host("set_controller", &[("number", INTEGER), ("value", INTEGER)], NOTHING, Command::SetController, "Sends a controller to the later slots and the voices."),
    host("wait", &[("time", INTEGER)], NOTHING, Command::Wait, "Pauses this callback for a time in µs, while others run.").only(AFTER_INIT),
    host("message", &[("text", TEXT)], NOTHING, Command::Message, "Prints a line."),
    row("exit", &[], NOTHING, Action::Exit, "Leaves the callback, or inside a function that function.").only(AFTER_INIT),
    row("make_perfview", &[], NOTHING, Action::Nothing, "Shows the panel, which Fipple always does.").only(IN_INIT),
    row("make_persistent", &[("variable", Type::Unknown)], NOTHING, Action::Persist, "Widgets are always saved. Other variables are not, and get a warning.").only(IN_INIT),

    row("inc", &[("variable", INTEGER)], NOTHING, Action::Step(1), "Adds 1 to a variable or an array's item."),
    row("dec", &[("variable", INTEGER)], NOTHING, Action::Step(-1), "Takes 1 from a variable or an array's item."),
    row("num_elements", &[("array", Type::Unknown)], INTEGER, Action::ElementCount, "The length of an array."),
    host("random", &[("low", INTEGER), ("high", INTEGER)], INTEGER, Command::Random, "A random integer, both ends included. The series is the same on every run."),
    host("in_range", &[("n", INTEGER), ("low", INTEGER), ("high", INTEGER)], Type::Condition, Command::InRange, "Whether a number is in a range, both ends included."),
    host("abs", ONE_INTEGER, INTEGER, Command::Absolute, "An integer without its sign."),
    maths("abs", Unary::Abs, "A real without its sign."),
    row("min", TWO_INTEGERS, INTEGER, Action::Integer(IntegerBinary::Minimum), "The smaller integer."),
    row("min", TWO_REALS, REAL, Action::Real(Binary::Minimum), "The smaller real."),
    row("max", TWO_INTEGERS, INTEGER, Action::Integer(IntegerBinary::Maximum), "The larger integer."),
    row("max", TWO_REALS, REAL, Action::Real(Binary::Maximum), "The larger real."),
    row("sh_left", SHIFT, INTEGER, Action::Integer(IntegerBinary::ShiftLeft), "Shifts the bits left."),
    row("sh_right", SHIFT, INTEGER, Action::Integer(IntegerBinary::ShiftRight), "Shifts the bits right, and keeps the sign."),
    row("real", ONE_INTEGER, REAL, Action::ToReal, "An integer as a real."),
    row("int_to_real", ONE_INTEGER, REAL, Action::ToReal, "The older name of `real`."),
    row("int", ONE_REAL, INTEGER, Action::ToInteger, "A real as an integer, cut towards zero."),
    row("real_to_int", ONE_REAL, INTEGER, Action::ToInteger, "The older name of `int`."),
    maths("round", Unary::Round, "The nearest whole real; halves go away from zero."),
    maths("floor", Unary::Floor, "The whole real at or below."),
    maths("ceil", Unary::Ceil, "The whole real at or above."),
    maths("sqrt", Unary::Sqrt, "The square root."),
    maths("exp", Unary::Exp, "e to the power of `x`."),
    maths("log", Unary::Log, "The natural logarithm."),
    row("pow", TWO_REALS, REAL, Action::Real(Binary::Power), "`x` to the power of `y`."),
    maths("sin", Unary::Sin, "The sine of an angle in radians."),
    maths("cos", Unary::Cos, "The cosine of an angle in radians."),
    maths("tan", Unary::Tan, "The tangent of an angle in radians."),
    maths("asin", Unary::Asin, "The angle that has this sine."),
    maths("acos", Unary::Acos, "The angle that has this cosine."),
    maths("atan", Unary::Atan, "The angle that has this tangent."),

    variable("$EVENT_ID", Command::EventId, "The ID of the callback's note; 0 if it has none."),
    variable("$EVENT_NOTE", Command::EventNote, "That note's key, 0 to 127."),
    variable("$EVENT_VELOCITY", Command::EventVelocity, "That note's velocity, 1 to 127."),
    variable("$NOTE_HELD", Command::NoteHeld, "1 until that note ends, then 0."),
    variable("$CC_NUM", Command::ControllerNumber, "The number of the controller that started the callback."),
    row("%CC", &[], Type::Array(Scalar::Integer), Action::Array(HostArray::Controllers), "The last value of each controller to reach this slot."),
    row("%KEY_DOWN", &[], Type::Array(Scalar::Integer), Action::Array(HostArray::KeysDown), "1 for each key that is held, not counting this slot's own notes."),
    variable("$ENGINE_UPTIME", Command::Uptime, "The milliseconds of audio since the script was built."),
    variable("$DURATION_QUARTER", Command::Duration(4), "A quarter note at the host's tempo, in µs."),
    variable("$DURATION_EIGHTH", Command::Duration(8), "An eighth note, in µs."),
    variable("$DURATION_SIXTEENTH", Command::Duration(16), "A sixteenth note, in µs."),
    row("$ALL_EVENTS", &[], INTEGER, Action::IntegerConstant(ALL_EVENTS), "For `note_off` and `ignore_event`: every note."),
    row("$VCC_PITCH_BEND", &[], INTEGER, Action::IntegerConstant(PITCH_BEND), "The controller number of pitch bend, whose values run from -8192 to 8191."),
    row("$VCC_MONO_AT", &[], INTEGER, Action::IntegerConstant(CHANNEL_PRESSURE), "The controller number of channel pressure."),
    row("~NI_MATH_PI", &[], REAL, Action::RealConstant(std::f64::consts::PI), "π."),
    row("~NI_MATH_E", &[], REAL, Action::RealConstant(std::f64::consts::E), "e."),
];
