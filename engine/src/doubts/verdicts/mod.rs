//! From the bindings that a witness finds to a warning, if they do show a cause.

mod repeats;

use std::time::{Duration, Instant};

use hyperset_frontend::ir::{self, Formula, Order, Span, Term, Var};
use hyperset_model::{Edge, Graph, Label, Node, Number};
use hyperset_wdb::{plain, quoted};

use super::Data;
use super::keys::Keys;
use super::measure;
use super::scan::{self, is_non_number, labels_of};
use super::sites::{Construct, Operand, Site, Sites, Step};
use super::survey::Findings;
use super::witness::{Bindings, Witness, atom_of, empty};
use crate::Query;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Repeats,
    NonNumbers,
    Equality,
    Order,
    Texts,
}

/// What in the data a warning is about.
#[derive(Clone, Copy)]
pub(super) enum Cause {
    Member(Node, Edge),
    /// This label as a text. The warning holds only if a file has it so, and not just as an empty key or element.
    Text(Label),
}

type Verdict = (Option<Cause>, String);

pub(super) struct Warning {
    pub kind: Kind,
    pub span: Span,
    pub cause: Option<Cause>,
    pub message: String,
}

struct Judge<'d> {
    data: &'d Data,
    graph: &'d Graph,
    query: &'d Query,
    findings: &'d Findings,
    deadline: Instant,
}

/// Sorted by kind. Only the kind `Texts` may come more than once.
pub(super) fn warnings(data: &Data, query: &Query, findings: &Findings, patience: Duration) -> Vec<Warning> {
    let judge = Judge { data, graph: &data.graph, query, findings, deadline: Instant::now() + patience };
    let mut warnings = Vec::<Warning>::new();
    if !findings.suspects.is_empty() {
        let sites = Sites::of(&query.checked);
        for site in findings.suspects.iter().map(|&place| &sites.found[place]) {
            let (kind, span) = match &site.construct {
                Construct::Count(operand) | Construct::Sum(operand, _) => (Kind::Repeats, span_of(operand.term)),
                Construct::Numbers(_, operand) => (Kind::NonNumbers, span_of(operand.term)),
                Construct::Equal(operand, _) => (Kind::Equality, span_of(operand.term)),
                Construct::Compare(_, [a, b]) => (Kind::Order, span_of(a.term).or(span_of(b.term))),
                Construct::Descent(path, ..) => (Kind::Texts, span_of(path)),
            };
            if (kind == Kind::Texts || warnings.iter().all(|it| it.kind != kind))
                && let Some((cause, message)) = judge.site(site)
            {
                let span = span.or_else(|| innermost_binder(site)).unwrap_or_default();
                warnings.push(Warning { kind, span, cause, message });
            }
        }
    }
    warnings.sort_by_key(|warning| warning.kind);
    warnings
}

/// Where a term is written, if the tree says so.
fn span_of(term: &Term) -> Option<Span> {
    match term {
        Term::Path(.., span) | Term::Count(_, span) => Some(*span),
        Term::Flatten(sets) => span_of(sets),
        _ => None,
    }
}

fn innermost_binder(site: &Site) -> Option<Span> {
    site.context.iter().rev().find_map(|step| if let Step::Bind(binder) = step { Some(binder.span) } else { None })
}

fn variable(term: &Term) -> Option<Var> {
    if let Term::Var(variable) = term { Some(*variable) } else { None }
}

impl Judge<'_> {
    fn site(&self, Site { construct, context }: &Site) -> Option<Verdict> {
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
        witness.run(columns, self.data, self.deadline.checked_duration_since(Instant::now())?)
    }

    fn text(&self, label: Label) -> String {
        self.data.labels.text(label)
    }

    fn values<'b>(&'b self, bindings: &'b Bindings, set: Node) -> impl Iterator<Item = Label> {
        let built = bindings.members(set).filter(|edge| plain(self.graph, edge.member) == Node::EMPTY);
        scan::values(self.graph, set).chain(built.map(|edge| edge.label))
    }

    /// The member that has a value under some keys: in its owner if it is there, and else wherever it comes first.
    fn place_of_value(&self, owner: Node, keys: &Keys, value: Label) -> Option<Cause> {
        let labels = labels_of(keys, self.query, self.graph, &self.data.labels);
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
        found.map(|(set, edge)| Cause::Member(set, edge))
    }

    fn numbers(&self, mut witness: Witness, function: &str, operand: &Operand) -> Option<Verdict> {
        let part = witness.part(operand.term);
        let columns = vec![witness.owner(&part), part];
        let bindings = self.run(witness, columns)?;
        let values = bindings.rows.iter().flat_map(|row| self.values(&bindings, row[1]).map(|value| (row[0], value)));
        let mut skipped = values.filter(|&(_, value)| self.data.labels.with_text(value, is_non_number));
        let (owner, first) = skipped.next()?;
        let (place, first) = (self.place_of_value(owner, &operand.keys, first), quoted(&self.text(first)));
        let values = match 1 + skipped.count() {
            1 => format!("1 value that is no number, {first}"),
            count => format!("{count} values that are no numbers, first {first}"),
        };
        Some((place, format!("`{function}` passes over {values}; a number is written like `-1234.5`")))
    }

    fn equality(&self, mut witness: Witness, set: &Operand, value: &Term) -> Option<Verdict> {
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
        let message = format!(
            "`=` is false where `==` would hold, since {value} is spelled in another way or is not all that \
             its set has; `==` compares values"
        );
        Some((place, message))
    }

    fn order(&self, mut witness: Witness, order: Order, sides: &[Operand; 2]) -> Option<Verdict> {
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
            let remedy = match measure::are_versions(&a, &b) {
                true => "to compare versions, put each in `version(…)`",
                false => "to go by size, compare plain numbers",
            };
            let mut places =
                sides.iter().zip(values).map(|(side, it)| self.place_of_value(Node::EMPTY, &side.keys, it));
            let (place, a, b) = (places.find_map(|place| place), quoted(&a), quoted(&b));
            let how = if are_texts { "are compared as text" } else { "are a number and a text, which have no order" };
            Some((place, format!("{a} and {b} {how}; {remedy}")))
        })
    }

    fn descent(&self, mut witness: Witness, path: &Term, label: &str, end: Option<Var>) -> Option<Verdict> {
        let end = Term::Var(end.unwrap_or_else(|| witness.bind(path.clone())));
        witness.conditions.push(Formula::Equal(end.into(), empty().into(), Span::default()));
        self.run(witness, vec![atom_of(ir::Label::Text(label.into(), Span::default())), empty()])?.rows.first()?;
        let message = format!(
            "the last step of a path with `//` matches this text {} as well as keys and elements; \
             spell out the steps that lead to those, or keep the ends `x` with `x != {{}}`",
            quoted(label)
        );
        Some((Some(Cause::Text(self.data.labels.intern(label))), message))
    }
}
