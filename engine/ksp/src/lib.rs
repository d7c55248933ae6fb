//! The events language: KSP text to bytecode.
//!
//! Internal to Fipple. The passes, in order: `syntax`, `check`, `emit`. It knows nothing of voices
//! or of time; the instrument is the host that carries out each [`Command`].

mod builtins;
mod check;
mod checked;
mod emit;
mod syntax;
mod types;

use fipple_text::{Diagnostic, Diagnostics, Source, Span};
use fipple_vm::{Address, Fiber, FunctionId, Machine, Word};

pub use crate::builtins::{ALL_EVENTS, BUILTINS, Builtin, CHANNEL_PRESSURE, Command, PITCH_BEND};
use crate::checked::{Module, Storage};
use crate::emit::{Compiled, Place};
pub use crate::types::{Callback, Scalar, Type};

/// How many notes can exist at once: Kontakt's limit.
pub const NOTE_LIMIT: usize = 8192;

/// How many callbacks of one slot can be under way at once, nearly all of them waiting.
pub const FIBER_LIMIT: usize = 1024;

/// The most words that one slot's variables and stacks may take: 512 MiB.
const MEMORY_LIMIT: usize = 1 << 26;

/// How a control is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Widget {
    /// `ui_knob`
    Knob,
    /// `ui_slider`
    Slider,
    /// `ui_switch` or `ui_button`
    Switch,
}

/// A global number, which signal code can read.
#[derive(Clone, Debug)]
pub struct Number {
    /// Without its prefix.
    pub name: String,
    /// Where it is; for a polyphonic variable, where the first of its [`NOTE_LIMIT`] values is.
    pub address: Address,
    /// Whether it is a real and not an integer.
    pub is_real: bool,
    /// Whether it is declared `const`.
    pub is_constant: bool,
}

/// An array of reals from another section, which a script can read by name.
#[derive(Clone, Copy, Debug)]
pub struct Table<'a> {
    /// Letter case does not matter.
    pub name: &'a str,
    /// Its numbers.
    pub items: &'a [f64],
}

/// A widget.
#[derive(Clone, Debug)]
pub struct Control {
    /// Its variable.
    pub number: Number,
    /// How it is drawn.
    pub widget: Widget,
    /// Its lowest value.
    pub minimum: i32,
    /// Its highest value.
    pub maximum: i32,
    /// What its value is divided by for display; never 0.
    pub divisor: i32,
    /// Its `on ui_control`.
    pub callback: Option<FunctionId>,
}

/// A compiled slot. Its `on init` has not run.
#[derive(Debug)]
pub struct Script {
    /// Its code and memory, with [`FIBER_LIMIT`] fibers that are each deep enough for any callback.
    pub machine: Machine,
    /// Its widgets, in the order of their declaration.
    pub controls: Vec<Control>,
    /// Its global numbers, widgets and constants among them.
    pub numbers: Vec<Number>,
    /// Its polyphonic variables.
    pub polyphonic: Vec<Number>,
    /// The tables that it reads, by their places among those that it was offered.
    pub tables: Vec<usize>,
    /// The array `%CC`.
    pub controllers: Word,
    /// The array `%KEY_DOWN`.
    pub keys_down: Word,
    callbacks: [Option<FunctionId>; Callback::ALL.len()],
}

impl Script {
    /// The code of a callback. For `on ui_control`, see [`Control::callback`].
    pub fn callback(&self, callback: Callback) -> Option<FunctionId> {
        self.callbacks[callback as usize]
    }
}

/// Which language a script must keep to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// Only what Kontakt itself accepts.
    Plain,
    /// Also scope, functions with parameters, annotations and names without prefixes.
    Extended,
}

/// Where the passes say what they find.
struct Report<'a> {
    diagnostics: &'a mut Diagnostics,
    dialect: Dialect,
}

impl Report<'_> {
    fn push(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    fn error(&mut self, span: Span, message: impl Into<String>) {
        self.diagnostics.error(span, message);
    }

    fn is_full(&self) -> bool {
        self.diagnostics.is_full()
    }

    /// Notes the use of something that Kontakt lacks.
    fn extension(&mut self, span: Span, what: &str) {
        if self.dialect == Dialect::Plain {
            self.error(span, format!("{what} is not plain KSP"));
        }
    }
}

/// Compiles the section `body` of `source`. If `diagnostics` has errors, the script has the names that the text
/// declares, so that the signal section can still be checked, but no callback.
pub fn compile(
    source: &Source,
    body: Span,
    tables: &[Table],
    dialect: Dialect,
    diagnostics: &mut Diagnostics,
) -> Script {
    let mut report = Report { diagnostics, dialect };
    let syntax = syntax::parse(&source.text()[body.range()], body.start as usize, &mut report);
    let mut module = check::check(&syntax, tables, &mut report);
    check_memory(&module, diagnostics);
    if diagnostics.error_count() > 0 {
        module.routines.clear();
        module.callbacks.clear();
        for variable in &mut module.variables {
            variable.length = variable.length.and(Some(1));
        }
    }
    assemble(&module, emit::emit(&module, tables))
}

fn check_memory(module: &Module, diagnostics: &mut Diagnostics) {
    let mut total = 0;
    for variable in &module.variables {
        total += match variable.storage {
            Storage::Polyphonic => NOTE_LIMIT,
            Storage::Local => FIBER_LIMIT.max(variable.length.unwrap_or(1) as usize),
            _ => variable.length.unwrap_or(1) as usize,
        };
        if total > MEMORY_LIMIT {
            return diagnostics.error(
                variable.span,
                format!("with this, the variables take more than {} MiB", MEMORY_LIMIT >> 17),
            );
        }
    }
}

fn assemble(module: &Module, compiled: Compiled) -> Script {
    let stack_words = module
        .callbacks
        .iter()
        .map(|&(.., routine)| compiled.stack_words[routine])
        .max()
        .unwrap_or(0);
    let fibers = (0..FIBER_LIMIT).map(|_| Fiber::new(stack_words as usize)).collect();
    let function = |callback: Callback, widget| {
        module
            .callbacks
            .iter()
            .find(|&&(known, known_widget, _)| (known, known_widget) == (callback, widget))
            .map(|&(.., routine)| routine as FunctionId)
    };
    let mut script = Script {
        machine: Machine { program: compiled.program, memory: compiled.memory, fibers },
        controls: Vec::new(),
        numbers: Vec::new(),
        polyphonic: Vec::new(),
        tables: Vec::new(),
        controllers: compiled.controllers,
        keys_down: compiled.keys_down,
        callbacks: Callback::ALL.map(|(_, callback)| function(callback, None)),
    };
    for (id, (variable, place)) in module.variables.iter().zip(compiled.places).enumerate() {
        let number = |address| Number {
            name: variable.name.clone(),
            address,
            is_real: variable.kind == types::REAL,
            is_constant: matches!(variable.storage, Storage::Constant(_)),
        };
        match (&variable.storage, place) {
            (&Storage::Table(table), _) => script.tables.push(table),
            (Storage::Polyphonic, Place::Array(values)) => {
                script.polyphonic.extend(values.reference().map(number))
            }
            (storage, Place::Global(address)) if variable.kind != types::TEXT => {
                script.numbers.extend(variable.is_shared.then(|| number(address)));
                if let Storage::Widget { widget, minimum, maximum, divisor } = *storage {
                    let callback = function(Callback::UiControl, Some(id));
                    script.controls.push(Control {
                        number: number(address),
                        widget,
                        minimum,
                        maximum,
                        divisor,
                        callback,
                    });
                }
            }
            _ => {}
        }
    }
    script
}
