//! Conjunctions: the order of their goals, and each goal as literals.

use super::context::{Context, vars_of};
use super::origins::Origins;
use super::{Demand, Derived, Lowering};
use crate::calculus::{Conjunction, Goal, GoalKind, Measure, Relation, RelationKind, Term, TermKind, Vars};
use crate::rules::{LoopId, Predicate, Test};
use crate::value::{Value, values};

/// The most rules that the disjunctions in one conjunction are multiplied out to.
pub(super) const MAX_COPIES: usize = 8;

/// When a goal's turn comes, among those of one loop level. Within a kind, goals keep the query's order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    Test,
    InOnePart,
    Join,
    /// A number too large to compute with must not fail a query whose other conditions drop it.
    Compute,
    Product,
}

impl Lowering<'_> {
    /// The contexts in which a guard holds for a demand, with the variables of `head` kept.
    pub(super) fn solutions(&mut self, demand: &Demand, guard: &Conjunction, head: &Vars) -> Vec<Context> {
        let context = Context::new(demand);
        let keep = &context.later | &self.parameters(head);
        self.solve(context, guard.goals.clone(), &keep, false)
    }

    /// Adds goals to a context. With `apart`, joins will follow, so no product may be formed that can be avoided.
    pub(super) fn solve(
        &mut self,
        mut context: Context,
        mut goals: Vec<Goal>,
        keep: &Vars,
        apart: bool,
    ) -> Vec<Context> {
        let mut outside_loop = true;
        while let Some((level, turn, place)) = self.next_goal(&context, &goals) {
            if self.is_exhausted() {
                return Vec::new();
            }
            let goal = goals.remove(place);
            context.later = keep | &self.parameters(&Measure::of(&goals[..]).free);
            context.now = self.parameters(&goal.measure.free);
            if level.is_some() && std::mem::take(&mut outside_loop) {
                self.join_related_parts(&mut context);
            }
            if let GoalKind::Any(choices) = &goal.kind
                && (turn == Turn::Product || self.loop_of(&goal).is_some())
                && context.copies * choices.len() <= MAX_COPIES
                && !choices.is_empty()
            {
                return self.distribute(context, choices, &goals, keep, apart);
            }
            let joins_follow =
                goals.iter().any(|goal| matches!(goal.kind, GoalKind::Equal { holds: true, .. } | GoalKind::Any(_)));
            let outer = self.span;
            self.span = goal.span.or(outer);
            self.goal(&mut context, &goal, apart || joins_follow);
            self.span = outer;
        }
        (context.later, context.now) = (keep.clone(), Vars::new());
        vec![context]
    }

    fn distribute(
        &mut self,
        mut context: Context,
        choices: &[Conjunction],
        rest: &[Goal],
        keep: &Vars,
        apart: bool,
    ) -> Vec<Context> {
        context.copies *= choices.len();
        (0..context.parts.len()).for_each(|part| self.seal(&mut context, part));
        let choose = |choice: &Conjunction| {
            let goals = self.calculus.open_conjunction(choice).goals.into_iter().chain(rest.iter().cloned()).collect();
            self.solve(context.clone(), goals, keep, apart)
        };
        choices.iter().flat_map(choose).collect()
    }

    /// Joins the parts that share more than parameters, before a loop variable comes between them.
    fn join_related_parts(&mut self, context: &mut Context) {
        let own = |context: &Context, part: usize| {
            let mut vars = vars_of(&context.parts[part]);
            vars.retain(|var| !context.parameters().contains(var));
            vars
        };
        while let Some(pair) = (0..context.parts.len())
            .flat_map(|second| (0..second).map(move |first| vec![first, second]))
            .find(|pair| !own(context, pair[0]).is_disjoint(&own(context, pair[1])))
        {
            self.merge(context, pair);
        }
    }

    fn loop_of(&self, goal: &Goal) -> Option<LoopId> {
        goal.measure.free.iter().filter_map(|var| self.open.get(var)?.round).max()
    }

    fn next_goal(&self, context: &Context, goals: &[Goal]) -> Option<(Option<LoopId>, Turn, usize)> {
        let rank = |(place, goal): (usize, &Goal)| {
            let inputs = match &goal.kind {
                GoalKind::In { set, .. } => self.parameters(&set.measure.free),
                GoalKind::Of { relation, .. } => self.parameters(&relation.measure.free),
                GoalKind::Compute { arguments, .. } => Measure::of(&arguments[..]).free,
                _ => self.parameters(&goal.measure.free),
            };
            if !inputs.iter().all(|&var| context.is_bound(var)) {
                return None;
            }
            let turn = match (&goal.kind, inputs.is_empty() || context.covering(&inputs).next().is_some()) {
                (GoalKind::Test { .. } | GoalKind::Empty(_), true) => Turn::Test,
                (GoalKind::Compute { .. }, _) => Turn::Compute,
                (_, true) => Turn::InOnePart,
                (GoalKind::Equal { holds: true, .. } | GoalKind::Test { test: Test::Same, holds: true, .. }, _) => {
                    Turn::Join
                }
                _ => Turn::Product,
            };
            let level_of =
                |&var| context.covering(&[var].into()).map(|part| self.level(&context.parts[part])).min().flatten();
            Some((inputs.iter().map(level_of).max().flatten().max(self.loop_of(goal)), turn, place))
        };
        goals.iter().enumerate().filter_map(rank).min()
    }

    pub(super) fn goal(&mut self, context: &mut Context, goal: &Goal, apart: bool) {
        if let Some(literal) = self.nearby(context, goal) {
            return self.add(context, literal, &[]);
        }
        match &goal.kind {
            GoalKind::In { set, label, member } => self.member(context, set, *label, (*member).into(), apart),
            GoalKind::Of { relation, part, columns } => self.row(context, relation, *part, columns, apart),
            GoalKind::Not(conjunction) => self.filter(context, goal, std::slice::from_ref(conjunction), false),
            GoalKind::Any(choices) => self.filter(context, goal, choices, true),
            GoalKind::Equal { sides, holds } => {
                let nodes = sides.each_ref().map(|side| self.node(context, side));
                let mut origins = context.origins(nodes[0]);
                origins.add(&context.origins(nodes[1]));
                let scheme = self.scheme(&origins);
                let keys = nodes.map(|node| self.key(context, node, scheme)).concat();
                context.now.clear();
                self.add(context, Predicate::Test(Test::Same, *holds).of(keys), &[]);
            }
            GoalKind::Empty(node) if context.origins(*node).sites.is_empty() => {
                self.add(context, Predicate::Empty.of([*node]), &[])
            }
            GoalKind::Empty(node) => {
                let node = self.calculus.node(*node);
                let some_member = self.calculus.edges(&node, None).guard;
                self.filter(context, goal, &[some_member], false);
            }
            GoalKind::Test { test, arguments, holds } => {
                self.add(context, Predicate::Test(test.clone(), *holds).of(arguments.clone()), &[]);
            }
            GoalKind::Compute { function, arguments, result } => {
                let literal = Predicate::Compute(*function).of(arguments.iter().copied().chain([*result]));
                self.add(context, literal, &[(*result, &Origins::leaf())]);
            }
        }
    }

    /// Keeps the rows for which one of the choices holds, or those for which none does.
    fn filter(&mut self, context: &mut Context, goal: &Goal, choices: &[Conjunction], holds: bool) {
        let demand = self.demand(context, &goal.measure);
        let derived = self.once(goal, "holds", &demand, |this| {
            let contexts = choices.iter().flat_map(|choice| this.solutions(&demand, choice, &Vars::new()));
            let rows = contexts.map(|context| (context, Vec::new())).collect();
            vec![this.collect("holds", &demand, 0, rows)]
        });
        let predicate = if holds { Predicate::In } else { Predicate::NotIn };
        self.add(context, predicate(derived[0].relation).of(demand.row([])), &[]);
    }

    fn member(&mut self, context: &mut Context, set: &Term, label: Value, member: Value, apart: bool) {
        if matches!(set.kind, TermKind::Set(_)) {
            let demand = self.demand(context, &set.measure);
            let members = self.members(set, &demand);
            return self.read(context, &demand, &members, &[label, member], apart);
        }
        let node = self.node(context, set);
        self.step(context, node, label, member, apart);
    }

    /// Follows an edge of a node, wherever that comes from.
    pub(super) fn step(&mut self, context: &mut Context, node: Value, label: Value, member: Value, apart: bool) {
        let sources = self.edge_sources(&context.origins(node), Some(label));
        if let [(predicate, origins)] = &sources[..] {
            let outputs = [(label, &Origins::leaf()), (member, origins)];
            return self.extend(context, predicate.clone().of([node, label, member]), &outputs, apart);
        }
        let demand = self.demand_on(context, &node.var().into_iter().collect());
        let [any_label, any_member] = self.fresh();
        let edge = [if label.var().is_some() { any_label } else { label }, any_member];
        let from = |(predicate, origins): (Predicate, Origins)| {
            let mut context = Context::new(&demand);
            self.add(
                &mut context,
                predicate.of([node, edge[0], edge[1]]),
                &[(edge[0], &Origins::leaf()), (edge[1], &origins)],
            );
            (context, edge.to_vec())
        };
        let rows = sources.into_iter().map(from).collect();
        let edges = self.collect("edges", &demand, 2, rows);
        self.read(context, &demand, &edges, &[label, member], apart);
    }

    fn row(&mut self, context: &mut Context, relation: &Relation, part: usize, columns: &[Value], apart: bool) {
        if let RelationKind::Current(variable) = &relation.kind {
            let open = &self.open[variable];
            let inputs = open.parameters.iter().copied().collect();
            let Derived { relation, origins } = &open.parts[part];
            columns.iter().zip(origins).for_each(|(column, origins)| context.declare(*column, origins, &inputs));
            let row = values(&open.parameters).into_iter().chain(columns.iter().copied());
            return context.parts.push(vec![Predicate::In(*relation).of(row)]);
        }
        let demand = self.demand(context, &relation.measure);
        let parts = self.once(relation, "rows", &demand, |this| match &relation.kind {
            RelationKind::Solutions { guard, columns } => {
                let contexts = this.solutions(&demand, guard, &columns.iter().copied().collect());
                let rows = contexts.into_iter().map(|context| (context, values(columns))).collect();
                vec![this.collect("rows", &demand, columns.len(), rows)]
            }
            RelationKind::Reach { seeds, steps } => vec![this.reach(&demand, seeds, steps)],
            RelationKind::Fold { fold, rows } => vec![this.fold(&demand, *fold, rows)],
            RelationKind::Fixpoint { variable, parts } => this.fixpoint(&demand, *variable, parts),
            RelationKind::Current(_) => unreachable!("read above"),
        });
        let multiplies = !matches!(relation.kind, RelationKind::Fold { .. });
        self.read(context, &demand, &parts[part], columns, apart && multiplies);
    }
}
