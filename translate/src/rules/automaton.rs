//! The automaton of a regular path.

use hyperset_model::Labels;

use crate::value::{Value, show_constant};

/// A nondeterministic finite automaton over labels. It starts in state 0.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Automaton {
    /// In the order of the states that they leave.
    pub transitions: Vec<Transition>,
    /// For each state, whether a walk may end there.
    pub accepting: Vec<bool>,
}

/// A move from state to state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Transition {
    /// The state before.
    pub from: usize,
    /// The label of the edge that it takes. Without one it takes any.
    pub label: Option<Value>,
    /// The state after.
    pub to: usize,
}

impl Automaton {
    /// The transitions that leave a state.
    pub fn leaving(&self, state: usize) -> &[Transition] {
        let rest = &self.transitions[self.transitions.partition_point(|step| step.from < state)..];
        &rest[..rest.partition_point(|step| step.from == state)]
    }

    /// Whether it can run without knowing any variable.
    pub fn is_constant(&self) -> bool {
        self.transitions.iter().all(|step| step.label.and_then(Value::var).is_none())
    }

    /// Its transitions as `explain` shows them. A state in which a walk may end has a `!`.
    pub fn show(&self, labels: &Labels) -> String {
        let state = |state: usize| format!("{state}{}", if self.accepting[state] { "!" } else { "" });
        let show = |step: &Transition| match step.label {
            Some(Value::Const(label)) => {
                format!("{} {} {}", state(step.from), show_constant(label, labels), state(step.to))
            }
            _ => format!("{} _ {}", state(step.from), state(step.to)),
        };
        self.transitions.iter().map(show).collect::<Vec<_>>().join(", ")
    }
}
