//! The whole program: drops unused relations and columns, and folds relations into the rules that read them.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::{Definition, Fold, Function, Literal, Predicate, Program, RelationId, Rule, Test};
use crate::value::{Value, Var};

/// The longest body that inlining makes.
const MAX_BODY: usize = 16;

impl Program {
    pub(crate) fn optimise(&mut self) {
        self.drop_unused_relations();
        for _ in 0..2 {
            self.drop_unused_columns();
            self.find_keys();
            self.inline();
            self.drop_unused_relations();
        }
        self.find_keys();
    }

    /// Also puts each relation after those that it reads, loop variables aside, and merges those that are alike.
    fn drop_unused_relations(&mut self) {
        let mut order = Vec::new();
        let mut seen = vec![false; self.relations.len()];
        self.visit(self.result, &mut seen, &mut order);
        let mints: BTreeSet<u32> = order.iter().flat_map(|&id| mints(&self[id].definition)).collect();
        self.minted.retain(|(mint, _)| mints.contains(mint));
        self.minted.iter().for_each(|&(_, relation)| self.visit(relation, &mut seen, &mut order));

        let mut renamed: Vec<_> = (0..self.relations.len()).map(RelationId).collect();
        let mut known = HashMap::default();
        order.retain(|&id| {
            let relation = &mut self.relations[id.0];
            relation.definition.rename(&renamed);
            let is_variable = matches!(relation.definition, Definition::Recursive(..));
            if !is_variable {
                renamed[id.0] = *known.entry((relation.arity, relation.definition.clone())).or_insert(id);
            }
            renamed[id.0] == id
        });
        let mut places = renamed.clone();
        order.iter().enumerate().for_each(|(place, id)| places[id.0] = RelationId(place));
        let renamed: Vec<_> = renamed.iter().map(|id| places[id.0]).collect();
        self.relations = order.iter().map(|&id| self[id].clone()).collect();
        self.relations.iter_mut().for_each(|relation| relation.definition.rename(&renamed));
        self.result = renamed[self.result.0];
        self.minted.iter_mut().for_each(|(_, relation)| *relation = renamed[relation.0]);
    }

    fn visit(&self, id: RelationId, seen: &mut [bool], order: &mut Vec<RelationId>) {
        if !std::mem::replace(&mut seen[id.0], true) {
            self[id].definition.inputs().into_iter().for_each(|input| self.visit(input, seen, order));
            order.push(id);
        }
    }

    fn needed_columns(&self) -> Vec<Vec<bool>> {
        let mut needed: Vec<_> = self.relations.iter().map(|relation| vec![false; relation.arity]).collect();
        for relation in self.minted.iter().map(|minted| minted.1).chain([self.result]) {
            needed[relation.0].fill(true);
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (index, relation) in self.relations.iter().enumerate().rev() {
                let own = needed[index].clone();
                let mut need = |id: RelationId, wanted: &dyn Fn(usize) -> bool| {
                    for (column, is_needed) in needed[id.0].iter_mut().enumerate() {
                        changed |= !*is_needed && wanted(column);
                        *is_needed |= wanted(column);
                    }
                };
                match &relation.definition {
                    Definition::Fixpoint(inner) => need(*inner, &|column| own[column]),
                    Definition::Fold { .. } | Definition::Classes { .. } => {
                        relation
                            .definition
                            .inputs()
                            .into_iter()
                            .chain([RelationId(index)])
                            .for_each(|id| need(id, &|_| true));
                    }
                    Definition::Rules(rules) | Definition::Recursive(_, rules) => {
                        for (rule, literal) in
                            rules.iter().flat_map(|rule| rule.body.iter().map(move |literal| (rule, literal)))
                        {
                            match literal.predicate {
                                Predicate::In(id) => need(id, &|column| is_used(rule, &own, literal.arguments[column])),
                                Predicate::NotIn(id) | Predicate::KeyIn(id) => need(id, &|_| true),
                                _ => {}
                            }
                        }
                    }
                }
            }
        }
        for (index, relation) in self.relations.iter().enumerate() {
            if let Definition::Fixpoint(inner) = relation.definition {
                needed[index] = needed[inner.0].clone();
            }
        }
        needed
    }

    fn drop_unused_columns(&mut self) {
        let needed = self.needed_columns();
        let keep = |values: &mut Vec<Value>, id: RelationId| {
            let mut wanted = needed[id.0].iter();
            values.retain(|_| wanted.next() == Some(&true));
        };
        for (index, relation) in self.relations.iter_mut().enumerate() {
            relation.arity = needed[index].iter().filter(|&&is_needed| is_needed).count();
            relation.definition.map_rules(|mut rule| {
                keep(&mut rule.head, RelationId(index));
                for literal in &mut rule.body {
                    if let Some(id) = literal.predicate.relation() {
                        keep(&mut literal.arguments, id);
                    }
                }
                rule.normalised()
            });
        }
    }

    fn inline(&mut self) {
        let mut uses = self.uses();
        let loops = self.loops();
        for index in 0..self.relations.len() {
            let mut definition = self.relations[index].definition.clone();
            definition.map_rules(|rule| self.spread_mint(rule, |id| uses[id.0] == 1 && loops[id.0] == loops[index]));
            definition.map_rules(|mut rule| {
                while let Some((place, callee)) = self.next_to_inline(&rule, &uses, |id| loops[id.0] == loops[index]) {
                    if callee.body.len() == 1 {
                        callee
                            .body
                            .iter()
                            .filter_map(|literal| literal.predicate.relation())
                            .for_each(|id| uses[id.0] += 1);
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

    /// A rule that only mints a node for each row of a union becomes one rule for each part, which saves a pass.
    fn spread_mint(&self, rule: Rule, is_private: impl Fn(RelationId) -> bool) -> Vec<Rule> {
        if let [first, second] = &rule.body[..]
            && let (&Predicate::In(id), Predicate::Compute(Function::Mint(_))) = (&first.predicate, &second.predicate)
            && let Definition::Rules(parts) = &self[id].definition
            && parts.len() > 1
            && is_private(id)
        {
            return parts.iter().filter_map(|part| splice(rule.clone(), 0, part.clone())).collect();
        }
        vec![rule]
    }

    /// Inlining gives up a relation's `distinct` and its place in the order of joins, so it is done only where
    /// neither matters: for a relation that only rearranges another, or that is all its one reader starts from.
    fn next_to_inline(
        &self,
        rule: &Rule,
        uses: &[usize],
        in_same_loop: impl Fn(RelationId) -> bool,
    ) -> Option<(usize, &Rule)> {
        rule.body.iter().enumerate().find_map(|(place, literal)| {
            let Predicate::In(id) = literal.predicate else { return None };
            let Definition::Rules(rules) = &self[id].definition else { return None };
            let [callee] = &rules[..] else { return None };
            let is_set = self.are_duplicate_free(rules);
            let others = || rule.body.iter().enumerate().filter(|other| other.0 != place).map(|other| other.1);
            let only_rearranges =
                matches!(&callee.body[..], [] | [Literal { predicate: Predicate::In(_), .. }]) && is_set;
            let is_start = uses[id.0] == 1
                && in_same_loop(id)
                && rule.body.len() + callee.body.len() <= MAX_BODY
                && others().all(|other| match other.predicate {
                    Predicate::In(_) => false,
                    Predicate::Edge => is_set && other.arguments[0].var().is_some(),
                    _ => true,
                });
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

fn is_used(rule: &Rule, needed: &[bool], value: Value) -> bool {
    value.var().is_none()
        || rule.occurrences(value) > 1
        || rule.head.iter().zip(needed).any(|(&column, &is_needed)| is_needed && column == value)
}

fn mints(definition: &Definition) -> Vec<u32> {
    if let Definition::Fold { fold: Fold::Only(mint), .. } = definition {
        return vec![*mint];
    }
    let literals = definition.rules().iter().flat_map(|rule| &rule.body);
    let mint = |literal: &Literal| match literal.predicate {
        Predicate::Compute(Function::Mint(mint)) => Some(mint),
        _ => None,
    };
    literals.filter_map(mint).collect()
}

impl Definition {
    fn map_rules<Rules: IntoIterator<Item = Rule>>(&mut self, change: impl FnMut(Rule) -> Rules) {
        if let Definition::Rules(rules) | Definition::Recursive(_, rules) = self {
            *rules = std::mem::take(rules).into_iter().flat_map(change).collect();
        }
    }

    fn rename(&mut self, renamed: &[RelationId]) {
        let rename = |id: &mut RelationId| *id = renamed[id.0];
        match self {
            Definition::Fixpoint(inner) => rename(inner),
            Definition::Fold { groups: first, input: second, .. }
            | Definition::Classes { roots: first, edges: second } => {
                [first, second].into_iter().for_each(rename);
            }
            Definition::Rules(rules) | Definition::Recursive(_, rules) => {
                for literal in rules.iter_mut().flat_map(|rule| &mut rule.body) {
                    if let Predicate::In(id) | Predicate::NotIn(id) | Predicate::KeyIn(id) = &mut literal.predicate {
                        rename(id);
                    }
                }
            }
        }
    }
}
