//! Where a set was found. A value does not know that, so the query is followed back from its variable to the stored
//! edges that it came by, through declarations and rules, and those edges are asked for too.

use std::sync::Arc;

use foldhash::HashMap;
use hyperset_frontend::ir::{Argument, Binder, Body, Formula, Group, Label, LabelTest, Path, Query, Span, Term, Var};

/// How many terms are followed for one assertion.
const TERMS: usize = 400;
/// How many trails are kept at each step.
const TRAILS: usize = 24;

/// One way in which a set may have been found: for each solution of the binders and conditions, it is `node`.
#[derive(Clone)]
pub(super) struct Trail {
    pub binders: Vec<Binder>,
    pub conditions: Vec<Formula>,
    pub node: Term,
    /// The set that has it as a member, and the label that it has there.
    pub edge: Option<(Term, Label)>,
}

/// What a variable stands for.
#[derive(Clone, Copy)]
enum Origin<'q> {
    Binder(&'q Binder),
    Term(&'q Term),
}

pub(super) struct Tracker<'q> {
    query: &'q Query,
    /// The name of each variable, with those that the trails add.
    pub names: Vec<Arc<str>>,
    origins: HashMap<Var, Origin<'q>>,
    /// The declarations and relations that the trail at hand leads through. It enters none twice.
    entered: Vec<(usize, Option<&'q str>)>,
    /// How many columns of relations have been followed.
    columns: usize,
    fuel: usize,
}

pub(super) fn text(text: &str) -> Label {
    Label::Text(text.into(), Span::default())
}

pub(super) fn atom(label: Label) -> Term {
    Term::Enumerate(vec![(label, Term::Enumerate(Vec::new()))])
}

fn equal(left: Term, right: Term) -> Formula {
    Formula::Equal(left.into(), right.into(), Span::default())
}

/// Whether a path matches the empty one, and each step that it may end in with the steps before that.
fn last_steps(path: &Path) -> (bool, Vec<(Vec<Path>, &Path)>) {
    let after = |before: &[Path], path| {
        let (stays, mut ends) = last_steps(path);
        ends.iter_mut().for_each(|end| _ = end.0.splice(..0, before.iter().cloned()));
        (stays, ends)
    };
    match path {
        Path::Label(_) | Path::Any => (false, vec![(Vec::new(), path)]),
        Path::Choice(paths) if paths.iter().all(|it| matches!(it, Path::Label(_))) => (false, vec![(Vec::new(), path)]),
        Path::Optional(inner) => (true, last_steps(inner).1),
        Path::Star(inner) | Path::Plus(inner) => {
            let (stays, ends) = after(&[Path::Star(inner.clone())], inner);
            (stays || matches!(path, Path::Star(_)), ends)
        }
        Path::Choice(paths) => {
            let (stays, ends): (Vec<_>, Vec<_>) = paths.iter().map(last_steps).unzip();
            (stays.contains(&true), ends.concat())
        }
        Path::Sequence(paths) => {
            let mut ends = Vec::new();
            let stays = (0..paths.len()).rev().all(|place| {
                let (stays, more) = after(&paths[..place], &paths[place]);
                ends.extend(more);
                stays
            });
            (stays, ends)
        }
    }
}

impl Trail {
    fn at(node: Term) -> Trail {
        Trail { binders: Vec::new(), conditions: Vec::new(), node, edge: None }
    }

    /// The trail within the scope of some binders and conditions.
    fn under(mut self, binders: &[Binder], conditions: &[Formula]) -> Trail {
        self.binders.splice(..0, binders.iter().cloned());
        self.conditions.extend_from_slice(conditions);
        self
    }
}

impl<'q> Tracker<'q> {
    /// For the variables of these binders.
    pub fn new(query: &'q Query, binders: &'q [Binder]) -> Self {
        let mut tracker = Tracker {
            query,
            names: query.variables.clone(),
            origins: HashMap::default(),
            entered: Vec::new(),
            columns: 0,
            fuel: TERMS,
        };
        tracker.declare(binders);
        tracker
    }

    fn declare(&mut self, binders: &'q [Binder]) {
        self.origins.extend(binders.iter().map(|binder| (binder.member, Origin::Binder(binder))));
    }

    fn binder(&mut self, label: Option<Var>, member: Option<Var>, set: Term) -> Binder {
        let mut fresh = || {
            self.names.push("found".into());
            Var(self.names.len() as u32 - 1)
        };
        let (label, member) = (Label::Var(label.unwrap_or_else(&mut fresh)), member.unwrap_or_else(fresh));
        Binder { label, member, set, separates: false, span: Span::default() }
    }

    fn assign(&mut self, variable: Var, value: Term) -> Binder {
        self.binder(None, Some(variable), Term::Enumerate(vec![(text("only"), value)]))
    }

    /// Takes a step, unless the limits have been reached.
    fn limited<T>(&mut self, step: impl FnOnce(&mut Self) -> Vec<T>) -> Vec<T> {
        self.fuel = self.fuel.saturating_sub(1);
        if self.fuel == 0 { Vec::new() } else { step(self).into_iter().take(TRAILS).collect() }
    }

    /// The stored sets that a term stands for. For a field, those are the sets that it unites.
    pub fn find(&mut self, term: &'q Term) -> Vec<Trail> {
        let found = self.limited(|this| match term {
            Term::Var(variable) => match this.origins.get(variable).copied() {
                Some(Origin::Binder(binder)) => this.bound(binder),
                Some(Origin::Term(term)) => this.find(term),
                None => Vec::new(),
            },
            Term::Flatten(sets) => this.members(sets).into_iter().map(|member| member.1).collect(),
            Term::Call(index, arguments) => this.call(*index, arguments, Self::find, |trail| trail),
            _ => Vec::new(),
        });
        if found.is_empty() { vec![Trail::at(term.clone())] } else { found }
    }

    /// The same, for a set that a step is taken from. Only a relation puts another in the place of the one found.
    fn start(&mut self, term: &'q Term) -> Vec<Trail> {
        let before = self.columns;
        let found = self.find(term);
        if self.columns > before || matches!(term, Term::Flatten(_)) { found } else { vec![Trail::at(term.clone())] }
    }

    fn bound(&mut self, binder: &'q Binder) -> Vec<Trail> {
        if let Term::Var(row) = binder.set
            && self.query.is_hidden(row)
        {
            return self.column(row, &binder.label).unwrap_or_default();
        } else if let Term::Enumerate(members) = &binder.set
            && let [(_, only)] = &members[..]
        {
            return self.find(only);
        }
        let is_it = |(label, trail): (Label, Trail)| {
            let same = [
                equal(trail.node.clone(), Term::Var(binder.member)),
                Formula::Labels(LabelTest::Equal, label, binder.label.clone()),
            ];
            let is_unnamed =
                matches!(binder.label, Label::Var(label) if &*self.query.variables[label.0 as usize] == "_");
            trail.under(&[], &same[..2 - usize::from(is_unnamed)])
        };
        self.members(&binder.set).into_iter().map(is_it).collect()
    }

    /// The trails of the members of a set, each with the label that it has in that set.
    fn members(&mut self, set: &'q Term) -> Vec<(Label, Trail)> {
        self.limited(|this| match set {
            Term::Path(base, path, _) => {
                let (starts, (stays, ends)) = (this.start(base), last_steps(path));
                let mut found = if stays { this.labelled(&text("null"), base) } else { Vec::new() };
                for (start, (lead, last)) in starts.iter().flat_map(|start| ends.iter().map(move |end| (start, end))) {
                    found.push(this.step(start.clone(), lead, last));
                }
                found
            }
            Term::Enumerate(members) => {
                members.iter().flat_map(|(label, member)| this.labelled(label, member)).collect()
            }
            Term::Union(parts) => parts.iter().flat_map(|part| this.members(part)).collect(),
            Term::If(_, a, b) => [a, b].into_iter().flat_map(|part| this.members(part)).collect(),
            Term::Ordered(collect, _) => this.members(collect),
            Term::Recursion(_, binder, _) => this.members(&binder.set),
            Term::Collect(label, member, binders, condition) => {
                this.declare(binders);
                let under =
                    |(label, trail): (Label, Trail)| (label, trail.under(binders, std::slice::from_ref(condition)));
                this.labelled(label, member).into_iter().map(under).collect()
            }
            Term::Call(index, arguments) => this.call(*index, arguments, Self::members, |member| &mut member.1),
            Term::Var(variable) if let Some(&Origin::Term(term)) = this.origins.get(variable) => this.members(term),
            _ => this.start(set).into_iter().map(|start| this.step(start, &[], &Path::Any)).collect(),
        })
    }

    fn labelled(&mut self, label: &Label, member: &'q Term) -> Vec<(Label, Trail)> {
        self.find(member).into_iter().map(|trail| (label.clone(), trail)).collect()
    }

    /// Goes on from a trail by some steps, and then by one edge.
    fn step(&mut self, mut trail: Trail, lead: &[Path], last: &Path) -> (Label, Trail) {
        let mut owner = trail.node;
        if !lead.is_empty() {
            let before =
                self.binder(None, None, Term::Path(owner.into(), Path::Sequence(lead.into()), Span::default()));
            owner = Term::Var(before.member);
            trail.binders.push(before);
        }
        let edge = self.binder(None, None, Term::Path(owner.clone().into(), last.clone(), Span::default()));
        let (label, node) = (edge.label.clone(), Term::Var(edge.member));
        trail.binders.push(edge);
        (label.clone(), Trail { node, edge: Some((owner, label)), ..trail })
    }

    /// Follows the body of a declaration. `trail` gives the trail of each thing that is found there.
    fn call<T>(
        &mut self,
        index: usize,
        arguments: &'q [Argument],
        follow: fn(&mut Self, &'q Term) -> Vec<T>,
        trail: fn(&mut T) -> &mut Trail,
    ) -> Vec<T> {
        let definition = &self.query.definitions[index];
        let (Body::Set(body), false) = (&definition.body, self.entered.contains(&(index, None))) else {
            return Vec::new();
        };
        let pass = |(&parameter, argument): (&Var, &'q Argument)| match argument {
            Argument::Set(term) => {
                self.origins.insert(parameter, Origin::Term(term));
                self.assign(parameter, term.clone())
            }
            Argument::Label(label) => self.binder(Some(parameter), None, atom(label.clone())),
        };
        let binders: Vec<_> = definition.parameters.iter().zip(arguments).map(pass).collect();
        self.entered.push((index, None));
        let mut found = follow(self, body);
        self.entered.pop();
        found.iter_mut().for_each(|it| _ = trail(it).binders.splice(..0, binders.iter().cloned()));
        found
    }

    /// The group that a set of rows is that of, and the number of its definition.
    fn group(&self, rows: &Term) -> Option<(usize, &'q Group)> {
        self.query.definitions.iter().enumerate().find_map(|(index, definition)| match (&definition.body, rows) {
            (Body::Set(Term::Rules(group)), &Term::Call(called, _)) if called == index => Some((index, &**group)),
            (Body::Set(Term::Rules(group)), &Term::Var(so_far)) if so_far == group.so_far => Some((index, &**group)),
            _ => None,
        })
    }

    /// The trails of a column of a row, by each rule that gives that row.
    fn column(&mut self, row: Var, column: &Label) -> Option<Vec<Trail>> {
        let (&Origin::Binder(binder), Label::Text(column, _)) = (self.origins.get(&row)?, column) else { return None };
        let ((index, group), Label::Text(name, _)) = (self.group(&binder.set)?, &binder.label) else { return None };
        let relation = group.relations.iter().find(|relation| relation.name == *name)?;
        let column = column.parse().ok().filter(|&column: &usize| column < relation.columns)?;
        if self.entered.contains(&(index, Some(&**name))) {
            return None;
        }
        self.entered.push((index, Some(&relation.name)));
        self.columns += 1;
        let mut found = Vec::new();
        for rule in &relation.rules {
            self.declare(&rule.binders);
            let binders = [&[self.assign(group.so_far, Term::Call(index, Vec::new()))], &rule.binders[..]].concat();
            let gives = |(place, term): (usize, &Term)| {
                let own = Term::Path(Term::Var(row).into(), Path::Label(text(&place.to_string())), Span::default());
                Formula::Member(None, term.clone().into(), own.into(), Span::default())
            };
            let conditions: Vec<_> = rule.head.iter().enumerate().map(gives).chain([rule.condition.clone()]).collect();
            found.extend(self.find(&rule.head[column]).into_iter().map(|trail| trail.under(&binders, &conditions)));
        }
        self.entered.pop();
        Some(found)
    }
}
