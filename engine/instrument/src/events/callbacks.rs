//! Starts, suspends and stops callbacks. Only one runs at a time, until it ends or waits.

use fipple_ksp::{Callback, FIBER_LIMIT};
use fipple_text::{Diagnostic, Span};
use fipple_vm::{BUILD_STEP_LIMIT, Console, ENDLESS_STEPS, Exit, Fault, FunctionId, Site};

use super::agenda::{Job, Message};
use super::commands::Commands;
use super::{Activity, Events, MESSAGE_STEPS, Slot};

impl Events {
    /// Runs each slot's `on init` to its end.
    pub(crate) fn initialise(&mut self, console: &mut dyn Console) -> Result<(), Diagnostic> {
        for slot in 0..self.slots.len() {
            if let Some(init) = self.slots[slot].script.callback(Callback::Init) {
                let machine = &mut self.slots[slot].script.machine;
                machine.fibers[0].start(&machine.program, init);
                let exit = self.execute(slot, 0, console, &mut { BUILD_STEP_LIMIT });
                if let Some(fault) = exit.failure() {
                    return Err(Diagnostic::error(
                        Span::at(self.site(slot, 0)),
                        format!("`on init` was stopped here: {fault}"),
                    ));
                }
            }
            let machine = &mut self.slots[slot].script.machine;
            machine.fibers[0].stop();
            machine.seal();
            self.agenda.at(0, Message::new(slot, Job::Restored));
        }
        Ok(())
    }

    fn execute(
        &mut self,
        slot: usize,
        fiber: u16,
        console: &mut dyn Console,
        credit: &mut i64,
    ) -> Exit {
        let Slot { script, activities, random, .. } = &mut self.slots[slot];
        let activity = &mut activities[usize::from(fiber)];
        let mut commands = Commands {
            slot,
            fiber,
            activity,
            random,
            agenda: &mut self.agenda,
            clock: self.clock,
            console,
        };
        script.machine.run(fiber.into(), &mut commands, credit)
    }

    fn site(&self, slot: usize, fiber: u16) -> Site {
        let machine = &self.slots[slot].script.machine;
        machine.fibers[usize::from(fiber)].trace(&machine.program).next().unwrap_or(0)
    }

    /// Makes `function` the running callback. If there is none, or it cannot run, the event that
    /// would have started it passes on.
    pub(super) fn start(
        &mut self,
        slot: usize,
        function: Option<FunctionId>,
        activity: Activity,
        console: &mut dyn Console,
    ) {
        let Some(function) = function else { return self.pass_on(slot, activity.passing) };
        let Slot { script, activities, idle, .. } = &mut self.slots[slot];
        let program = &script.machine.program;
        let (name, site) =
            (&program.functions[function as usize].name, program.entry_site(function));
        if self.chain_steps > ENDLESS_STEPS {
            console.warn(
                site,
                format_args!(
                    "`{name}` was stopped: callbacks keep starting one another, without end"
                ),
            );
        } else if let Some(fiber) = idle.pop() {
            script.machine.fibers[usize::from(fiber)].start(program, function);
            activities[usize::from(fiber)] = Activity { function, ..activity };
            activity.note.into_iter().for_each(|note| self.agenda.notes.hold(note));
            return self.running = Some((slot, fiber));
        } else {
            console.warn(
                site,
                format_args!("`{name}` was skipped: {FIBER_LIMIT} callbacks are waiting already"),
            );
        }
        self.pass_on(slot, activity.passing);
    }

    fn pass_on(&mut self, slot: usize, job: Option<Job>) {
        match job {
            Some(Job::End(note)) => self.agenda.end(slot + 1, note),
            Some(job) => self.agenda.next(Message::new(slot + 1, job)),
            None => {}
        }
    }

    /// Gives the running callback the steps that there are.
    pub(super) fn resume(&mut self, slot: usize, fiber: u16, console: &mut dyn Console) {
        let mut credit = self.meter.credit;
        let exit = self.execute(slot, fiber, console, &mut credit);
        let (spent, activity) =
            (self.meter.credit - credit, &mut self.slots[slot].activities[usize::from(fiber)]);
        self.meter.credit = credit;
        self.chain_steps += spent;
        activity.steps = if std::mem::take(&mut activity.has_let_time_pass) {
            0
        } else {
            activity.steps + spent
        };
        let fault = match exit {
            Exit::Failed(fault) => Some(fault),
            Exit::OutOfSteps if activity.steps > ENDLESS_STEPS => Some(Fault::Endless),
            Exit::OutOfSteps => return,
            Exit::Returned | Exit::Yielded => None,
        };
        let passing = activity.passing.take();
        self.running = None;
        self.pass_on(slot, passing);
        if exit != Exit::Yielded {
            self.stop(slot, fiber, fault, console);
        }
    }

    /// Ends a wait. A loop around `wait(0)` lets no time pass, and is stopped like any other.
    pub(super) fn wake(&mut self, slot: usize, fiber: u16, console: &mut dyn Console) {
        let activity = &mut self.slots[slot].activities[usize::from(fiber)];
        activity.steps += MESSAGE_STEPS;
        if activity.steps > ENDLESS_STEPS {
            self.stop(slot, fiber, Some(Fault::Endless), console);
        } else {
            self.running = Some((slot, fiber));
        }
    }

    fn stop(&mut self, slot: usize, fiber: u16, fault: Option<Fault>, console: &mut dyn Console) {
        if let Some(fault) = fault {
            let Slot { script, activities, .. } = &self.slots[slot];
            let name = &script.machine.program.functions
                [activities[usize::from(fiber)].function as usize]
                .name;
            console
                .warn(self.site(slot, fiber), format_args!("`{name}` was stopped here: {fault}"));
        }
        if fault == Some(Fault::Endless) {
            // The callbacks that queued up behind it are not to blame.
            self.chain_steps = 0;
        }
        if let Some(note) = self.slots[slot].finish(fiber) {
            self.agenda.notes.let_go(note);
        }
    }
}
