//! `forall` in a recursion, as counting.
//!
//! `forall` is "no counterexample", so a monotone recursion may read itself under two negations. The relation between
//! them, the counterexamples, only shrinks as the recursion grows. It is replaced by two that do not:
//!
//! - all the rows that it could have, which is what it has while the recursion is empty;
//! - those of them that are *refuted*, because each of their derivations is. That is a count: one against the row for
//!   each derivation, and one for it when a row of the recursion refutes that derivation.

use std::collections::{BTreeMap, BTreeSet};

use hyperset_translate::Value;
use hyperset_translate::rules::{Definition, Literal, Predicate, RelationId, Rule};

use super::{Draft, literal, variables};

/// The most such negations in one rule. Each doubles it.
const MOST_NEGATIONS: usize = 4;

impl Draft {
    /// For each relation in a loop, whether it grows with the loop's variables. Fails unless each just grows or
    /// shrinks.
    fn polarities(&self) -> Option<BTreeMap<RelationId, bool>> {
        let (program, loops) = (&self.program, self.program.loops());
        loops.iter().all(|own| own.len() <= 1).then_some(())?;
        let is_variable = |id: &RelationId| matches!(program[*id].definition, Definition::Recursive(..));
        let mut grows: BTreeMap<_, _> = self.ids().filter(is_variable).map(|id| (id, true)).collect();
        let in_loops: Vec<_> = self.ids().filter(|id| !loops[id.0].is_empty()).collect();
        let mut is_growing = true;
        while std::mem::take(&mut is_growing) {
            for &id in &in_loops {
                matches!(program[id].definition, Definition::Rules(_) | Definition::Recursive(..)).then_some(())?;
                for Literal { predicate, .. } in program[id].definition.rules().iter().flat_map(|rule| &rule.body) {
                    let Some(&read) = predicate.relation().and_then(|read| grows.get(&read)) else { continue };
                    let own = read != matches!(predicate, Predicate::NotIn(_));
                    (own || !matches!(predicate, Predicate::KeyIn(_))).then_some(())?;
                    is_growing |= !grows.contains_key(&id);
                    (*grows.entry(id).or_insert(own) == own).then_some(())?;
                }
            }
        }
        Some(grows)
    }

    /// Leaves no negation of a relation that is in a loop. Fails if the loops are not of that kind.
    pub(super) fn count_universals(&mut self) -> Option<()> {
        let grows = self.polarities()?;
        let shrinking = grows.iter().filter(|relation| !relation.1).map(|relation| *relation.0);
        let add = |id: RelationId| (id, self.add("refuted", id, self.program[id].arity, Definition::Rules(Vec::new())));
        let refuted: BTreeMap<_, _> = shrinking.map(add).collect();
        for &id in grows.keys() {
            let rules = self.program[id].definition.rules().to_vec();
            let rewritten = match refuted.get(&id) {
                Some(&own) => self.split_shrinking(id, own, rules, &grows, &refuted),
                None => rules.iter().map(|rule| by_cases(rule, &refuted)).collect::<Option<Vec<_>>>()?.concat(),
            };
            if rewritten != self.program[id].definition.rules() {
                *self.rules_mut(id)? = rewritten;
            }
        }
        Some(())
    }

    /// Gives `own` the rules for the refuted rows of a shrinking relation, and returns those for all that it could
    /// have.
    fn split_shrinking(
        &mut self,
        id: RelationId,
        own: RelationId,
        rules: Vec<Rule>,
        grows: &BTreeMap<RelationId, bool>,
        refuted: &BTreeMap<RelationId, RelationId>,
    ) -> Vec<Rule> {
        let row = variables(self.program[id].arity);
        let (mut possible, mut counts) =
            (Vec::new(), vec![Rule { body: vec![literal(Predicate::In(id), &row)], head: row }]);
        for Rule { head, mut body } in rules {
            let mut refuters = Vec::new();
            body.retain(|Literal { predicate, arguments }| match *predicate {
                Predicate::NotIn(read) if grows.contains_key(&read) => {
                    refuters.push(literal(Predicate::In(read), arguments));
                    false
                }
                ref other => {
                    let read = other.relation().and_then(|read| refuted.get(&read));
                    refuters.extend(read.map(|&read| literal(Predicate::In(read), arguments)));
                    true
                }
            });
            let vars: BTreeSet<_> =
                refuters.iter().flat_map(Literal::vars).chain(head.iter().filter_map(|it| it.var())).collect();
            let row: Vec<Value> = vars.into_iter().map(Value::Var).collect();
            let derivation = self.derivations(id, Rule { head: row.clone(), body });
            let with = |more: Option<Literal>, head: &[Value]| Rule {
                head: head.into(),
                body: [derivation.clone()].into_iter().chain(more).collect(),
            };
            if refuters.len() > 1 {
                let any = Definition::Rules(refuters.drain(..).map(|refuter| with(Some(refuter), &row)).collect());
                refuters.push(literal(Predicate::In(self.add("refuted", id, row.len(), any)), &row));
            }
            possible.push(with(None, &head));
            self.against.insert((own, counts.len()));
            counts.push(with(None, &head));
            counts.extend(refuters.pop().map(|refuter| with(Some(refuter), &head)));
        }
        self.program.relations[own.0].definition = Definition::Rules(counts);
        possible
    }

    /// A literal with one solution for each distinct row of a rule.
    fn derivations(&mut self, like: RelationId, rule: Rule) -> Literal {
        match &rule.body[..] {
            [only @ Literal { predicate: Predicate::In(_), .. }]
                if only.vars().all(|var| rule.head.contains(&var.into())) =>
            {
                only.clone()
            }
            _ => {
                let row = rule.head.clone();
                literal(Predicate::In(self.add("derivations", like, row.len(), Definition::Rules(vec![rule]))), &row)
            }
        }
    }
}

/// A rule for each way in which its negations of shrinking relations hold: a row never could be there, or is refuted.
fn by_cases(rule: &Rule, refuted: &BTreeMap<RelationId, RelationId>) -> Option<Vec<Rule>> {
    let mut cases = vec![rule.clone()];
    for (position, literal) in rule.body.iter().enumerate() {
        if let Predicate::NotIn(read) = literal.predicate
            && let Some(&refuted) = refuted.get(&read)
        {
            (cases.len() < 1 << MOST_NEGATIONS).then_some(())?;
            for mut case in cases.clone() {
                case.body[position].predicate = Predicate::In(refuted);
                cases.push(case);
            }
        }
    }
    Some(cases)
}
