//! Operators for a single revision, which keep no history. Their inputs only ever add rows.

use std::rc::Rc;

use hyperset_model::{Edge, Kind, Label, Node};
use hyperset_translate::rules::Fold;
use timely::dataflow::operators::generic::OutputBuilder;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;

use super::rows::{Route, Rows, RowsBuilder, by_key, pack, route, to_all};
use super::streams::RowStream;
use super::time::Time;
use crate::eval::{self, Data, Environment, Machine, Row, RowSet, Words};
use crate::plan::Pipeline;

/// Waits for all rows of its inputs, and puts out what `finish` makes of them.
fn gather<'s, T: Time>(
    name: &str,
    inputs: Vec<(RowStream<'s, T>, Route)>,
    finish: impl FnOnce(Vec<Words>) -> Words + 'static,
) -> RowStream<'s, T> {
    let mut builder = OperatorBuilder::new(name.into(), inputs[0].0.scope());
    let mut inputs: Vec<_> =
        inputs.into_iter().map(|(rows, route)| (builder.new_input(rows, route), Words::default())).collect();
    let (output, stream) = builder.new_output();
    let mut output = OutputBuilder::<T, RowsBuilder<T>>::from(output);
    builder.build(move |mut capabilities| {
        let mut work = capabilities.pop().map(|capability| (capability, finish));
        move |frontiers| {
            for (input, all) in &mut inputs {
                input.for_each(|_, rows| all.append(&mut std::mem::take(rows).words));
            }
            if let Some((capability, finish)) = work.take_if(|_| frontiers.iter().all(|frontier| frontier.is_empty())) {
                let rows = finish(inputs.iter_mut().map(|input| std::mem::take(&mut input.1)).collect());
                if rows.len() > 0 {
                    output.activate().session_with_builder(&capability).give_container(&mut Rows::from_words(rows));
                }
            }
        }
    });
    stream
}

pub(crate) fn distinct<'s, T: Time>(rows: RowStream<'s, T>, width: usize) -> RowStream<'s, T> {
    gather("Distinct", vec![(rows, by_key(width))], |inputs| RowSet::of(&inputs[0]).rows)
}

pub(crate) fn group<'s, T: Time>(
    inputs: [RowStream<'s, T>; 2],
    key: usize,
    fold: Fold,
    environment: Rc<Environment>,
) -> RowStream<'s, T> {
    let inputs = inputs.map(|rows| (rows, by_key(key))).into();
    gather("Group", inputs, move |inputs| eval::group(fold, &inputs[0], &inputs[1], &environment.data))
}

/// `inputs` are the seeds, and then the tables of each step.
pub(crate) fn search<'s, T: Time>(
    inputs: Vec<RowStream<'s, T>>,
    steps: Vec<Pipeline>,
    carried: Vec<usize>,
    environment: Rc<Environment>,
) -> RowStream<'s, T> {
    let columns = carried.clone();
    let by_carried = route(move |row| pack(&columns.iter().map(|&column| row[column]).collect::<Row>()));
    let routes = std::iter::once(by_carried).chain(std::iter::repeat_with(to_all));
    gather("Search", inputs.into_iter().zip(routes).collect(), move |inputs| {
        let mut inputs = inputs.into_iter();
        let seeds = inputs.next().unwrap_or_default();
        let machine = |step: &Pipeline| {
            Machine::new(step, inputs.by_ref().take(step.tables.len()).collect(), &environment, false)
        };
        let mut machines: Vec<_> = steps.iter().map(machine).collect();
        eval::search(&seeds, &mut machines, &carried, environment.data.graph.set_count())
    })
}

/// The classes of what the roots reach, by partition refinement on one worker.
pub(crate) fn refine<'s, T: Time>(inputs: [RowStream<'s, T>; 2], environment: Rc<Environment>) -> RowStream<'s, T> {
    gather("Refine", inputs.map(|rows| (rows, by_key(0))).into(), move |inputs| {
        classes(&inputs[0], &inputs[1], &environment.data)
    })
}

fn classes(roots: &Words, built: &Words, data: &Data) -> Words {
    let mut built: Vec<_> =
        built.iter().map(|row| (Node(row[0]), Edge { label: Label(row[1]), member: Node(row[2]) })).collect();
    built.sort_unstable();
    let mut waiting: Vec<_> = roots.iter().map(|row| Node(row[0])).collect();
    let classes = hyperset_model::classes(&data.graph, &built, waiting.iter().copied());
    let (mut seen, mut rows) = (RowSet::with_capacity(0), Words::default());
    while let Some(node) = waiting.pop() {
        if matches!(node.kind(), Kind::Stored(_) | Kind::Built) && seen.insert(&[node.0]).1 {
            rows.push(&[node.0, classes.representative(node).0]);
            let own = built[built.partition_point(|edge| edge.0 < node)..].iter().take_while(|edge| edge.0 == node);
            waiting.extend(own.map(|edge| &edge.1).chain(data.graph.edges(node)).map(|edge| edge.member));
        }
    }
    rows
}
