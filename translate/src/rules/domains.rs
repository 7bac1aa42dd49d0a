//! Takes subqueries out of a recursion, by asking them about all values that it could ever have.
//!
//! A subquery about a row of a recursion is computed for a magic set that grows with the recursion. So it lies in the
//! loop, and if it has an aggregate or a negation the loop no longer looks monotone, although the answers never change.
//! But a magic set may be any superset of what is asked, and each column of a recursion has one that lies outside the
//! loop.

use std::collections::BTreeSet;

use hyperset_model::Node;

use super::{Definition, Literal, LoopId, Predicate, Program, RelationId, Rule, Seed};
use crate::value::{Value, Var};

/// The role of a magic set with one column that serves as nothing else.
pub(crate) const WANTED: &str = "wanted";

/// Finds where the values of a column come from.
struct Sources<'p> {
    program: &'p Program,
    loops: &'p [BTreeSet<LoopId>],
    /// Each column that has been looked at, with whether the classes of its values are meant.
    seen: BTreeSet<(RelationId, usize, bool)>,
    rules: Vec<Rule>,
}

impl Sources<'_> {
    fn of_column(&mut self, id: RelationId, column: usize, as_class: bool) -> Option<()> {
        if !self.seen.insert((id, column, as_class)) {
            return Some(());
        }
        let (Definition::Rules(rules) | Definition::Recursive(_, rules)) = &self.program[id].definition else {
            return None;
        };
        rules.iter().try_for_each(|rule| self.of_value(rule, rule.head[column], as_class))
    }

    fn of_value(&mut self, rule: &Rule, value: Value, as_class: bool) -> Option<()> {
        let column = |literal: &Literal| literal.arguments.iter().position(|&own| own == value);
        let stands_alone = |literal: &&Literal| match literal.predicate {
            Predicate::In(read) => self.loops[read.0].is_empty(),
            Predicate::Edge | Predicate::Owner => literal.arguments[1].var().is_none(),
            _ => false,
        };
        let mut binders = rule.body.iter().filter(|literal| column(literal).is_some());
        let outer = binders.clone().filter(stands_alone).min_by_key(|literal| literal.predicate.relation().is_none());
        if outer.is_some() || value.var().is_none() {
            let scan = |it: &Literal| {
                if it.predicate == Predicate::Owner { Predicate::Edge.of(it.arguments.clone()) } else { it.clone() }
            };
            let class = Var(u32::MAX).into();
            let body =
                outer.map(scan).into_iter().chain(as_class.then(|| Predicate::Class.of([value, class]))).collect();
            self.rules.extend(Rule { head: vec![if as_class { class } else { value }], body }.normalised());
            return Some(());
        }
        let first = binders.next()?;
        match first.predicate {
            Predicate::In(read) => self.of_column(read, column(first)?, as_class),
            Predicate::Class if first.arguments[0] != value => self.of_value(rule, first.arguments[0], true),
            _ => None,
        }
    }
}

impl Program {
    /// Widens each magic set of a loop that has an aggregate or a negation, as far as a superset can be found.
    pub(super) fn widen_magic_sets(&mut self) {
        let mut loops = self.loops();
        let is_obstacle = |id: usize| match &self.relations[id].definition {
            Definition::Rules(rules) | Definition::Recursive(_, rules) => {
                let mut literals = rules.iter().flat_map(|rule| &rule.body);
                literals.any(|literal| matches!(literal.predicate, Predicate::NotIn(read) if !loops[read.0].is_empty()))
            }
            _ => true,
        };
        let hindered: BTreeSet<_> =
            (0..loops.len()).filter(|&id| is_obstacle(id)).flat_map(|id| loops[id].clone()).collect();
        // A path from every value could be far more work than one from those that are asked about.
        while loops.iter().all(|own| own.len() <= 1) {
            let widened = |id: RelationId| {
                let mut sources = Sources { program: self, loops: &loops, seen: BTreeSet::new(), rules: Vec::new() };
                sources.of_column(id, 0, false).map(|()| (id, sources.rules))
            };
            let wanted =
                (0..loops.len()).filter(|&id| self.relations[id].role == WANTED && !loops[id].is_disjoint(&hindered));
            let found: Vec<_> = wanted.map(RelationId).filter_map(widened).collect();
            if found.is_empty() {
                break;
            }
            found.into_iter().for_each(|(id, rules)| self.relations[id.0].definition = Definition::Rules(rules));
            // The further values may be any stored sets, so the seeds no longer tell whose classes are needed.
            self.seeds.extend((!self.seeds.is_empty()).then_some(Seed::Node(Node::EMPTY)));
            loops = self.loops();
        }
    }
}
