//! The orders in which a rule's literals can run, when it starts from a change to one of them.
//!
//! The planner's order starts at the first literal. A change to a later one has to work its way back, by whichever
//! variables it has bound. Where there are several ways on, the data chooses: see [`Join`](super::Join).

use hyperset_translate::rules::{Literal, Predicate, Rule};
use hyperset_translate::{Value, Var};

/// The most literals in a rule. A longer one is [cut](crate::stateful::plan).
pub(crate) const MOST_LITERALS: usize = 32;

/// How a literal runs, given the variables that are bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Access {
    /// All its arguments are known.
    Filter,
    /// It computes the others from the first.
    Function,
    /// It reads the edges of a known set.
    Forward,
    /// It searches an index: of a table, of edges by their member, or of nodes by their class.
    Backward,
    /// No variable narrows it down.
    Scan,
}

/// A rule, and those of its literals that have run.
#[derive(Clone, Copy)]
pub(crate) struct Progress<'r> {
    pub body: &'r [Literal],
    pub done: u64,
}

impl<'r> Progress<'r> {
    pub fn start(rule: &'r Rule) -> Self {
        Progress { body: &rule.body, done: 0 }
    }

    pub fn after(self, position: usize) -> Self {
        Progress { done: self.done | 1 << position, ..self }
    }

    fn positions(self, are_done: bool) -> impl Iterator<Item = usize> {
        (0..self.body.len()).filter(move |position| (self.done >> position & 1 == 1) == are_done)
    }

    fn binds(self, var: Var) -> bool {
        self.positions(true).any(|position| self.body[position].vars().any(|own| own == var))
    }

    pub fn knows(self, value: Value) -> bool {
        value.var().is_none_or(|var| self.binds(var))
    }

    /// Whether the literals that have run are the first ones, so that the planner's order holds from here on.
    pub fn is_on_plan(self) -> bool {
        (self.done + 1).is_power_of_two()
    }

    /// How a literal would run next, if it can.
    pub fn access(self, position: usize) -> Option<Access> {
        let Literal { predicate, arguments } = &self.body[position];
        let knows = |values: &[Value]| values.iter().all(|&value| self.knows(value));
        let is_keyed = |values: &[Value]| values.iter().any(|value| value.var().is_some_and(|var| self.binds(var)));
        Some(match predicate {
            _ if knows(arguments) => Access::Filter,
            Predicate::In(_) if is_keyed(arguments) => Access::Backward,
            Predicate::In(_) => Access::Scan,
            Predicate::Class | Predicate::KeyIn(_) if knows(&arguments[..1]) => Access::Function,
            Predicate::Class | Predicate::KeyIn(_) if knows(&arguments[1..]) => Access::Backward,
            Predicate::Compute(_) if knows(&arguments[..arguments.len() - 1]) => Access::Function,
            Predicate::Edge | Predicate::Owner => match [arguments[0], arguments[2]] {
                [set, member] if is_keyed(&[set]) || knows(&[set]) && is_keyed(&[member]) => Access::Forward,
                [set, member] if is_keyed(&[member]) && !knows(&[set]) => Access::Backward,
                _ => Access::Scan,
            },
            _ => return None,
        })
    }

    /// The literals that are worth running next, those first that need no index. None are left if it is empty.
    ///
    /// The first in the planner's order is always among them, unless a filter or a function goes ahead. It can run
    /// whatever the data, which an edge that is followed back from `{}` cannot.
    pub fn choices(self) -> Vec<(Access, usize)> {
        let mut ready: Vec<_> = self.positions(false).filter_map(|it| Some((self.access(it)?, it))).collect();
        let first = ready.first().map(|choice| choice.1);
        if self.is_on_plan() {
            ready.truncate(1);
            return ready;
        }
        let feeds_another = |position: usize| {
            let mut others = self.positions(false).filter(|&other| other != position);
            let outputs = || self.body[position].vars().filter(|&var| !self.binds(var));
            others.any(|other| self.body[other].vars().any(|var| outputs().any(|output| output == var)))
        };
        ready.retain(|&(access, position)| match access {
            _ if Some(position) == first => true,
            Access::Function => feeds_another(position),
            _ => access != Access::Scan,
        });
        ready.sort_unstable();
        if ready.first().is_some_and(|choice| choice.0 <= Access::Function) {
            ready.truncate(1);
        }
        ready
    }
}
