//! One walk over a plan that builds its operators.

use std::rc::Rc;

use differential_dataflow::dynamic::pointstamp::PointStamp;
use differential_dataflow::operators::arrange::Arranged;
use differential_dataflow::trace::wrappers::enter::TraceEnter;
use foldhash::HashMap;
use timely::dataflow::operators::{Concatenate, ConnectLoop, Enter, Feedback, Leave, Probe};
use timely::dataflow::{ProbeHandle, Scope};
use timely::order::Product;

use super::arrange::{self, Arrangement};
use super::rows::Rows;
use super::sharing::{Export, Import, Interest, KeyTest};
use super::streams::{self, RowStream};
use super::time::Time;
use super::trace::Trace;
use super::{bulk, joins, reduce, select, spread};
use crate::algorithms::Loop;
use crate::eval::{Environment, Machine};
use crate::plan::{Id, Index, Operator, Plan, ROOT, ScopeId};
use crate::profile::Recorder;

/// What a dataflow is built with.
#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a> {
    pub plan: &'a Plan,
    /// Whether every worker is given the same rows.
    pub replicated: bool,
    /// The first revision. What shared arrangements did before it is seen as happening then.
    pub start: u64,
    pub shared: &'a dyn Fn(Index) -> Option<&'a Export>,
    pub environment: &'a Rc<Environment>,
    pub recorder: Option<&'a Rc<Recorder>>,
}

/// The operators of one timely scope: the outermost, or a loop with all loops inside it.
pub(crate) struct Renderer<'s, 'a, T: Time> {
    scope: Scope<'s, T>,
    inputs: Inputs<'a>,
    rows: HashMap<Id, RowStream<'s, T>>,
    local: HashMap<Id, Arrangement<'s, T>>,
    entered: HashMap<Id, Arranged<'s, TraceEnter<Trace<u64>, T>>>,
    imports: Vec<(Id, Index, Import)>,
    /// Shared arrangements, each with the keys of one that it is joined with.
    lookups: Vec<(Id, KeyTest)>,
    /// What loops put out that no operator reads.
    loose_ends: Vec<RowStream<'s, T>>,
}

/// Builds a plan, whose unit or input has the rows of `source`.
pub(crate) fn render<'s, 'a>(source: RowStream<'s, u64>, inputs: Inputs<'a>) -> Renderer<'s, 'a, u64> {
    let mut root = Renderer::new(source.scope(), inputs);
    for (id, planned) in inputs.plan.operators.iter().enumerate() {
        if matches!(planned.operator, Operator::Unit | Operator::Input) {
            root.rows.insert(id, source.clone());
        } else if let Operator::Stored(index) = planned.operator
            && let Some(export) = (inputs.shared)(index)
        {
            let interest = if inputs.plan.is_only_looked_up(id) { Interest::Keys(Vec::new()) } else { Interest::All };
            let (import, arrangement) = export.import(root.scope, interest);
            root.imports.push((id, index, import));
            root.local.insert(id, arrangement);
        }
    }
    // A loop in bulk keeps its own tables, so an arrangement is built only when another operator reads it.
    let is_wanted = |&id: &Id| {
        let planned = &inputs.plan.operators[id];
        planned.scope == ROOT && (id == inputs.plan.result || !matches!(planned.operator, Operator::Arrange { .. }))
    };
    (0..inputs.plan.operators.len()).filter(is_wanted).for_each(|id| root.ensure(id));
    root
}

impl<'s> Renderer<'s, '_, u64> {
    /// Builds an outermost operator, after all that it reads.
    fn ensure(&mut self, id: Id) {
        let plan = self.inputs.plan;
        let mut waiting = vec![id];
        while let Some(id) = waiting.pop() {
            if self.is_built(id) {
                continue;
            }
            let (nest, mut inputs) = match plan.operators[id].operator {
                Operator::Leave(scope, _) if plan.is_semi_naive(scope) => {
                    let whole = Loop::new(plan, scope, self.inputs.environment);
                    match whole.inputs.iter().find(|&&input| !self.is_built(input)) {
                        Some(&input) => waiting.extend([id, input]),
                        None => self.semi_naive(id, scope, whole),
                    }
                    continue;
                }
                Operator::Leave(scope, _) => {
                    let nest = Nest::new(plan, scope);
                    let inputs = nest.outside.iter().map(|input| input.0).collect();
                    (Some(nest), inputs)
                }
                ref operator => (None, operator.inputs()),
            };
            inputs.retain(|&input| !self.is_built(input));
            match nest {
                _ if !inputs.is_empty() => waiting.extend([id].into_iter().chain(inputs)),
                Some(nest) if nest.scopes.len() > 1 => self.nest::<PointStamp<u32>>(&nest),
                Some(nest) => self.nest::<u32>(&nest),
                None => self.build(id),
            }
        }
    }

    fn is_built(&self, id: Id) -> bool {
        self.rows.contains_key(&id) || self.local.contains_key(&id)
    }

    /// Builds a whole loop as one operator, whose time counts for the operator `id` that leaves it.
    fn semi_naive(&mut self, id: Id, scope: ScopeId, whole: Loop) {
        let (Inputs { plan, environment, .. }, recorder) = (self.inputs, self.inputs.recorder.cloned());
        let (mut inputs, outputs, first) =
            (self.all_rows(&whole.inputs), whole.outputs.clone(), self.scope.worker().peek_identifier());
        if inputs.is_empty() {
            inputs.push(self.scope.concatenate([]));
        }
        let count = move |id, rows| recorder.iter().for_each(|recorder| recorder.add_rows(id, rows));
        let streams = bulk::semi_naive(inputs, whole, environment.of(&plan.operators[id]), count);
        self.inputs
            .recorder
            .iter()
            .for_each(|recorder| recorder.owns(id, first..self.scope.worker().peek_identifier()));
        let rows_of =
            |input: Id| outputs.iter().zip(&streams).find(|output| *output.0 == input).map(|output| output.1.clone());
        for (id, planned) in plan.operators.iter().enumerate() {
            match planned.operator {
                Operator::Leave(left, input)
                    if left == scope
                        && let Some(rows) = rows_of(input) =>
                {
                    self.rows.insert(id, rows);
                    self.count(id);
                }
                Operator::Check { input, skolem }
                    if planned.scope == scope
                        && let Some(rows) = rows_of(input) =>
                {
                    streams::check(rows, skolem, Rc::clone(environment));
                }
                _ => {}
            }
        }
    }

    fn nest<Round: timely::progress::Timestamp>(&mut self, nest: &Nest)
    where
        Product<u64, Round>: Time,
    {
        let (outer, plan) = (self.scope, self.inputs.plan);
        let streams: Vec<_> =
            nest.outside.iter().filter(|input| !input.1).map(|input| (input.0, self.rows(input.0))).collect();
        outer.iterative::<Round, _, _>(|scope| {
            let mut inner = Renderer::new(scope, self.inputs);
            for (id, rows) in streams {
                inner.rows.insert(
                    id,
                    streams::each(rows.enter(scope), "Enter", |rows| {
                        rows.retimed(|time| Product::new(time, Round::minimum()))
                    }),
                );
            }
            for &(id, _) in nest.outside.iter().filter(|input| input.1) {
                inner.entered.insert(id, self.local[&id].clone().enter(scope));
            }
            inner.loops(nest);
            self.lookups.append(&mut inner.lookups);
            for id in plan.unread().filter(|&id| nest.scopes.contains(&plan.operators[id].scope)) {
                self.loose_ends.push(streams::each(inner.rows(id).leave(outer), "Leave", |_| Rows::default()));
            }
            for (id, planned) in plan.operators.iter().enumerate() {
                if let Operator::Leave(left, input) = planned.operator
                    && left == nest.scopes[0]
                {
                    self.rows.insert(
                        id,
                        streams::each(inner.rows(input).leave(outer), "Leave", |rows| rows.retimed(|time| time.outer)),
                    );
                }
            }
        });
    }

    /// Offers an arranged operator to other dataflows.
    pub fn export(&self, id: Id, probe: &ProbeHandle<u64>) -> Export {
        self.local[&id].stream.clone().probe_with(probe);
        Export::new(self.local[&id].trace.clone())
    }

    /// The shared arrangements that the dataflow reads. The probe is made to follow all that does not lead to the
    /// result, so that nothing is at work once both have passed a time.
    pub fn finish(mut self, probe: &ProbeHandle<u64>) -> Vec<(Index, Import)> {
        let plan = self.inputs.plan;
        for id in plan.unread().filter(|&id| plan.operators[id].scope == ROOT) {
            self.rows(id).probe_with(probe);
        }
        self.loose_ends.into_iter().for_each(|rows| _ = rows.probe_with(probe));
        for (stored, test) in self.lookups {
            let import = self.imports.iter_mut().find(|import| import.0 == stored);
            if let Some((.., Import { interest: Interest::Keys(tests), .. })) = import {
                tests.push(test);
            }
        }
        self.imports.into_iter().map(|(_, index, import)| (index, import)).collect()
    }
}

/// A loop under the root, and the loops inside it.
struct Nest {
    scopes: Vec<ScopeId>,
    /// The outermost operators that they read, each with whether it is read as an arrangement.
    outside: Vec<(Id, bool)>,
}

impl Nest {
    fn new(plan: &Plan, top: ScopeId) -> Nest {
        let scopes: Vec<_> = (top..plan.scopes.len()).filter(|&scope| plan.outermost(scope) == top).collect();
        let mut outside = Vec::new();
        for planned in plan.operators.iter().filter(|planned| scopes.contains(&planned.scope)) {
            outside.extend(
                planned
                    .operator
                    .inputs()
                    .into_iter()
                    .map(|input| (input, matches!(planned.operator, Operator::Join { .. }))),
            );
        }
        outside
            .extend(scopes.iter().flat_map(|&scope| &plan.scopes[scope].feedback).map(|feedback| (feedback.1, false)));
        outside.retain(|input| plan.operators[input.0].scope == ROOT);
        outside.sort_unstable();
        outside.dedup();
        Nest { scopes, outside }
    }
}

impl<'s, 'a, T: Time> Renderer<'s, 'a, T> {
    fn new(scope: Scope<'s, T>, inputs: Inputs<'a>) -> Self {
        let (rows, local, entered, imports, lookups, loose_ends) = Default::default();
        Renderer { scope, inputs, rows, local, entered, imports, lookups, loose_ends }
    }

    fn loops(&mut self, nest: &Nest) {
        let plan = self.inputs.plan;
        let mut open = Vec::new();
        for scope in nest.scopes.iter().map(|&scope| &plan.scopes[scope]) {
            for &(variable, next) in &scope.feedback {
                let (handle, rows) = self.scope.feedback(T::next_round(scope.depth));
                self.rows.insert(variable, rows);
                open.push((handle, next, scope.depth));
            }
        }
        (0..plan.operators.len())
            .filter(|&id| nest.scopes.contains(&plan.operators[id].scope))
            .for_each(|id| self.build(id));
        for (handle, next, depth) in open {
            streams::advance(self.rows(next), T::next_round(depth)).connect_loop(handle);
        }
    }

    /// The rows of an operator that is built.
    pub fn rows(&mut self, id: Id) -> RowStream<'s, T> {
        let Inputs { plan, start, .. } = self.inputs;
        let of_arrangement = || arrange::rows_of(&self.local[&id], plan.key(id).unwrap_or(0), T::to_inner(start));
        self.rows.entry(id).or_insert_with(of_arrangement).clone()
    }

    /// Builds an operator whose inputs are built.
    fn build(&mut self, id: Id) {
        let first = self.scope.worker().peek_identifier();
        self.build_unrecorded(id);
        if let Some(recorder) = self.inputs.recorder.cloned() {
            recorder.owns(id, first..self.scope.worker().peek_identifier());
            if let Some(arrangement) = self.local.get(&id) {
                arrange::measure(arrangement, move |bytes| recorder.add_bytes(id, bytes));
            }
        }
        self.count(id);
    }

    /// Tells the profile of an operator's rows, if there is one.
    fn count(&mut self, id: Id) {
        if let Some(recorder) = self.inputs.recorder.cloned() {
            streams::each(self.rows(id), "Count", move |rows: Rows<T>| {
                recorder.add_rows(id, rows.len());
                Rows::<T>::default()
            });
        }
    }

    fn build_unrecorded(&mut self, id: Id) {
        let Inputs { plan, replicated, .. } = self.inputs;
        let (planned, environment) = (&plan.operators[id], self.inputs.environment.of(&plan.operators[id]));
        let inputs = planned.operator.inputs();
        let rows = match planned.operator {
            Operator::Unit | Operator::Input | Operator::Stored(_) | Operator::Variable(..) => return,
            Operator::Arrange { input, key } => {
                let arrangement = arrange::arrange(self.rows(input), key, environment);
                return drop(self.local.insert(id, arrangement));
            }
            Operator::Reduce { input, reducer } => {
                let arrangement =
                    reduce::reduce(self.local[&input].clone(), plan.key(id).unwrap_or(0), reducer, environment);
                return drop(self.local.insert(id, arrangement));
            }
            Operator::Join { left, right, ref pipeline } => {
                self.join(left, right, Machine::new(pipeline, &mut std::iter::empty(), &environment, false))
            }
            Operator::Map { input, ref pipeline } => {
                let replicated = replicated && plan.operators[input].operator == Operator::Unit;
                streams::map(self.rows(input), self.all_rows(&inputs[1..]), pipeline.clone(), environment, replicated)
            }
            Operator::Concat(_) => {
                let parts = self.all_rows(&inputs);
                self.scope.concatenate(parts)
            }
            Operator::Leave(scope, input) => streams::step_out(self.rows(input), plan.scopes[scope].depth),
            Operator::Computed(input) => {
                let (labels, columns) = (&environment.data.labels, plan.computed_columns(input));
                let keep = if environment.data.in_cluster { spread::spread } else { streams::hold };
                keep(self.rows(input), labels, columns)
            }
            Operator::Select(ref selection, input) => {
                select::select(self.rows(input), selection, plan.is_bulk(), environment)
            }
            Operator::Check { input, skolem } => streams::check(self.rows(input), skolem, environment),
            Operator::Distinct(_, input) => bulk::distinct(self.rows(input), planned.width, environment),
            Operator::Components(_, pairs) => bulk::components(self.rows(pairs), environment),
            Operator::Group { groups, input, aggregation, .. } => bulk::group(
                [self.rows(groups), self.rows(input)],
                plan.operators[groups].width,
                aggregation,
                environment,
            ),
            Operator::Refine { roots, edges, .. } => bulk::refine([self.rows(roots), self.rows(edges)], environment),
            Operator::Search { ref steps, ref carried, .. } => {
                bulk::search(self.all_rows(&inputs), steps.clone(), carried.clone(), environment)
            }
        };
        self.rows.insert(id, rows);
    }

    fn all_rows(&mut self, ids: &[Id]) -> Vec<RowStream<'s, T>> {
        ids.iter().map(|&id| self.rows(id)).collect()
    }

    fn join(&mut self, left: Id, right: Id, machine: Machine) -> RowStream<'s, T> {
        let key = self.inputs.plan.key(left).unwrap_or(0);
        let swapped = self.entered.contains_key(&left);
        let (local, other) = if swapped { (right, left) } else { (left, right) };
        for (stored, partner) in [(left, right), (right, left)] {
            if self.inputs.plan.is_stored(stored) {
                self.lookups.extend(self.local.get(&partner).map(|it| (stored, Box::new(it.trace.key_test()) as _)));
            }
        }
        match self.entered.get(&other) {
            Some(other) => joins::join(self.local[&local].clone(), other.clone(), swapped, key, machine),
            None => joins::join(self.local[&local].clone(), self.local[&other].clone(), swapped, key, machine),
        }
    }
}
