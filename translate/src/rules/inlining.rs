//! Inlining: a relation's rule takes the place of the literal that reads it, which saves a pass over its rows.

use super::{Definition, Function, Literal, Predicate, Program, Relation, RelationId, Rule, Test};
use crate::value::Var;

/// The longest body that inlining makes.
const MAX_BODY: usize = 32;

impl Program {
    pub(super) fn inline(&mut self) {
        let mut uses = self.uses();
        let loops = self.loops();
        for index in 0..self.relations.len() {
            let mut definition = self.relations[index].definition.clone();
            definition
                .map_rules(|rule| self.distribute_skolem(rule, |id| uses[id.0] == 1 && loops[id.0] == loops[index]));
            definition.map_rules(|mut rule| {
                while let Some((place, callee)) =
                    self.next_to_inline(&rule, &self.relations[index], &uses, |id| loops[id.0] == loops[index])
                {
                    if callee.body.len() == 1 {
                        callee.inputs().for_each(|id| uses[id.0] += 1);
                    }
                    rule = splice(rule, place, callee.clone())?;
                }
                let is_void =
                    |id: RelationId| matches!(&self[id].definition, Definition::Rules(rules) if rules.is_empty());
                rule.body.retain(|literal| !matches!(literal.predicate, Predicate::NotIn(id) if is_void(id)));
                let reads_void =
                    rule.body.iter().any(|literal| matches!(literal.predicate, Predicate::In(id) if is_void(id)));
                rule.normalised().filter(|_| !reads_void)
            });
            self.relations[index].definition = definition;
        }
    }

    /// A rule that only makes a Skolem term for each row of a union becomes one rule for each part, which saves a pass.
    fn distribute_skolem(&self, rule: Rule, is_private: impl Fn(RelationId) -> bool) -> Vec<Rule> {
        if let [first, second] = &rule.body[..]
            && let (&Predicate::In(id), Predicate::Compute(Function::Skolem(_))) = (&first.predicate, &second.predicate)
            && let Definition::Rules(parts) = &self[id].definition
            && parts.len() > 1
            && is_private(id)
        {
            return parts.iter().filter_map(|part| splice(rule.clone(), 0, part.clone())).collect();
        }
        vec![rule]
    }

    /// Inlining gives up a relation's `distinct` and its place in the order of joins, so it is done only where
    /// neither matters: for a relation that only rearranges another, or that its one reader starts from.
    fn next_to_inline(
        &self,
        rule: &Rule,
        caller: &Relation,
        uses: &[usize],
        in_same_loop: impl Fn(RelationId) -> bool,
    ) -> Option<(usize, &Rule)> {
        rule.body.iter().enumerate().find_map(|(place, literal)| {
            let Predicate::In(id) = literal.predicate else { return None };
            let Definition::Rules(rules) = &self[id].definition else { return None };
            let [callee] = &rules[..] else { return None };
            let is_set = self.are_duplicate_free(rules);
            let only_rearranges =
                matches!(&callee.body[..], [] | [Literal { predicate: Predicate::In(_), .. }]) && is_set;
            let is_start = place == 0
                && uses[id.0] == 1
                && in_same_loop(id)
                && rule.body.len() + callee.body.len() <= MAX_BODY
                && (is_set || self.only_filters(rule) && (caller.repeats || !self[id].repeats));
            (only_rearranges || is_start).then_some((place, callee))
        })
    }
}

/// Puts the body of `callee` in the place of one literal.
fn splice(mut rule: Rule, place: usize, mut callee: Rule) -> Option<Rule> {
    let offset = rule.body.iter().flat_map(Literal::vars).map(|var| var.0 + 1).max().unwrap_or(0);
    callee.rewrite(|var| Var(var.0 + offset).into());
    let same = Predicate::Test(Test::Same, true).of(callee.head.into_iter().chain(rule.body[place].arguments.clone()));
    rule.body.splice(place..=place, callee.body.into_iter().chain([same]));
    rule.normalised()
}
