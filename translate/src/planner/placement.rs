//! Functions whose results only the head needs. Each runs where the plan has the fewest rows, once its inputs are
//! bound: after the joins that drop rows, and before those that multiply them.

use super::{Access, Plan, Request, Size, Step};
use crate::calculus::Vars;

/// A function runs early only where that leaves it this share of the rows at most, since its result is carried along.
const WORTHWHILE: f64 = 0.9;

pub(super) fn place_functions(plan: &mut Plan, request: &Request, mut waiting: Vec<usize>) {
    let inputs = |place: usize| (request.parameters)(&request.guard.goals[place].inputs());
    while let Some(next) = waiting.iter().position(|&place| inputs(place).is_subset(&plan.binds(request))) {
        let place = waiting.remove(next);
        let (rows, inputs) = (plan.rows(), inputs(place));
        let early = plan.fewest(request, &inputs).filter(|early| early.0 < WORTHWHILE * rows);
        let route = early.map_or(vec![plan.steps.len()], |early| early.1);
        plan.insert(&route, Step::Goal(place, Access::Forward));
    }
}

impl Plan {
    /// The variables that it binds.
    pub fn binds(&self, request: &Request) -> Vars {
        self.steps.iter().flat_map(|step| step.0.binds(request)).collect()
    }

    /// The fewest rows after a step at which some variables are bound, and the places of the joins that lead there.
    fn fewest(&self, request: &Request, inputs: &Vars) -> Option<(f64, Vec<usize>)> {
        let (mut bound, mut best) = (Vars::new(), None::<(f64, Vec<usize>)>);
        let mut offer = |rows: f64, route: Vec<usize>| {
            if best.as_ref().is_none_or(|best| rows <= best.0) {
                best = Some((rows, route));
            }
        };
        for (index, (step, size)) in self.steps.iter().enumerate() {
            if let Step::Join { other, .. } = step
                && let Some((rows, route)) = other.fewest(request, inputs)
            {
                offer(rows, [vec![index], route].concat());
            }
            bound.extend(step.binds(request));
            if inputs.is_subset(&bound) {
                offer(size.rows, vec![index + 1]);
            }
        }
        best
    }

    fn insert(&mut self, route: &[usize], step: Step) {
        match (route, self.steps.get_mut(route[0])) {
            ([_, rest @ ..], Some((Step::Join { other, .. }, _))) if !rest.is_empty() => other.insert(rest, step),
            _ => {
                let size = self.steps[..route[0]]
                    .last()
                    .map_or(Size { rows: 1.0, distinct: [].into() }, |before| before.1.clone());
                self.steps.insert(route[0], (step, size));
            }
        }
    }
}

impl Step {
    /// The variables that it reads or binds.
    pub fn binds(&self, request: &Request) -> Vars {
        let goals = &request.guard.goals;
        match self {
            Step::Given => request.given.clone(),
            Step::GivenValues(var) => [*var].into(),
            Step::Goal(place, _) => (request.parameters)(&goals[*place].measure.free),
            Step::Targets(place) => goals[*place].outputs().iter().filter_map(|output| output.var()).collect(),
            Step::Join { other, .. } => other.binds(request),
            Step::Distinct => Vars::new(),
        }
    }
}
