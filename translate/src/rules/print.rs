//! Rules as text.

use std::fmt;
use std::sync::Arc;

use hyperset_frontend::ir::{Span, Text};
use hyperset_model::Labels;

use super::{Answer, Definition, Literal, Predicate, Program, RelationId, Rule, Seed};
use crate::value::{Value, show_constant};

/// The most characters of query text shown for a place.
const EXCERPT: usize = 60;

/// A part of a query's text. It displays as `FILE:LINE:COLUMN: text`.
#[derive(Clone, Debug)]
pub struct Place(Arc<Text>, Span);

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Place(text, Span { start, end, .. }) = self;
        let [before, own] = [0..*start as usize, *start as usize..*end as usize]
            .map(|range| text.content.get(range).unwrap_or_default());
        let column = before.rsplit('\n').next().unwrap_or_default().chars().count() + 1;
        let own = own.split_whitespace().collect::<Vec<_>>().join(" ");
        let excerpt: String = own.chars().take(EXCERPT).chain(own.chars().nth(EXCERPT).map(|_| '…')).collect();
        write!(out, "{}:{}:{column}: {excerpt}", text.name, before.matches('\n').count() + 1)
    }
}

impl Program {
    /// The text of a span.
    pub fn place(&self, span: Option<Span>) -> Option<Place> {
        span.and_then(|span| Some(Place(Arc::clone(self.texts.get(span.text as usize)?), span)))
    }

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

    /// The rules of a relation, or what else defines it.
    pub fn show_relation(&self, id: RelationId, labels: &Labels) -> Vec<String> {
        let name = self.name(id);
        let body = match &self[id].definition {
            Definition::Fixpoint(inner) => format!("fixpoint of {}", self.name(*inner)),
            Definition::Aggregation { aggregation, groups, input } => {
                format!("{aggregation} of {} for each {}", self.name(*input), self.name(*groups))
            }
            Definition::Classes { roots, edges } => {
                format!("bisimulation below {} with {}", self.name(*roots), self.name(*edges))
            }
            Definition::Components(edges) => format!("strongly connected components of {}", self.name(*edges)),
            Definition::Select(selection, input) => format!("{selection} of {}", self.name(*input)),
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
                Predicate::Lateral(rules, answer) => {
                    let rules: Vec<_> = rules.iter().map(|rule| self.show_rule("", rule, labels)).collect();
                    let asked = match answer {
                        Answer::Exists(holds) => if *holds { "" } else { "not " }.into(),
                        Answer::Aggregation(aggregation) => {
                            format!(
                                "{} := {aggregation} ",
                                arguments.split_off(arguments.len() - aggregation.width()).join(", ")
                            )
                        }
                    };
                    format!("{asked}[{}]", rules.join(" "))
                }
                Predicate::Edge => "edge".into(),
                Predicate::Owner => "owner".into(),
                Predicate::Path(automaton) => format!("path[{}]", automaton.show(labels)),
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

/// An estimated number of rows, to two digits.
pub fn show_estimate(rows: f64) -> String {
    let unit = 10_f64.powf((rows.log10().floor() - 1.0).max(0.0));
    if rows < 1e12 { format!("{}", (rows / unit).round() * unit) } else { format!("{rows:.1e}") }
}
