//! Later items of an open array, which another thread reads into a tree of its own.

use super::{Frame, Meaning, Role, Tree};
use crate::read::builder::Branch;

/// The collections that are open, the innermost last.
pub(in crate::read) struct Position(Vec<Frame>, Frame);

impl Tree<'_, '_> {
    /// How many parts of the innermost collection have ended.
    #[inline(always)]
    pub fn count(&self) -> u32 {
        self.frame.count
    }

    /// Where this tree is, if what becomes of an item there does not depend on those before it.
    pub fn position(&self) -> Option<Position> {
        let is_list = matches!(self.frame.role, Role::Items | Role::Spread | Role::Documents);
        let is_plain = self.frame.meaning == Meaning::Plain && !self.checks_scalars && self.out.may_branch();
        (is_list && is_plain && self.out.parsing().keys.is_empty())
            .then(|| Position(self.outer.clone(), Frame { count: 0, ..self.frame }))
    }

    /// Goes on from the position of another tree.
    pub fn resume(&mut self, position: &Position) {
        (self.outer, self.frame) = (position.0.clone(), position.1);
    }

    /// Takes over so many items that a resumed tree has read, and says whether it could.
    pub fn graft(&mut self, sets: Branch, count: u32) -> bool {
        let is_grafted = self.out.graft(sets);
        self.frame.count += if is_grafted { count } else { 0 };
        is_grafted
    }
}
