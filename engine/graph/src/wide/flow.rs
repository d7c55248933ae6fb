//! Finds the feedback in a routine, and with it what can be computed for many frames at once.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fipple_vm::{Binary, Unary, Word};
use petgraph::graph::DiGraph;

use super::LANES;
use super::lower::RESIDENT_LIMIT;
use crate::hashing::{HashMap, HashSet};
use crate::plan::Age;
use crate::{Node, NodeId, Plan, Slot, library};

/// A line whose fixed delay is shorter than this is worked frame by frame.
const SHORTEST_STEADY_AGE: usize = 32;

/// How many frames before its start a buffer can hold.
pub(super) const LAG_LIMIT: usize = 4;

/// Feedback that only feeds more feedback shares its loop, so that the two overlap in the processor.
/// These are the most operations between the two, and in the whole.
const LINK_WEIGHT: usize = 8;
const CHAIN_WEIGHT: usize = 28;

/// Where a node's value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    /// It is the same for the whole run.
    Fixed,
    /// It is known for the whole run before that starts: the input, the time, or what a *steady*
    /// line gives. Such a line always moves, and is no shorter than the run.
    Given,
    Computed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    /// One node, with no state.
    Parallel,
    /// Nodes that must run frame by frame.
    Serial,
    /// A slot outside any feedback. Its readers see its writer's buffer, one frame late.
    Shift,
    /// An output, or the write to a steady line.
    Sink,
}

#[derive(Debug)]
pub(super) struct Unit {
    pub(super) shape: Shape,
    /// In the order of the routine.
    pub(super) members: Vec<NodeId>,
}

pub(super) struct Flow {
    /// The routine, and after it the copies that have been added.
    pub(super) nodes: Vec<Node>,
    pub(super) origins: Vec<Origin>,
    /// Each comes after those that it reads.
    pub(super) units: Vec<Unit>,
}

/// Whether its value is 0 or 1. Vectors hold that as a mask.
pub(super) fn is_truth(node: &Node) -> bool {
    matches!(node, Node::Binary(Binary::Compare(_) | Binary::And | Binary::Or, ..))
}

/// About how many instructions it takes.
pub(super) fn weight(node: &Node) -> usize {
    match *node {
        Node::Unary(operation, _) if library::unary(operation).is_some() => 40,
        Node::Binary(operation, ..) if library::binary(operation).is_some() => 40,
        Node::Unary(Unary::Inline(_), _) => 18,
        Node::LoadItem { .. } | Node::Delay { .. } => 8,
        Node::Unary(Unary::Sqrt, _) | Node::Binary(Binary::Divide, ..) => 4,
        Node::State(_) | Node::SetState(..) => 0,
        _ => 1,
    }
}

fn is_steady(plan: &Plan, routine: &[Node], age: NodeId, guard: NodeId) -> bool {
    !matches!(plan.steady_age(routine, age, guard), None | Some(Age::Fixed(..SHORTEST_STEADY_AGE)))
}

impl Flow {
    fn new(routine: &[Node], is_steady: impl Fn(NodeId, NodeId) -> bool) -> Self {
        let written =
            |node: &Node| if let Node::SetState(slot, _) = *node { Some(slot) } else { None };
        let written: HashSet<Slot> = routine.iter().filter_map(written).collect();
        let origin = |node: &Node| match *node {
            Node::Constant(_) | Node::Load { .. } => Origin::Fixed,
            Node::State(slot) if !written.contains(&slot) => Origin::Fixed,
            Node::Input(_) | Node::Now => Origin::Given,
            Node::Delay { age, guard, .. } if is_steady(age, guard) => Origin::Given,
            _ => Origin::Computed,
        };
        Self {
            nodes: routine.to_vec(),
            origins: routine.iter().map(origin).collect(),
            units: Vec::new(),
        }
    }

    /// All of it in one loop.
    pub(super) fn whole(routine: &[Node]) -> Self {
        let mut flow = Self::new(routine, |_, _| false);
        let (sinks, members): (Vec<_>, Vec<_>) = flow.work().partition(|&id| flow.is_sink(id));
        flow.units.extend((!members.is_empty()).then_some(Unit { shape: Shape::Serial, members }));
        flow.units
            .extend(sinks.into_iter().map(|id| Unit { shape: Shape::Sink, members: vec![id] }));
        flow.add_copies();
        flow
    }

    /// In the smallest units that can run on their own.
    pub(super) fn apart(plan: &Plan, routine: &[Node]) -> Self {
        let mut flow = Self::new(routine, |age, guard| is_steady(plan, routine, age, guard));
        flow.find_units();
        flow.join_chains();
        flow.join_feeders();
        flow.add_copies();
        flow
    }

    fn is_sink(&self, id: NodeId) -> bool {
        match self.nodes[id as usize] {
            Node::Delay { .. } => self.origins[id as usize] == Origin::Given,
            ref node => matches!(node, Node::Output { .. }),
        }
    }

    /// The nodes that have something to do.
    fn work(&self) -> impl Iterator<Item = NodeId> {
        (0..self.nodes.len() as NodeId)
            .filter(|&id| self.origins[id as usize] == Origin::Computed || self.is_sink(id))
    }

    /// Calls `visit` with each operand that has to be computed first.
    pub(super) fn for_each_source(&self, id: NodeId, mut visit: impl FnMut(NodeId)) {
        self.nodes[id as usize].for_each_operand(|operand| {
            if self.origins[operand as usize] == Origin::Computed {
                visit(operand);
            }
        });
    }

    /// What must run as one is tied in a ring: a slot's readers with its writer, and each region.
    fn ties(&self) -> Vec<Vec<NodeId>> {
        let (mut slots, mut regions, mut region_end) =
            (HashMap::<Slot, Vec<NodeId>>::default(), Vec::<Vec<NodeId>>::new(), 0);
        for id in self.work() {
            match self.nodes[id as usize] {
                Node::State(slot) | Node::SetState(slot, _) => {
                    slots.entry(slot).or_default().push(id)
                }
                Node::When { count, .. } => {
                    region_end = id + 1 + count;
                    regions.push(Vec::new());
                }
                _ => {}
            }
            regions
                .last_mut()
                .filter(|_| id < region_end)
                .into_iter()
                .for_each(|region| region.push(id));
        }
        slots.into_values().chain(regions).collect()
    }

    fn find_units(&mut self) {
        let mut graph = DiGraph::<(), ()>::with_capacity(self.nodes.len(), 2 * self.nodes.len());
        self.nodes.iter().for_each(|_| _ = graph.add_node(()));
        self.work().for_each(|id| {
            self.for_each_source(id, |source| _ = graph.add_edge(source.into(), id.into(), ()))
        });
        for ring in self.ties() {
            graph.extend_with_edges(ring.iter().copied().zip(ring.iter().copied().cycle().skip(1)));
        }
        let unit = |component: Vec<petgraph::graph::NodeIndex>| {
            let mut members: Vec<NodeId> =
                component.iter().map(|index| index.index() as NodeId).collect();
            members.sort_unstable();
            (self.origins[members[0] as usize] == Origin::Computed || self.is_sink(members[0]))
                .then(|| Unit { shape: self.shape(&members), members })
        };
        self.units = petgraph::algo::kosaraju_scc(&graph).into_iter().filter_map(unit).collect();

        // As near the routine's order as can be, since there values are read soon after they are made.
        let readers = self.readers();
        let mut waits = vec![0_usize; self.units.len()];
        readers.iter().flatten().for_each(|&reader| waits[reader] += 1);
        let rank = |unit: usize| Reverse((self.units[unit].members.last().copied(), unit));
        let (mut ready, mut order): (BinaryHeap<_>, _) =
            ((0..waits.len()).filter(|&unit| waits[unit] == 0).map(rank).collect(), Vec::new());
        while let Some(Reverse((_, unit))) = ready.pop() {
            order.push(unit);
            for &reader in &readers[unit] {
                waits[reader] -= 1;
                ready.extend((waits[reader] == 0).then(|| rank(reader)));
            }
        }
        let mut units: Vec<_> = self.units.drain(..).map(Some).collect();
        self.units = order.into_iter().filter_map(|unit| units[unit].take()).collect();
    }

    fn shape(&self, members: &[NodeId]) -> Shape {
        let (&last, earlier) = members.split_last().expect("a component has a node");
        match self.nodes[last as usize] {
            _ if self.is_sink(last) => Shape::Sink,
            Node::SetState(slot, value)
                if !earlier.contains(&value)
                    && earlier.iter().all(|&id| self.nodes[id as usize] == Node::State(slot)) =>
            {
                Shape::Shift
            }
            Node::Delay { .. } | Node::When { .. } => Shape::Serial,
            _ if earlier.is_empty() => Shape::Parallel,
            _ => Shape::Serial,
        }
    }

    /// The unit of each node that is in one.
    pub(super) fn homes(&self) -> Vec<usize> {
        let mut homes = vec![usize::MAX; self.nodes.len()];
        (0..).zip(&self.units).for_each(|(index, unit)| {
            unit.members.iter().for_each(|&id| homes[id as usize] = index)
        });
        homes
    }

    /// For each unit, the others that read it.
    fn readers(&self) -> Vec<Vec<usize>> {
        let (homes, mut readers) = (self.homes(), vec![Vec::new(); self.units.len()]);
        for (index, id) in (0..)
            .zip(&self.units)
            .flat_map(|(index, unit)| unit.members.iter().map(move |&id| (index, id)))
        {
            self.for_each_source(id, |source| {
                readers[homes[source as usize]]
                    .extend((homes[source as usize] != index).then_some(index))
            });
        }
        readers
    }

    pub(super) fn weight_of(&self, unit: &Unit) -> usize {
        unit.members.iter().map(|&id| weight(&self.nodes[id as usize])).sum()
    }

    pub(super) fn states_of(&self, unit: &Unit) -> usize {
        let is_write = |id: &&NodeId| matches!(self.nodes[**id as usize], Node::SetState(..));
        unit.members.iter().filter(is_write).count()
    }

    /// The one piece of feedback that `first` leads to, and the few units on the way.
    fn link(&self, first: usize, readers: &[Vec<usize>]) -> Option<(usize, Vec<usize>)> {
        let (mut target, mut passed, mut pending, mut weight) =
            (None, Vec::new(), readers[first].clone(), 0);
        while let Some(next) = pending.pop() {
            let unit = &self.units[next];
            match unit.shape {
                _ if unit.members.is_empty() || weight > LINK_WEIGHT => return None,
                Shape::Serial if *target.get_or_insert(next) == next => {}
                Shape::Serial | Shape::Sink => return None,
                _ if passed.contains(&next) => {}
                _ => {
                    weight += self.weight_of(unit).max(1);
                    pending.extend(&readers[*passed.push_mut(next)]);
                }
            }
        }
        passed.push(first);
        target.filter(|_| weight <= LINK_WEIGHT).map(|target| (target, passed))
    }

    fn join_chains(&mut self) {
        let (readers, mut has_joined) = (self.readers(), vec![false; self.units.len()]);
        for first in 0..self.units.len() {
            let Some((target, joining)) =
                self.link(first, &readers).filter(|_| self.units[first].shape == Shape::Serial)
            else {
                continue;
            };
            let total = |measure: fn(&Self, &Unit) -> usize| -> usize {
                joining.iter().chain([&target]).map(|&unit| measure(self, &self.units[unit])).sum()
            };
            if total(Self::weight_of) <= CHAIN_WEIGHT
                && total(Self::states_of) <= RESIDENT_LIMIT
                && !std::mem::replace(&mut has_joined[target], true)
            {
                let members: Vec<NodeId> = joining
                    .into_iter()
                    .flat_map(|unit| std::mem::take(&mut self.units[unit].members))
                    .collect();
                self.units[target].members.extend(members);
                self.units[target].members.sort_unstable();
            }
        }
        self.units.retain(|unit| !unit.members.is_empty());
    }

    /// A single step that only scales or offsets what one piece of feedback reads is done in that loop,
    /// where it costs less than a buffer of its own.
    fn join_feeders(&mut self) {
        for (feeder, readers) in self.readers().into_iter().enumerate() {
            let (unit, mut streams) = (&self.units[feeder], 0);
            self.nodes[unit.members[0] as usize].for_each_operand(|operand| {
                streams += usize::from(self.origins[operand as usize] != Origin::Fixed)
            });
            if let [target] = readers[..]
                && (unit.shape, self.units[target].shape) == (Shape::Parallel, Shape::Serial)
                && (self.weight_of(unit), streams) == (1, 1)
            {
                let id = self.units[feeder].members.remove(0);
                let members = &mut self.units[target].members;
                members.insert(members.partition_point(|&member| member < id), id);
            }
        }
        self.units.retain(|unit| !unit.members.is_empty());
    }

    fn push(&mut self, node: Node, origin: Origin) -> NodeId {
        self.nodes.push(node);
        self.origins.push(origin);
        self.nodes.len() as NodeId - 1
    }

    /// A sink or a shift needs a buffer of reals, and a shift the word before that for its own. Where
    /// its operand has no such buffer, it gets a copy.
    fn add_copies(&mut self) {
        let one = self.push(Node::Constant(Word::from_real(1.0)), Origin::Fixed);
        // For a shift's readers, the first of them and how late they are.
        let (mut lags, mut taken) =
            (HashMap::<NodeId, (NodeId, usize)>::default(), HashSet::default());
        for unit in std::mem::take(&mut self.units) {
            let (&last, readers) = unit.members.split_last().expect("a unit has a node");
            if let (
                Shape::Shift | Shape::Sink,
                Node::SetState(_, value)
                | Node::Output { value, .. }
                | Node::Delay { input: value, .. },
            ) = (unit.shape, self.nodes[last as usize].clone())
            {
                let (first, mut lag) = lags.get(&value).copied().unwrap_or((value, 0));
                let has_no_room =
                    unit.shape == Shape::Shift && (lag == LAG_LIMIT || !taken.insert(first));
                if has_no_room
                    || self.origins[value as usize] == Origin::Fixed
                    || is_truth(&self.nodes[value as usize])
                {
                    let copy =
                        self.push(Node::Binary(Binary::Multiply, value, one), Origin::Computed);
                    if let Node::SetState(_, value)
                    | Node::Output { value, .. }
                    | Node::Delay { input: value, .. } = &mut self.nodes[last as usize]
                    {
                        (*value, lag) = (copy, 0);
                    }
                    self.units.push(Unit { shape: Shape::Parallel, members: vec![copy] });
                }
                lags.extend(readers.iter().map(|&reader| (reader, (readers[0], lag + 1))));
            }
            self.units.push(unit);
        }
    }

    /// From how many voices on one vector for all is cheaper than lanes across time for each. Feedback
    /// costs about three times its weight, since it waits on itself.
    pub(super) fn least_company(&self) -> Option<usize> {
        let total = |shape: Shape| {
            self.units
                .iter()
                .filter(|unit| unit.shape == shape)
                .map(|unit| self.weight_of(unit))
                .sum::<usize>()
        };
        let (parallel, serial) =
            (total(Shape::Parallel) + total(Shape::Sink), 3 * total(Shape::Serial));
        (2..=LANES)
            .find(|voices| voices * (parallel + LANES * serial) > LANES * (parallel + serial))
    }
}
