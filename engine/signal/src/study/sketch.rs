//! An entry's own body as boxes and wires.

use std::collections::HashMap;
use std::rc::Rc;

use fipple_graph::Rate;
use fipple_text::Span;
use fipple_vm::Binary;

use super::{Rates, Subject, operands};
use crate::Import;
use crate::builtins::Builtin;
use crate::check::program::{Form, Program, RoutineId, TermId, VariableId};

/// Past this many boxes, one more stands for all the rest.
const BOX_LIMIT: usize = 198;

/// `voice` or `dsp`, as its author wrote it.
#[derive(Clone, Debug)]
pub struct Sketch {
    /// Which of the two it is.
    pub name: String,
    /// The last is the output.
    pub boxes: Vec<SketchBox>,
}

/// A call, an operator, or a value from outside.
#[derive(Clone, Debug)]
pub struct SketchBox {
    /// Its name or its sign, with an operator's literal operand.
    pub label: String,
    /// How often its result changes.
    pub rate: Rate,
    /// Earlier boxes.
    pub inputs: Vec<usize>,
    /// Where it is written, which may be in the library.
    pub span: Option<Span>,
}

/// The boxes that a value comes from, and for a tuple those of each item.
#[derive(Clone, Default)]
struct Flow {
    boxes: Vec<usize>,
    parts: Option<Rc<[Flow]>>,
}

impl Flow {
    fn of(boxes: impl IntoIterator<Item = usize>) -> Self {
        let mut flow = Self::default();
        add_new(&mut flow.boxes, boxes);
        flow
    }

    fn joining(flows: &[Self]) -> Self {
        Self::of(flows.iter().flat_map(|flow| flow.boxes.iter().copied()))
    }
}

fn add_new(known: &mut Vec<usize>, boxes: impl IntoIterator<Item = usize>) {
    for each in boxes {
        if !known.contains(&each) {
            known.push(each);
        }
    }
}

struct Sketcher<'a> {
    program: &'a Program<'a>,
    imports: &'a [Import<'a>],
    rates: &'a Rates,
    boxes: Vec<SketchBox>,
    variables: HashMap<VariableId, Flow>,
    /// A call on a tuple is a call for each channel, and a name may be read often: each is one box.
    known: HashMap<(String, Option<Span>), usize>,
}

impl Sketch {
    pub(crate) fn new(program: &Program, id: RoutineId, imports: &[Import], rates: &Rates) -> Self {
        let (routine, (boxes, variables, known)) = (&program.routines[id], Default::default());
        let mut sketcher = Sketcher { program, imports, rates, boxes, variables, known };
        for &parameter in &routine.parameters {
            let (own, rate) =
                (program.variables[parameter], rates.of(Subject::Variable(parameter)));
            let label = if own.name == "_" { "input" } else { own.name };
            let flow = sketcher.add(label.to_owned(), rate, own.span, Some(Flow::default()));
            sketcher.variables.insert(parameter, flow);
        }
        let inputs = sketcher.flow(routine.body).boxes;
        let rate = rates.of(Subject::Term(routine.body)).unwrap_or(Rate::Constant);
        sketcher.boxes.push(SketchBox { label: "output".to_owned(), rate, inputs, span: None });
        Self { name: routine.name.to_owned(), boxes: sketcher.boxes }
    }
}

impl Sketcher<'_> {
    /// Without `inputs` it is a source, which its label alone tells from the others.
    fn add(&mut self, label: String, rate: Option<Rate>, span: Span, inputs: Option<Flow>) -> Flow {
        let key = (label, inputs.is_some().then_some(span));
        let inputs = inputs.unwrap_or_default().boxes;
        let fastest = inputs.iter().map(|&input| self.boxes[input].rate).max();
        let rate = rate.or(fastest).unwrap_or(Rate::Constant);
        let is_after_inputs = |index: &usize| inputs.iter().all(|input| input < index);
        let index = self.known.get(&key).copied().filter(is_after_inputs);
        let index = index.unwrap_or(self.boxes.len().min(BOX_LIMIT));
        if index == self.boxes.len() {
            let label = if index == BOX_LIMIT { "the rest".to_owned() } else { key.0.clone() };
            self.boxes.push(SketchBox { label, rate, inputs: Vec::new(), span: Some(span) });
            self.known.insert(key, index);
        }
        let own = &mut self.boxes[index];
        own.rate = own.rate.max(rate);
        add_new(&mut own.inputs, inputs.into_iter().filter(|&input| input < index));
        Flow::of([index])
    }

    fn flow(&mut self, id: TermId) -> Flow {
        let (program, rate) = (self.program, self.rates.of(Subject::Term(id)));
        let (form, span) = (program.terms[id].form, program.terms[id].span);
        if let Some(label) = self.source(form) {
            return self.add(label, rate, span, None);
        }
        let mut flows: Vec<Flow> = operands(form).into_iter().map(|each| self.flow(each)).collect();
        let label = match form {
            Form::Variable(variable) => return self.variable(variable),
            Form::Tuple(_) => {
                return Flow { boxes: Flow::joining(&flows).boxes, parts: Some(flows.into()) };
            }
            Form::Part { index, .. } => {
                let part = flows[0].parts.as_ref().and_then(|parts| parts.get(index).cloned());
                return part.unwrap_or_else(|| flows.remove(0));
            }
            Form::Block(_) => return flows.pop().unwrap_or_default(),
            Form::Let { variable, .. } => {
                self.variables.insert(variable, flows.remove(0));
                return Flow::default();
            }
            // It may be in a branch, so the earlier value stays a source.
            Form::Assign { variable, .. } => {
                flows.push(self.variable(variable));
                self.variables.insert(variable, Flow::joining(&flows));
                return Flow::default();
            }
            Form::Lambda(routine) => {
                let captures = program.routines[routine].captures.iter();
                return Flow::of(captures.flat_map(|&variable| self.variable(variable).boxes));
            }
            Form::If { .. } => "if".to_owned(),
            Form::Index { .. } | Form::Put { .. } => "[ ]".to_owned(),
            Form::Schedule { .. } => "@".to_owned(),
            Form::Call { routine, .. } => program.routines[routine].name.to_owned(),
            Form::CallValue { .. } => "call".to_owned(),
            Form::Builtin { builtin, arguments } => self.operation(builtin, arguments),
            _ => return Flow::joining(&flows),
        };
        self.add(label, rate, span, Some(Flow::joining(&flows)))
    }

    fn variable(&self, variable: VariableId) -> Flow {
        self.variables.get(&variable).cloned().unwrap_or_default()
    }

    /// The label of a value that comes from outside the body.
    fn source(&self, form: Form) -> Option<String> {
        let name = match form {
            Form::Now => "now",
            Form::SampleRate => "samplerate",
            Form::Previous => "self",
            Form::Import(import) => &self.imports[import].name,
            Form::Variable(variable) if self.program.variables[variable].depth.is_none() => {
                self.program.variables[variable].name
            }
            Form::Builtin { builtin: Builtin::Param, arguments: &[name, ..] } => {
                if let Form::Text(name) = self.literal(name) { name } else { "param" }
            }
            _ => return None,
        };
        Some(name.to_owned())
    }

    /// The form of `id`, behind the variables that the checker has made up.
    fn literal(&self, id: TermId) -> Form<'_> {
        match self.program.bare(id) {
            Form::Variable(variable)
                if let own = self.program.variables[variable]
                    && let ("_", Some(value)) = (own.name, own.value) =>
            {
                self.literal(value)
            }
            form => form,
        }
    }

    fn operation(&self, builtin: Builtin, arguments: &[TermId]) -> String {
        let sign = match builtin {
            Builtin::Negate => "-",
            Builtin::Send { reaches_events: false } => "Probe",
            Builtin::Binary(operation) if let Some(sign) = sign(operation) => sign,
            _ => return builtin.name().trim_start_matches('_').to_owned(),
        };
        match arguments.iter().map(|&each| self.literal(each)).collect::<Vec<_>>()[..] {
            [Form::Number(left), Form::Number(right)] => {
                format!("{} {sign} {}", short(left), short(right))
            }
            [Form::Number(left), _] => format!("{} {sign}", short(left)),
            [_, Form::Number(right)] => format!("{sign} {}", short(right)),
            _ => sign.to_owned(),
        }
    }
}

/// With an exponent where that is shorter.
fn short(number: f64) -> String {
    let (plain, scaled) = (number.to_string(), format!("{number:e}"));
    if plain.len() > 8 && scaled.len() < plain.len() { scaled } else { plain }
}

fn sign(operation: Binary) -> Option<&'static str> {
    Some(match operation {
        Binary::Add => "+",
        Binary::Subtract => "-",
        Binary::Multiply => "*",
        Binary::Divide => "/",
        Binary::Remainder => "%",
        Binary::Power => "^",
        Binary::And => "&&",
        Binary::Or => "||",
        Binary::Compare(comparison) => comparison.sign(),
        _ => return None,
    })
}
