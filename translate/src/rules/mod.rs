//! Rules: Datalog with negation, minted nodes, folds, fixpoints and bisimulation.
//!
//! Relations are sets of rows of words. The only cycles among them pass through [`Definition::Recursive`], and a
//! relation that depends on one is computed afresh in each round of its loop, so negation always has a meaning.

mod builtins;
mod dependencies;
mod normalise;
mod optimise;
mod print;

use std::collections::BTreeSet;

use hyperset_frontend::ir::Span;
use hyperset_model::{Label, Node};

use crate::value::{Value, Var};
pub use builtins::{Fold, Function, Test, test_labels, test_order};

/// A translated query.
#[derive(Clone, Debug)]
pub struct Program {
    /// Every relation that the result needs.
    pub relations: Vec<Relation>,
    /// The relation of result edges: set, label, member.
    pub result: RelationId,
    /// For each [`Function::Mint`], a relation that holds all arguments that it is given.
    pub minted: Vec<(u32, RelationId)>,
    /// Where the nodes that [`Predicate::Class`] is asked about can be reached from.
    pub seeds: BTreeSet<Seed>,
    pub(crate) calculus: String,
    pub(crate) boolean: bool,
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
    /// Each row of `groups`, followed by the fold of the rows of `input` that start with it.
    Fold {
        /// The function.
        fold: Fold,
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
}

/// `head :- body`. Its variables are numbered from zero.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rule {
    /// A row.
    pub head: Vec<Value>,
    /// All of these hold.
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
    /// One of the rules gives them as its head, or none does. The rules read only edges near the arguments, and are
    /// tried row by row. Only [`Output::Bulk`](crate::Output::Bulk) has this.
    Nearby(Vec<Rule>, bool),
    /// Set, label and member are an edge of a stored set or an atom.
    Edge,
    /// The stored set, atom or `{}` has no member.
    Empty,
    /// The second represents the class of the first: `{}` or an atom where that is equal, else a stored set.
    Class,
    /// The test comes out so.
    Test(Test, bool),
    /// The last is the function of the others.
    Compute(Function),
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

impl Definition {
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
            Definition::Fixpoint(relation) => vec![relation],
            Definition::Fold { groups, input, .. } => vec![groups, input],
            Definition::Classes { roots, edges } => vec![roots, edges],
            _ => self
                .rules()
                .iter()
                .flat_map(|rule| &rule.body)
                .filter_map(|literal| literal.predicate.relation())
                .collect(),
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
        inputs.chain(self.minted.iter().map(|minted| minted.1)).for_each(|input| uses[input.0] += 1);
        uses
    }

    /// The constant words in the rules.
    pub fn constants(&self) -> impl Iterator<Item = u64> + '_ {
        let rules = self.relations.iter().flat_map(|relation| relation.definition.rules());
        let values =
            rules.flat_map(|rule| rule.head.iter().chain(rule.body.iter().flat_map(|literal| &literal.arguments)));
        values.filter_map(|value| match *value {
            Value::Const(word) => Some(word),
            Value::Var(_) => None,
        })
    }
}
