//! A graph as three routines, one for each rate that needs its own, and the layout of its state.

use crate::graph::Paths;
use crate::{Graph, Node, NodeId, PathId, Rate, Slot, schedule};

/// The rates that have a routine, in the order in which they run.
pub(crate) const STAGES: [Rate; 3] = [Rate::Note, Rate::Control, Rate::Sample];

/// What a slot is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Purpose {
    Parameter(PathId, Rate),
    State(PathId),
    /// Where a line is written next, as an integer that only ever counts up.
    Position(PathId),
    /// A value that a slower routine has computed.
    Kept(Rate),
}

/// A delay line's ring.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ring {
    pub(crate) path: PathId,
    /// A power of two above the longest delay. The word at the position is therefore never read,
    /// and a line whose guard fails can write there without harm.
    pub(crate) size: usize,
    pub(crate) position: Slot,
}

/// Where the delay of a *steady* line is found: one that always moves, and whose delay holds for a block.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Age {
    Fixed(usize),
    Kept(Slot),
}

/// A graph in the form that the back ends take. `Display` lists it.
#[derive(Debug, PartialEq)]
pub struct Plan {
    /// One for each of [`STAGES`]. Operands count within the routine.
    pub(crate) routines: [Vec<Node>; 3],
    /// Parameters come first, under the numbers that the graph gave them.
    pub(crate) slots: Vec<Purpose>,
    pub(crate) rings: Vec<Ring>,
    pub(crate) paths: Paths,
    pub(crate) channels: usize,
    /// The slots that are read from outside, each with the period of its clock.
    pub(crate) sends: Vec<(Slot, Option<u32>)>,
}

impl Plan {
    /// Drops what no output or effect needs, and schedules the rest.
    pub fn new(graph: Graph) -> Self {
        let graph = crate::refine::refine(graph);
        let parameters = graph.slots.iter().take_while(|slot| slot.rate <= Rate::Control);
        let slots: Vec<Purpose> =
            parameters.map(|slot| Purpose::Parameter(slot.path, slot.rate)).collect();
        let (routines, rings, paths, sends) = Default::default();
        let mut plan = Self { routines, slots, rings, paths, channels: graph.channels, sends };
        schedule::fill(&mut plan, &graph);
        Self { paths: graph.paths, ..plan }
    }

    /// For each value that is sent, the period of its clock, if it has one.
    pub fn send_periods(&self) -> impl Iterator<Item = Option<u32>> {
        self.sends.iter().map(|&(_, period)| period)
    }

    /// The name of each parameter.
    pub fn parameter_names(&self) -> impl Iterator<Item = &str> {
        self.slots.iter().map_while(|purpose| match *purpose {
            Purpose::Parameter(path, _) => Some(self.paths.0[path as usize].1.as_str()),
            _ => None,
        })
    }

    /// How many nodes run on each sample.
    pub fn operations(&self) -> usize {
        self.routines[2].len()
    }

    /// How many channels come out.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The words of state that one instance needs, delay lines included.
    pub fn state_words(&self) -> usize {
        self.slots.len() + self.rings.iter().map(|ring| ring.size).sum::<usize>()
    }

    /// Whether running it can change the VM's memory.
    pub fn writes_memory(&self) -> bool {
        self.nodes().any(Node::writes_memory)
    }

    /// Whether it calls into the VM.
    pub fn has_calls(&self) -> bool {
        self.nodes().any(|node| matches!(node, Node::Call { .. }))
    }

    /// Whether it needs nothing of the VM but to read its memory.
    pub(crate) fn only_computes(&self) -> bool {
        !self.nodes().any(|node| node.writes_memory() || matches!(node, Node::Primitive { .. }))
    }

    /// That of the `Delay` in `routine` with these operands; `None` unless its line is steady.
    pub(crate) fn steady_age(&self, routine: &[Node], age: NodeId, guard: NodeId) -> Option<Age> {
        let is_kept = |slot: Slot| {
            matches!(self.slots[slot as usize], Purpose::Kept(Rate::Note | Rate::Control))
        };
        match [&routine[guard as usize], &routine[age as usize]] {
            [Node::Constant(guard), Node::Constant(age)] if guard.real() > 0.0 => {
                Some(Age::Fixed(age.real() as usize))
            }
            [Node::Constant(guard), &Node::State(slot)] if guard.real() > 0.0 && is_kept(slot) => {
                Some(Age::Kept(slot))
            }
            _ => None,
        }
    }

    /// For each line, its age if it is steady.
    pub(crate) fn steady_ages(&self) -> Vec<Option<Age>> {
        let ([.., routine], mut ages) = (&self.routines, vec![None; self.rings.len()]);
        for node in routine {
            if let Node::Delay { line, age, guard, .. } = *node {
                ages[line as usize] = self.steady_age(routine, age, guard);
            }
        }
        ages
    }

    pub(crate) fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.routines.iter().flatten()
    }

    /// One past the highest address that it touches.
    pub(crate) fn memory_reach(&self) -> usize {
        let reach = |node: &Node| match *node {
            Node::Load { address, .. } | Node::Store { address, .. } => address as usize + 1,
            Node::LoadItem { start, length, .. } | Node::StoreItem { start, length, .. } => {
                start as usize + length.max(1) as usize
            }
            _ => 0,
        };
        self.nodes().map(reach).max().unwrap_or(0)
    }

    /// The most words that a call passes either way.
    pub(crate) fn call_width(&self) -> usize {
        let width = |node: &Node| match node {
            Node::Call { arguments, results, .. } => arguments.len().max(*results as usize),
            Node::Primitive { arguments, .. } => arguments.len(),
            _ => 0,
        };
        self.nodes().map(width).max().unwrap_or(0)
    }

    pub(crate) fn add_slot(&mut self, purpose: Purpose) -> Slot {
        self.slots.push(purpose);
        self.slots.len() as Slot - 1
    }
}
