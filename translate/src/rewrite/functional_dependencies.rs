//! Functional dependencies of the data. Where no set has two members under a label, the field `p.label` is that member
//! or `{}`: a function of `p`, for which no union is built. An update could break this, so only one-off plans use it.
//!
//! The simplifier uses two more such facts as it reads a set's members: see `simplify/members.rs`.

use foldhash::HashMap;
use hyperset_model::{Graph, Label, Node};

use crate::calculus::{Branch, Calculus, Conjunction, Goal, GoalKind, Rule, Term, TermKind};
use crate::rules::Function;
use crate::value::{Value, Var};

/// The largest enumeration that is searched for fields.
const MAX_SIZE: u32 = 400;

pub(super) fn apply(calculus: &mut Calculus, rule: Rule, facts: &Graph) -> Rule {
    let rule = fold_constants(calculus, rule, facts);
    let rule = read_fields(calculus, rule, facts);
    chase(calculus, rule, facts)
}

/// Puts a variable in the place of each field that is compared, or is one of the rule's terms.
pub(crate) fn read_fields(calculus: &mut Calculus, rule: Rule, facts: &Graph) -> Rule {
    let mut fields = Fields { calculus, facts, found: Conjunction::default() };
    let goals = rule.guard.goals.iter().map(|goal| fields.goal(goal)).collect();
    let terms = rule.terms.iter().map(|term| fields.term(term)).collect();
    let guard = Conjunction { locals: rule.guard.locals, goals }.and(fields.found);
    Rule { guard, terms }
}

/// Puts in the only member that a constant set has under a label.
fn fold_constants(calculus: &mut Calculus, mut rule: Rule, graph: &Graph) -> Rule {
    let known = |guard: &Conjunction, goal: &Goal| {
        let GoalKind::In { set, label: Value::Const(label), member } = &goal.kind else { return None };
        let Value::Const(set) = set.as_node()? else { return None };
        let [only] = graph.labelled(Node(set), Label(*label)) else { return None };
        let producers = guard.goals.iter().filter(|goal| goal.outputs().contains(&(*member).into()));
        (guard.locals.contains(member) && producers.count() == 1).then_some((*member, only.member))
    };
    let next = |guard: &Conjunction| {
        guard.goals.iter().enumerate().find_map(|(place, goal)| Some((place, known(guard, goal)?)))
    };
    while let Some((place, (var, node))) = next(&rule.guard) {
        rule.guard.locals.retain(|&local| local != var);
        rule.guard.goals.remove(place);
        rule = calculus.renaming([(var, Value::Const(node.0))]).rule(&rule);
    }
    rule
}

/// The chase: a rule that reads a single-valued label of a set again, itself or in a subquery, reads the same member.
fn chase(calculus: &mut Calculus, rule: Rule, facts: &Graph) -> Rule {
    let mut known = HashMap::default();
    let mut rule = reuse(calculus, rule, facts, &mut |read, member| *known.entry(read).or_insert(member));
    let mut inner = |calculus: &mut Calculus, inner: Rule| {
        vec![reuse(calculus, inner, facts, &mut |read, member| known.get(&read).copied().unwrap_or(member))]
    };
    let is_subquery = |goal: &Goal| {
        matches!(goal.kind, GoalKind::Not(_) | GoalKind::Unless(_) | GoalKind::Any(_)) && !known.is_empty()
    };
    let goals = |goal: &Goal| {
        if is_subquery(goal) { calculus.rewrite_subqueries(goal, &mut inner) } else { vec![goal.clone()] }
    };
    rule.guard.goals = rule.guard.goals.iter().flat_map(goals).collect();
    rule
}

/// Puts the variable that `first` gives for a set and a label in the place of each goal that reads those into another.
fn reuse(
    calculus: &mut Calculus,
    mut rule: Rule,
    facts: &Graph,
    first: &mut dyn FnMut([Value; 2], Var) -> Var,
) -> Rule {
    let mut place = 0;
    while let Some(goal) = rule.guard.goals.get(place) {
        match as_field(calculus, goal, facts).map(|(read, member)| (member, first(read, member))) {
            Some((member, first)) if member != first && rule.guard.locals.contains(&member) => {
                rule.guard.goals.remove(place);
                rule.guard.locals.retain(|&local| local != member);
                rule = calculus.renaming([(member, first.into())]).rule(&rule);
            }
            _ => place += 1,
        }
    }
    Rule {
        guard: Conjunction { locals: rule.guard.locals, goals: Vec::new() }
            .and(Conjunction { locals: Vec::new(), goals: rule.guard.goals }),
        ..rule
    }
}

/// The goal that gives the member of a set under a label, if there is one at most.
pub(super) fn as_field(calculus: &Calculus, goal: &Goal, facts: &Graph) -> Option<([Value; 2], Var)> {
    let GoalKind::In { set, label: label @ Value::Const(word), member } = &goal.kind else { return None };
    let set = set.as_node().filter(|&set| calculus.sort_of(set).is_stored())?;
    facts.shape().is_single_valued(Label(*word)).then_some(([set, *label], *member))
}

struct Fields<'f> {
    calculus: &'f mut Calculus,
    facts: &'f Graph,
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
        let (chain, whole) = branch.as_union().or_else(|| self.as_leaves(branch))?;
        let steps =
            chain.goals.iter().map(|goal| as_field(self.calculus, goal, self.facts)).collect::<Option<Vec<_>>>()?;
        let is_linked = steps.windows(2).all(|pair| pair[1].0[0] == pair[0].1.into());
        if !is_linked || whole.as_node()? != steps.last()?.1.into() {
            return None;
        }
        Some(steps.iter().fold(steps[0].0[0], |set, &([_, label], member)| self.read(vec![set, label], member)))
    }

    /// [`Branch::as_union`], for one that unites leaves: it has each but `{}` as a label.
    fn as_leaves(&mut self, branch: &Branch) -> Option<(Conjunction, Term)> {
        let (last, chain) = branch.guard.goals.split_last()?;
        let is_atom = branch.member.is_empty_set() && last.kind == GoalKind::is_atom(branch.label);
        is_atom.then(|| (branch.guard.pick(0..chain.len()), self.calculus.node(branch.label)))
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
