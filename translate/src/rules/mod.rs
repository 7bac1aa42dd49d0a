//! Rules: Datalog with negation, Skolem terms, aggregates, fixpoints and bisimulation.
//!
//! Relations are sets of rows of words. The only cycles among them pass through [`Definition::Recursive`], and a
//! relation that depends on one is computed afresh in each round of its loop, so negation always has a meaning.
//!
//! The literals of a rule stand in the order that the planner chose, and run in that order.

mod automaton;
mod builtins;
mod dead_relations;
mod dependencies;
mod domains;
mod inlining;
mod loop_invariants;
mod normalise;
mod print;
mod projection_pushing;
mod text;

use std::collections::BTreeSet;
use std::sync::Arc;

use hyperset_frontend::ir::{Span, Text};
use hyperset_model::{Label, Node};

use crate::value::{Value, Var};
use crate::{Pass, Tuning};
pub use automaton::{Automaton, Transition};
pub use builtins::{
    Aggregation, Function, Optimum, Selection, Test, Top, calculate, compare_values, mirrored, test_labels, test_order,
};
pub(crate) use domains::WANTED;
pub use hyperset_frontend::ir::{Arithmetic, Order, TextFunction};
pub use print::{Place, show_estimate};
pub use text::{MAX_TEXT, Refusal, apply_text, takes_pattern};

/// A translated query.
#[derive(Clone, Debug)]
pub struct Program {
    /// Every relation that the result needs.
    pub relations: Vec<Relation>,
    /// The relation of result edges: set, label, member.
    pub result: RelationId,
    /// For each [`Function::Skolem`], a relation that holds all arguments that it is given.
    pub skolem_terms: Vec<(u32, RelationId)>,
    /// Where the nodes that [`Predicate::Class`] is asked about can be reached from.
    pub seeds: BTreeSet<Seed>,
    /// The products that the planner found no way round.
    pub products: Vec<Product>,
    /// The most rows that the planner expects at any one step.
    pub peak_rows: f64,
    pub(crate) calculus: String,
    pub(crate) boolean: bool,
    pub(crate) texts: Vec<Arc<Text>>,
}

/// A join of each row of one side with each of the other.
#[derive(Clone, Copy, Debug)]
pub struct Product {
    /// The estimated rows of the two sides.
    pub sides: [f64; 2],
    /// The text that gives the second.
    pub span: Option<Span>,
}

/// An index of [`Program::relations`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RelationId(pub usize);

/// A loop. One that is inside another has the greater number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LoopId(pub usize);

/// Stored nodes, described without regard to any query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Seed {
    /// This one.
    Node(Node),
    /// The members that have this label, in any set.
    Label(Label),
}

/// A set of rows.
#[derive(Clone, Debug)]
pub struct Relation {
    /// A word for its part in the query.
    pub role: &'static str,
    /// The number of columns.
    pub arity: usize,
    /// How many leading columns are known to determine the rest.
    pub key: usize,
    /// Its rows.
    pub definition: Definition,
    /// How many the planner expects.
    pub estimate: f64,
    /// Whether its rules may give the same rows often, as far as the planner knows.
    pub repeats: bool,
    /// The text that it serves.
    pub span: Option<Span>,
}

/// How a relation's rows are found.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Definition {
    /// By any of these rules.
    Rules(Vec<Rule>),
    /// A variable of a loop: empty at first, then what the rules gave in the round before.
    Recursive(LoopId, Vec<Rule>),
    /// What a recursive relation holds when its loop has settled.
    Fixpoint(RelationId),
    /// Each row of `groups`, followed by the aggregate of the rows of `input` that start with it.
    Aggregation {
        /// The function.
        aggregation: Aggregation,
        /// The groups.
        groups: RelationId,
        /// Their rows.
        input: RelationId,
    },
    /// Each stored or built node that the `roots` reach, with the representative of its bisimulation class.
    Classes {
        /// One column of nodes.
        roots: RelationId,
        /// The edges of built nodes.
        edges: RelationId,
    },
    /// Each node on a cycle of these pairs of nodes, with one that stands for its strongly connected component.
    Components(RelationId),
    /// A function of all rows of a relation.
    Select(Selection, RelationId),
}

/// `head :- body`. Its variables are numbered from zero.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rule {
    /// A row.
    pub head: Vec<Value>,
    /// All of these hold. Each runs on the solutions of those before it.
    pub body: Vec<Literal>,
}

/// A predicate and its arguments.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Literal {
    /// What is said.
    pub predicate: Predicate,
    /// Of what.
    pub arguments: Vec<Value>,
}

/// What a literal says of its arguments.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Predicate {
    /// They are a row of the relation.
    In(RelationId),
    /// They are not.
    NotIn(RelationId),
    /// They are a row of a relation that has one for each node but the leaves, or a leaf twice and then zeros.
    KeyIn(RelationId),
    /// A subquery that runs for each row. Its rules are given the first arguments as the start of their heads, and read
    /// no relation that changes. Only [`Output::Bulk`](crate::Output::Bulk) has this.
    Lateral(Vec<Rule>, Answer),
    /// Set, label and member are an edge of a stored set or an atom. It is looked up by its set, if that is known.
    Edge,
    /// The same, looked up by its member.
    Owner,
    /// A walk that the automaton accepts leads from the first, which is known, to the second. Its labels are constant.
    /// Only [`Output::Bulk`](crate::Output::Bulk) has this.
    Path(Automaton),
    /// The stored set, atom or `{}` has no member.
    Empty,
    /// The second represents the class of the first: `{}` or an atom where that is equal, else a stored set.
    Class,
    /// The test comes out so.
    Test(Test, bool),
    /// The last is a result of the function of the others.
    Compute(Function),
}

/// What is asked of a [`Predicate::Lateral`] subquery.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Answer {
    /// Whether it has a row: this must be so, or not so.
    Exists(bool),
    /// The aggregate of its rows, which fills the last arguments.
    Aggregation(Aggregation),
}

impl Answer {
    /// How many words it gives.
    pub fn width(self) -> usize {
        if let Answer::Aggregation(aggregation) = self { aggregation.width() } else { 0 }
    }
}

impl Predicate {
    pub(crate) fn of(self, arguments: impl IntoIterator<Item = Value>) -> Literal {
        Literal { predicate: self, arguments: arguments.into_iter().collect() }
    }

    /// The relation that it reads.
    pub fn relation(&self) -> Option<RelationId> {
        match self {
            Predicate::In(relation) | Predicate::NotIn(relation) | Predicate::KeyIn(relation) => Some(*relation),
            _ => None,
        }
    }
}

impl Literal {
    /// Its variables, as often as they occur.
    pub fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.arguments.iter().filter_map(|value| value.var())
    }
}

impl Rule {
    /// Its literals, and those of the subqueries in them.
    pub fn literals(&self) -> Vec<&Literal> {
        let mut all: Vec<_> = self.body.iter().collect();
        let mut next = 0;
        while let Some(literal) = all.get(next) {
            if let Predicate::Lateral(rules, _) = &literal.predicate {
                all.extend(rules.iter().flat_map(|rule| &rule.body));
            }
            next += 1;
        }
        all
    }

    /// The relations that it reads, as often as it does.
    pub fn inputs(&self) -> impl Iterator<Item = RelationId> {
        self.literals().into_iter().filter_map(|literal| literal.predicate.relation())
    }
}

impl Definition {
    pub(crate) fn map_rules<Rules: IntoIterator<Item = Rule>>(&mut self, change: impl FnMut(Rule) -> Rules) {
        if let Definition::Rules(rules) | Definition::Recursive(_, rules) = self {
            *rules = std::mem::take(rules).into_iter().flat_map(change).collect();
        }
    }

    /// Its rules, if it has any.
    pub fn rules(&self) -> &[Rule] {
        match self {
            Definition::Rules(rules) | Definition::Recursive(_, rules) => rules,
            _ => &[],
        }
    }

    /// The relations that it reads, as often as it does.
    pub fn inputs(&self) -> Vec<RelationId> {
        match *self {
            Definition::Fixpoint(relation) | Definition::Components(relation) | Definition::Select(_, relation) => {
                vec![relation]
            }
            Definition::Aggregation { groups, input, .. } => vec![groups, input],
            Definition::Classes { roots, edges } => vec![roots, edges],
            _ => self.rules().iter().flat_map(Rule::inputs).collect(),
        }
    }
}

impl std::ops::Index<RelationId> for Program {
    type Output = Relation;
    fn index(&self, id: RelationId) -> &Relation {
        &self.relations[id.0]
    }
}

impl Program {
    /// Runs the passes over whole relations.
    pub(crate) fn optimise(&mut self, tuning: &Tuning) {
        if self.relations.iter().any(|relation| relation.role == WANTED) {
            self.widen_magic_sets();
        }
        self.drop_dead_relations();
        for _ in 0..2 {
            if tuning.runs(Pass::ProjectionPushing) {
                self.push_projections();
            }
            self.find_keys();
            if tuning.runs(Pass::Inlining) {
                self.inline();
            }
            self.drop_dead_relations();
        }
        if tuning.runs(Pass::LoopInvariants) {
            self.drop_invariant_tests();
        }
        self.find_keys();
    }

    /// Whether the query is a formula. It is true exactly when the result has an edge.
    pub fn is_boolean(&self) -> bool {
        self.boolean
    }

    /// The name of a relation in `explain`.
    pub fn name(&self, id: RelationId) -> String {
        match self[id].definition {
            _ if id == self.result => "result".into(),
            Definition::Fixpoint(inner) => format!("final_{}", self.name(inner)),
            _ => format!("{}{}", self[id].role, id.0 + 1),
        }
    }

    /// The variables of a loop.
    pub fn variables(&self, of: LoopId) -> impl Iterator<Item = RelationId> + '_ {
        let is_variable =
            move |id: &RelationId| matches!(self[*id].definition, Definition::Recursive(own, _) if own == of);
        (0..self.relations.len()).map(RelationId).filter(is_variable)
    }

    /// For each relation, the loops in whose rounds it changes.
    pub fn loops(&self) -> Vec<BTreeSet<LoopId>> {
        let mut loops = vec![BTreeSet::new(); self.relations.len()];
        let inputs: Vec<_> = self.relations.iter().map(|relation| relation.definition.inputs()).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (index, relation) in self.relations.iter().enumerate() {
                let mut found: BTreeSet<_> = inputs[index].iter().flat_map(|input| &loops[input.0]).copied().collect();
                match relation.definition {
                    Definition::Recursive(own, _) => {
                        found.insert(own);
                        found.extend(self.variables(own).flat_map(|other| &loops[other.0]));
                    }
                    Definition::Fixpoint(inner) if let Definition::Recursive(own, _) = self[inner].definition => {
                        found.remove(&own);
                    }
                    _ => {}
                }
                changed |= found != loops[index];
                loops[index] = found;
            }
        }
        loops
    }

    /// How often each relation is read.
    pub fn uses(&self) -> Vec<usize> {
        let mut uses = vec![0; self.relations.len()];
        let inputs = self.relations.iter().flat_map(|relation| relation.definition.inputs());
        inputs.chain(self.skolem_terms.iter().map(|term| term.1)).for_each(|input| uses[input.0] += 1);
        uses
    }

    /// The constant words in the rules.
    pub fn constants(&self) -> impl Iterator<Item = u64> + '_ {
        let rules = self.relations.iter().flat_map(|relation| relation.definition.rules());
        let of_literal = |literal: &Literal| match &literal.predicate {
            Predicate::Path(automaton) => automaton.transitions.iter().filter_map(|step| step.label).collect(),
            _ => literal.arguments.clone(),
        };
        let values = rules
            .flat_map(move |rule| rule.head.iter().copied().chain(rule.literals().into_iter().flat_map(of_literal)));
        values.filter_map(|value| match value {
            Value::Const(word) => Some(word),
            Value::Var(_) => None,
        })
    }
}
