//! What each operator of a plan did in a run.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

use foldhash::HashMap;
use hyperset_model::Labels;
use timely::logging::{StartStop, TimelyEvent, TimelyEventBuilder};
use timely::worker::Worker;

use crate::eval::Environment;
use crate::plan::{Id, Plan};

/// Rows, time and memory for each operator, summed over the workers.
#[derive(Clone, Debug, Default)]
pub struct Profile(Vec<Work>, u64);

#[derive(Clone, Copy, Debug, Default)]
struct Work {
    rows: usize,
    time: Duration,
    bytes: usize,
}

impl Profile {
    /// From the rows, time and bytes of each part of a plan, and the rows that passed through the steps inside them.
    pub(crate) fn of(parts: impl Iterator<Item = (usize, Duration, usize)>, steps: u64) -> Profile {
        Profile(parts.map(|(rows, time, bytes)| Work { rows, time, bytes }).collect(), steps)
    }

    pub(crate) fn add(&mut self, other: &Profile) {
        self.1 += other.1;
        self.0.resize(self.0.len().max(other.0.len()), Work::default());
        for (all, work) in self.0.iter_mut().zip(&other.0) {
            *all = Work { rows: all.rows + work.rows, time: all.time + work.time, bytes: all.bytes + work.bytes };
        }
    }

    /// How many rows came out of all operators together, and out of the steps inside them.
    pub fn rows(&self) -> u64 {
        self.1 + self.0.iter().map(|work| work.rows as u64).sum::<u64>()
    }

    /// The plan with its figures, and for each relation the place in the query that it comes from.
    pub(crate) fn explain(&self, plan: &Plan, labels: &Labels) -> String {
        let place = |id: Id| plan.place(id).map(|place| format!("  -- {place}"));
        let figures = |id: Id| {
            let Work { rows, time, bytes } = self.0.get(id).copied().unwrap_or_default();
            let arranged = if bytes > 0 { format!("{} KB", bytes.div_ceil(1000)) } else { String::new() };
            format!("{rows:>9} rows {:>8.2} ms {arranged:>9}  ", time.as_secs_f64() * 1e3)
        };
        plan.listing(labels, |id| place(id).unwrap_or_default(), figures)
    }
}

/// Gathers a profile on one worker.
pub(crate) struct Recorder {
    profile: RefCell<Profile>,
    /// The operator of the plan that each of timely's belongs to.
    owners: RefCell<HashMap<usize, Id>>,
}

impl Recorder {
    /// Starts to time the worker's operators. It must come before they are built.
    pub fn start(worker: &Worker, plan: &Plan) -> Rc<Recorder> {
        let profile = RefCell::new(Profile(vec![Work::default(); plan.operators.len()], 0));
        let recorder = Rc::new(Recorder { profile, owners: <_>::default() });
        let (listener, mut started) = (Rc::clone(&recorder), Duration::ZERO);
        if let Some(mut loggers) = worker.log_register() {
            loggers.insert::<TimelyEventBuilder, _>("timely", move |_, events| {
                for (time, event) in events.iter().flatten() {
                    let TimelyEvent::Schedule(event) = event else { continue };
                    let Some(&owner) = listener.owners.borrow().get(&event.id) else { continue };
                    match event.start_stop {
                        StartStop::Start => started = *time,
                        StartStop::Stop => listener.profile.borrow_mut().0[owner].time += time.saturating_sub(started),
                    }
                }
            });
        }
        recorder
    }

    pub fn owns(&self, owner: Id, operators: Range<usize>) {
        self.owners.borrow_mut().extend(operators.map(|operator| (operator, owner)));
    }

    pub fn add_rows(&self, id: Id, rows: usize) {
        self.profile.borrow_mut().0[id].rows += rows;
    }

    pub fn add_bytes(&self, id: Id, bytes: usize) {
        self.profile.borrow_mut().0[id].bytes += bytes;
    }

    /// Stops timing, and returns the figures.
    pub fn finish(&self, worker: &Worker, environment: &Environment) -> Profile {
        if let Some(mut loggers) = worker.log_register() {
            loggers.flush();
            loggers.remove("timely");
        }
        Profile(self.profile.borrow().0.clone(), environment.rows())
    }
}
