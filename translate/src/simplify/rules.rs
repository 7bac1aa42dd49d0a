//! Groups of rules, as fixpoints with a part for each relation.
//!
//! A `min` or `max` column stays out of the fixpoint, since no condition may read it. The fixpoint finds which rows
//! there are. Each way to derive one is then an arc from the rows whose values it adds up, and the values are the
//! lengths of the shortest paths.

use std::rc::Rc;

use hyperset_frontend::ir::{self, Extreme, Summand};
use hyperset_model::Number;

use super::columns::Columns;
use super::terms::as_set;
use super::{Meaning, Simplifier};
use crate::calculus::{
    Branch, Calculus, Conjunction, Goal, GoalKind, Measure, Operation, Order, Part, Relation, RelationKind, Rule, Sort,
    Term, TermKind,
};
use crate::rules::{Function, Optimum, Test};
use crate::value::{Value, Var, values};

/// After so many tries, the sorts of the columns are widened.
const PRECISE_TRIES: usize = 6;

/// One way to give a relation rows.
struct Derivation {
    relation: usize,
    /// Its terms are the columns of the fixpoint's part. For a `min` or `max` column, the columns of the rows that it
    /// carries on follow, and then what it adds to those, or `{}`.
    rule: Rule,
    /// The relations of those rows.
    carried: Vec<usize>,
}

/// What is the same for all rules of a group.
struct Group<'g> {
    relations: &'g [ir::Relation],
    /// Whether `max` columns take only numbers.
    adds_to_max: bool,
    /// Whether a part for a `min` column has a further one, which says whether a number is offered. Nothing can be
    /// added to other values, so that decides which rows there are.
    tracks_kinds: bool,
}

impl<'g> Group<'g> {
    fn new(relations: &'g [ir::Relation]) -> Self {
        let offers = |extreme| relations.iter().filter(move |it| it.extreme == Some(extreme)).flat_map(|it| &it.rules);
        let adds = |extreme| offers(extreme).any(|rule| rule.value.len() > 1);
        let may_be_text = |rule: &ir::Rule| match &rule.value[..] {
            [Summand::Term(ir::Term::Enumerate(members))] => !members
                .iter()
                .all(|member| matches!(&member.0, ir::Label::Text(text, _) if Number::parse(text).is_some())),
            [Summand::Term(term)] => {
                !matches!(term, ir::Term::Count(..) | ir::Term::Aggregate(..) | ir::Term::Arithmetic(..))
            }
            _ => false,
        };
        Group {
            relations,
            adds_to_max: adds(Extreme::Max),
            tracks_kinds: adds(Extreme::Min) && offers(Extreme::Min).any(may_be_text),
        }
    }

    /// The columns of a relation's part.
    fn width(&self, relation: usize) -> usize {
        let ir::Relation { columns, extreme, .. } = self.relations[relation];
        columns + usize::from(self.tracks_kinds && extreme == Some(Extreme::Min))
    }
}

impl Simplifier<'_> {
    pub(super) fn rules(&mut self, ir::Group { so_far, relations }: &ir::Group) -> Term {
        let (group, variable) = (Group::new(relations), self.calculus.fresh());
        self.calculus.fixpoints.insert(variable);
        let outer = std::mem::replace(&mut self.copies, 1);
        let (columns, mut derivations) = self.infer(&group, *so_far, variable);
        self.copies = outer;
        self.name_sets(&columns, derivations.iter_mut().map(|it| (it.relation, &mut it.rule)).collect());

        let sorts = columns.sorts();
        let mut parts: Vec<_> = (sorts.iter().cloned())
            .map(|sorts| Part { width: sorts.len(), domain: Vec::new(), sorts: Some(sorts), rules: Vec::new() })
            .collect();
        for Derivation { relation, rule, .. } in &derivations {
            let terms = rule.terms[..group.width(*relation)].to_vec();
            parts[*relation].rules.push(Rule { guard: rule.guard.clone(), terms });
        }
        let span = relations.iter().flat_map(|relation| &relation.rules).next().map(|rule| rule.span);
        self.at(span.unwrap_or_default(), |this| {
            let fixpoint = Measure::of(&parts[..]).free.contains(&variable);
            let fixpoint =
                fixpoint.then(|| this.calculus.relation(RelationKind::Fixpoint { variable, parts: parts.clone() }));
            let optima =
                [Extreme::Min, Extreme::Max].map(|it| this.optimum(&group, it, &derivations, fixpoint.as_ref()));
            let mut branches = Vec::new();
            for (place, (relation, part)) in
                relations.iter().zip(parts).enumerate().filter(|it| !it.1.1.rules.is_empty())
            {
                let mut row = this.variables_of(&sorts[place][..relation.columns]);
                let (source, part, columns) = match (relation.extreme, &fixpoint) {
                    (Some(extreme), _) if let Some((optimum, key)) = &optima[extreme as usize] => {
                        let mut columns = padded(place, values(&row), *key, Value::EMPTY, |tag| tag);
                        row.push(this.calculus.fresh());
                        columns.push(row[relation.columns].into());
                        (optimum.clone(), 0, columns)
                    }
                    (_, Some(fixpoint)) => (fixpoint.clone(), place, values(&row)),
                    _ => (this.calculus.relation(RelationKind::Solutions(part.rules)), 0, values(&row)),
                };
                branches.push(this.row(relation, row, GoalKind::Of { relation: source, part, columns }));
            }
            this.calculus.term(TermKind::Set(branches))
        })
    }

    /// Simplifies the rules again and again, until their heads fit the sorts that the columns were taken to have.
    fn infer(&mut self, group: &Group, so_far: ir::Var, variable: Var) -> (Columns, Vec<Derivation>) {
        let current = self.calculus.relation(RelationKind::Current(variable));
        let mut columns = Columns::new(variable, (0..group.relations.len()).map(|relation| group.width(relation)));
        let mut tries = 0;
        loop {
            let sorts = columns.sorts();
            let branch = |(part, relation): (usize, &ir::Relation)| {
                let row = self.variables_of(&sorts[part]);
                let columns = values(&row);
                self.row(relation, row, GoalKind::Of { relation: current.clone(), part, columns })
            };
            let rows = TermKind::Set(group.relations.iter().enumerate().map(branch).collect());
            self.variables.insert(so_far, Meaning::Set(self.calculus.term(rows)));
            let mut derivations = Vec::new();
            for (place, relation) in group.relations.iter().enumerate() {
                relation
                    .rules
                    .iter()
                    .for_each(|rule| self.at(rule.span, |this| this.derive(group, place, rule, &mut derivations)));
            }
            derivations
                .iter()
                .for_each(|derivation| columns.note(self.calculus, derivation.relation, &derivation.rule));
            tries += 1;
            if columns.sorts() == sorts || self.calculus.is_exhausted() {
                return (columns, derivations);
            } else if tries >= PRECISE_TRIES {
                columns.widen();
            }
        }
    }

    fn variables_of(&mut self, sorts: &[Rc<Sort>]) -> Vec<Var> {
        sorts.iter().map(|sort| self.calculus.declare(Rc::clone(sort))).collect()
    }

    /// The branch with a record of the `row` for each solution of a goal.
    fn row(&mut self, relation: &ir::Relation, row: Vec<Var>, goal: GoalKind) -> Branch {
        let field = |(index, &var): (usize, &Var)| {
            // The last variable of a row with a value is a label, never `{}`.
            let member =
                if index == relation.columns { self.calculus.atom(var.into()) } else { self.calculus.node(var) };
            Branch { guard: Conjunction::default(), label: Value::tag(index), member }
        };
        let record = TermKind::Set(row.iter().enumerate().map(field).collect());
        let guard = Conjunction { locals: row, goals: vec![self.calculus.goal(goal)] };
        Branch { guard, label: self.text(&relation.name), member: self.calculus.term(record) }
    }

    fn derive(&mut self, group: &Group, relation: usize, rule: &ir::Rule, derivations: &mut Vec<Derivation>) {
        self.select(&rule.binders, None, &rule.condition, &mut |this, guard| {
            let head: Vec<Term> = rule.head.iter().map(|term| this.term(term)).collect();
            for Derivation { rule, carried, .. } in this.offers(group, relation, &rule.value) {
                let rule = Rule { guard: guard.clone().and(rule.guard), terms: [head.clone(), rule.terms].concat() };
                let rule = this.with_nodes(rule);
                derivations.push(Derivation { relation, rule: this.calculus.unify(rule), carried });
            }
        });
    }

    /// The ways in which a rule gives a value, each with the terms that follow its other columns.
    fn offers(&mut self, group: &Group, relation: usize, value: &[Summand]) -> Vec<Derivation> {
        let Some(extreme) = group.relations[relation].extreme else {
            return vec![Derivation { relation, rule: Rule::test(Conjunction::default()), carried: Vec::new() }];
        };
        let (mut carried, mut keys, mut kinds) = (Vec::new(), Vec::new(), Vec::new());
        let mut weights = vec![(Conjunction::default(), Value::EMPTY)];
        for summand in value {
            match *summand {
                Summand::Term(ref term) => weights = self.values_of(term),
                Summand::Carried(place, row) => {
                    let mut fields = self.calculus.branches(&as_set(self.variables[&row].clone())).into_iter();
                    keys.extend(fields.by_ref().take(group.relations[place].columns).map(|field| field.member));
                    kinds.extend(fields.filter_map(|field| Some(field.member.as_atom()?.label)));
                    carried.push(place);
                }
            }
        }
        let (adds, number) = (value.len() > 1, Value::tag(1));
        let offer = |(mut guard, weight): (Conjunction, Value)| {
            if weight != Value::EMPTY && (adds || extreme == Extreme::Max && group.adds_to_max) {
                guard = guard.and(self.calculus.only(GoalKind::Test {
                    test: Test::Number,
                    arguments: vec![weight],
                    holds: true,
                }));
            }
            let mut terms = Vec::new();
            if group.width(relation) > group.relations[relation].columns {
                let (more, kind) = match kinds[..] {
                    _ if adds => (
                        kinds.iter().fold(Conjunction::default(), |all, &it| all.and(self.same_label(it, number))),
                        number,
                    ),
                    [kind] => (Conjunction::default(), kind),
                    _ => {
                        let arguments = vec![weight];
                        let kind =
                            self.computed(|result| GoalKind::Compute { function: Function::Kind, arguments, result });
                        (kind.guard, kind.label)
                    }
                };
                guard = guard.and(more);
                terms.push(self.calculus.node(kind));
            }
            terms.extend(keys.iter().cloned().chain([self.calculus.node(weight)]));
            Derivation { relation, rule: Rule { guard, terms }, carried: carried.clone() }
        };
        weights.into_iter().map(offer).collect()
    }

    /// The relation with the values of all columns of one kind, and the width of its keys.
    fn optimum(
        &mut self,
        group: &Group,
        extreme: Extreme,
        derivations: &[Derivation],
        fixpoint: Option<&Relation>,
    ) -> Option<(Relation, usize)> {
        let own = || derivations.iter().filter(|it| group.relations[it.relation].extreme == Some(extreme));
        let sources = own().map(|derivation| derivation.carried.len()).max()?;
        let key = 1 + group.relations.iter().filter(|it| it.extreme == Some(extreme)).map(|it| it.columns).max()?;
        let (nothing, mut rules) = (self.calculus.node(Value::EMPTY), Vec::new());
        for Derivation { relation, rule, carried } in own() {
            let rule = self.calculus.open_rule(rule);
            let Rule { mut guard, terms } = with_leaves_unified(self.calculus, rule);
            let (head, rest) = terms.split_at(group.width(*relation));
            if let [place] = carried[..] {
                guard = without_source(self.calculus, guard, place, rest);
            }
            let (mut terms, mut rest) =
                (Vec::new(), head[..group.relations[*relation].columns].iter().chain(rest).cloned());
            for &place in [relation].into_iter().chain(carried) {
                let columns = rest.by_ref().take(group.relations[place].columns).collect();
                terms.extend(padded(place, columns, key, nothing.clone(), |tag| self.calculus.node(tag)));
            }
            terms.resize(key * (1 + sources), nothing.clone());
            rules.push(Rule { guard, terms: terms.into_iter().chain(rest).collect() });
        }
        if let Some(fixpoint) = fixpoint {
            rules = self
                .calculus
                .rewrite_rules(&rules, Order::BottomUp, &mut |calculus, rule| vec![settled(calculus, rule, fixpoint)]);
        }
        let names = group.relations.iter().map(|relation| relation.name.clone()).collect();
        let operation = Operation::Optimum(Optimum { greatest: extreme == Extreme::Max, key, names });
        Some((self.calculus.relation(RelationKind::Applied { operation, rules }), key))
    }
}

/// The key of a row in an [`Optimum`].
fn padded<T: Clone>(
    relation: usize,
    mut columns: Vec<T>,
    width: usize,
    nothing: T,
    tag: impl FnOnce(Value) -> T,
) -> Vec<T> {
    columns.insert(0, tag(Value::tag(relation)));
    columns.resize(width, nothing);
    columns
}

/// The rule with one variable for any two leaves that it equates.
fn with_leaves_unified(calculus: &mut Calculus, mut rule: Rule) -> Rule {
    for goal in &mut rule.guard.goals {
        if let GoalKind::Equal { sides, holds: true } = &goal.kind
            && let [Some(left), Some(right)] = sides.each_ref().map(|side| side.as_node())
            && sides.iter().all(|side| calculus.sort(side).is_leaf())
        {
            let same = GoalKind::Test { test: Test::Same, arguments: vec![left, right], holds: true };
            *goal = calculus.like(goal, |calculus| calculus.goal(same));
        }
    }
    calculus.unify(rule)
}

/// The goals of an arc without the one that reads its source, where the arcs are just the rows of one earlier relation.
/// An arc from a row that is not there offers nothing, so no fixpoint need find those rows first. `terms` are the
/// source's columns and the weight.
fn without_source(calculus: &Calculus, guard: Conjunction, part: usize, terms: &[Term]) -> Conjunction {
    let source = &terms[..terms.len() - 1];
    let is_source = |&(place, relation, columns): &(usize, &Relation, &[Value])| {
        matches!(relation.kind, RelationKind::Current(_))
            && matches!(guard.goals[place].kind, GoalKind::Of { part: read, .. } if read == part)
            && columns.iter().map(|&column| Some(column)).eq(source.iter().map(|term| term.as_node()))
    };
    let (sources, others): (Vec<_>, Vec<_>) = guard.reads().partition(is_source);
    let (&[(dropped, _, columns)], &[(arcs, ..)]) = (&sources[..], &others[..]) else { return guard };
    let (rest, given) = (guard.without(&[dropped]), &guard.goals[arcs].measure.free);
    let is_plain = |goal: &Goal| match &goal.kind {
        GoalKind::Of { .. } => !calculus.iterates(&goal.measure),
        GoalKind::In { set, .. } => set.as_node().and_then(Value::var).is_some_and(|var| given.contains(&var)),
        kind => matches!(kind, GoalKind::Empty(_) | GoalKind::Test { test: Test::Number | Test::Same, .. }),
    };
    let is_given = columns.iter().filter_map(|column| column.var()).all(|var| given.contains(&var));
    if is_given && rest.goals.iter().all(is_plain) { rest } else { guard }
}

/// The rule with the final rows of a fixpoint in the place of its rows so far.
fn settled(calculus: &mut Calculus, mut rule: Rule, fixpoint: &Relation) -> Rule {
    for goal in &mut rule.guard.goals {
        if let (GoalKind::Of { relation, part, columns }, RelationKind::Fixpoint { variable, .. }) =
            (&goal.kind, &fixpoint.kind)
            && relation.kind == RelationKind::Current(*variable)
        {
            let kind = GoalKind::Of { relation: fixpoint.clone(), part: *part, columns: columns.clone() };
            *goal = calculus.like(goal, |calculus| calculus.goal(kind));
        }
    }
    rule
}
