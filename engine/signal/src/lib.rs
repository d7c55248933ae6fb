//! The signal language: mimium text to bytecode, and `voice` and `dsp` on to graphs.
//!
//! Internal to Fipple. The passes, in order: `syntax`, `resolve`, `infer`, `emit`, the top level
//! on the VM, `specialise`. It knows nothing of notes or of KSP; an [`Environment`] names what
//! the instrument has to offer.

mod builtins;
mod emit;
mod entries;
mod infer;
mod resolve;
mod runtime;
mod specialise;
mod syntax;
mod types;

use fipple_graph::{Plan, Rate};
use fipple_text::{Diagnostics, Source, Span};
use fipple_vm::{Address, Console, FunctionId, Site, Word};

use crate::emit::{Checked, Compiled, Emitter};
use crate::entries::Entry;
pub use crate::runtime::{Failure, Runtime};
use crate::specialise::Argument;
use crate::syntax::tree::{Statement, Tree};

const LIBRARY: &str = include_str!("../library/standard.mmm");

/// The library's spans count from here, far beyond the end of any script.
const LIBRARY_BASE: u32 = 1 << 31;

/// The most words of state, delay lines included, for a `dsp` or for all voices together: 512 MiB.
pub const STATE_LIMIT: usize = 1 << 26;

const TYPES_TOO_LARGE: &str = "the types here grow too large to check";

fn is_in_library(site: Site) -> bool {
    site >= LIBRARY_BASE
}

fn span_at(site: Site) -> Span {
    Span::at(if is_in_library(site) { 0 } else { site })
}

/// What a name from another section stands for.
#[derive(Clone, Copy, Debug)]
pub enum Imported<'a> {
    /// A number that the instrument keeps up to date, with the value that the top level reads.
    Variable(f64),
    /// A number that never changes, so that recursion on it can be unrolled.
    Constant(f64),
    /// An array.
    Table(&'a [f64]),
}

/// Something that signal code can read by name.
#[derive(Clone, Debug)]
pub struct Import<'a> {
    /// Its name, without a prefix. Letter case does not matter.
    pub name: String,
    /// Whether two declarations share the name, so that reading it is an error.
    pub is_ambiguous: bool,
    /// Whether the events read it. The first table that nothing reads is what the notes play.
    pub is_named_elsewhere: bool,
    /// What it is.
    pub value: Imported<'a>,
}

/// How the library plays a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Playback {
    /// Over and over; its parts are the frames of a wavetable.
    Cycles,
    /// Once; its parts are interleaved channels.
    Recording,
}

/// Makes the band-limited copies of a table that has so many parts, or says why it cannot.
pub type BandLimit = fn(Playback, &[f64], usize) -> Result<Vec<f64>, String>;

/// A parameter that `voice` may ask for. One whose name starts with `_` is for the built-in synth.
#[derive(Clone, Debug)]
pub struct VoiceParameter {
    /// Its name. Letter case does not matter.
    pub name: String,
    /// Whether two declarations share the name, so that asking for it is an error.
    pub is_ambiguous: bool,
    /// How often it changes.
    pub rate: Rate,
}

/// What surrounds a signal section.
pub struct Environment<'a> {
    /// In Hz.
    pub sample_rate: f64,
    /// The events' numbers, and the tables.
    pub imports: &'a [Import<'a>],
    /// What prepares a table for playing.
    pub band_limit: BandLimit,
    /// What a voice can be given.
    pub voice_parameters: &'a [VoiceParameter],
    /// The value that a control starts with, before the top level runs.
    pub starting_value: &'a dyn Fn(&Control) -> f64,
}

/// A control that `param` declares.
#[derive(Clone, Debug)]
pub struct Control {
    /// Its name.
    pub name: String,
    /// The value that the script gives it.
    pub default: f64,
    /// The lowest value.
    pub minimum: f64,
    /// The highest value.
    pub maximum: f64,
    /// Where its value goes.
    pub address: Address,
    /// Where it is declared.
    pub span: Span,
}

/// `voice` or `dsp`, ready for a back end.
pub struct Processor {
    /// What it computes.
    pub plan: Plan,
    /// Its name in the script; `None` for a built-in voice.
    pub span: Option<Span>,
    /// For a voice, the offered parameter that each of the plan's stands for.
    pub parameters: Vec<usize>,
    /// Whether it has any parameter.
    pub takes_input: bool,
    /// What it leaves to the VM, and why.
    pub vm_calls: Vec<(Site, &'static str)>,
}

/// A built signal section. Its top level has run.
pub struct Signal {
    /// Its memory and tasks.
    pub runtime: Runtime,
    /// What each note plays.
    pub voice: Option<Processor>,
    /// What the sum of the notes and the input goes through.
    pub dsp: Option<Processor>,
    /// Each import that it reads, and where that import's value goes.
    pub imports: Vec<(usize, Address)>,
    /// Its controls, in the order of the text.
    pub controls: Vec<Control>,
}

/// Builds the section `body` of `source`. An empty one gives the built-in synth. `None` if
/// `diagnostics` has an error, from here or from before; the text is checked all the same.
pub fn build(
    source: &Source,
    body: Span,
    environment: &Environment,
    console: &mut dyn Console,
    diagnostics: &mut Diagnostics,
) -> Option<Signal> {
    let (mut tree, earlier_errors) = (Tree::default(), diagnostics.error_count());
    let library = syntax::parse(LIBRARY, LIBRARY_BASE as usize, &mut tree, diagnostics);
    let script =
        syntax::parse(&source.text()[body.range()], body.start as usize, &mut tree, diagnostics);
    let is_well_formed = diagnostics.error_count() == earlier_errors;
    let resolution = resolve::resolve(&tree, &library, &script, environment.imports, diagnostics);
    // The types of half a statement would only give errors that go away with the first.
    if !is_well_formed {
        return None;
    }
    let statements: Vec<&Statement> = library.iter().chain(&script).collect();
    let typing = infer::infer(&tree, &resolution, environment.imports, &statements, diagnostics);
    if diagnostics.error_count() > earlier_errors {
        return None;
    }
    let checked = Checked { tree: &tree, resolution: &resolution, typing: &typing };
    entries::warn_of_near_misses(checked, diagnostics);
    let entries =
        [entries::voice(checked, environment, diagnostics), entries::dsp(checked, diagnostics)];
    if diagnostics.error_count() > 0 {
        return None;
    }

    let mut emitter = Emitter::new(checked, environment, diagnostics);
    let (start, task_runner) = (emitter.top_level(&script, body.start), emitter.task_runner());
    let entries = entries.map(|entry| {
        entry.map(|mut entry| {
            entry
                .arguments
                .extend(entry.table.and_then(|import| emitter.table(import)).map(Argument::Fixed));
            (emitter.instance(entry.binding, entry.lambda, Vec::new()), entry)
        })
    });
    let compiled = emitter.compiled;
    if diagnostics.error_count() > 0 {
        return None;
    }
    start_up(compiled, [start, task_runner], entries, environment, console)
        .map_err(|error| diagnostics.push(error))
        .ok()
}

/// Runs the top level, and specialises the entries against what it leaves.
fn start_up(
    mut compiled: Compiled,
    [start, task_runner]: [FunctionId; 2],
    entries: [Option<(FunctionId, Entry)>; 2],
    environment: &Environment,
    console: &mut dyn Console,
) -> Result<Signal, fipple_text::Diagnostic> {
    let (imports, mut controls) = (compiled.imports, compiled.controls);
    controls.sort_by_key(|control| control.span.start);
    let imported =
        imports.iter().filter_map(|&(import, address)| match environment.imports[import].value {
            Imported::Variable(value) => Some((address, value)),
            _ => None,
        });
    for (address, value) in imported.chain(
        controls.iter().map(|control| (control.address, (environment.starting_value)(control))),
    ) {
        compiled.memory.words_mut()[address as usize] = Word::from_real(value);
    }
    let mut runtime = Runtime::start(
        compiled.program,
        compiled.memory,
        start,
        task_runner,
        environment.sample_rate,
        console,
    )?;
    let [voice, dsp] = entries.map(|entry| {
        let (function, entry) = entry?;
        let specialised = specialise::specialise(
            runtime.machine(),
            &compiled.knowledge,
            environment.band_limit,
            function,
            &entry.arguments,
        );
        Some(specialised.map(|specialised| Processor {
            plan: Plan::new(specialised.graph),
            span: (!is_in_library(entry.span.start)).then_some(entry.span),
            parameters: entry.parameters,
            takes_input: !entry.arguments.is_empty(),
            vm_calls: specialised.vm_calls,
        }))
    });
    runtime.machine().seal();
    Ok(Signal { runtime, voice: voice.transpose()?, dsp: dsp.transpose()?, imports, controls })
}
