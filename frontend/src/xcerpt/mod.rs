//! Xcerpt: from parse trees to checked trees.

use crate::checker::Checker;
use crate::session::Command;
use crate::syntax::Parts;

/// Checks a program.
pub(crate) fn commands(_: &mut Checker, _: Parts) -> Vec<Command> {
    Vec::new()
}
