//! A handle on an arrangement's batches, which may belong to another dataflow.

use std::cell::Cell;
use std::rc::Rc;

use differential_dataflow::operators::arrange::{Arranged, TraceAgent};
use differential_dataflow::trace::{SpanOf, TraceReader};
use timely::progress::Antichain;
use timely::progress::frontier::AntichainRef;

use super::arrange::{Arrangement, Batches};
use super::time::Time;

#[derive(Clone)]
pub(crate) struct Trace<T: Time> {
    agent: TraceAgent<Batches<T>>,
    import: Option<Import<T>>,
}

/// An imported trace, which another dataflow owns: the reader holds back no compaction, and is taken to have seen every
/// batch before `seen`. So it may sleep through batches that do not concern it.
#[derive(Clone)]
struct Import<T> {
    seen: Rc<Cell<u64>>,
    beginning: Antichain<T>,
}

/// An arrangement of this dataflow.
pub(super) fn own<T: Time>(Arranged { stream, trace }: Arranged<'_, TraceAgent<Batches<T>>>) -> Arrangement<'_, T> {
    Arranged { stream, trace: Trace { agent: trace, import: None } }
}

impl<T: Time> Trace<T> {
    /// A handle that holds back no compaction.
    fn idle_agent(&self) -> TraceAgent<Batches<T>> {
        let mut agent = self.agent.clone();
        agent.set_logical_compaction(AntichainRef::new(&[]));
        agent.set_physical_compaction(AntichainRef::new(&[]));
        agent
    }

    /// A handle for another dataflow. The owner must not compact beyond `seen`.
    pub(super) fn import(&self, seen: Rc<Cell<u64>>) -> Trace<T> {
        Trace { agent: self.idle_agent(), import: Some(Import { seen, beginning: Antichain::from_elem(T::minimum()) }) }
    }

    /// A test of whether the trace has, or lately had, one of some sorted keys.
    pub(super) fn key_test(&self) -> impl Fn(&[u64]) -> bool + use<T> {
        let agent = self.idle_agent();
        move |keys| {
            let mut found = false;
            agent.map_spans(|span| {
                found = found || span.inner.as_ref().is_some_and(|batch| overlap(&batch.storage.keys, keys));
            });
            found
        }
    }
}

fn overlap(first: &[u64], second: &[u64]) -> bool {
    let (few, many) = if first.len() < second.len() { (first, second) } else { (second, first) };
    few.iter().any(|key| many.binary_search(key).is_ok())
}

impl<T: Time> TraceReader for Trace<T> {
    type Time = T;
    type Batch = <Batches<T> as TraceReader>::Batch;

    fn spans_through(&mut self, upper: AntichainRef<T>) -> Option<Vec<SpanOf<Self>>> {
        let has_begun = !upper.less_equal(&T::minimum());
        let seen = self.import.as_ref().map(|import| [T::to_inner(import.seen.get())]);
        match seen.filter(|seen| has_begun && upper.less_than(&seen[0])) {
            Some(seen) => self.agent.spans_through(AntichainRef::new(&seen)),
            None => self.agent.spans_through(upper),
        }
    }

    fn set_logical_compaction(&mut self, frontier: AntichainRef<T>) {
        if self.import.is_none() && self.agent.get_logical_compaction() != frontier {
            self.agent.set_logical_compaction(frontier);
        }
    }

    fn get_logical_compaction(&mut self) -> AntichainRef<'_, T> {
        self.import.as_ref().map_or_else(|| self.agent.get_logical_compaction(), |import| import.beginning.borrow())
    }

    fn set_physical_compaction(&mut self, frontier: AntichainRef<T>) {
        if self.import.is_none() && self.agent.get_physical_compaction() != frontier {
            self.agent.set_physical_compaction(frontier);
        }
    }

    fn get_physical_compaction(&mut self) -> AntichainRef<'_, T> {
        self.import.as_ref().map_or_else(|| self.agent.get_physical_compaction(), |import| import.beginning.borrow())
    }

    fn map_spans<F: FnMut(&SpanOf<Self>)>(&self, each: F) {
        self.agent.map_spans(each);
    }
}
