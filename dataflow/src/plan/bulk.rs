//! Plans for one revision in one process. Outside loops they read the graph in place, and keep tables with no history.

use hyperset_model::Label;
use hyperset_translate::Value;
use hyperset_translate::rules::{Aggregation, Answer, Literal, Predicate, RelationId, Rule};

use super::builder::{Builder, columns};
use super::flow::{Flow, Vars};
use super::mode::{Inequality, Mode};
use super::relations::Relations;
use super::rule::array;
use super::{Bound, Id, Operator, Register, Step, Subquery};

pub(super) struct Bulk;

/// Each step and operator that is right for one revision only has one of these. Only this file can make one, so no
/// live plan can have such a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct InBulk(());

const IN_BULK: InBulk = InBulk(());

/// Adds a step that is given the register of a value, and whether that is known already.
fn bind_or_test(flow: &mut Flow, value: Value, step: impl FnOnce(Register, bool) -> Step) {
    if flow.knows(value) {
        let register = flow.register(value);
        flow.step(step(register, true));
    } else {
        flow.produce(value, |register| step(register, false));
    }
}

impl Mode for Bulk {
    const IS_LIVE: bool = false;

    fn edge(_: &mut Builder<Self>, mut flow: Flow, edge @ [set, label, member]: [Value; 3], _: &Vars) -> Flow {
        if flow.knows(set) && flow.knows(member) {
            let [set, member] = [set, member].map(|node| flow.register(node));
            bind_or_test(&mut flow, label, |label, filter| Step::Labels { bulk: IN_BULK, set, label, filter, member });
            return flow;
        }
        if !flow.knows(set) {
            let atom = if let Value::Const(label) = label { Some(label) } else { None };
            flow.produce(set, |set| Step::Sets(IN_BULK, set, atom));
        }
        flow.members(edge);
        flow
    }

    fn stored_edge(builder: &mut Builder<Self>, flow: Flow, edge: [Value; 3], keep: &Vars) -> Flow {
        Bulk::edge(builder, flow, edge, keep)
    }

    fn owner(_: &mut Builder<Self>, mut flow: Flow, set: Value, label: u64, member: Value, _: &Vars) -> Flow {
        let member = flow.register(member);
        flow.produce(set, |set| Step::Owners { bulk: IN_BULK, member, label: Label(label), set });
        flow
    }

    fn scan(builder: &mut Builder<Self>, edge: [Value; 3]) -> Flow {
        let unit = builder.unit();
        Bulk::edge(builder, unit, edge, &Vars::new())
    }

    fn empty(_: &mut Builder<Self>, mut flow: Flow, node: Value, _: &Vars) -> Flow {
        let node = flow.register(node);
        flow.step(Step::Empty(IN_BULK, node));
        flow
    }

    fn class(_: &mut Builder<Self>, mut flow: Flow, [node, class]: [Value; 2], _: &Vars) -> Flow {
        let node = flow.register(node);
        flow.produce(class, |class| Step::Class { bulk: IN_BULK, node, class });
        flow
    }

    fn row_by_row(relations: &mut Relations<Self>, mut flow: Flow, literal: &Literal, keep: &Vars) -> Flow {
        if let Predicate::Lateral(rules, answer) = &literal.predicate {
            flow = relations.builder.leave_join(flow, keep, &literal.arguments);
            relations.lateral(&mut flow, rules, *answer, &literal.arguments);
        } else if let Predicate::Path(automaton) = &literal.predicate {
            let [from, to] = array(literal);
            let (from, automaton) = (flow.register(from), automaton.clone());
            bind_or_test(&mut flow, to, |to, filter| Step::Path { bulk: IN_BULK, automaton, from, filter, to });
        }
        flow
    }

    fn join(
        builder: &mut Builder<Self>,
        flow: Flow,
        other: Id,
        [key, rest]: [&[Value]; 2],
        bounds: &[Inequality],
        keep: &Vars,
    ) -> Flow {
        if !builder.are_constant(&[other]) {
            return builder.join_arranged(flow, other, key, rest, keep);
        }
        let used: Vec<_> = key.iter().copied().chain(bounds.iter().map(|bound| bound.2)).collect();
        let mut flow = builder.leave_join(flow, keep, &used);
        let repeats = (0..rest.len()).any(|column| rest[..column].contains(&rest[column]));
        let once = !repeats && rest.iter().all(|value| value.var().is_some_and(|var| !keep.contains(&var)));
        let column = |own: Value| key.len() + rest.iter().take_while(|&&other| other != own).count();
        let bound =
            |&(own, order, value): &Inequality| Bound { column: column(own), order, value: flow.register(value) };
        let bounds: Vec<_> = bounds.iter().map(bound).collect();
        let (table, key) = (flow.table(IN_BULK, other, key.len()), flow.registers(key));
        flow.produce_all(rest, |rest| match bounds.is_empty() {
            true => Step::Probe { table, key, rest, once },
            false => Step::Band { table, key, bounds, rest, once },
        });
        flow
    }

    fn antijoin(builder: &mut Builder<Self>, flow: Flow, other: Id, row: &[Value], keep: &Vars) -> Flow {
        if !builder.are_constant(&[other]) {
            return builder.antijoin_arranged(flow, other, row, keep);
        }
        let mut flow = builder.leave_join(flow, keep, row);
        let (table, key) = (flow.table(IN_BULK, other, row.len()), flow.registers(row));
        flow.step(Step::Absent { table, key });
        flow
    }

    fn key(builder: &mut Builder<Self>, flow: Flow, keys: Id, row: &[Value], keep: &Vars) -> Flow {
        if !builder.are_constant(&[keys]) {
            return builder.key_arranged(flow, keys, row, keep);
        }
        let mut flow = builder.leave_join(flow, keep, row);
        let table = flow.table(IN_BULK, keys, 1);
        flow.key(Some(table), row)
    }

    fn distinct(builder: &mut Builder<Self>, input: Id) -> Id {
        match builder.are_constant(&[input]) {
            true => builder.add(Operator::Distinct(IN_BULK, input), builder.width(input)),
            false => builder.distinct_arranged(input),
        }
    }

    fn aggregation(builder: &mut Builder<Self>, groups: Id, input: Id, aggregation: Aggregation) -> Id {
        if !builder.are_constant(&[groups, input]) {
            return builder.aggregate_arranged(groups, input, aggregation);
        }
        // The rows are distinct by now, so what told them apart need not be sent along.
        let (key, row) = (builder.width(groups), columns(builder.width(input)));
        let read = match aggregation {
            Aggregation::Count => &[],
            Aggregation::Sum => &row[row.len() - 1..],
            _ => &row[key..],
        };
        let input = builder.select(input, &[&row[..key], read].concat());
        builder.add(Operator::Group { bulk: IN_BULK, groups, input, aggregation }, key + aggregation.width())
    }

    fn classes(builder: &mut Builder<Self>, roots: Id, built: Id) -> Id {
        match [[roots, built], [built; 2]].map(|inputs| builder.are_constant(&inputs)) {
            [true, _] => builder.add(Operator::Refine { bulk: IN_BULK, roots, edges: built }, 2),
            [false, has_repeats] => {
                let built = if has_repeats { builder.distinct(built) } else { built };
                builder.refine(roots, Some(built))
            }
        }
    }

    fn components(builder: &mut Builder<Self>, arcs: Id) -> Id {
        match builder.are_constant(&[arcs]) {
            true => builder.add(Operator::Components(IN_BULK, arcs), 2),
            false => builder.colour_components(arcs),
        }
    }

    /// A recursion as one search, if nothing else changes and a rule reads it only to start from: reachability, paths
    /// and transitive closure have that shape.
    fn search(relations: &mut Relations<Self>, variable: RelationId) -> Option<Id> {
        let changes =
            |literal: &Literal| literal.predicate.relation().is_some_and(|read| !relations.loops[read.0].is_empty());
        let rules = relations.program[variable].definition.rules().iter();
        let (recursions, bases): (Vec<_>, Vec<_>) = rules.cloned().partition(|rule| rule.body.iter().any(changes));
        let is_linear =
            |rule: &Rule| rule.body[0].predicate == Predicate::In(variable) && !rule.body[1..].iter().any(changes);
        // Skolem terms that are made in each round are checked for collisions, which a search does not do.
        if !recursions.iter().all(is_linear)
            || relations
                .program
                .skolem_terms
                .iter()
                .any(|term| !relations.loops[term.1.0].is_disjoint(&relations.loops[variable.0]))
        {
            return None;
        }
        let arity = relations.program[variable].arity;
        let seeds = relations.rules(variable, &bases).0;
        let carried = (0..arity)
            .filter(|&column| recursions.iter().all(|rule| rule.head[column] == rule.body[0].arguments[column]))
            .collect();
        let step = |rule: &Rule| {
            relations.plan_inputs(&rule.body[1..]);
            relations
                .follow(relations.builder.read(seeds, &rule.body[0].arguments), rule, &rule.body[1..])
                .into_pipeline(&rule.head)
        };
        let steps = recursions.iter().map(step).collect();
        Some(relations.builder.add(Operator::Search { bulk: IN_BULK, seeds, steps, carried }, arity))
    }
}

impl Relations<'_, Bulk> {
    fn lateral(&mut self, flow: &mut Flow, rules: &[Rule], answer: Answer, arguments: &[Value]) {
        let (given, results) = arguments.split_at(arguments.len() - answer.width());
        let pipeline = |rule: &Rule| {
            let (start, columns) = rule.head.split_at(given.len());
            self.follow(self.builder.read(0, start), rule, &rule.body).into_pipeline(columns)
        };
        let pipelines = rules.iter().map(pipeline).collect();
        let subquery = Subquery { pipelines, answer, is_set: self.program.are_duplicate_free(rules) };
        let arguments = flow.registers(given);
        flow.produce_all(results, |rest| Step::Lateral { bulk: IN_BULK, subquery, arguments, rest });
    }
}
