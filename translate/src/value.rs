//! Variables and constants, which the calculus and the rules share.

use hyperset_model::{Kind, Label, Labels, Node};

/// A variable that holds one word: a label, a node, or half a signature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub u32);

/// An argument of a goal or a literal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    /// Whatever the variable holds.
    Var(Var),
    /// This word.
    Const(u64),
}

impl Value {
    /// `{}`.
    pub const EMPTY: Value = Value::Const(Node::EMPTY.0);

    /// The variable, if it is one.
    pub fn var(self) -> Option<Var> {
        match self {
            Value::Var(var) => Some(var),
            Value::Const(_) => None,
        }
    }

    /// A small number that tells rows apart and means nothing else.
    pub fn tag(number: usize) -> Value {
        Value::Const(Label::short(&number.to_string()).map_or(0, |label| label.0))
    }
}

impl From<Var> for Value {
    fn from(var: Var) -> Value {
        Value::Var(var)
    }
}

pub(crate) fn values(vars: &[Var]) -> Vec<Value> {
    vars.iter().map(|&var| var.into()).collect()
}

/// A constant as `explain` shows it.
pub fn show_constant(word: u64, labels: &Labels) -> String {
    match Node(word).kind() {
        Kind::Empty => "{}".into(),
        Kind::Atom(label) => labels.with_text(label, |text| format!("'{}'", text.escape_debug())),
        Kind::Stored(index) => format!("#{index}"),
        Kind::Built => "Result".into(),
    }
}
