//! Splits a graph by rate into three routines, and lays out its state.
//!
//! Each pure node goes to the slowest routine that its operands allow. A value that a faster
//! routine needs is kept in a slot of its own, so the back ends know nothing about rates.

use std::collections::{HashMap, HashSet};

use fipple_vm::{Address, Unary};

use crate::graph::{Line, Paths};
use crate::{Graph, Node, NodeId, PathId, Rate, Slot};

/// The rates that have a routine, in the order in which they run.
pub(crate) const STAGES: [Rate; 3] = [Rate::Note, Rate::Control, Rate::Sample];

/// What a slot is for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Purpose {
    Parameter(PathId, Rate),
    State(PathId),
    /// Where a line is written next, as an integer that only ever counts up.
    Position(PathId),
    /// A value that a slower routine has computed.
    Kept(Rate),
}

/// A delay line's ring.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ring {
    pub(crate) path: PathId,
    /// A power of two above the longest delay. The word at the position is therefore never read,
    /// and a line whose guard fails can write there without harm.
    pub(crate) size: usize,
    pub(crate) position: Slot,
}

/// A graph in the form that the back ends take. `Display` lists it.
#[derive(Debug)]
pub struct Plan {
    /// One for each of [`STAGES`]. Operands count within the routine.
    pub(crate) routines: [Vec<Node>; 3],
    /// Parameters come first, under the numbers that the graph gave them.
    pub(crate) slots: Vec<Purpose>,
    pub(crate) rings: Vec<Ring>,
    pub(crate) paths: Paths,
    pub(crate) channels: usize,
}

impl Plan {
    /// Drops what no output or effect needs, and schedules the rest.
    pub fn new(graph: Graph) -> Self {
        let parameters = graph.slots.iter().take_while(|slot| slot.rate < Rate::Sample);
        let slots: Vec<Purpose> =
            parameters.map(|slot| Purpose::Parameter(slot.path, slot.rate)).collect();
        let mut splitter = Splitter {
            graph: &graph,
            rates: rates(&graph),
            places: Default::default(),
            state_slots: (0..slots.len() as Slot).map(|slot| (slot, slot)).collect(),
            kept: HashMap::new(),
            plan: Self {
                routines: Default::default(),
                slots,
                rings: Vec::new(),
                paths: Paths::default(),
                channels: graph.channels,
            },
        };
        for (id, _) in (0..).zip(live_nodes(&graph)).filter(|&(_, is_live)| is_live) {
            splitter.schedule(id);
        }
        let plan = splitter.plan;
        Self { paths: graph.paths, ..plan }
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

    fn nodes(&self) -> impl Iterator<Item = &Node> {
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
            _ => 0,
        };
        self.nodes().map(width).max().unwrap_or(0)
    }

    fn add_slot(&mut self, purpose: Purpose) -> Slot {
        self.slots.push(purpose);
        self.slots.len() as Slot - 1
    }
}

/// A write to state is needed only if the read of that state is.
fn live_nodes(graph: &Graph) -> Vec<bool> {
    let mut writers: HashMap<Slot, NodeId> = HashMap::new();
    let mut pending: Vec<NodeId> = Vec::new();
    for (id, node) in (0..).zip(&graph.nodes) {
        match node {
            Node::SetState(slot, _) => drop(writers.insert(*slot, id)),
            _ if node.writes_memory() || matches!(node, Node::Output { .. }) => pending.push(id),
            _ => {}
        }
    }
    let mut live = vec![false; graph.nodes.len()];
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut live[id as usize], true) {
            match &graph.nodes[id as usize] {
                Node::State(slot) => pending.extend(writers.get(slot)),
                node => node.for_each_operand(|operand| pending.push(operand)),
            }
        }
    }
    live
}

fn rates(graph: &Graph) -> Vec<Rate> {
    let has_calls = graph.nodes.iter().any(|node| matches!(node, Node::Call { .. }));
    let address_of_store =
        |node: &Node| if let Node::Store { address, .. } = node { Some(*address) } else { None };
    let stored: HashSet<Address> = graph.nodes.iter().filter_map(address_of_store).collect();
    let mut rates: Vec<Rate> = Vec::with_capacity(graph.nodes.len());
    for node in &graph.nodes {
        let rate = match node {
            Node::Constant(_) => Rate::Constant,
            Node::State(slot) => graph.slots[*slot as usize].rate,
            Node::Load { address, .. } if !has_calls && !stored.contains(address) => Rate::Control,
            Node::Unary(..)
            | Node::Binary(..)
            | Node::Select(..)
            | Node::LoadItem { epoch: None, .. } => {
                let mut fastest = Rate::Note;
                node.for_each_operand(|operand| fastest = fastest.max(rates[operand as usize]));
                fastest
            }
            _ => Rate::Sample,
        };
        rates.push(rate);
    }
    rates
}

struct Splitter<'a> {
    graph: &'a Graph,
    rates: Vec<Rate>,
    /// For each routine, where the graph's nodes are in it.
    places: [HashMap<NodeId, NodeId>; 3],
    /// The plan's slot for each of the graph's that is in use.
    state_slots: HashMap<Slot, Slot>,
    /// The slot that keeps a node's value for faster routines.
    kept: HashMap<NodeId, Slot>,
    plan: Plan,
}

impl Splitter<'_> {
    fn stage_of(&self, id: NodeId) -> usize {
        STAGES.iter().position(|&rate| rate == self.rates[id as usize]).unwrap_or(0)
    }

    fn append(&mut self, stage: usize, node: Node) -> NodeId {
        self.plan.routines[stage].push(node);
        self.plan.routines[stage].len() as NodeId - 1
    }

    fn schedule(&mut self, id: NodeId) {
        let (stage, original) = (self.stage_of(id), &self.graph.nodes[id as usize]);
        // Constants and reads of state are placed at their first use, which keeps registers free.
        if matches!(original, Node::Constant(_) | Node::State(_)) {
            return;
        }
        let node = match original.map_operands(|operand| self.place(operand, stage)) {
            Node::Unary(Unary::Sin, angle) if STAGES[stage] == Rate::Sample => {
                Node::Unary(Unary::InlineSin, angle)
            }
            Node::Unary(Unary::Cos, angle) if STAGES[stage] == Rate::Sample => {
                Node::Unary(Unary::InlineCos, angle)
            }
            Node::Delay { line, input, age, guard } => Node::Delay {
                line: self.add_ring(self.graph.lines[line as usize]),
                input,
                age,
                guard,
            },
            Node::SetState(slot, value) => {
                self.place(self.graph.slots[slot as usize].reader, stage);
                Node::SetState(self.state_slot(slot), value)
            }
            node => node,
        };
        let place = self.append(stage, node);
        self.places[stage].insert(id, place);
    }

    /// Where the routine of `stage` has the value of the graph's node `id`.
    fn place(&mut self, id: NodeId, stage: usize) -> NodeId {
        if let Some(&place) = self.places[stage].get(&id) {
            return place;
        }
        let node = match self.graph.nodes[id as usize] {
            Node::Constant(word) => Node::Constant(word),
            Node::State(slot) => Node::State(self.state_slot(slot)),
            _ => Node::State(self.keep(id)),
        };
        let place = self.append(stage, node);
        self.places[stage].insert(id, place);
        place
    }

    fn state_slot(&mut self, slot: Slot) -> Slot {
        let purpose = Purpose::State(self.graph.slots[slot as usize].path);
        *self.state_slots.entry(slot).or_insert_with(|| self.plan.add_slot(purpose))
    }

    fn keep(&mut self, id: NodeId) -> Slot {
        if let Some(&slot) = self.kept.get(&id) {
            return slot;
        }
        let stage = self.stage_of(id);
        let slot = self.plan.add_slot(Purpose::Kept(STAGES[stage]));
        self.append(stage, Node::SetState(slot, self.places[stage][&id]));
        self.kept.insert(id, slot);
        slot
    }

    fn add_ring(&mut self, line: Line) -> u32 {
        let position = self.plan.add_slot(Purpose::Position(line.path));
        self.plan.rings.push(Ring {
            path: line.path,
            size: (line.length as usize + 1).next_power_of_two(),
            position,
        });
        self.plan.rings.len() as u32 - 1
    }
}
