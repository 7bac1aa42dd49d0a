//! Operators that take rows as they come.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use hyperset_model::{Kind, Label, Labels, Node};
use timely::dataflow::Stream;
use timely::dataflow::channels::pact::Pipeline as Local;
use timely::dataflow::operators::generic::OutputBuilder;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::dataflow::operators::{CapabilitySet, Operator};
use timely::progress::operate::FrontierInterest;
use timely::progress::{Antichain, PathSummary, Timestamp};

use super::rows::{Rows, RowsBuilder, route, to_all};
use super::time::Time;
use crate::eval::{BLOCK, Environment, Fault, Identities, Machine, Words};
use crate::plan::Pipeline;

pub(crate) type RowStream<'s, T> = Stream<'s, T, Rows<T>>;

/// Changes each container, or just looks at it.
pub(crate) fn each<'s, S: Timestamp, T: Time, U: Time>(
    rows: Stream<'s, S, Rows<T>>,
    name: &str,
    mut change: impl FnMut(Rows<T>) -> Rows<U> + 'static,
) -> Stream<'s, S, Rows<U>> {
    rows.unary(Local, name, move |_, _| {
        move |input, output| {
            input.for_each(|capability, rows| {
                output.session(&capability).give_container(&mut change(std::mem::take(rows)))
            });
        }
    })
}

/// Runs a pipeline on each row, once its tables are complete.
pub(crate) fn map<'s, T: Time>(
    rows: RowStream<'s, T>,
    tables: Vec<RowStream<'s, T>>,
    pipeline: Pipeline,
    environment: Rc<Environment>,
    replicated: bool,
) -> RowStream<'s, T> {
    let mut builder = OperatorBuilder::new("Map".into(), rows.scope());
    let mut input = builder.new_input(rows, Local);
    builder.set_notify_for(0, FrontierInterest::Never);
    let mut tables: Vec<_> =
        tables.into_iter().map(|table| (builder.new_input(table, to_all()), Words::default())).collect();
    let (output, stream) = builder.new_output();
    let mut output = OutputBuilder::<T, RowsBuilder<T>>::from(output);
    let mut machine = None;
    builder.build(move |_| {
        move |frontiers| {
            for (input, table) in &mut tables {
                input.for_each(|_, rows| super::bulk::keep(table, rows, &environment));
            }
            // Rows that are left in the channel hold back the frontier, and a table's end wakes the operator.
            if frontiers[1..].iter().any(|frontier| !frontier.is_empty()) {
                return;
            }
            let mut output = output.activate();
            input.for_each(|capability, rows| {
                let machine = machine.get_or_insert_with(|| {
                    let mut tables = tables.iter_mut().map(|table| std::mem::take(&mut table.1));
                    Machine::new(&pipeline, &mut tables, &environment, replicated)
                });
                let mut session = output.session_with_builder(&capability);
                for (index, (row, time, change)) in rows.iter().enumerate() {
                    if index.is_multiple_of(BLOCK) {
                        machine.warm(&rows.words, index);
                    }
                    machine.load(0, row);
                    session.builder().open.run(machine, time, change);
                    session.extract_and_send();
                }
                *rows = Rows::default();
            });
        }
    });
    stream
}

/// Moves the times in the rows, but not those of the messages, which a feedback edge then does.
pub(crate) fn advance<'s, T: Time>(rows: RowStream<'s, T>, step: T::Summary) -> RowStream<'s, T> {
    each(rows, "Advance", move |rows| rows.retimed(|time| step.results_in(&time).expect("rounds stay below 2³²")))
}

/// Leaves a nested loop for the one around it, which is in the same timely scope.
pub(crate) fn step_out<'s, T: Time>(rows: RowStream<'s, T>, depth: usize) -> RowStream<'s, T> {
    let way_out = T::way_out(depth);
    let mut builder = OperatorBuilder::new("StepOut".into(), rows.scope());
    let (output, stream) = builder.new_output();
    let mut output = OutputBuilder::<T, RowsBuilder<T>>::from(output);
    let mut input = builder.new_input_connection(rows, Local, [(0, Antichain::from_elem(way_out.clone()))]);
    builder.set_notify_for(0, FrontierInterest::Never);
    builder.build(move |_| {
        move |_| {
            let outside = |time: &T| way_out.results_in(time).expect("dropping rounds cannot overflow");
            let mut output = output.activate();
            input.for_each(|capability, rows| {
                let capabilities: CapabilitySet<T> =
                    capability.stamp().iter().map(|time| capability.delayed(&outside(time), 0)).collect();
                output
                    .session_with_builder(&capabilities)
                    .give_container(&mut std::mem::take(rows).retimed(|time| outside(&time)));
            });
        }
    });
    stream
}

/// Reports a fault if two lists of arguments that are in use give one node.
pub(crate) fn check<'s, T: Time>(
    rows: RowStream<'s, T>,
    skolem: u32,
    environment: Rc<Environment>,
) -> RowStream<'s, T> {
    rows.unary::<RowsBuilder<T>, _, _, _>(route(move |row| Identities::route(skolem, row)), "Check", move |_, _| {
        move |input, _| {
            input.for_each(|_, rows| {
                let mut identities = environment.identities.borrow_mut();
                for (row, time, change) in rows.iter() {
                    if identities.collides(skolem, row, change) {
                        environment.faults.borrow_mut().push((time.revision(), Fault::Collision, 1));
                    }
                }
            });
        }
    })
}

/// A label, and the [rounds](Time::rounds) in which rows have it. The history of a loop needs a text for as long as
/// any round has it, although a later one takes it back.
pub(super) type Use = (Label, u64);

/// Holds the long labels that rows have, so that no sweep takes their texts.
pub(crate) struct Holder {
    labels: Arc<Labels>,
    uses: HashMap<Use, i64>,
}

impl Holder {
    pub fn new(labels: &Arc<Labels>) -> Holder {
        Holder { labels: Arc::clone(labels), uses: HashMap::default() }
    }

    /// Counts the long labels of a row that is in no loop.
    pub fn count_row(&mut self, row: &[u64], change: i64) {
        let labels =
            row.iter().filter_map(|&word| if let Kind::Atom(label) = Node(word).kind() { Some(label) } else { None });
        labels.filter(|label| label.is_long()).for_each(|label| self.count((label, 0), change));
    }

    pub fn count(&mut self, used: Use, change: i64) {
        let uses = self.uses.entry(used).or_insert_with(|| {
            self.labels.hold(used.0);
            0
        });
        *uses = uses.wrapping_add(change);
        if *uses == 0 {
            self.uses.remove(&used);
            self.labels.release(used.0);
        }
    }
}

impl Drop for Holder {
    fn drop(&mut self) {
        self.uses.keys().for_each(|&(label, _)| self.labels.release(label));
    }
}

/// Each long label in some columns of the rows, with its row's change.
pub(super) fn uses<T: Time>(rows: &Rows<T>, columns: &[usize]) -> impl Iterator<Item = (Use, i64)> {
    rows.iter().flat_map(move |(row, time, change)| {
        columns.iter().filter_map(move |&column| match Node(row[column]).kind() {
            Kind::Atom(label) if label.is_long() => Some(((label, time.rounds()), change)),
            _ => None,
        })
    })
}

/// Keeps the labels that were computed for some columns while rows have them.
pub(crate) fn hold<'s, T: Time>(rows: RowStream<'s, T>, labels: &Arc<Labels>, columns: Vec<usize>) -> RowStream<'s, T> {
    let mut holder = Holder::new(labels);
    each(rows, "Hold", move |rows: Rows<T>| {
        uses(&rows, &columns).for_each(|(used, change)| holder.count(used, change));
        rows
    })
}
