//! Functional dependencies of the data. Where no set has two members under a label, the field `p.label` is that member
//! or `{}`: a function of `p`, for which no union is built. An update could break this, so only one-off plans use it.

use hyperset_model::{Graph, Label, Node};

use crate::calculus::{Branch, Calculus, Conjunction, Goal, GoalKind, Rule, Term, TermKind};
use crate::planner::Statistics;
use crate::rules::Function;
use crate::value::{Value, Var};

/// The largest enumeration that is searched for fields.
const MAX_SIZE: u32 = 400;

pub(super) fn apply(calculus: &mut Calculus, rule: Rule, facts: &Statistics) -> Rule {
    let rule = fold_constants(calculus, rule, facts.graph);
    let mut fields = Fields { calculus, facts, found: Conjunction::default() };
    let goals = rule.guard.goals.iter().map(|goal| fields.goal(goal)).collect();
    let terms = rule.terms.iter().map(|term| fields.term(term)).collect();
    Rule { guard: Conjunction { locals: rule.guard.locals, goals }.and(fields.found), terms }
}

/// Puts in what a constant set leaves no choice in: its only label, and its only member under a label.
fn fold_constants(calculus: &mut Calculus, mut rule: Rule, graph: &Graph) -> Rule {
    let known = |guard: &Conjunction, goal: &Goal| {
        let GoalKind::In { set, label, member } = &goal.kind else { return None };
        let Value::Const(set) = set.as_node()? else { return None };
        let (var, word) = match (*label, graph.edges(Node(set))) {
            (Value::Var(label), [first, .., last] | [first @ last]) if first.label == last.label => {
                (label, first.label.0)
            }
            (Value::Const(label), _) if let [only] = graph.labelled(Node(set), Label(label)) => {
                (*member, only.member.0)
            }
            _ => return None,
        };
        let producers = guard.goals.iter().filter(|goal| goal.outputs().contains(&var.into()));
        (guard.locals.contains(&var) && producers.count() == 1).then_some((var, word, var == *member))
    };
    let next = |guard: &Conjunction| {
        guard.goals.iter().enumerate().find_map(|(place, goal)| Some((place, known(guard, goal)?)))
    };
    while let Some((place, (var, word, is_member))) = next(&rule.guard) {
        rule.guard.locals.retain(|&local| local != var);
        if is_member {
            rule.guard.goals.remove(place);
        }
        rule = calculus.renaming([(var, Value::Const(word))]).rule(&rule);
    }
    rule
}

/// The goal that gives the member of a set under a label, if there is one at most.
pub(super) fn as_field(calculus: &Calculus, goal: &Goal, facts: &Statistics) -> Option<([Value; 2], Var)> {
    let GoalKind::In { set, label: label @ Value::Const(word), member } = &goal.kind else { return None };
    let set = set.as_node().filter(|&set| calculus.sort_of(set).is_stored())?;
    facts.is_single_valued(*word).then_some(([set, *label], *member))
}

struct Fields<'f> {
    calculus: &'f mut Calculus,
    facts: &'f Statistics<'f>,
    /// The goals that read the fields.
    found: Conjunction,
}

impl Fields<'_> {
    fn goal(&mut self, goal: &Goal) -> Goal {
        let GoalKind::Equal { sides, holds } = &goal.kind else { return goal.clone() };
        let sides = sides.each_ref().map(|side| self.term(side));
        self.calculus.like(goal, |calculus| calculus.goal(GoalKind::Equal { sides, holds: *holds }))
    }

    fn term(&mut self, term: &Term) -> Term {
        let TermKind::Set(branches) = &term.kind else { return term.clone() };
        if let [branch] = &branches[..]
            && let Some(field) = self.field(branch)
        {
            return self.calculus.node(field);
        }
        let member = |branch: &Branch| match branch.guard.is_true() && term.measure.size <= MAX_SIZE {
            true => Branch { member: self.term(&branch.member), ..branch.clone() },
            false => branch.clone(),
        };
        let branches = branches.iter().map(member).collect();
        self.calculus.like(term, |calculus| calculus.term(TermKind::Set(branches)))
    }

    /// The variable for a branch that unites the sets at the end of a chain of single-valued labels.
    fn field(&mut self, branch: &Branch) -> Option<Value> {
        let (chain, whole) = branch.as_union()?;
        let steps =
            chain.goals.iter().map(|goal| as_field(self.calculus, goal, self.facts)).collect::<Option<Vec<_>>>()?;
        let is_linked = steps.windows(2).all(|pair| pair[1].0[0] == pair[0].1.into());
        if !is_linked || whole.as_node()? != steps.last()?.1.into() {
            return None;
        }
        Some(steps.iter().fold(steps[0].0[0], |set, &([_, label], member)| self.read(vec![set, label], member)))
    }

    fn read(&mut self, wanted: Vec<Value>, like: Var) -> Value {
        let known = self.found.goals.iter().find_map(|goal| match &goal.kind {
            GoalKind::Compute { arguments, result, .. } if *arguments == wanted => Some(*result),
            _ => None,
        });
        known.unwrap_or_else(|| {
            let member = self.calculus.declare(self.calculus.sort_of(like.into()));
            self.found.locals.push(member);
            let kind = GoalKind::Compute { function: Function::Field, arguments: wanted, result: member.into() };
            self.found.goals.push(self.calculus.goal(kind));
            member.into()
        })
    }
}
