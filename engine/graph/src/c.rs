//! The back end that writes C99. Each operation gives the same bits as the VM's, given the same
//! mathematical library.

use std::collections::HashSet;
use std::fmt::Write;
use std::ops::Range;

use fipple_vm::{Address, Arithmetic, Binary, Inline, Memory, Unary};

use crate::{Node, NodeId, Plan};

/// Words of the VM's memory that some plan touches.
struct Area {
    addresses: Range<Address>,
    /// Where it starts in the state's `memory`, if it can change; else it is a constant table.
    offset: Option<usize>,
}

/// Writes the parts of a C file. All names start with `fipple_`.
///
/// A plan becomes `fipple_NAME_run(memory, unit, now, input, output, frames)`, on a struct
/// `fipple_NAME_unit` that starts as zeros. `input` is stereo or null, and the first two channels
/// are added to the stereo `output`. A sample that is not finite resets the unit.
pub struct CWriter<'a> {
    memory: &'a Memory,
    areas: Vec<Area>,
    /// The polynomials that some plan uses.
    functions: Vec<Inline>,
}

/// A real as C reads it back exactly.
pub fn c_number(value: f64) -> String {
    match value {
        f64::INFINITY => "INFINITY".to_owned(),
        f64::NEG_INFINITY => "-INFINITY".to_owned(),
        _ if value.is_nan() => "NAN".to_owned(),
        _ => format!("{value:?}"),
    }
}

impl<'a> CWriter<'a> {
    /// For plans that call neither the VM nor a function in Rust. The words at `settable` are set from outside.
    pub fn new(plans: &[&Plan], memory: &'a Memory, settable: &[Address]) -> Self {
        let nodes = || plans.iter().flat_map(|plan| plan.nodes());
        let touched = nodes().filter_map(|node| match *node {
            Node::Load { address, .. } | Node::Store { address, .. } => {
                Some((address..address + 1, true))
            }
            Node::LoadItem { start, length, epoch, .. } => {
                Some((start..start + length, epoch.is_some()))
            }
            Node::StoreItem { start, length, .. } => Some((start..start + length, true)),
            _ => None,
        });
        let mut touched: Vec<_> =
            touched.chain(settable.iter().map(|&address| (address..address + 1, true))).collect();
        touched.sort_by_key(|(addresses, _)| addresses.start);
        touched.dedup_by(|next, (addresses, can_change)| {
            let overlaps = next.0.start < addresses.end;
            if overlaps {
                (addresses.end, *can_change) =
                    (addresses.end.max(next.0.end), *can_change || next.1);
            }
            overlaps
        });
        let mut words = 0;
        let area = |(addresses, can_change): (Range<Address>, bool)| {
            let offset = can_change.then_some(words);
            words += usize::from(can_change) * addresses.len();
            Area { addresses, offset }
        };
        let is_used = |function: &Inline| {
            nodes()
                .any(|node| matches!(node, Node::Unary(Unary::Inline(own), _) if own == function))
        };
        let functions = [Inline::Sin, Inline::Cos, Inline::Tan, Inline::Tanh, Inline::Exp2]
            .into_iter()
            .filter(is_used)
            .collect();
        Self { memory, areas: touched.into_iter().map(area).collect(), functions }
    }

    fn changing(&self) -> impl Iterator<Item = Address> {
        self.areas
            .iter()
            .filter(|area| area.offset.is_some())
            .flat_map(|area| area.addresses.clone())
    }

    /// How long the array `memory` must be. It starts as a copy of `fipple_first_memory`.
    pub fn memory_words(&self) -> usize {
        self.changing().count().max(1)
    }

    /// The word at `address`, or so many after it.
    pub fn word(&self, address: Address, after: &str) -> String {
        let place = self.areas.partition_point(|area| area.addresses.end <= address);
        let (area, within) =
            (&self.areas[place], (address - self.areas[place].addresses.start) as usize);
        match area.offset {
            Some(offset) => format!("memory[{}{after}]", offset + within),
            None => format!("fipple_table_{place}[{within}{after}]"),
        }
    }

    fn array(&self, name: &str, length: usize, addresses: impl Iterator<Item = Address>) -> String {
        let mut numbers: Vec<String> = addresses
            .map(|address| c_number(self.memory.words()[address as usize].real()))
            .collect();
        numbers.truncate(
            numbers.iter().rposition(|number| number != "0.0").map_or(0, |last| last + 1),
        );
        numbers.extend(numbers.is_empty().then(|| "0.0".to_owned()));
        let rows: Vec<String> = numbers.chunks(4).map(|row| row.join(", ")).collect();
        format!("static const double {name}[{length}] = {{\n    {}\n}};\n\n", rows.join(",\n    "))
    }

    /// The tables and the helper that the routines need.
    pub fn preamble(&self) -> String {
        let mut text = self.array("fipple_first_memory", self.memory_words(), self.changing());
        for (place, area) in self.areas.iter().enumerate().filter(|(_, area)| area.offset.is_none())
        {
            text += &self.array(
                &format!("fipple_table_{place}"),
                area.addresses.len(),
                area.addresses.clone(),
            );
        }
        text + &self.functions.iter().copied().map(function).collect::<String>()
    }

    /// The struct of one instance's state. Parameters are its first slots.
    pub fn unit(&self, name: &str, plan: &Plan) -> String {
        let mut text =
            format!("typedef struct {{\n    double slots[{}];\n", plan.slots.len().max(1));
        for (line, ring) in plan.rings.iter().enumerate() {
            _ = writeln!(
                text,
                "    size_t position_{line};\n    double line_{line}[{}];",
                ring.size
            );
        }
        text + &format!("}} fipple_{name}_unit;\n\n")
    }

    /// The slower routines have no effects, so they simply run at the start of each call.
    pub fn routine(&self, name: &str, plan: &Plan) -> String {
        let mut text = format!(
            "static void fipple_{name}_run(double *memory, fipple_{name}_unit *unit, double now,\n        const double *input, double *output, size_t frames) {{\n    (void)memory, (void)now, (void)input;\n"
        );
        let [note, control, sample] = &plan.routines;
        for slow in [note, control].into_iter().filter(|nodes| !nodes.is_empty()) {
            text += &format!("    {{\n{}    }}\n", self.statements(plan, slow));
        }
        let side = |side: usize| {
            format!(
                "        output[2 * frame + {side}] += channels[{}];\n",
                side.min(plan.channels - 1)
            )
        };
        text += &format!(
            "    for (size_t frame = 0; frame < frames; frame++) {{\n        double channels[{}];\n{}",
            plan.channels,
            self.statements(plan, sample)
        );
        let checks: Vec<String> =
            (0..plan.channels).map(|channel| format!("isfinite(channels[{channel}])")).collect();
        text + &format!(
            "        if (!({})) {{\n            fipple_{name}_clear(unit);\n            return;\n        }}\n{}{}    }}\n}}\n\n",
            checks.join(" && "),
            side(0),
            side(1)
        )
    }

    /// Zeroes a unit, but for its first `parameters` slots.
    pub fn clearer(&self, name: &str, parameters: usize) -> String {
        format!(
            "static void fipple_{name}_clear(fipple_{name}_unit *unit) {{\n    size_t kept = {parameters} * sizeof(double);\n    memset((char *)unit + kept, 0, sizeof *unit - kept);\n}}\n\n"
        )
    }

    fn statements(&self, plan: &Plan, nodes: &[Node]) -> String {
        let (mut text, mut used, mut region_end) = (String::new(), HashSet::new(), None);
        nodes.iter().for_each(|node| node.for_each_operand(|operand| _ = used.insert(operand)));
        for (id, node) in (0..).zip(nodes) {
            let indent = if region_end.is_some() { "            " } else { "        " };
            let lines = match *node {
                Node::SetState(slot, value) => vec![format!("unit->slots[{slot}] = v{value};")],
                Node::Store { address, value } => {
                    vec![format!("{} = v{value};", self.word(address, ""))]
                }
                Node::StoreItem { start, index, value, .. } => {
                    vec![format!("{} = v{value};", self.item(start, index))]
                }
                Node::Output { channel, value } => vec![format!("channels[{channel}] = v{value};")],
                Node::When { tick, count, .. } => {
                    region_end = Some(id + count);
                    vec![format!("if (v{tick} > 0) {{")]
                }
                Node::Delay { line, input, age, guard } => {
                    let (position, mask) =
                        (format!("unit->position_{line}"), plan.rings[line as usize].size - 1);
                    vec![
                        format!(
                            "const double v{id} = unit->line_{line}[({position} - (size_t)v{age}) & {mask}];"
                        ),
                        format!("unit->line_{line}[{position} & {mask}] = v{input};"),
                        format!("{position} += v{guard} > 0;"),
                    ]
                }
                _ if used.contains(&id) => {
                    vec![format!("const double v{id} = {};", self.expression(node))]
                }
                _ => Vec::new(),
            };
            lines.iter().for_each(|line| _ = writeln!(text, "{indent}{line}"));
            if region_end.take_if(|last| *last == id).is_some() {
                text += "        }\n";
            }
        }
        text
    }

    fn item(&self, start: Address, index: NodeId) -> String {
        self.word(start, &format!(" + (size_t)v{index}"))
    }

    fn expression(&self, node: &Node) -> String {
        match *node {
            Node::Constant(word) => c_number(word.real()),
            Node::Input(channel) => format!("input ? input[2 * frame + {channel}] : 0"),
            Node::Now => "now + (double)frame".to_owned(),
            Node::Unary(Unary::Inline(function), value) => {
                format!("{}(v{value})", function_name(function))
            }
            Node::Fused { factors: [left, right], addend, negates } => {
                let [product, sign] = negates.map(|negates| if negates { "-" } else { "" });
                format!("fma({product}v{left}, v{right}, {sign}v{addend})")
            }
            Node::Unary(Unary::Abs, value) => format!("fabs(v{value})"),
            Node::Unary(Unary::Truncate, value) => format!("trunc(v{value})"),
            Node::Unary(operation, value) => {
                format!("{}(v{value})", format!("{operation:?}").to_lowercase())
            }
            Node::Binary(operation, left, right) => {
                binary(operation, &format!("v{left}"), &format!("v{right}"))
            }
            Node::Select(condition, chosen, otherwise) => {
                format!("v{condition} > 0 ? v{chosen} : v{otherwise}")
            }
            Node::State(slot) => format!("unit->slots[{slot}]"),
            Node::Load { address, .. } => self.word(address, ""),
            Node::LoadItem { start, index, .. } => self.item(start, index),
            _ => unreachable!("{node:?} is refused before any C is written"),
        }
    }
}

fn binary(operation: Binary, left: &str, right: &str) -> String {
    let sign = match operation {
        Binary::Remainder => return format!("fmod({left}, {right})"),
        Binary::Power => return format!("pow({left}, {right})"),
        Binary::Atan2 => return format!("atan2({left}, {right})"),
        Binary::Minimum => return format!("{right} < {left} || isnan({left}) ? {right} : {left}"),
        Binary::Maximum => return format!("{right} > {left} || isnan({left}) ? {right} : {left}"),
        Binary::And => return format!("{left} > 0 && {right} > 0"),
        Binary::Or => return format!("{left} > 0 || {right} > 0"),
        Binary::Add => "+",
        Binary::Subtract => "-",
        Binary::Multiply => "*",
        Binary::Divide => "/",
        Binary::Compare(comparison) => comparison.sign(),
    };
    format!("{left} {sign} {right}")
}

fn function_name(function: Inline) -> String {
    format!("fipple_{function:?}").to_lowercase()
}

/// Step for step the VM's polynomial, so that feedback through it takes the same course.
fn function(function: Inline) -> String {
    let mut steps = Steps(vec!["{ x }".to_owned()]);
    let result = function.expand(&mut steps, 0);
    let line = |(number, value): (usize, &String)| format!("    const word t{number} = {value};\n");
    let (name, body) =
        (function_name(function), steps.0.iter().enumerate().map(line).collect::<String>());
    format!(
        "static double {name}(double x) {{\n    typedef union {{ double real; unsigned long long bits; }} word;\n{body}    return t{result}.real;\n}}\n\n"
    )
}

/// The initialiser of each temporary.
struct Steps(Vec<String>);

impl Steps {
    fn add(&mut self, value: String) -> usize {
        self.0.push(format!("{{ {value} }}"));
        self.0.len() - 1
    }
}

impl Arithmetic for Steps {
    type Value = usize;

    fn constant(&mut self, value: f64) -> usize {
        self.add(c_number(value))
    }

    fn binary(&mut self, operation: Binary, left: usize, right: usize) -> usize {
        self.add(binary(operation, &format!("t{left}.real"), &format!("t{right}.real")))
    }

    fn fused(&mut self, left: usize, right: usize, addend: usize) -> usize {
        self.add(format!("fma(t{left}.real, t{right}.real, t{addend}.real)"))
    }

    fn clamp(&mut self, value: usize, limits: [f64; 2]) -> usize {
        let [low, high] = limits.map(c_number);
        self.add(format!(
            "t{value}.real < {low} ? {low} : t{value}.real > {high} ? {high} : t{value}.real"
        ))
    }

    fn shift(&mut self, value: usize, bits: u8) -> usize {
        self.add(format!(".bits = t{value}.bits << {bits}"))
    }

    fn flip(&mut self, value: usize, bits: usize) -> usize {
        self.add(format!(".bits = t{value}.bits ^ t{bits}.bits"))
    }
}
