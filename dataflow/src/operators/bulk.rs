//! Operators for a single revision, which keep no history. Their inputs only ever add rows.

use std::rc::Rc;

use hyperset_translate::rules::Aggregation;
use timely::dataflow::operators::generic::OutputBuilder;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;

use super::rows::{Route, Rows, RowsBuilder, by_key, pack, route, to_all};
use super::streams::RowStream;
use super::time::Time;
use crate::algorithms::{self, Loop};
use crate::eval::{self, Environment, Machine, Row, RowSet, Words};
use crate::plan::{Id, Pipeline};

/// Waits for all rows of its inputs, and puts out what `finish` makes of them: the rows of so many `outputs`.
fn gather_many<'s, T: Time>(
    name: &str,
    inputs: Vec<(RowStream<'s, T>, Route)>,
    outputs: usize,
    environment: Rc<Environment>,
    finish: impl FnOnce(Vec<Words>, &Rc<Environment>) -> Vec<Words> + 'static,
) -> Vec<RowStream<'s, T>> {
    let mut builder = OperatorBuilder::new(name.into(), inputs[0].0.scope());
    let mut inputs: Vec<_> =
        inputs.into_iter().map(|(rows, route)| (builder.new_input(rows, route), Words::default())).collect();
    let (outputs, streams): (Vec<_>, _) = (0..outputs).map(|_| builder.new_output()).unzip();
    let mut outputs: Vec<_> = outputs.into_iter().map(OutputBuilder::<T, RowsBuilder<T>>::from).collect();
    builder.build(move |capabilities| {
        let mut work = Some((capabilities, finish));
        move |frontiers| {
            for (input, all) in &mut inputs {
                input.for_each(|_, rows| keep(all, rows, &environment));
            }
            let Some((capabilities, finish)) = work.take_if(|_| frontiers.iter().all(|frontier| frontier.is_empty()))
            else {
                return;
            };
            let inputs: Vec<_> = inputs.iter_mut().map(|input| std::mem::take(&mut input.1)).collect();
            if environment.reserve(inputs.iter().map(RowSet::bytes_for).sum()) {
                let results = finish(inputs, &environment).into_iter().zip(&mut outputs).zip(capabilities);
                for ((rows, output), capability) in results.filter(|it| it.0.0.len() > 0) {
                    output.activate().session_with_builder(&capability).give_container(&mut Rows::from_words(rows));
                }
            }
        }
    });
    streams
}

/// Moves rows to a table, unless there is no memory for them.
pub(super) fn keep<T: Time>(table: &mut Words, rows: &mut Rows<T>, environment: &Environment) {
    let mut rows = std::mem::take(rows).words;
    if environment.reserve(table.growth(rows.len())) {
        table.append(&mut rows);
    }
}

/// The same with one output.
fn gather<'s, T: Time>(
    name: &str,
    inputs: Vec<(RowStream<'s, T>, Route)>,
    environment: Rc<Environment>,
    finish: impl FnOnce(Vec<Words>, &Rc<Environment>) -> Words + 'static,
) -> RowStream<'s, T> {
    gather_many(name, inputs, 1, environment, |inputs, environment| vec![finish(inputs, environment)]).swap_remove(0)
}

pub(crate) fn distinct<'s, T: Time>(
    rows: RowStream<'s, T>,
    width: usize,
    environment: Rc<Environment>,
) -> RowStream<'s, T> {
    gather("Distinct", vec![(rows, by_key(width))], environment, |inputs, _| RowSet::of(&inputs[0]).rows)
}

pub(crate) fn components<'s, T: Time>(pairs: RowStream<'s, T>, environment: Rc<Environment>) -> RowStream<'s, T> {
    gather("Components", vec![(pairs, by_key(0))], environment, |inputs, environment| {
        algorithms::components(&inputs[0], &environment.data.graph)
    })
}

/// The rows of each output of a loop, which runs on one worker. `count` is told what its operators put out.
pub(crate) fn semi_naive<'s, T: Time>(
    inputs: Vec<RowStream<'s, T>>,
    whole: Loop,
    environment: Rc<Environment>,
    count: impl FnMut(Id, usize) + 'static,
) -> Vec<RowStream<'s, T>> {
    let inputs = inputs.into_iter().map(|rows| (rows, by_key(0))).collect();
    gather_many("Loop", inputs, whole.outputs.len(), environment, move |inputs, _| whole.run(inputs, count))
}

pub(crate) fn group<'s, T: Time>(
    inputs: [RowStream<'s, T>; 2],
    key: usize,
    aggregation: Aggregation,
    environment: Rc<Environment>,
) -> RowStream<'s, T> {
    let inputs = inputs.map(|rows| (rows, by_key(key))).into();
    gather("Group", inputs, environment, move |inputs, environment| {
        eval::group(aggregation, &inputs[0], &inputs[1], &environment.data)
    })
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
    gather("Search", inputs.into_iter().zip(routes).collect(), environment, move |inputs, environment| {
        let mut inputs = inputs.into_iter();
        let Some(seeds) = inputs.next().filter(|seeds| seeds.len() > 0) else { return Words::default() };
        let mut machines: Vec<_> =
            steps.iter().map(|step| Machine::new(step, &mut inputs, environment, false)).collect();
        algorithms::search(&seeds, &mut machines, &carried, environment)
    })
}

/// The classes of what the roots reach, by partition refinement on one worker.
pub(crate) fn refine<'s, T: Time>(inputs: [RowStream<'s, T>; 2], environment: Rc<Environment>) -> RowStream<'s, T> {
    gather("Refine", inputs.map(|rows| (rows, by_key(0))).into(), environment, |inputs, environment| {
        algorithms::classes(&inputs[0], &inputs[1], &environment.data)
    })
}
