//! The thread that builds edits, frees old instruments and empties the audio thread's queues.
//!
//! It is our own, because the framework's executor is shared by all instances and aborts the host
//! if one of them goes while it has a task queued.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::shared::{Shared, lock};

/// The audio thread may not wake anyone, so the worker looks this often.
const PATROL: Duration = Duration::from_millis(40);

pub struct Worker {
    must_stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    pub fn start(shared: &Arc<Shared>) -> Self {
        let must_stop = Arc::new(AtomicBool::new(false));
        let (instance, stop) = (shared.clone(), must_stop.clone());
        let thread = thread::Builder::new().name("fipple worker".to_owned()).spawn(move || {
            while !stop.load(Ordering::Acquire) {
                patrol(&instance);
                thread::park_timeout(PATROL);
            }
        });
        match &thread {
            Ok(thread) => _ = shared.worker.set(thread.thread().clone()),
            Err(error) => lock(&shared.project)
                .console
                .warn(&format!("edits cannot be built, as no thread would start: {error}")),
        }
        Self { must_stop, thread: thread.ok() }
    }
}

fn patrol(shared: &Shared) {
    if shared.wants_build.swap(false, Ordering::AcqRel) {
        shared.edit();
        shared.repaint.request_repaint();
    }
    if let Some(remote) = &mut lock(&shared.workshop).remote {
        remote.free_retired();
    }
    let mut project = lock(&shared.project);
    if project.catch_up() || shared.peak.load(Ordering::Relaxed) > 0.0 {
        shared.repaint.request_repaint();
    }
    if shared.has_lost_lines.swap(false, Ordering::Relaxed) {
        project.console.warn("the script prints too fast, and some lines are left out");
    }
}

/// The host may unload the library next, so the thread must be gone. Every build ends, being metered.
impl Drop for Worker {
    fn drop(&mut self) {
        self.must_stop.store(true, Ordering::Release);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            _ = thread.join();
        }
    }
}
