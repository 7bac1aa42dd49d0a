//! Rules as text.

use hyperset_model::Labels;

use super::{Definition, Literal, Predicate, Program, RelationId, Rule, Seed};
use crate::value::{Value, show_constant};

impl Program {
    /// The calculus and the rules, as `explain` shows them.
    pub fn explain(&self, labels: &Labels) -> String {
        let mut text = format!("calculus\n{}\nrules\n", self.calculus);
        for id in (0..self.relations.len()).map(RelationId) {
            self.show_relation(id, labels).iter().for_each(|line| text += &format!("  {line}\n"));
        }
        let seed = |seed: &Seed| match seed {
            Seed::Node(node) => show_constant(node.0, labels),
            Seed::Label(label) => format!("members labelled {}", show_constant(label.0, labels)),
        };
        if !self.seeds.is_empty() {
            let mut seeds: Vec<_> = self.seeds.iter().map(seed).collect();
            seeds.sort();
            text += &format!("  class = bisimulation below {}\n", seeds.join(", "));
        }
        text
    }

    fn show_relation(&self, id: RelationId, labels: &Labels) -> Vec<String> {
        let name = self.name(id);
        let body = match &self[id].definition {
            Definition::Fixpoint(inner) => format!("fixpoint of {}", self.name(*inner)),
            Definition::Fold { fold, groups, input } => {
                format!("{fold} of {} for each {}", self.name(*input), self.name(*groups))
            }
            Definition::Classes { roots, edges } => {
                format!("bisimulation below {} with {}", self.name(*roots), self.name(*edges))
            }
            definition if definition.rules().is_empty() => "nothing".into(),
            definition => return definition.rules().iter().map(|rule| self.show_rule(&name, rule, labels)).collect(),
        };
        vec![format!("{name} = {body}")]
    }

    fn show_rule(&self, name: &str, rule: &Rule, labels: &Labels) -> String {
        let show = |value: &Value| match *value {
            Value::Const(word) => show_constant(word, labels),
            Value::Var(_) if rule.occurrences(*value) == 1 && !rule.head.contains(value) => "_".into(),
            Value::Var(var) if var.0 < 26 => char::from(b'a' + var.0 as u8).into(),
            Value::Var(var) => format!("v{}", var.0),
        };
        let literal = |Literal { predicate, arguments }: &Literal| {
            let mut arguments: Vec<_> = arguments.iter().map(show).collect();
            let name = match predicate {
                Predicate::In(relation) => self.name(*relation),
                Predicate::NotIn(relation) => format!("not {}", self.name(*relation)),
                Predicate::KeyIn(relation) => self.name(*relation),
                Predicate::Nearby(rules, holds) => {
                    let rules: Vec<_> = rules.iter().map(|rule| self.show_rule("", rule, labels)).collect();
                    format!("{}[{}]", if *holds { "" } else { "not " }, rules.join(" "))
                }
                Predicate::Edge => "edge".into(),
                Predicate::Empty => "empty".into(),
                Predicate::Class => "class".into(),
                Predicate::Test(test, holds) => return test.show(*holds, &arguments),
                Predicate::Compute(function) => format!("{} := {function}", arguments.pop().unwrap_or_default()),
            };
            format!("{name}({})", arguments.join(", "))
        };
        let head = rule.head.iter().map(show).collect::<Vec<_>>().join(", ");
        let body = rule.body.iter().map(literal).collect::<Vec<_>>().join(", ");
        format!("{name}({head}){}{body}.", if body.is_empty() { "" } else { " :- " })
    }
}
