//! From the bindings that a witness finds to a warning, if they do show a cause.

mod repeats;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use hyperset_frontend::ir::{self, Formula, Order, Span, Term, Var};
use hyperset_model::{Edge, Graph, Label, Node, Number};
use hyperset_wdb::{plain, quoted};

use super::keys::Keys;
use super::measure;
use super::scan::{self, is_non_number, labels_of};
use super::sites::{Construct, Operand, Site, Sites};
use super::survey::Findings;
use super::witness::{Bindings, Witness, atom_of, empty};
use crate::{Database, Query};

/// How many files are read again in the search for a text.
const FILES: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Repeats,
    NonNumbers,
    Equality,
    Order,
    Texts,
}

struct Judge<'d> {
    database: &'d Database,
    graph: &'d Graph,
    query: &'d Query,
    findings: &'d Findings,
    deadline: Instant,
}

pub(super) fn warnings(database: &Database, query: &Query, findings: &Findings, patience: Duration) -> Vec<String> {
    let judge = Judge { database, graph: database.store.graph(), query, findings, deadline: Instant::now() + patience };
    let mut warnings = BTreeMap::new();
    if !findings.suspects.is_empty() {
        let sites = Sites::of(&query.checked);
        for site in findings.suspects.iter().map(|&place| &sites.found[place]) {
            let kind = match site.construct {
                Construct::Count(_) | Construct::Sum(..) => Kind::Repeats,
                Construct::Numbers(..) => Kind::NonNumbers,
                Construct::Equal(..) => Kind::Equality,
                Construct::Compare(..) => Kind::Order,
                Construct::Descent(..) => Kind::Texts,
            };
            if !warnings.contains_key(&kind) {
                warnings.extend(judge.site(site).map(|warning| (kind, warning)));
            }
        }
    }
    let uneven = findings.needs_even_files.then(|| database.store.uneven_yaml()).flatten().map(|[one, several]| {
        format!(
            "{several}: its documents are `item` members, but the only one of {one} is the file itself; \
             `item?` in a path reaches both"
        )
    });
    warnings.into_values().chain(uneven).collect()
}

fn variable(term: &Term) -> Option<Var> {
    if let Term::Var(variable) = term { Some(*variable) } else { None }
}

impl Judge<'_> {
    fn site(&self, Site { construct, context }: &Site) -> Option<String> {
        let witness = |traced: &[Option<Var>], is_lenient| {
            Witness::new(self.query, context, |it| traced.contains(&Some(it)), is_lenient)
        };
        match construct {
            Construct::Count(set) => self.count(witness(&[], false), set),
            Construct::Sum(value, binders) => {
                let traced: Vec<_> = binders.iter().map(|(binder, _)| Some(binder.member)).collect();
                self.sum(witness(&traced, false), value, binders)
            }
            Construct::Numbers(function, operand) => {
                self.numbers(witness(&[variable(operand.term)], false), function, operand)
            }
            Construct::Equal(set, value) => self.equality(witness(&[variable(set.term)], true), set, value),
            Construct::Compare(order, sides) => self.order(witness(&[], false), *order, sides),
            Construct::Descent(path, label, end) => self.descent(witness(&[], false), path, label, *end),
        }
    }

    fn run(&self, witness: Witness, columns: Vec<Term>) -> Option<Bindings> {
        witness.run(columns, self.database, self.deadline.checked_duration_since(Instant::now())?)
    }

    fn text(&self, label: Label) -> String {
        self.database.store.labels().text(label)
    }

    fn values<'b>(&'b self, bindings: &'b Bindings, set: Node) -> impl Iterator<Item = Label> {
        let built = bindings.members(set).filter(|edge| plain(self.graph, edge.member) == Node::EMPTY);
        scan::values(self.graph, set).chain(built.map(|edge| edge.label))
    }

    /// `PLACE: ` for a member.
    fn place(&self, set: Node, edge: Edge) -> String {
        self.database.store.find_member(set, edge).map(|place| place + ": ").unwrap_or_default()
    }

    /// The same for a value under some keys, in its owner if it is there and else wherever it comes first.
    fn place_of_value(&self, owner: Node, keys: &Keys, value: Label) -> String {
        let labels = labels_of(keys, self.query, self.graph, self.database.store.labels());
        let has_value = |edge: &&Edge| scan::values(self.graph, edge.member).any(|own| own == value);
        let mut own =
            self.graph.edges(owner).iter().filter(|edge| labels.as_ref().is_none_or(|it| it.contains(&edge.label)));
        let mut found = own.find(has_value).map(|&edge| (owner, edge));
        if found.is_none() {
            scan::scan(self.graph, labels.as_deref(), |set, run| {
                found = run.iter().find(has_value).map(|&edge| (set, edge));
                found.is_some()
            });
        }
        found.map(|(set, edge)| self.place(set, edge)).unwrap_or_default()
    }

    fn numbers(&self, mut witness: Witness, function: &str, operand: &Operand) -> Option<String> {
        let part = witness.part(operand.term);
        let columns = vec![witness.owner(&part), part];
        let bindings = self.run(witness, columns)?;
        let values = bindings.rows.iter().flat_map(|row| self.values(&bindings, row[1]).map(|value| (row[0], value)));
        let mut skipped = values.filter(|&(_, value)| self.database.store.labels().with_text(value, is_non_number));
        let (owner, first) = skipped.next()?;
        let (place, first) = (self.place_of_value(owner, &operand.keys, first), quoted(&self.text(first)));
        let values = match 1 + skipped.count() {
            1 => format!("1 value that is no number, {first}"),
            count => format!("{count} values that are no numbers, first {first}"),
        };
        Some(format!("{place}`{function}` passes over {values}; a number is written like `-1234.5`"))
    }

    fn equality(&self, mut witness: Witness, set: &Operand, value: &Term) -> Option<String> {
        let is_equal = Formula::Equal(set.term.clone().into(), value.clone().into(), Span::default());
        let part = witness.part(set.term);
        let found = atom_of(witness.bind_values(part.clone()));
        let has_value = Formula::Compare(Order::Equal, found.clone().into(), value.clone().into());
        witness.conditions.extend([has_value, Formula::Not(is_equal.into())]);
        let columns = vec![witness.owner(&part), found];
        let bindings = self.run(witness, columns)?;
        let row = bindings.rows.first()?;
        let value = self.values(&bindings, row[1]).next()?;
        let (place, value) = (self.place_of_value(row[0], &set.keys, value), quoted(&self.text(value)));
        Some(format!(
            "{place}`=` is false where `==` would hold, since {value} is spelled in another way or is not all that \
             its set has; `==` compares values"
        ))
    }

    fn order(&self, mut witness: Witness, order: Order, sides: &[Operand; 2]) -> Option<String> {
        let columns = sides.iter().map(|side| atom_of(witness.bind_values(side.term.clone()))).collect();
        let bindings = self.run(witness, columns)?;
        let holds = |found: std::cmp::Ordering| match order {
            Order::Less => found.is_lt(),
            Order::AtMost => found.is_le(),
            Order::Greater => found.is_gt(),
            Order::AtLeast => found.is_ge(),
            Order::Equal => found.is_eq(),
        };
        bindings.rows.iter().find_map(|row| {
            let values = [self.values(&bindings, row[0]).next()?, self.values(&bindings, row[1]).next()?];
            let [a, b] = values.map(|value| self.text(value));
            let are_texts = [&a, &b].iter().all(|text| Number::parse(text).is_none());
            if measure::compare(&a, &b)?.is_some_and(|meant| holds(meant) == (are_texts && holds(a.cmp(&b)))) {
                return None;
            }
            let mut places =
                sides.iter().zip(values).map(|(side, it)| self.place_of_value(Node::EMPTY, &side.keys, it));
            let (place, a, b) = (places.find(|place| !place.is_empty()).unwrap_or_default(), quoted(&a), quoted(&b));
            let how = if are_texts { "are compared as text" } else { "are a number and a text, which have no order" };
            Some(format!("{place}{a} and {b} {how}; to go by size, compare plain numbers"))
        })
    }

    fn descent(&self, mut witness: Witness, path: &Term, label: &str, end: Option<Var>) -> Option<String> {
        let end = Term::Var(end.unwrap_or_else(|| witness.bind(path.clone())));
        witness.conditions.push(Formula::Equal(end.into(), empty().into(), Span::default()));
        self.run(witness, vec![atom_of(ir::Label::Text(label.into(), Span::default())), empty()])?.rows.first()?;
        let (store, text) = (&self.database.store, self.database.store.labels().intern(label));
        let is_text = |edge: &Edge| {
            edge.member == text.atom() || edge.label == text && plain(self.graph, edge.member) == Node::EMPTY
        };
        let holders = self.graph.sets().filter(|&set| self.graph.edges(set).iter().any(is_text));
        let place =
            store.first_of_each_file(holders).into_iter().take(FILES).find_map(|set| store.find_text(set, text))?;
        let label = quoted(label);
        Some(format!(
            "{place}: the last step of a path with `//` matches this text {label} as well as keys and elements; \
             spell out the steps that lead to those, or keep the ends `x` with `x != {{}}`"
        ))
    }
}
