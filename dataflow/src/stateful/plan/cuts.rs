//! Where a rule keeps an intermediate result.
//!
//! A delta join keeps none, and works its way back from a change to the start of its rule. Where no variable leads
//! back, as from the result of a function or from a label, each change would read all that comes before. There the rule
//! is cut: its first part becomes a relation, which the change looks up.

use std::collections::BTreeSet;

use hyperset_translate::Value;
use hyperset_translate::rules::{Definition, Literal, Predicate, RelationId, Rule};

use super::{Draft, literal};
use crate::stateful::join::order::{Access, MOST_LITERALS, Progress};

/// The most indexes that a change searches on its way back. Each may multiply the rows that lead nowhere.
const MOST_STEPS_BACK: usize = 5;

/// Whether a change to the last of some literals finds the rows of the others that it joins with.
fn leads_back(body: &[Literal]) -> bool {
    let (mut progress, mut steps) = (Progress { body, done: 0 }.after(body.len() - 1), 0);
    while !progress.is_on_plan() {
        let choices = progress.choices();
        let Some(&(access, position)) = choices.first() else { break };
        steps += usize::from(access == Access::Backward);
        // A table can be read whole at no more cost than a copy of it.
        if steps > MOST_STEPS_BACK
            || access == Access::Scan && !matches!(body, [Literal { predicate: Predicate::In(_), .. }, _])
        {
            return false;
        }
        progress = progress.after(position);
    }
    true
}

impl Draft {
    pub(super) fn cut_rules(&mut self) {
        for id in self.ids() {
            let rules = self.program[id].definition.rules().to_vec();
            let cut: Vec<_> = rules.iter().map(|rule| self.cut(id, rule.clone())).collect();
            if cut != rules {
                self.rules_mut(id).into_iter().for_each(|rules| rules.clone_from(&cut));
            }
        }
    }

    /// The last part of a rule, after its others have become relations.
    fn cut(&mut self, id: RelationId, mut rule: Rule) -> Rule {
        let mut position = 1;
        while let Some(next) = rule.body.get(position) {
            let can_change = !matches!(next.predicate, Predicate::Test(..) | Predicate::Compute(_));
            if position == MOST_LITERALS || can_change && !leads_back(&rule.body[..=position]) {
                let first: Vec<_> = rule.body.drain(..position).collect();
                let needed: BTreeSet<_> = rule
                    .body
                    .iter()
                    .flat_map(Literal::vars)
                    .chain(rule.head.iter().filter_map(|it| it.var()))
                    .collect();
                let bound: BTreeSet<_> = first.iter().flat_map(Literal::vars).collect();
                let head: Vec<_> = bound.intersection(&needed).map(|&var| Value::Var(var)).collect();
                let part =
                    self.add("part", id, head.len(), Definition::Rules(vec![Rule { head: head.clone(), body: first }]));
                rule.body.insert(0, literal(Predicate::In(part), &head));
                position = 1;
            }
            position += 1;
        }
        rule
    }
}
