//! A loop of differential dataflow. Its variables start empty, and in each round hold what the one before has found.
//!
//! It keeps the changes of every round, and an update runs again through those that it touches. So it serves any
//! recursion, monotone or not, on any number of workers, and pays for each level of depth.

use crate::plan::{Builder, Id, Mode, Operator, Scope, ScopeId};

impl<M: Mode> Builder<M> {
    pub fn open_loop(&mut self, parent: ScopeId) -> ScopeId {
        self.plan.scopes.push(Scope { parent, depth: self.plan.scopes[parent].depth + 1, feedback: Vec::new() });
        self.plan.scopes.len() - 1
    }

    /// Closes a variable's cycle, and returns what it comes to.
    pub fn feed_back(&mut self, variable: Id, next: Id) -> Id {
        let scope = self.scope(&[variable]);
        self.plan.scopes[scope].feedback.push((variable, next));
        self.add(Operator::Leave(scope, next), self.width(next))
    }

    /// The limit of applying `step` to nothing, again and again, in a loop inside `parent`.
    pub fn iterate(&mut self, parent: ScopeId, width: usize, step: impl FnOnce(&mut Self, Id) -> Id) -> Id {
        let scope = self.open_loop(parent);
        let variable = self.add(Operator::Variable(scope, 0), width);
        let next = step(self, variable);
        self.feed_back(variable, next)
    }
}
