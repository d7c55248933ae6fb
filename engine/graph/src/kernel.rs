//! A compiled graph, with the state of all its instances: one for a `dsp`, one for each voice.
//!
//! Instances are stored in groups of [`SIDE_BY_SIDE`]. Within a group, the same slot of each lies side
//! by side, so that one vector load serves them all. Each delay line is one buffer, which
//! holds the rings of all instances.

use std::sync::Arc;

use fipple_vm::{Memory, Pages, Word};

use crate::code::{Code, MachineCode};
use crate::plan::{Purpose, Ring, STAGES};
use crate::rest::{CHECK_FRAMES, Rest};
use crate::{Backend, Plan, Rate, Slot};

/// How many instances make a group: a vector of 256 bits.
pub(crate) const SIDE_BY_SIDE: usize = 4;

/// The most frames that a group renders ahead.
const AHEAD_FRAMES: usize = 256;

const SAMPLE_STAGE: usize = STAGES.len() - 1;

/// How much of the delay lines is touched at build time, in words, so that the first notes meet
/// no page fault. The rest is committed when a voice first reaches it.
const RESIDENT_WORDS: usize = 2 << 20;

/// Runs what a graph leaves to the VM.
pub trait Callee {
    /// Runs `target` on the first `arguments` of `words`, and leaves its results there. It must
    /// not shrink `memory`. False interrupts the block.
    fn call(
        &mut self,
        target: u32,
        words: &mut [Word],
        arguments: usize,
        memory: &mut Memory,
    ) -> bool;
}

/// A run of frames to render.
#[derive(Debug)]
pub struct Block<'a> {
    /// The audio input; its length is the number of frames.
    pub input: &'a [[f64; 2]],
    /// Room for the channels of each frame in turn.
    pub output: &'a mut [f64],
    /// The number of the first sample.
    pub now: f64,
}

/// A block ended early, because a sample was not finite or a call failed. The instance's state is
/// then half updated, and must be reset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interruption {
    /// How many frames were whole.
    pub frames: usize,
}

/// One instance's share of the state, as a back end gets it.
pub(crate) struct Instance<'a> {
    /// Slot `n` is at `n * stride`.
    pub(crate) slots: &'a mut [Word],
    pub(crate) stride: usize,
    /// The ring of a line starts at `index` times its size.
    pub(crate) lines: &'a mut [Pages],
    pub(crate) index: usize,
}

impl Instance<'_> {
    #[inline]
    pub(crate) fn position(&mut self, ring: &Ring) -> &mut u64 {
        &mut self.slots[ring.position as usize * self.stride].0
    }

    #[inline]
    pub(crate) fn ring(&mut self, line: usize, ring: &Ring) -> &mut [Word] {
        &mut self.lines[line][self.index * ring.size..][..ring.size]
    }
}

/// A kernel without its state. Clones share the plan and the machine code.
#[derive(Clone)]
pub struct Compiled {
    plan: Arc<Plan>,
    code: Option<MachineCode>,
    resting_code: Option<MachineCode>,
}

impl Compiled {
    /// What it runs.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }
}

/// A graph that is ready to run. Only [`Kernel::new`] and dropping it allocate or free.
pub struct Kernel {
    plan: Arc<Plan>,
    code: Code,
    lanes: usize,
    slots: Vec<Word>,
    pub(crate) lines: Vec<Pages>,
    /// For each instance, the slowest routine that must run before its next sample.
    stale: Vec<Rate>,
    /// What a lone instance runs while nothing comes in or out, and whether it does so now.
    rest: Option<(Rest, Code)>,
    is_resting: bool,
    /// For each instance, the frames that its group has rendered for it, and how many of them are whole.
    ahead: Pages,
    whole_ahead: Vec<Option<usize>>,
}

impl Kernel {
    /// Compiles `plan` for `instances` instances, unless `earlier`, which was for as many, has the
    /// same plan. If there can be no native code, it falls back on bytecode and also gives the reason.
    pub fn new(
        plan: Plan,
        instances: usize,
        backend: Backend,
        earlier: Option<&Compiled>,
    ) -> (Self, Option<String>) {
        let (lanes, plan) = (if instances > 1 { SIDE_BY_SIDE } else { 1 }, Arc::new(plan));
        let earlier = earlier.filter(|earlier| earlier.plan == plan);
        let (code, refusal) =
            Code::new(&plan, lanes, backend, earlier.and_then(|same| same.code.as_ref()));
        let rest = (instances == 1).then(|| Rest::new(&plan)).flatten().map(|rest| {
            let (code, _) = Code::new(
                &rest.plan,
                lanes,
                backend,
                earlier.and_then(|same| same.resting_code.as_ref()),
            );
            (rest, code)
        });
        let has_groups = matches!(&code, Code::Machine(MachineCode::Wide(wide)) if wide.least_company().is_some());
        let mut kernel = Self {
            slots: Word::zeros(instances.next_multiple_of(lanes) * plan.slots.len()),
            lines: plan.rings.iter().map(|ring| Pages::zeros(ring.size * instances)).collect(),
            stale: vec![Rate::Note; instances],
            rest,
            is_resting: false,
            ahead: Pages::zeros(if has_groups {
                instances * AHEAD_FRAMES * plan.channels
            } else {
                0
            }),
            whole_ahead: vec![None; instances],
            plan,
            code,
            lanes,
        };
        let resident = RESIDENT_WORDS / kernel.plan.state_words().max(1);
        (0..resident.clamp(1, instances)).for_each(|instance| kernel.reset(instance));
        (kernel, refusal)
    }

    /// What it runs.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    fn first_slot(&self, instance: usize) -> usize {
        // A mask is quicker than a division, and `lanes` is a power of two.
        let lane = instance & (self.lanes - 1);
        (instance - lane) * self.plan.slots.len() + lane
    }

    /// What a later kernel can share with it.
    pub fn compiled(&self) -> Compiled {
        let resting_code = self.rest.as_ref().and_then(|(_, code)| code.shareable());
        Compiled { plan: self.plan.clone(), code: self.code.shareable(), resting_code }
    }

    pub(crate) fn slot(&mut self, instance: usize, slot: Slot) -> &mut Word {
        let index = self.first_slot(instance) + slot as usize * self.lanes;
        &mut self.slots[index]
    }

    #[inline]
    pub(crate) fn instance(&mut self, index: usize) -> Instance<'_> {
        let first = self.first_slot(index);
        let slots = self.slots.get_mut(first..).unwrap_or_default();
        Instance { slots, stride: self.lanes, lines: &mut self.lines, index }
    }

    /// Zeroes the state and the parameters of `instance`.
    pub fn reset(&mut self, instance: usize) {
        let first = self.first_slot(instance);
        (0..self.plan.slots.len())
            .for_each(|slot| self.slots[first + slot * self.lanes] = Word::ZERO);
        for (line, ring) in self.lines.iter_mut().zip(&self.plan.rings) {
            line[instance * ring.size..][..ring.size].fill(Word::ZERO);
        }
        self.rest.iter_mut().for_each(|(rest, _)| rest.reset());
        (self.stale[instance], self.whole_ahead[instance]) = (Rate::Note, None);
    }

    /// Sets parameter number `parameter` of `instance`.
    pub fn set_parameter(&mut self, instance: usize, parameter: usize, value: f64) {
        let (index, word) =
            (self.first_slot(instance) + parameter * self.lanes, Word::from_real(value));
        if let Purpose::Parameter(_, rate) = self.plan.slots[parameter]
            && std::mem::replace(&mut self.slots[index], word) != word
        {
            self.stale[instance] = self.stale[instance].min(rate);
        }
    }

    /// What send number `send` of `instance` has last been given.
    pub fn sent(&self, instance: usize, send: usize) -> f64 {
        self.slots[self.first_slot(instance) + self.plan.sends[send].0 as usize * self.lanes].real()
    }

    /// How many instructions it has run, if it runs as bytecode.
    pub fn steps(&self) -> Option<u64> {
        let steps = |code: &Code| {
            if let Code::Bytecode(bytecode) = code { Some(bytecode.steps) } else { None }
        };
        Some(steps(&self.code)? + self.rest.as_ref().and_then(|(_, code)| steps(code)).unwrap_or(0))
    }

    /// Says that the VM's memory has changed, so that what depends on it is computed again.
    pub fn invalidate(&mut self) {
        self.stale.iter_mut().for_each(|stale| *stale = Rate::Control.min(*stale));
    }

    /// Runs the routines that are stale, but for the last.
    pub(crate) fn refresh(&mut self, instance: usize, memory: &mut Memory) {
        let stale = std::mem::replace(&mut self.stale[instance], Rate::Sample);
        for stage in (0..SAMPLE_STAGE).filter(|&stage| STAGES[stage] >= stale) {
            let block = &mut Block { input: &[[0.0; 2]], output: &mut [], now: 0.0 };
            self.run(stage, instance, block, memory, &mut NoCallee);
        }
    }

    fn run(
        &mut self,
        stage: usize,
        instance: usize,
        block: &mut Block,
        memory: &mut Memory,
        callee: &mut dyn Callee,
    ) -> usize {
        let first = self.first_slot(instance);
        let slots = self.slots.get_mut(first..).unwrap_or_default();
        let instance =
            &mut Instance { slots, stride: self.lanes, lines: &mut self.lines, index: instance };
        match self.rest.as_mut().filter(|_| self.is_resting && stage == SAMPLE_STAGE) {
            Some((rest, code)) => {
                block.output[..block.input.len() * self.plan.channels].fill(0.0);
                code.run(&rest.plan, stage, instance, block, memory, callee)
            }
            None => self.code.run(&self.plan, stage, instance, block, memory, callee),
        }
    }

    /// Renders the next `frames` frames of each group that is cheaper as one. `instances` are all that
    /// are in use, and each must then be given to [`Self::render`] for those very frames.
    pub fn render_groups(
        &mut self,
        instances: impl Iterator<Item = usize> + Clone,
        frames: usize,
        now: f64,
        memory: &mut Memory,
    ) {
        let Code::Machine(MachineCode::Wide(wide)) = &self.code else { return };
        let Some(least) = wide.least_company().filter(|_| (2..=AHEAD_FRAMES).contains(&frames))
        else {
            return;
        };
        instances.clone().for_each(|instance| self.whole_ahead[instance] = Some(0));
        instances.clone().for_each(|instance| self.refresh(instance, memory));
        let length = AHEAD_FRAMES * self.plan.channels;
        for first in (0..instances.max().map_or(0, |last| last + 1)).step_by(SIDE_BY_SIDE) {
            let (first_slot, end) =
                (self.first_slot(first), self.whole_ahead.len().min(first + SIDE_BY_SIDE));
            let (marks, mut whole) = (&mut self.whole_ahead[first..end], None);
            if let Code::Machine(MachineCode::Wide(wide)) = &mut self.code
                && marks.len() == SIDE_BY_SIDE
                && marks.iter().flatten().count() >= least
            {
                let mut buffers = self.ahead[first * length..]
                    .chunks_exact_mut(length)
                    .map(bytemuck::cast_slice_mut);
                let outputs =
                    std::array::from_fn(|lane| buffers.next().filter(|_| marks[lane].is_some()));
                let slots = self.slots.get_mut(first_slot..).unwrap_or_default();
                let group = &mut Instance {
                    slots,
                    stride: self.lanes,
                    lines: &mut self.lines,
                    index: first,
                };
                whole = wide.run_together(group, outputs, frames, now, memory);
            }
            (0..)
                .zip(marks)
                .for_each(|(lane, mark)| *mark = mark.and(whole).map(|whole| whole[lane]));
        }
    }

    /// How many frames from `now` on are sure to be all of a rest, or none of one.
    pub(crate) fn frames_like_next(&self, now: usize) -> usize {
        match self.rest {
            None => usize::MAX,
            Some(_) if self.is_resting || now.is_multiple_of(CHECK_FRAMES) => 1,
            Some(_) => CHECK_FRAMES - now % CHECK_FRAMES,
        }
    }

    /// Decides whether the next frames rest, and gives how many of `input` that holds for.
    fn decide_rest(&mut self, input: &[[f64; 2]], now: usize) -> usize {
        let Some((rest, _)) = &mut self.rest else { return input.len() };
        let is_silent = |frame: &[f64; 2]| (frame[0] == 0.0) & (frame[1] == 0.0);
        self.is_resting = is_silent(&input[0])
            && (self.is_resting
                || now.is_multiple_of(CHECK_FRAMES)
                    && rest.has_died_away(&self.slots, &self.lines));
        match self.is_resting {
            true if input.iter().fold(true, |is_all, frame| is_all & is_silent(frame)) => {
                input.len()
            }
            true => input.iter().take_while(|frame| is_silent(frame)).count(),
            false => input.len().min(CHECK_FRAMES - now % CHECK_FRAMES),
        }
    }

    /// Renders `block` on the state of `instance`.
    pub fn render(
        &mut self,
        instance: usize,
        block: &mut Block,
        memory: &mut Memory,
        callee: &mut dyn Callee,
    ) -> Result<(), Interruption> {
        let (frames, channels, mut done) = (block.input.len(), self.plan.channels, 0);
        if let Some(whole) = self.whole_ahead[instance].take() {
            let samples = &self.ahead[instance * AHEAD_FRAMES * channels..][..frames * channels];
            block.output[..samples.len()].copy_from_slice(bytemuck::cast_slice(samples));
            return if whole >= frames { Ok(()) } else { Err(Interruption { frames: whole }) };
        }
        while done < frames {
            self.refresh(instance, memory);
            let length = self.decide_rest(&block.input[done..], block.now as usize + done);
            let part = &mut Block {
                input: &block.input[done..][..length],
                output: &mut block.output[done * channels..],
                now: block.now + done as f64,
            };
            match self.run(SAMPLE_STAGE, instance, part, memory, callee) {
                whole if whole < length => return Err(Interruption { frames: done + whole }),
                _ => done += length,
            }
        }
        Ok(())
    }
}

/// The slower routines make no calls.
struct NoCallee;

impl Callee for NoCallee {
    fn call(&mut self, _: u32, _: &mut [Word], _: usize, _: &mut Memory) -> bool {
        false
    }
}
