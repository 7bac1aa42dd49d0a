//! The ways to search for a path.
//!
//! *Reversal* runs its automaton backwards, from the targets that the other goals leave. *Factoring* drops the source
//! where nothing later needs it, so that one search serves many sources and finds a set, not pairs.

use super::graph::{Ends, JoinGraph};
use super::moves::State;
use super::{Access, Pairing, Step};
use crate::Pass;

impl JoinGraph<'_> {
    /// The states that a path leads to from this one.
    pub fn searches(&self, state: &State, place: usize, ends: &Ends) -> Vec<State> {
        let literal = &self.literals[place];
        let is_start = state.bound.is_empty() && state.done.is_empty();
        let mut states = Vec::new();
        if literal.inputs.is_within(&state.bound) && (is_start || state.bound.meets(&literal.vars)) {
            states.push(self.search(state, place, ends, false));
        }
        if ends.is_reversible && self.tuning.runs(Pass::Reversal) {
            if state.bound.has(ends.to) {
                states.push(self.search(state, place, ends, true));
            } else if is_start && ends.has_targets {
                let mut listed = state.clone();
                self.bind(&mut listed, ends.to, self.variables[ends.to].distinct);
                listed.cost += self.scan(literal.estimate.edges) + literal.estimate.edges * self.costs.distinct;
                listed.record(Step::Targets(place));
                states.push(self.settle(listed));
            }
        }
        states
    }

    /// The cheapest search from one end.
    pub fn search(&self, before: &State, place: usize, ends: &Ends, backward: bool) -> State {
        let (literal, costs) = (&self.literals[place], self.costs);
        let estimate = literal.estimate;
        let to = [ends.to].into_iter().collect();
        let (near, far) = if backward { (&to, &literal.inputs) } else { (&literal.inputs, &to) };
        let origins: f64 = literal.inputs.iter().map(|var| self.variables[var].distinct).product();
        let found = if backward {
            (estimate.fan * origins * estimate.concentration).clamp(1.0, estimate.extent)
        } else {
            estimate.fan
        };
        // A search from one end finds what it finds, also where the other end is a constant.
        let found = if backward && ends.from.is_none() { found.max(estimate.extent.sqrt()) } else { found };
        let (sources, degree) = (self.combinations(before, near), estimate.edges / estimate.extent);
        let step = degree.max(1.0) * costs.look_up.sqrt();

        let mut state = before.clone();
        state.chosen.insert(place);
        state.rows *= self.count(&mut state, place);
        let mut ways = vec![(
            sources * found * (step + costs.search + costs.build) + before.rows * costs.probe,
            state.rows,
            Pairing::EachSource,
        )];
        if costs.is_one_off && ends.is_plain && !backward && self.tuning.runs(Pass::LateralJoins) {
            ways.push((before.rows * found * step, state.rows, Pairing::EachRow));
        }
        let needed = self.needed(&state.done);
        if self.tuning.runs(Pass::Factoring) && !needed.meets(near) && !far.meets(&before.bound) {
            let groups = self.combinations(before, &needed.and(&before.bound));
            let each = (found * (before.rows / groups).min(sources)).min(estimate.extent);
            ways.push((
                before.rows + groups * each * (step + costs.search),
                state.rows.min(groups * each),
                Pairing::Factored,
            ));
        }
        // Where nothing is carried, factoring is never much worse, and the estimates may be far off.
        let total = |way: &(f64, f64, Pairing)| {
            let is_safe = way.2 == Pairing::Factored && !needed.meets(&before.bound) && before.rows > 1.0;
            (way.0 + way.1 * costs.distinct) * if is_safe { 0.25 } else { 1.0 }
        };
        let (cost, rows, pairing) =
            ways.iter().copied().min_by(|a, b| total(a).total_cmp(&total(b))).unwrap_or(ways[0]);
        let index =
            if backward || !costs.has_graph { self.scan(estimate.edges) + estimate.edges * costs.index } else { 0.0 };
        state.rows = rows;
        state.cost += index + cost + rows.min(1e18);
        state.record(Step::Goal(place, Access::Search { backward, pairing }));
        self.settle(state)
    }
}
