//! An arrangement that one dataflow keeps and others read.
//!
//! A reader is handed new batches, and its time moves, only when the worker says so. Until then it costs nothing.

use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;

use differential_dataflow::operators::arrange::Arranged;
use differential_dataflow::trace::{SpanOf, TraceReader};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::{InputHandle, Scope};
use timely::progress::frontier::AntichainRef;

use super::arrange::Arrangement;
use super::trace::Trace;

type Spans = Vec<SpanOf<Trace<u64>>>;

/// The keeper's side.
pub(crate) struct Export {
    trace: Trace<u64>,
    /// The time from which batches are new.
    seen: Rc<Cell<u64>>,
    new_batches: Spans,
}

/// A reader's side.
pub(crate) struct Import {
    input: InputHandle<u64, CapacityContainerBuilder<Spans>>,
    /// The batches from before its start. They wait for the first delivery, when its operators are there to take them.
    backlog: Spans,
    pub(super) interest: Interest,
}

/// Whether an arrangement has one of some sorted keys.
pub(super) type KeyTest = Box<dyn Fn(&[u64]) -> bool>;

/// Which rows can change what a reader computes.
pub(super) enum Interest {
    All,
    /// It only joins them with these arrangements.
    Keys(Vec<KeyTest>),
}

impl Export {
    pub fn new(trace: Trace<u64>) -> Export {
        Export { trace, seen: Rc::default(), new_batches: Vec::new() }
    }

    /// Starts a reader off with all batches so far. There must be no new batches.
    pub(super) fn import<'s>(&self, scope: Scope<'s, u64>, interest: Interest) -> (Import, Arrangement<'s, u64>) {
        let (mut input, mut backlog) = (InputHandle::new(), Vec::new());
        let stream = input.to_stream(scope);
        self.trace.map_spans(|span| backlog.push(span.clone()));
        (Import { input, backlog, interest }, Arranged { stream, trace: self.trace.import(Rc::clone(&self.seen)) })
    }

    /// Whether this worker has its share of all changes before `time`.
    pub fn has_reached(&self, time: u64) -> bool {
        let mut has_reached = false;
        self.trace.map_spans(|span| has_reached = !span.upper().less_than(&time));
        has_reached
    }

    /// Notes the batches that are new since the last [`compact`](Self::compact).
    pub fn publish(&mut self) {
        let Export { trace, seen, new_batches } = self;
        trace.map_spans(|span| {
            if span.has_updates() && !span.lower().less_than(&seen.get()) {
                new_batches.push(span.clone());
            }
        });
    }

    /// Forgets the new batches, and the history before `time`, which it has reached. No reader may be at work.
    pub fn compact(&mut self, time: u64) {
        self.new_batches.clear();
        self.seen.set(time);
        self.trace.set_logical_compaction(AntichainRef::new(&[time]));
        self.trace.set_physical_compaction(AntichainRef::new(&[time]));
    }
}

impl Import {
    /// Whether the new batches can change anything for the reader on this worker.
    pub fn is_concerned(&self, export: &Export) -> bool {
        export.new_batches.iter().filter_map(|span| span.inner.as_ref()).any(|batch| match &self.interest {
            Interest::All => true,
            Interest::Keys(tests) => tests.iter().any(|has_one_of| has_one_of(&batch.storage.keys)),
        })
    }

    /// Hands the reader the new batches, which are all that has happened in `times`.
    pub fn deliver(&mut self, export: &Export, times: &Range<u64>) {
        self.input.send_batch(&mut std::mem::take(&mut self.backlog));
        self.input.advance_to(times.start);
        self.input.send_batch(&mut export.new_batches.clone());
        self.input.advance_to(times.end);
    }
}
