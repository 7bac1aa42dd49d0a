//! The join graph of a rule: its goals as literals over numbered variables, each with the ways in which it can run.

use foldhash::HashMap;

use super::bits::Bits;
use super::cost::{Costs, Subquery};
use super::estimate::{Estimate, Estimates};
use super::{Planner, Request};
use crate::Tuning;
use crate::calculus::{Calculus, Goal, GoalKind, Path, RelationKind, Vars};
use crate::rules::{Function, Test};
use crate::value::{Value, Var};

/// A goal that multiplies rows by no more, and costs no more for each in look-ups, runs as soon as it can.
const EAGER_FAN: f64 = 1.2;
const EAGER_LOOK_UPS: f64 = 30.0;

pub(super) struct JoinGraph<'g> {
    pub costs: &'static Costs,
    pub tuning: &'g Tuning,
    /// The stored sets.
    pub sets: f64,
    /// The goals of the guard in their places, and then the given values if they are needed.
    pub literals: Vec<Literal>,
    pub variables: Vec<Variable>,
    /// The literals that the search must order.
    pub all: Bits,
    pub head: Bits,
    /// Those of them that run as soon as their inputs are bound, the most selective first.
    pub eager: Vec<usize>,
}

pub(super) struct Variable {
    pub var: Var,
    /// How many values it takes, and the chance that two goals which produce it agree.
    pub distinct: f64,
    pub agreement: f64,
    /// How many of its values are given, if it is.
    pub given: f64,
    /// The eager literals that find it from one other variable, each with that.
    pub functions: Vec<(usize, usize)>,
}

pub(super) struct Literal {
    pub kind: Kind,
    pub inputs: Bits,
    pub outputs: Bits,
    pub vars: Bits,
    pub estimate: Estimate,
    pub subquery: Subquery,
    /// Whether its rows change in the rounds of a loop.
    pub changes: bool,
    pub is_eager: bool,
}

pub(super) enum Kind {
    Given,
    /// An edge of a stored set, which is a constant if it has no variable.
    Edge {
        set: Option<usize>,
        has_label: bool,
        member: usize,
    },
    Path(Ends),
    /// An inequality between two variables.
    Band([usize; 2]),
    /// An equality of sets, with the variables of each side.
    Equality([Bits; 2]),
    /// A test or function that costs this much for each row.
    Simple(f64),
    /// A subquery, or the members of a set that is built.
    Relation,
}

pub(super) struct Ends {
    /// The variable that it starts from, if its start is no more than that.
    pub from: Option<usize>,
    pub to: usize,
    /// Whether its start is a stored node and its labels are constant.
    pub is_plain: bool,
    /// Whether it can be searched from its end, and whether all that it may end in can be listed.
    pub is_reversible: bool,
    pub has_targets: bool,
}

impl<'g> JoinGraph<'g> {
    pub fn new(
        planner: &Planner<'g>,
        calculus: &Calculus,
        request: &Request,
        estimates: &Estimates,
        subqueries: &[Subquery],
    ) -> Self {
        let goals = &request.guard.goals;
        let mut vars: Vars = goals.iter().flat_map(|goal| (request.parameters)(&goal.measure.free)).collect();
        vars.extend(request.given);
        let numbers: HashMap<Var, usize> = vars.iter().copied().zip(0..).collect();
        let bits = |vars: &Vars| {
            (request.parameters)(vars).iter().filter_map(|var| numbers.get(var).copied()).collect::<Bits>()
        };
        let literal = |((goal, &estimate), &subquery): ((&Goal, &Estimate), &Subquery)| {
            let mut inputs = bits(&goal.inputs());
            let mut outputs = bits(&goal.outputs().iter().filter_map(|output| output.var()).collect());
            let changes = calculus.iterates(&goal.measure) && open_relation(goal) != Some(false);
            if open_relation(goal).is_some() {
                outputs.extend(&std::mem::take(&mut inputs));
            }
            let kind = kind(calculus, planner.costs, goal, goals, &numbers, bits);
            let work = if let Kind::Relation | Kind::Equality(_) = kind { subquery.of(1.0) } else { 0.0 };
            let is_eager = !inputs.is_empty()
                && !changes
                && goal.is_local()
                && !matches!(kind, Kind::Equality(_))
                && estimate.fan <= EAGER_FAN
                && work <= EAGER_LOOK_UPS * planner.costs.look_up;
            Literal { kind, vars: bits(&goal.measure.free), inputs, outputs, estimate, subquery, changes, is_eager }
        };
        let mut literals: Vec<_> = goals.iter().zip(&estimates.goals).zip(subqueries).map(literal).collect();
        // The rows of a fixpoint are for given values already.
        let given = bits(request.given);
        let is_implied = goals.iter().any(|goal| {
            open_relation(goal).is_some() && request.given.is_subset(&(request.parameters)(&goal.inputs()))
        });
        if !given.is_empty() && (!is_implied || request.given_changes) {
            literals.push(Literal {
                kind: Kind::Given,
                inputs: Bits::default(),
                outputs: given.clone(),
                vars: given,
                estimate: Estimate { fan: request.given_rows.max(1.0), ..Estimate::default() },
                subquery: Subquery::for_each(0.0),
                changes: request.given_changes,
                is_eager: false,
            });
        }
        let variable = |&var: &Var| {
            let distinct = planner.estimator.distinct(var);
            Variable {
                var,
                distinct,
                given: request.given_values.get(&var).copied().unwrap_or(distinct).min(request.given_rows).max(1.0),
                agreement: estimates.agreement.get(&var).copied().unwrap_or(1.0 / distinct),
                functions: Vec::new(),
            }
        };
        let mut graph = JoinGraph {
            costs: planner.costs,
            tuning: planner.tuning,
            sets: planner.estimator.statistics.sets(),
            all: (0..literals.len()).collect(),
            literals,
            variables: vars.iter().map(variable).collect(),
            head: bits(request.head),
            eager: Vec::new(),
        };
        graph.defer_functions(goals);
        graph.rank_eager_literals(goals);
        graph
    }

    /// Leaves out the total functions that only the head needs. They change no order.
    fn defer_functions(&mut self, goals: &[Goal]) {
        let mut mentions = vec![0; self.variables.len()];
        self.literals.iter().flat_map(|literal| literal.vars.iter()).for_each(|var| mentions[var] += 1);
        let is_idle = |place: usize, mentions: &[usize]| {
            let (goal, literal) = (&goals[place], &self.literals[place]);
            goal.is_total()
                && !literal.changes
                && goal.outputs().len() == literal.outputs.count() as usize
                && literal.outputs.iter().all(|var| mentions[var] == 1)
        };
        while let Some(place) = (0..goals.len()).find(|&place| self.all.has(place) && is_idle(place, &mentions)) {
            self.literals[place].vars.iter().for_each(|var| mentions[var] -= 1);
            self.head.extend(&self.literals[place].inputs);
            self.all = self.all.without(&[place].into_iter().collect());
        }
    }

    /// The places of the goals that the search leaves out.
    pub fn deferred(&self) -> Vec<usize> {
        (0..self.literals.len()).filter(|&place| !self.all.has(place)).collect()
    }

    /// A literal ranks as the most selective one that it leads to. Arithmetic comes last, so that a number too large to
    /// compute with does not fail a query whose simpler conditions drop it.
    fn rank_eager_literals(&mut self, goals: &[Goal]) {
        self.eager = self.all.iter().filter(|&place| self.literals[place].is_eager).collect();
        let mut ranks: Vec<f64> = self.literals.iter().map(|literal| literal.estimate.fan).collect();
        let mut best = vec![f64::MAX; self.variables.len()];
        for _ in 0..4 {
            for &place in self.eager.iter().rev() {
                let literal = &self.literals[place];
                ranks[place] = literal.outputs.iter().map(|var| best[var]).fold(ranks[place], f64::min);
                literal.inputs.iter().for_each(|var| best[var] = best[var].min(ranks[place]));
            }
        }
        let computes = |place: usize| {
            matches!(
                goals[place].kind,
                GoalKind::Compute { function: Function::Arithmetic(_) | Function::Text(_), .. }
                    | GoalKind::Test { test: Test::Number, .. }
            )
        };
        self.eager.sort_by(|&a, &b| computes(a).cmp(&computes(b)).then(ranks[a].total_cmp(&ranks[b])));
        for &place in &self.eager {
            let Literal { inputs, outputs, .. } = &self.literals[place];
            if let (Some(input), 1) = (inputs.iter().next(), inputs.count()) {
                outputs.iter().for_each(|output| self.variables[output].functions.push((place, input)));
            }
        }
    }
}

/// If the goal reads a fixpoint from inside: whether it reads the rows so far, and not the domain.
fn open_relation(goal: &Goal) -> Option<bool> {
    let GoalKind::Of { relation, .. } = &goal.kind else { return None };
    match relation.kind {
        RelationKind::Current(_) => Some(true),
        RelationKind::Candidates(_) => Some(false),
        _ => None,
    }
}

fn kind(
    calculus: &Calculus,
    costs: &Costs,
    goal: &Goal,
    goals: &[Goal],
    numbers: &HashMap<Var, usize>,
    bits: impl Fn(&Vars) -> Bits,
) -> Kind {
    let stored = |term: &crate::calculus::Term| term.as_node().filter(|&node| calculus.sort_of(node).is_stored());
    let number = |value: Value| value.var().map(|var| numbers[&var]);
    match &goal.kind {
        GoalKind::In { set, label, member } if let Some(set) = stored(set) => {
            Kind::Edge { set: number(set), has_label: label.var().is_none(), member: numbers[member] }
        }
        GoalKind::Path { from, path, to } => {
            let automaton = path.automaton();
            let is_plain = stored(from).is_some() && automaton.is_constant();
            // Every atom has an edge to `{}`, so a wildcard cannot be followed back from there.
            let is_opened =
                |other: &Goal| matches!(&other.kind, GoalKind::In { set, .. } if set.as_node() == Some((*to).into()));
            let is_labelled = Path::last_edges(path).iter().all(|edge| edge.1.is_some());
            Kind::Path(Ends {
                from: stored(from).and_then(number),
                to: numbers[to],
                is_plain,
                is_reversible: is_plain && (is_labelled || goals.iter().any(is_opened)),
                has_targets: is_plain && is_labelled && !path.may_stay(),
            })
        }
        GoalKind::Test { test: Test::Compare(_), arguments, holds: true }
            if let [Some(left), Some(right)] = [0, 1].map(|side| number(arguments[side])) =>
        {
            Kind::Band([left, right])
        }
        GoalKind::Equal { sides, holds: true } => Kind::Equality(sides.each_ref().map(|side| bits(&side.measure.free))),
        GoalKind::Key { term, height, .. } if term.as_node().is_some() => {
            Kind::Simple(costs.look_up * f64::from(1 + 3 * height.min(&4)))
        }
        GoalKind::Empty(_) | GoalKind::Compute { function: Function::Field, .. } => Kind::Simple(costs.look_up),
        GoalKind::Test { test: Test::Same, .. } => Kind::Simple(0.5),
        GoalKind::Test { .. } | GoalKind::Compute { function: Function::Normal, .. } => Kind::Simple(3.0),
        GoalKind::Compute { .. } => Kind::Simple(10.0),
        _ => Kind::Relation,
    }
}
