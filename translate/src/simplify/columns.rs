//! The columns of relations, in which equal sets are the same word. Rows then count once, and are joined as they are.
//!
//! A leaf stands for itself, and a stored set has the representative of its class. Where a column may hold built sets,
//! all that it can come to hold are listed outside the recursion, as a *universe*, and one of each kind is chosen.

use std::rc::Rc;

use super::Simplifier;
use crate::calculus::{
    Calculus, Conjunction, GoalKind, Measure, Operation, Path, Relation, RelationKind, Rule, Sort, Vars, groups,
};
use crate::rewrite::read_fields;
use crate::value::{Value, Var, values};

/// What is known of the columns of a group.
pub(super) struct Columns {
    /// The name of its own universe.
    universe: Var,
    /// For each column of each relation, the sort of all that the heads put there.
    given: Vec<Vec<Sort>>,
    /// Whether a rule puts a set from below the group's rows into that universe, which must then have all of them.
    descends: bool,
}

impl Columns {
    pub fn new(universe: Var, widths: impl Iterator<Item = usize>) -> Columns {
        Columns { universe, given: widths.map(|width| vec![Sort::default(); width]).collect(), descends: false }
    }

    fn is_own(&self, given: &Sort) -> bool {
        let is_inherited = given.universe.is_some_and(|universe| universe != self.universe);
        if self.descends { !given.is_leaf() } else { !given.is_stored() && !is_inherited }
    }

    /// The sorts of the columns of each relation.
    pub fn sorts(&self) -> Vec<Vec<Rc<Sort>>> {
        let mut own = Sort::default();
        self.given.iter().flatten().filter(|given| self.is_own(given)).for_each(|given| own.add(given));
        let own = Rc::new(Sort { universe: Some(self.universe), ..own });
        let sort = |given: &Sort| match given {
            _ if self.is_own(given) => Rc::clone(&own),
            _ if given.is_stored() && !given.is_leaf() => Rc::new(Sort::representative()),
            _ => Rc::new(given.clone()),
        };
        self.given.iter().map(|relation| relation.iter().map(sort).collect()).collect()
    }

    /// Takes in the head of a rule for a relation.
    pub fn note(&mut self, calculus: &mut Calculus, relation: usize, rule: &Rule) {
        let bound = closed_goals(calculus, &rule.guard).1;
        for (column, term) in rule.terms[..self.given[relation].len()].iter().enumerate() {
            let sort = calculus.sort(term);
            self.given[relation][column].add(&sort);
            let is_named = sort.is_leaf() || sort.universe == Some(self.universe);
            self.descends |=
                self.is_own(&self.given[relation][column]) && !is_named && !term.measure.free.is_subset(&bound);
        }
    }

    /// Gives all columns one sort, so that a long chain of relations takes no long search.
    pub fn widen(&mut self) {
        let mut all = Sort::default();
        self.given.iter().flatten().for_each(|given| all.add(given));
        self.given.iter_mut().flatten().for_each(|given| given.clone_from(&all));
    }
}

/// The places of the goals that can run without the rows of a recursion, and the variables that they bind.
fn closed_goals(calculus: &Calculus, guard: &Conjunction) -> (Vec<usize>, Vars) {
    let (mut places, mut bound) = (Vec::new(), Vars::new());
    let mut waiting: Vec<usize> =
        (0..guard.goals.len()).filter(|&it| !calculus.iterates(&guard.goals[it].measure)).collect();
    while let Some(next) = waiting.iter().position(|&place| guard.goals[place].inputs().is_subset(&bound)) {
        places.push(waiting.remove(next));
        bound.extend(&guard.goals[places[places.len() - 1]].measure.free);
    }
    (places, bound)
}

impl Simplifier<'_> {
    /// The rule with a node for each term that need not be built.
    pub(super) fn with_nodes(&mut self, mut rule: Rule) -> Rule {
        if let Some(facts) = self.facts {
            rule = read_fields(self.calculus, rule, facts);
        }
        for term in &mut rule.terms {
            if let Some((guard, word)) = self.as_word(term) {
                rule.guard = rule.guard.and(guard);
                *term = self.calculus.node(word);
            }
        }
        rule
    }

    /// Puts the word that stands for each set in the heads of some rules, each of which is for a relation.
    pub(super) fn name_sets(&mut self, columns: &Columns, mut rules: Vec<(usize, &mut Rule)>) {
        let (sorts, mut listed, mut lookups) = (columns.sorts(), Vec::new(), Vec::new());
        for (number, (relation, rule)) in rules.iter_mut().enumerate() {
            let mut unnamed = Vec::new();
            for (column, wanted) in sorts[*relation].iter().enumerate() {
                let (term, sort) = (rule.terms[column].clone(), self.calculus.sort(&rule.terms[column]));
                if wanted.is_stored() && !sort.is_canonical() {
                    self.calculus.has_representatives = true;
                    self.replace(rule, column, wanted, |class| GoalKind::Key { term, height: 0, key: vec![class] });
                } else if !sort.is_leaf() && sort.universe != wanted.universe {
                    unnamed.push(column);
                    lookups.push((number, column, wanted));
                }
            }
            listed.extend(self.list(rule, &unnamed));
        }
        if lookups.is_empty() {
            return;
        }
        let relation = self.universe(columns, listed);
        for (number, column, sort) in lookups {
            let rule = &mut *rules[number].1;
            let (relation, node) = (relation.clone(), rule.terms[column].as_node().unwrap_or(Value::EMPTY));
            self.replace(rule, column, sort, |name| GoalKind::Of { relation, part: 0, columns: vec![node, name] });
        }
    }

    /// Puts a new variable, which a goal binds, in a column of a head.
    fn replace(&mut self, rule: &mut Rule, column: usize, sort: &Rc<Sort>, goal: impl FnOnce(Value) -> GoalKind) {
        let word = self.calculus.declare(Rc::clone(sort));
        rule.guard.locals.push(word);
        rule.guard.goals.push(self.calculus.goal(goal(word.into())));
        rule.terms[column] = self.calculus.node(word);
    }

    /// Moves the terms in some columns, with the goals that they hang on, to relations outside the recursion. Returns
    /// a rule for the nodes of each such term.
    fn list(&mut self, rule: &mut Rule, columns: &[usize]) -> Vec<Rule> {
        let (closed, bound) = closed_goals(self.calculus, &rule.guard);
        let columns: Vec<usize> =
            columns.iter().copied().filter(|&it| rule.terms[it].measure.free.is_subset(&bound)).collect();
        let of_terms = columns.iter().map(|&column| rule.terms[column].measure.free.clone());
        let ties = of_terms.chain(closed.iter().map(|&place| rule.guard.goals[place].measure.free.clone()));
        let (whole, mut moved, mut reads, mut listed) =
            (rule.guard.clone(), Vec::new(), Conjunction::default(), Vec::new());
        for (vars, members) in groups(ties.collect::<Vec<_>>()).into_iter().filter(|group| group.1[0] < columns.len()) {
            let (own, goals) = members.split_at(members.partition_point(|&member| member < columns.len()));
            let places: Vec<usize> = goals.iter().map(|goal| closed[goal - columns.len()]).collect();
            let mut terms = Vec::new();
            for &column in own.iter().map(|&member| &columns[member]) {
                let sort = self.calculus.sort(&rule.terms[column]);
                reads.locals.push(self.calculus.declare(sort));
                let node = self.calculus.node(reads.locals[reads.locals.len() - 1]);
                terms.push(std::mem::replace(&mut rule.terms[column], node));
            }
            let used = &Measure::of(&whole.without(&places).goals[..]).free | &rule.head();
            let exported = Vec::from_iter(&used & &vars);
            let row = [&reads.locals[reads.locals.len() - own.len()..], &exported].concat();
            terms.extend(exported.iter().map(|&var| self.calculus.node(var)));
            let base = self.calculus.open_rule(&Rule { guard: whole.pick(places.iter().copied()), terms });
            let relation = self.calculus.relation(RelationKind::Solutions(vec![base]));
            let goal = self.calculus.goal(GoalKind::Of { relation, part: 0, columns: values(&row) });
            for node in &row[..own.len()] {
                let nodes =
                    self.calculus.rule(Conjunction { locals: row.clone(), goals: vec![goal.clone()] }, &[*node]);
                listed.push(self.calculus.open_rule(&nodes));
            }
            reads.goals.push(goal);
            moved.extend(places);
        }
        let rest =
            (0..whole.goals.len()).filter(|place| !moved.contains(place)).map(|place| whole.goals[place].clone());
        let goals: Vec<_> = reads.goals.into_iter().chain(rest).collect();
        let used = Measure::of(&goals[..]).free;
        let locals = whole.locals.iter().copied().chain(reads.locals).filter(|var| used.contains(var)).collect();
        rule.guard = Conjunction { locals, goals };
        listed
    }

    /// The relation that names the `listed` nodes and, if need be, all below them.
    fn universe(&mut self, columns: &Columns, mut rules: Vec<Rule>) -> Relation {
        if columns.descends {
            let below = |rule: &Rule| {
                let Rule { guard, terms } = self.calculus.open_rule(rule);
                let (from, path) = (terms[0].clone(), Path::Edge(None).plus());
                let sort = self.calculus.sort(&from).along(&path);
                let to = self.calculus.declare(sort);
                let goals = vec![self.calculus.goal(GoalKind::Path { from, path, to })];
                self.calculus.rule(guard.and(Conjunction { locals: vec![to], goals }), &[to])
            };
            let below: Vec<_> = rules.iter().map(below).collect();
            rules.extend(below);
            rules.push(Rule { guard: Conjunction::default(), terms: vec![self.calculus.empty()] });
        }
        self.calculus.has_universes = true;
        self.calculus.relation(RelationKind::Applied { operation: Operation::Names(columns.universe), rules })
    }
}
