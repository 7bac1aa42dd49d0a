//! Partial plans, and the moves that lead from them to larger ones: one more literal, or a join of two.

use std::rc::Rc;

use super::bits::Bits;
use super::cost::PRODUCT_PENALTY;
use super::graph::{JoinGraph, Kind};
use super::{Access, Plan, Size, Step};
use crate::Pass;

/// Duplicates are removed from so many rows on, if that leaves half. In a loop it must leave an eighth, since a linear
/// rule runs faster in one piece.
const FEW_ROWS: f64 = 256.0;

/// A plan for some of the literals.
#[derive(Clone)]
pub(super) struct State {
    pub done: Bits,
    /// Those of them that were chosen, and did not just follow.
    pub chosen: Bits,
    pub bound: Bits,
    /// The variables that a literal in `done` produces when it runs forwards.
    produced: Bits,
    /// The bound variables that the head or the other literals need.
    pub live: Bits,
    /// The logarithm of the number of solutions.
    solutions: f64,
    /// The rows that come out, which are fewer where duplicates were removed.
    pub rows: f64,
    pub cost: f64,
    /// How many values each bound variable has.
    distinct: Vec<f64>,
    /// The variables that a scan has bound, each with how many times more values it gave than the rule is about.
    excess: Vec<(usize, f64)>,
    changes: bool,
    pub is_given: bool,
    last: Option<Rc<Link>>,
}

/// A step after those before it. The plan of a join is kept apart, so that making a link copies nothing.
struct Link {
    before: Option<Rc<Link>>,
    step: Step,
    other: Option<Rc<Link>>,
    size: Size,
}

fn steps(last: &Option<Rc<Link>>) -> Vec<(Step, Size)> {
    let step = |link: &Link| {
        let mut step = link.step.clone();
        if let Step::Join { other, .. } = &mut step {
            other.steps = steps(&link.other);
        }
        (step, link.size.clone())
    };
    let mut steps: Vec<_> = std::iter::successors(last.as_deref(), |link| link.before.as_deref()).map(step).collect();
    steps.reverse();
    steps
}

impl State {
    pub fn plan(&self) -> Plan {
        Plan { steps: steps(&self.last), cost: self.cost, ..Plan::default() }
    }

    pub fn record(&mut self, step: Step) {
        self.link(step, None);
    }

    fn link(&mut self, step: Step, other: Option<Rc<Link>>) {
        self.rows = self.rows.clamp(1.0, 1e18);
        self.distinct.iter_mut().for_each(|distinct| *distinct = distinct.min(self.rows));
        self.last = Some(Rc::new(Link {
            before: self.last.take(),
            step,
            other,
            size: Size { rows: self.rows, distinct: self.distinct[..].into() },
        }));
    }
}

impl JoinGraph<'_> {
    /// The plan with no step.
    pub fn start(&self) -> State {
        let (done, chosen, bound, produced, live) = Default::default();
        let distinct = vec![0.0; self.variables.len()];
        State {
            done,
            chosen,
            bound,
            produced,
            live,
            solutions: 0.0,
            rows: 1.0,
            cost: 0.0,
            distinct,
            excess: Vec::new(),
            changes: false,
            is_given: false,
            last: None,
        }
    }

    /// Counts a literal as done, and returns the factor by which it changes the rows.
    pub fn count(&self, state: &mut State, place: usize) -> f64 {
        let literal = &self.literals[place];
        let mut factor = literal.estimate.fan;
        for var in literal.vars.iter() {
            let (variable, is_output) = (&self.variables[var], literal.outputs.has(var));
            factor *= match (state.bound.has(var), is_output) {
                (true, true) if state.produced.has(var) => variable.agreement,
                (true, true) => {
                    1.0 / variable.distinct / state.excess.iter().find(|it| it.0 == var).map_or(1.0, |it| it.1)
                }
                (false, false) => variable.distinct,
                _ => 1.0,
            };
            if !state.bound.has(var) {
                state.distinct[var] = if let Kind::Given = literal.kind { variable.given } else { variable.distinct };
            }
        }
        let factor = factor.clamp(1e-30, 1e30);
        state.done.insert(place);
        state.bound.extend(&literal.vars);
        state.produced.extend(&literal.outputs);
        state.changes |= literal.changes;
        state.solutions += factor.ln();
        factor
    }

    /// Binds a variable to so many of the values that it could have.
    pub fn bind(&self, state: &mut State, var: usize, values: f64) {
        state.bound.insert(var);
        state.distinct[var] = values;
        state.rows *= values;
        state.solutions += values.ln();
    }

    /// For each given variable that has few values, the state that starts from those. What hangs on that variable alone
    /// is then found once for each of them, and not for each combination with the others.
    pub fn projections(&self) -> impl Iterator<Item = State> {
        let given = self.literals.last().filter(|last| matches!(last.kind, Kind::Given) && !last.changes);
        let vars = given
            .into_iter()
            .flat_map(|given| given.vars.iter().filter(|&var| 2.0 * self.variables[var].given < given.estimate.fan));
        vars.map(|var| {
            let mut state = self.start();
            self.bind(&mut state, var, self.variables[var].given);
            // The given rows must then be kept, which is not worth doing twice.
            state.chosen.insert(self.literals.len());
            state.cost = self.literals[self.literals.len() - 1].estimate.fan * (self.costs.build + self.costs.distinct);
            state.record(Step::GivenValues(self.variables[var].var));
            self.settle(state)
        })
    }

    /// The variables that are needed once some literals are done.
    pub fn needed(&self, done: &Bits) -> Bits {
        let mut needed = self.head.clone();
        self.all.without(done).iter().for_each(|place| needed.extend(&self.literals[place].vars));
        needed
    }

    /// How many values some bound variables have together. One that follows from another adds nothing.
    pub fn combinations(&self, state: &State, vars: &Bits) -> f64 {
        let source = |&var: &usize| self.variables[var].functions.iter().find(|it| state.done.has(it.0)).map(|it| it.1);
        let follows = |var: usize| {
            std::iter::successors(source(&var), source).take(6).any(|other| other != var && vars.has(other))
        };
        vars.iter()
            .filter(|&var| !follows(var))
            .map(|var| state.distinct[var].max(1.0))
            .product::<f64>()
            .min(state.rows)
    }

    /// The ways to go on from a state with a literal.
    pub fn extend(&self, state: &State, place: usize) -> Vec<State> {
        let literal = &self.literals[place];
        let (is_start, is_ready) = (state.last.is_none(), literal.inputs.is_within(&state.bound));
        let reverses = self.tuning.runs(Pass::Reversal);
        let mut accesses = Vec::new();
        match literal.kind {
            Kind::Path(ref ends) => return self.searches(state, place, ends),
            Kind::Edge { set, has_label, member } => {
                let (is_joined, has_member) = (state.bound.meets(&literal.vars), state.bound.has(member));
                if is_ready && (is_start || is_joined) || is_start && has_label && reverses {
                    accesses.push(Access::Forward);
                }
                if has_label && has_member && reverses && !(self.costs.has_graph && (is_ready || set.is_none())) {
                    accesses.push(Access::Backward);
                }
            }
            _ if is_ready && (is_start || !literal.inputs.is_empty()) => accesses.push(Access::Forward),
            _ => {}
        }
        accesses.into_iter().map(|access| self.choose(state.clone(), place, access)).collect()
    }

    /// Takes a literal in a way that it allows, and then all that follow from it.
    pub fn choose(&self, mut state: State, place: usize, access: Access) -> State {
        state.chosen.insert(place);
        self.run(&mut state, place, access);
        self.settle(state)
    }

    fn run(&self, state: &mut State, place: usize, access: Access) {
        let (literal, costs) = (&self.literals[place], self.costs);
        let (before, asked) = (state.rows, self.combinations(state, &literal.inputs.and(&state.bound)));
        let estimate = literal.estimate;
        let cost = match literal.kind {
            Kind::Edge { member, .. } if access == Access::Backward => {
                let owners = (estimate.edges / self.variables[member].distinct).min(self.sets);
                self.scan(estimate.edges)
                    + estimate.edges * costs.index
                    + before * (costs.probe + owners.min(self.owners(place, member)))
            }
            Kind::Edge { .. } if !literal.inputs.is_within(&state.bound) => self.scan(estimate.edges),
            Kind::Edge { member, has_label, .. } => {
                let tried =
                    if costs.has_graph && state.bound.has(member) { 2.0 * estimate.extent } else { estimate.fan };
                let index = if has_label && !costs.has_graph { estimate.edges * costs.index } else { 0.0 };
                index + before * (costs.look_up + tried)
            }
            Kind::Given => 0.0,
            Kind::Simple(work) => before * work,
            Kind::Band(_) => before * 3.0,
            _ => {
                literal.subquery.of(asked)
                    + before * if costs.has_graph { costs.probe } else { costs.probe + costs.distinct }
            }
        };
        let scanned = literal.inputs.iter().next().filter(|&set| access == Access::Forward && !state.bound.has(set));
        state.rows *= self.count(state, place);
        if let Some(set) = scanned.filter(|_| estimate.edges > state.rows) {
            let excess = estimate.edges / state.rows;
            state.excess.push((set, excess));
            literal.vars.iter().for_each(|var| state.distinct[var] *= if var == set { excess } else { 1.0 });
            (state.rows, state.solutions) = (estimate.edges, state.solutions + excess.ln());
        }
        state.cost += cost + state.rows.min(1e18);
        state.is_given |= matches!(literal.kind, Kind::Given);
        state.record(if let Kind::Given = literal.kind { Step::Given } else { Step::Goal(place, access) });
    }

    /// How many of the sets that an edge goal is about have any one member.
    fn owners(&self, place: usize, member: usize) -> f64 {
        let literal = &self.literals[place];
        let sets: f64 = literal.inputs.iter().map(|var| self.variables[var].distinct).product();
        (sets * literal.estimate.fan / self.variables[member].distinct).max(1.0)
    }

    /// What it costs to find all edges with a label.
    pub fn scan(&self, edges: f64) -> f64 {
        if self.costs.has_graph { self.sets * self.costs.look_up + edges } else { edges * (1.0 + self.costs.index) }
    }

    /// Runs the eager literals that can run, and removes duplicates if there are many.
    pub fn settle(&self, mut state: State) -> State {
        let is_due = |state: &State, place: usize| {
            let literal = &self.literals[place];
            !state.done.has(place) && literal.inputs.is_within(&state.bound)
        };
        while let Some(&place) = self.eager.iter().find(|&&place| is_due(&state, place)) {
            self.run(&mut state, place, Access::Forward);
        }
        state.live = self.needed(&state.done).and(&state.bound);
        let distinct = self.combinations(&state, &state.live);
        if state.done != self.all
            && state.rows > FEW_ROWS
            && state.rows > distinct * if state.changes { 8.0 } else { 2.0 }
        {
            state.cost += state.rows * self.costs.distinct;
            state.rows = distinct;
            state.record(Step::Distinct);
        }
        state
    }

    /// Whether a join of two states is of any use: they share a variable, a literal waits for both, or each is whole.
    pub fn are_related(&self, left: &State, right: &State) -> bool {
        if left.live.meets(&right.live) {
            return true;
        }
        let (mut are_whole, mut are_awaited) = (true, false);
        for place in self.all.iter().filter(|&place| !left.done.has(place) && !right.done.has(place)) {
            let literal = &self.literals[place];
            are_whole &= !literal.vars.meets(&left.live) && !literal.vars.meets(&right.live);
            let vars = if let Kind::Path(_) = literal.kind { &literal.vars } else { &literal.inputs };
            are_awaited |= vars.meets(&left.live) && vars.meets(&right.live);
        }
        are_whole || are_awaited
    }

    /// The rows of `probe` joined with a table of those of `build`, if that is a sound plan and the right way round.
    pub fn join(&self, probe: &State, build: &State) -> Option<State> {
        // What changes in a loop, and what is asked, stays in the pipeline, where it can be taken row by row.
        let is_backwards = if probe.changes == build.changes { build.is_given } else { build.changes };
        if is_backwards
            || probe.chosen.meets(&build.chosen)
            || probe.chosen.meets(&build.done)
            || build.chosen.meets(&probe.done)
        {
            return None;
        }
        // Both may have run the same eager literal. Its variables must then still tie what only `build` has run.
        let (added, shared) = (build.done.without(&probe.done), probe.live.and(&build.live));
        if !added.iter().all(|place| self.literals[place].vars.and(&probe.bound).is_within(&shared)) {
            return None;
        }
        let mut state = probe.clone();
        added.iter().for_each(|place| _ = self.count(&mut state, place));
        build.bound.without(&state.bound).iter().for_each(|var| self.bind(&mut state, var, build.distinct[var]));
        let table = self.combinations(build, &build.live);
        state.rows = probe.rows * table * (state.solutions - probe.solutions - build.solutions).exp();
        build.live.iter().for_each(|var| state.distinct[var] = state.distinct[var].min(build.distinct[var]));
        state.chosen.extend(&build.chosen);
        state.is_given |= build.is_given;
        state.cost += build.cost + build.rows * self.costs.build + probe.rows * self.costs.probe;

        let (on, bands) = self.conditions(probe, build);
        for &place in &on {
            state.cost += self.literals[place].subquery.of(probe.rows + table);
            state.rows *= self.count(&mut state, place);
            state.chosen.insert(place);
        }
        let kept: f64 = bands.iter().map(|&place| self.literals[place].estimate.fan).product();
        let is_product = shared.is_empty() && on.is_empty() && bands.is_empty() && probe.rows.min(table) > 1.0;
        // If nothing later reads the table's columns, its first match is enough.
        let mut after = state.done.clone();
        bands.iter().for_each(|&place| after.insert(place));
        if self.costs.is_one_off && !build.changes && !self.needed(&after).meets(&build.live.without(&shared)) {
            state.rows = state.rows.min(probe.rows / kept);
        }
        state.cost += (state.rows * kept).min(1e18) * if is_product { PRODUCT_PENALTY } else { 1.0 };
        state.cost += if bands.is_empty() { 0.0 } else { (table + probe.rows) * table.max(2.0).log2() };
        let shared = shared.iter().map(|var| self.variables[var].var).collect();
        state.link(Step::Join { other: Plan::default(), shared, on, is_product }, build.last.clone());
        for place in bands {
            state.rows *= self.count(&mut state, place);
            state.record(Step::Goal(place, Access::Forward));
        }
        Some(self.settle(state))
    }

    /// The equalities of sets with a side in each state, and the inequalities by which a sorted table can be searched.
    fn conditions(&self, probe: &State, build: &State) -> (Vec<usize>, Vec<usize>) {
        let (mut equalities, mut bands) = (Vec::new(), Vec::new());
        for place in self.all.iter().filter(|&place| !probe.done.has(place) && !build.done.has(place)) {
            let is_split = |first: &Bits, second: &Bits| {
                first.is_within(&probe.live) && second.is_within(&build.live) && !second.is_within(&probe.bound)
            };
            match &self.literals[place].kind {
                Kind::Equality([left, right]) if is_split(left, right) || is_split(right, left) => {
                    equalities.push(place)
                }
                Kind::Band(sides) if self.costs.is_one_off && !build.changes && bands.len() < 2 => {
                    let [left, right] = sides.map(|side| [side].into_iter().collect());
                    bands.extend((is_split(&left, &right) || is_split(&right, &left)).then_some(place));
                }
                _ => {}
            }
        }
        (equalities, bands)
    }
}
