//! Functions of whole relations: the first rows in an order, shortest paths, and the names of a universe.

use std::sync::Arc;

use foldhash::HashMap;
use hyperset_frontend::ir::Order;

use super::body::Demand;
use super::origins::Origins;
use super::relations::columns;
use super::{Derived, Generator, Purpose};
use crate::calculus::{self, Calculus, Operation, Relation, RelationKind, Sort, Term};
use crate::rules::{Aggregation, Definition, Optimum, Predicate, RelationId, Rule, Selection, Test, Top};
use crate::value::{Value, Var};

/// The relation that names the nodes of each universe in a query.
pub(super) fn universes(calculus: &mut Calculus, query: &Term) -> HashMap<Var, Relation> {
    let mut found = HashMap::default();
    if calculus.has_universes {
        calculus.rewrite(query, calculus::Order::TopDown, &mut |_, rule| {
            for (_, relation, _) in rule.guard.reads() {
                if let RelationKind::Applied { operation: Operation::Names(universe), .. } = relation.kind {
                    found.insert(universe, relation.clone());
                }
            }
            vec![rule]
        });
    }
    found
}

impl Generator<'_> {
    pub(super) fn operation(&mut self, demand: &Demand, operation: &Operation, rules: &[calculus::Rule]) -> Derived {
        match operation {
            Operation::Top { descending, numbered } => self.top(demand, descending, *numbered, rules),
            Operation::Optimum(optimum) => self.optimum(demand, optimum, rules),
            Operation::Names(_) => self.names(demand, rules),
            Operation::Simulation(kind) => self.simulation(demand, *kind, rules),
        }
    }

    /// The origins of a column of a group of rules.
    pub(super) fn origins_of(&mut self, sort: &Sort) -> Origins {
        let Some(names) = sort.universe.and_then(|universe| self.universes.get(&universe).cloned()) else {
            return Origins::stored(&sort.stored);
        };
        let always = self.relations.rule("always", Vec::new(), Vec::new());
        let always = Demand { relation: always, vars: Vec::new(), origins: Vec::new() };
        let rules = Vec::from_iter(names.rules().cloned());
        self.once(&names, Purpose::Rows, &always, |this| vec![this.names(&always, &rules)])[0].origins[1].clone()
    }

    /// Each of some nodes with the leaf that it equals, or else with the same one of them as all that equal it.
    fn names(&mut self, always: &Demand, rules: &[calculus::Rule]) -> Derived {
        let Derived { relation: all, mut origins } = self.solutions("universe", always, rules, 1);
        let (origins, [node, chosen]) = (origins.swap_remove(0), self.fresh());
        let listed = |is_leaf| vec![Predicate::In(all).of([node]), Predicate::Test(Test::Leaf, is_leaf).of([node])];
        let (proper, scheme) = (self.relations.rule("sets", vec![node], listed(false)), self.scheme(&origins));
        let origins = Origins { leaves: true, universe: Some(proper), ..origins };
        let demand = Demand { relation: proper, vars: vec![self.fresh_var()], origins: vec![origins.clone()] };
        let mut body = self.body_of(&demand);
        let key = self.key(&mut body, demand.vars[0].into(), scheme);
        let keys = self.collect("keys", &demand, key.len(), vec![(body, key)]).relation;

        let key = self.fresh_row(scheme.width());
        let with = |last: Value| key.iter().copied().chain([last]).collect::<Vec<_>>();
        let keyed = |is_leaf| {
            let test = match key[..] {
                [_, low] => Predicate::Test(Test::Same, is_leaf).of([low, Value::EMPTY]),
                _ => Predicate::Test(Test::Leaf, is_leaf).of([key[0]]),
            };
            vec![Predicate::In(keys).of([node].into_iter().chain(key.iter().copied())), test]
        };
        let groups = self.relations.rule("kinds", key.clone(), keyed(false));
        let input = self.relations.rule("alike", with(node), keyed(false));
        let choices = self.relations.define(
            "chosen",
            key.len() + 1,
            Definition::Aggregation { aggregation: Aggregation::Choose, groups, input },
        );
        let rules = vec![
            Rule { head: vec![node, node], body: listed(true) },
            Rule { head: vec![node, key[0]], body: keyed(true) },
            Rule { head: vec![key[0], key[0]], body: keyed(true) },
            Rule {
                head: vec![node, chosen],
                body: [keyed(false), vec![Predicate::In(choices).of(with(chosen))]].concat(),
            },
        ];
        let relation = self.relations.rules("names", 2, rules);
        Derived { relation, origins: vec![Origins { universe: None, ..origins.clone() }, origins] }
    }

    fn optimum(&mut self, always: &Demand, optimum: &Optimum, rules: &[calculus::Rule]) -> Derived {
        let Derived { relation: arcs, mut origins } = self.solutions("arcs", always, rules, rules[0].terms.len());
        origins.truncate(optimum.key);
        origins.push(Origins::leaf());
        let definition = Definition::Select(Selection::Optimum(optimum.clone()), arcs);
        Derived { relation: self.relations.define("best", optimum.key + 1, definition), origins }
    }

    fn top(&mut self, demand: &Demand, descending: &Arc<[bool]>, numbered: bool, rules: &[calculus::Rule]) -> Derived {
        let mut rows = self.rule_nodes(demand, rules);
        let (ranked, width) = (1 + descending.len(), rules[0].terms.len());
        let mut identities = vec![Vec::new(); rows.len()];
        for column in (ranked..width).filter(|_| !numbered) {
            identities.iter_mut().zip(self.keys_of_column(&mut rows, column)).for_each(|(all, key)| all.extend(key));
        }
        let identity = identities[0].len();
        rows.iter_mut().zip(identities).for_each(|((_, row), identity)| _ = row.splice(ranked..ranked, identity));
        let Derived { relation: input, mut origins } = self.collect("ranked", demand, width + identity, rows);

        let top = Top {
            group: demand.vars.len() + 1,
            descending: descending.clone(),
            member: (!numbered).then_some(identity),
        };
        let mut row = columns(self.relations[input].arity + usize::from(numbered));
        let kept = match self.relations.changes(input) {
            true => self.top_by_counting(&top, input),
            false => self.relations.define("top", row.len(), Definition::Select(Selection::Top(top), input)),
        };
        let body = vec![Predicate::In(kept).of(row.clone())];
        row.drain(demand.vars.len() + ranked..demand.vars.len() + ranked + identity);
        origins.drain(ranked..ranked + identity);
        origins.extend(numbered.then(Origins::leaf));
        Derived { relation: self.relations.rule("kept", row, body), origins }
    }

    /// The rounds of a loop are no line of revisions, so there the members before each list of keys are counted.
    fn top_by_counting(&mut self, top: &Top, input: RelationId) -> RelationId {
        let (ranked, [count]) = (top.group + top.descending.len(), self.fresh());
        let [row, mut other] = [(); 2].map(|()| self.fresh_row(self.relations[input].arity));
        other[..top.group].copy_from_slice(&row[..top.group]);
        let (own, place) = (Predicate::In(input).of(row.clone()), &row[..ranked]);
        let groups = self.relations.rule("places", place.into(), vec![own.clone()]);
        let keys = [&other[top.group..ranked], &row[top.group..ranked]].concat();
        let is_before = Predicate::Test(Test::Before(top.descending.clone()), true).of(keys);
        let head = [place, &other[ranked..ranked + top.member.unwrap_or(0)]].concat();
        let body = vec![Predicate::In(groups).of(place.iter().copied()), Predicate::In(input).of(other), is_before];
        let input = self.relations.rule("before", head, body);
        let counts = self.relations.define(
            "rank",
            ranked + 1,
            Definition::Aggregation { aggregation: Aggregation::Count, groups, input },
        );
        let rank = Predicate::In(counts).of(place.iter().copied().chain([count]));
        let is_kept = Predicate::Test(Test::Compare(Order::Less), true).of([count, row[top.group - 1]]);
        self.relations.rule("top", row, vec![own, rank, is_kept])
    }
}
