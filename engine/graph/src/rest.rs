//! What is left to compute of a `dsp` whose input and tails have died away.
//!
//! Some of a graph only *responds*: it is zero as long as the input and its own state are. If the
//! outputs are of that kind, the graph can rest. What does not respond, such as an LFO, runs on, so
//! the sound after a rest is what it would have been without one.

use fipple_vm::{Binary, Inline, Pages, Unary, Word};

use crate::hashing::HashMap;
use crate::{Node, NodeId, Plan, Slot};

/// -300 dB. State that is all under this has died away.
const QUIET: f64 = 1e-15;

/// A kernel looks whether it can rest on each frame whose number is a multiple of this.
pub(crate) const CHECK_FRAMES: usize = 4096;

#[derive(Debug)]
pub(crate) struct Rest {
    /// It has the same state, and only a routine for each sample.
    pub(crate) plan: Plan,
    /// The state that responds.
    slots: Vec<Slot>,
    lines: Vec<Watch>,
}

/// What is known of a line that responds. Each look is only at what has been written since the last,
/// as all of a long line would take more than a block's time.
#[derive(Debug)]
struct Watch {
    line: usize,
    /// Its position at the last look, and how many words before that were quiet.
    position: usize,
    quiet_words: usize,
}

impl Watch {
    /// Of a line that holds only zeros.
    fn new(line: usize) -> Self {
        Self { line, position: 0, quiet_words: usize::MAX }
    }

    /// Says whether all of `ring` is quiet.
    fn look(&mut self, ring: &[Word], position: usize) -> bool {
        let written = position.wrapping_sub(std::mem::replace(&mut self.position, position));
        let seen = written.min(CHECK_FRAMES);
        let is_loud = |age: usize| !is_quiet(ring[position.wrapping_sub(age) & (ring.len() - 1)]);
        self.quiet_words = match (0..seen.min(ring.len())).position(|age| is_loud(age + 1)) {
            Some(quiet_words) => quiet_words,
            None if seen == written => self.quiet_words.saturating_add(seen),
            None => seen,
        };
        self.quiet_words >= ring.len()
    }
}

fn is_quiet(word: Word) -> bool {
    word.real().abs() < QUIET
}

/// Whether `node` is zero, if those that `is_zero` are. State and lines are the caller's.
fn stays_zero(node: &Node, is_zero: impl Fn(NodeId) -> bool) -> bool {
    use {Binary::*, Unary::*};
    match *node {
        Node::Constant(word) => word.real() == 0.0,
        Node::Input(_) => true,
        Node::Unary(Sin | Tan | Asin | Atan | Sinh | Tanh | Abs | Truncate | Round, value)
        | Node::Unary(Inline(self::Inline::Sin | self::Inline::Tan | self::Inline::Tanh), value)
        | Node::Binary(Divide | Remainder, value, _)
        | Node::Delay { input: value, .. }
        | Node::SetState(_, value)
        | Node::Output { value, .. } => is_zero(value),
        Node::Binary(Multiply, left, right) => is_zero(left) || is_zero(right),
        Node::Binary(Add | Subtract | Minimum | Maximum, left, right)
        | Node::Select(_, left, right) => is_zero(left) && is_zero(right),
        Node::Fused { factors, addend, .. } => factors.into_iter().any(&is_zero) && is_zero(addend),
        _ => false,
    }
}

impl Rest {
    /// `None` if the plan can sound by itself, or does more than compute.
    pub(crate) fn new(plan: &Plan) -> Option<Self> {
        let [.., routine] = &plan.routines;
        let writer = |(id, node): (NodeId, &Node)| {
            if let Node::SetState(slot, _) = *node { Some((slot, id)) } else { None }
        };
        let writers: HashMap<Slot, NodeId> = (0..).zip(routine).filter_map(writer).collect();
        let for_each_source = |id: NodeId, visit: &mut dyn FnMut(NodeId)| match routine[id as usize]
        {
            Node::State(slot) => writers.get(&slot).into_iter().for_each(|&writer| visit(writer)),
            ref node => node.for_each_operand(visit),
        };
        let mut readers = vec![Vec::new(); routine.len()];
        (0..routine.len() as NodeId)
            .for_each(|id| for_each_source(id, &mut |source| readers[source as usize].push(id)));

        // All is taken to respond, until it is shown not to.
        let (mut responds, mut pending) =
            (vec![true; routine.len()], (0..routine.len() as NodeId).rev().collect::<Vec<_>>());
        while let Some(id) = pending.pop() {
            let is_zero = match routine[id as usize] {
                Node::State(slot) => {
                    writers.get(&slot).is_some_and(|&writer| responds[writer as usize])
                }
                ref node => stays_zero(node, |operand| responds[operand as usize]),
            };
            if !is_zero && std::mem::take(&mut responds[id as usize]) {
                pending.extend(&readers[id as usize]);
            }
        }
        let nodes = || routine.iter().zip(&responds);
        if !plan.only_computes()
            || nodes().any(|(node, responds)| matches!(node, Node::Output { .. }) && !responds)
        {
            return None;
        }

        let is_kept = |id: &NodeId| {
            matches!(
                routine[*id as usize],
                Node::SetState(..) | Node::Delay { .. } | Node::When { .. }
            )
        };
        let (mut is_needed, mut pending) = (
            vec![false; routine.len()],
            (0..routine.len() as NodeId).filter(is_kept).collect::<Vec<_>>(),
        );
        while let Some(id) = pending.pop() {
            if !responds[id as usize] && !std::mem::replace(&mut is_needed[id as usize], true) {
                for_each_source(id, &mut |source| pending.push(source));
            }
        }
        let resting = routine.iter().zip(is_needed).map(|(node, is_needed)| {
            if is_needed { node.clone() } else { Node::Constant(Word::ZERO) }
        });
        let responding = || nodes().filter(|(_, responds)| **responds).map(|(node, _)| node);
        Some(Self {
            plan: Plan {
                routines: [Vec::new(), Vec::new(), resting.collect()],
                slots: plan.slots.clone(),
                rings: plan.rings.clone(),
                paths: Default::default(),
                channels: plan.channels,
                sends: Vec::new(),
            },
            slots: responding()
                .filter_map(
                    |node| if let Node::SetState(slot, _) = *node { Some(slot) } else { None },
                )
                .collect(),
            lines: responding()
                .filter_map(|node| {
                    if let Node::Delay { line, .. } = *node {
                        Some(Watch::new(line as usize))
                    } else {
                        None
                    }
                })
                .collect(),
        })
    }

    /// Whether all that responds is quiet in the `slots` and `lines` of a lone instance.
    pub(crate) fn has_died_away(&mut self, slots: &[Word], lines: &[Pages]) -> bool {
        let is_loud = |watch: &mut Watch| {
            let position = slots[self.plan.rings[watch.line].position as usize].0 as usize;
            !watch.look(&lines[watch.line], position)
        };
        // Every line gets its look, whatever the others hold.
        self.slots.iter().all(|&slot| is_quiet(slots[slot as usize]))
            && self.lines.iter_mut().map(is_loud).filter(|&is_loud| is_loud).count() == 0
    }

    /// The state has been zeroed.
    pub(crate) fn reset(&mut self) {
        self.lines.iter_mut().for_each(|watch| *watch = Watch::new(watch.line));
    }
}
