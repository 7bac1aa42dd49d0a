//! The warnings about equal members that `count` and `sum` take as one.

use foldhash::{HashMap, HashSet};
use hyperset_frontend::ir::{Binder, Term};
use hyperset_model::{Edge, Label, Node, Number, classes};
use hyperset_wdb::{plain, quoted};

use super::{Cause, Judge, Verdict};
use crate::doubts::keys::Keys;
use crate::doubts::scan;
use crate::doubts::sites::Operand;
use crate::doubts::witness::{Witness, atom_of, empty};

impl Judge<'_> {
    fn repeated_record(&self, function: &str, owner: Node, edge: Edge) -> Verdict {
        let message =
            format!("this repeats an earlier record, and `{function}` takes them as one; `--exact` keeps them apart");
        (Some(Cause::Member(owner, edge)), message)
    }

    pub(super) fn count(&self, mut witness: Witness, set: &Operand) -> Option<Verdict> {
        let member = witness.bind(set.term.clone());
        let rows = self.run(witness, vec![Term::Var(member), empty()])?.rows;
        let aliases: HashMap<Node, _> =
            self.data.repeats.iter().copied().map(|repeat| (repeat.1.member, repeat)).collect();
        let mut seen = HashSet::default();
        let (owner, edge) =
            rows.iter().map(|row| row[0]).filter(|&it| plain(self.graph, it).index().is_some()).find_map(|member| {
                let record =
                    self.findings.records.get(&member).filter(|it| !seen.insert((it.owner, it.label, it.class)));
                record.map(|it| (it.owner, Edge { label: it.label, member })).or(aliases.get(&member).copied())
            })?;
        Some(self.repeated_record("count", owner, edge))
    }

    pub(super) fn sum(&self, mut witness: Witness, value: &Operand, own: &[(&Binder, Keys)]) -> Option<Verdict> {
        let label = |binder: &Binder| atom_of(binder.label.clone());
        let is_first = |binder: &&Binder| own.first().is_some_and(|(first, _)| first.member == binder.member);
        let is_written = |binder: &&Binder| (binder.member.0 as usize) < self.query.checked.variables.len();
        let around = witness.binders.iter().take_while(|it| !is_first(it)).filter(is_written);
        // A row has the value, the bindings around the sum, and then a label, a member and its owner for each binder.
        let around: Vec<Term> = around.flat_map(|binder| [label(binder), Term::Var(binder.member)]).collect();
        let part = witness.part(value.term);
        let field = matches!(value.term, Term::Flatten(_)).then(|| (empty(), part.clone()));
        let bound = own.iter().map(|(binder, _)| (label(binder), Term::Var(binder.member))).chain(field);
        let bound: Vec<Term> =
            bound.flat_map(|(label, member)| [label, member.clone(), witness.owner(&member)]).collect();
        let start = 1 + around.len();
        let bindings = self.run(witness, [vec![part], around, bound].concat())?;

        let counts = |value: Label| Number::parse(&self.text(value)).is_some_and(|number| number != Number::zero());
        let members = bindings.rows.iter().flat_map(|row| row[start..].chunks(3).map(|binding| binding[1]));
        let classes = classes(self.graph, &bindings.built, members);
        let dropped: HashMap<(Node, Node), Edge> =
            self.data.repeats.iter().copied().map(|(set, it)| ((set, it.member), it)).collect();
        let mut firsts = HashMap::default();
        bindings.rows.iter().filter(|row| self.values(&bindings, row[0]).any(counts)).find_map(|row| {
            let key = row[start..].chunks(3).flat_map(|it| [it[0], classes.representative(it[1])]);
            let first = *firsts.entry(row[1..start].iter().copied().chain(key).collect::<Vec<_>>()).or_insert(row);
            row[start..].chunks(3).zip(first[start..].chunks(3)).enumerate().find_map(|(place, (this, other))| {
                let repeat = dropped.get(&(this[2], this[1])).map(|&edge| (this[2], edge, true));
                let (owner, edge, is_sibling) =
                    repeat.or_else(|| self.merged([this, other].map(|it| (it[1], it[2]))))?;
                Some(self.merge_warning(owner, edge, is_sibling, place == own.len()))
            })
        })
    }

    /// If two equal members, each with its owner as far as that is known, are written in two places: the later one,
    /// and whether they are members of one set.
    fn merged(&self, pair: [(Node, Node); 2]) -> Option<(Node, Edge, bool)> {
        let written = pair.map(|(member, owner)| match self.findings.records.get(&member) {
            Some(record) => Some((record.owner, Edge { label: record.label, member })),
            None if plain(self.graph, member).index().is_some() => None,
            None => self.graph.edges(owner).iter().find(|edge| edge.member == member).map(|&edge| (owner, edge)),
        });
        let [Some(a), Some(b)] = written else { return None };
        let (owner, edge) = a.max(b);
        (a != b).then_some((owner, edge, a.0 == b.0))
    }

    fn merge_warning(&self, owner: Node, edge: Edge, is_sibling: bool, is_field: bool) -> Verdict {
        let is_record = plain(self.graph, edge.member).index().is_some();
        if is_record && is_sibling && !is_field {
            return self.repeated_record("sum", owner, edge);
        }
        let key = self.text(edge.label).escape_debug().to_string();
        let what = scan::values(self.graph, edge.member).next().filter(|_| !is_record);
        let what = what.map_or("this record".into(), |value| quoted(&self.text(value)));
        let remedy = match (is_sibling, is_field) {
            (true, false) => "`--exact` keeps the items of an array apart".into(),
            (true, true) => format!("give `--exact`, and bind the items: `sum {{x where r in …, x in r/'{key}'}}`"),
            (false, _) if is_record => format!("bind what holds them too: `sum {{… where r in …, x in r/'{key}'}}`"),
            (false, _) => format!("bind the records: `sum {{r.'{key}' where r in …}}`"),
        };
        (
            Some(Cause::Member(owner, edge)),
            format!("{what} is in more than one place, and `sum` takes it once; {remedy}"),
        )
    }
}
