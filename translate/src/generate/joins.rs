//! A rule's plan as literals, step by step.

use super::Generator;
use super::body::{Body, Demand};
use crate::calculus::{Conjunction, GoalKind, Vars};
use crate::planner::{Plan, Request, Size, Step};
use crate::rules::{Predicate, Product, Test};
use crate::value::Var;

/// A guard, and what it is asked.
struct Task<'t> {
    guard: &'t Conjunction,
    demand: &'t Demand,
    /// The variables that the sizes in its plan are about.
    vars: &'t [Var],
}

impl Generator<'_> {
    /// The solutions of a guard for a demand, in which the variables of `head` stay bound.
    pub(super) fn solve(&mut self, demand: &Demand, guard: &Conjunction, head: &Vars) -> Body {
        let given: Vars = demand.vars.iter().copied().collect();
        let head = &given | &self.parameters(head);
        if self.is_exhausted() {
            return self.body_of(demand);
        }
        let values = demand
            .vars
            .iter()
            .copied()
            .zip(self.demanded.get(&demand.relation).into_iter().flatten().copied())
            .collect();
        let request = Request {
            guard,
            given: &given,
            given_rows: self.relations[demand.relation].estimate,
            given_values: &values,
            given_changes: self.relations.changes(demand.relation),
            head: &head,
            parameters: &|free| super::parameters(&self.open, free),
        };
        let plan = self.planner.plan(self.calculus, &request);
        self.follow(&Task { guard, demand, vars: &plan.vars }, &plan, head)
    }

    fn follow(&mut self, task: &Task, plan: &Plan, wanted: Vars) -> Body {
        let mut needs = vec![wanted];
        for (step, _) in plan.steps.iter().rev() {
            needs.push(&needs[needs.len() - 1] | &self.reads(task, step));
        }
        let mut body = Body::empty(task.demand);
        for (step, Size { rows, distinct }) in &plan.steps {
            body.needed = needs.pop().unwrap_or_default();
            let (later, before) = (&needs[needs.len() - 1], body.rows);
            match step {
                _ if self.is_exhausted() => break,
                Step::Given => body.take_demand(),
                Step::GivenValues(var) => {
                    let all = self.body_of(task.demand);
                    let values = self.project("magic", &all, &[*var].into());
                    values.predicate.relation().into_iter().for_each(|id| self.relations.repeats(id, *rows));
                    self.add(&mut body, values, &[all.origins((*var).into())]);
                    self.projected.insert(task.demand.relation);
                }
                Step::Goal(place, access) => {
                    let goal = &task.guard.goals[*place];
                    self.for_text_of(goal, |this| this.goal(&mut body, goal, *access, later, *rows));
                    self.relations.growth = goal.span.filter(|_| *rows > before).or(self.relations.growth);
                }
                Step::Targets(place) => self.targets(&mut body, &task.guard.goals[*place]),
                Step::Join { other, on, is_product, .. } => {
                    let first = other.steps.iter().find_map(|step| {
                        if let Step::Goal(place, _) = step.0 { task.guard.goals[place].span } else { None }
                    });
                    self.products.extend(
                        is_product.then_some(Product {
                            sides: [body.rows, other.rows()],
                            span: first.or(self.relations.span),
                        }),
                    );
                    let other = self.follow(task, other, body.needed.clone());
                    self.join(&mut body, other, on.iter().map(|&place| &task.guard.goals[place].kind));
                }
                Step::Distinct => {
                    let distinct = self.project("rows", &body, &body.live());
                    body.literals = vec![distinct];
                    body.literals[0].predicate.relation().into_iter().for_each(|id| self.relations.repeats(id, *rows));
                }
            }
            (body.rows, self.peak_rows) = (*rows, self.peak_rows.max(*rows));
            let bound = body.live();
            body.values = task
                .vars
                .iter()
                .copied()
                .zip(distinct.iter().copied())
                .filter(|it| bound.contains(&it.0) && it.1 > 0.0)
                .collect();
        }
        body.needed = needs.swap_remove(0);
        body
    }

    /// The variables that a step needs of those before it.
    fn reads(&self, task: &Task, step: &Step) -> Vars {
        let of_goal = |&place: &usize| self.parameters(&task.guard.goals[place].measure.free);
        match step {
            Step::Goal(place, _) => of_goal(place),
            Step::Join { shared, on, .. } => on.iter().flat_map(of_goal).chain(shared.iter().copied()).collect(),
            Step::Given => task.demand.vars.iter().copied().collect(),
            Step::GivenValues(_) | Step::Targets(_) | Step::Distinct => Vars::new(),
        }
    }

    /// Joins on the variables that both need, and on equalities whose sides are one in each.
    fn join<'k>(&mut self, body: &mut Body, mut other: Body, equalities: impl Iterator<Item = &'k GoalKind>) {
        let mut same = Vec::new();
        for equality in equalities {
            let GoalKind::Equal { sides: [left, right], .. } = equality else { continue };
            let is_own =
                |term: &crate::calculus::Term, body: &Body| self.parameters(&term.measure.free).is_subset(&body.live());
            let (own, theirs) = if is_own(left, body) && is_own(right, &other) { (left, right) } else { (right, left) };
            let nodes = [self.node(body, own), self.node(&mut other, theirs)];
            let scheme = self.scheme(&body.origins(nodes[0]).with(&other.origins(nodes[1])));
            let keys = [self.key(body, nodes[0], scheme), self.key(&mut other, nodes[1], scheme)];
            same.push(Predicate::Test(Test::Same, true).of(keys.concat()));
        }
        let table = self.project("rows", &other, &other.live());
        let origins: Vec<_> = table.arguments.iter().map(|&value| other.origins(value)).collect();
        self.add(body, table, &origins);
        body.literals.extend(same);
    }
}
