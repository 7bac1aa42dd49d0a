//! Rewrites from flat rules to flat rules, one pass in each file. None of them orders goals: they give the planner
//! goals that it can join on, and subqueries that read less.

mod components;
mod containment;
mod decorrelation;
mod disjunctive_normal_form;
mod existentials;
mod functional_dependencies;
mod inequalities;
mod join_keys;
mod keys;
mod linearisation;
mod magic_sets;
mod unnesting;

use foldhash::HashMap;
use hyperset_model::{Graph, Labels};

use crate::calculus::{Calculus, Goal, Order, Rule, Term, Vars, groups};
use crate::{Pass, Tuning};

pub(crate) use functional_dependencies::read_fields;
pub(crate) use keys::by_field;

/// Runs the passes in order. `facts` is the data, if it will not change while the plan runs.
pub(crate) fn rewrite(
    calculus: &mut Calculus,
    mut query: Term,
    labels: &Labels,
    facts: Option<&Graph>,
    tuning: &Tuning,
) -> Term {
    for &(_, pass) in Pass::ALL.iter().filter(|(_, pass)| tuning.runs(*pass)) {
        let mut each = |order, change: &dyn Fn(&mut Calculus, Rule) -> Rule| {
            calculus.rewrite(&query, order, &mut |calculus, rule| vec![change(calculus, rule)])
        };
        query = match pass {
            Pass::Unnesting => unnesting::apply(calculus, &query),
            Pass::Existentials => each(Order::BottomUp, &existentials::apply),
            Pass::Containment => calculus.rewrite(&query, Order::BottomUp, &mut containment::apply),
            Pass::DisjunctiveNormalForm => {
                calculus.rewrite(&query, Order::TopDown, &mut disjunctive_normal_form::apply)
            }
            Pass::FunctionalDependencies if let Some(facts) = facts => {
                each(Order::TopDown, &|calculus, rule| functional_dependencies::apply(calculus, rule, facts))
            }
            Pass::JoinKeys => each(Order::BottomUp, &|calculus, rule| join_keys::apply(calculus, rule, labels)),
            Pass::Keys => each(Order::BottomUp, &keys::apply),
            Pass::Linearisation => each(Order::BottomUp, &linearisation::apply),
            Pass::MagicSets => magic_sets::apply(calculus, &query),
            Pass::Components => each(Order::BottomUp, &components::apply),
            Pass::Decorrelation => each(Order::BottomUp, &|calculus, rule| decorrelation::apply(calculus, rule, facts)),
            Pass::Inequalities => calculus.rewrite(&query, Order::BottomUp, &mut inequalities::apply),
            _ => continue,
        };
    }
    query
}

/// How many goals read each relation, by its number.
fn readers(calculus: &mut Calculus, query: &Term) -> HashMap<u32, usize> {
    let mut counts = HashMap::default();
    calculus.rewrite(query, Order::TopDown, &mut |_, rule| {
        rule.guard.reads().for_each(|(_, relation, _)| *counts.entry(relation.id).or_default() += 1);
        vec![rule]
    });
    counts
}

/// Whether some of `vars` meet only in a product, where just the goals that `joins` admits tie variables together.
/// The variables that a rule is given are together from the start.
fn needs_product(rule: &Rule, vars: &Vars, joins: impl Fn(&Goal) -> bool) -> bool {
    let given = crate::calculus::Measure::of(&rule.guard).free;
    let ties = rule.guard.goals.iter().filter(|goal| joins(goal)).map(|goal| goal.measure.free.clone());
    let singles = vars.iter().map(|&var| Vars::from([var]));
    groups(ties.chain([given]).chain(singles)).iter().filter(|group| !group.0.is_disjoint(vars)).count() > 1
}
