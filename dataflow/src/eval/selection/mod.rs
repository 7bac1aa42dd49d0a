//! Functions of whole relations that follow changes to their rows, one revision after another.

mod optimum;
mod top;

use std::rc::Rc;

use hyperset_translate::rules::Selection;

use super::Environment;
use crate::operators::Rows;

/// The state of a [`Selection`].
pub(crate) trait Selector {
    /// Takes the changes of a revision, and returns those of the result, which has no row twice.
    fn revise(&mut self, changes: &Rows<u64>, revision: u64) -> Rows<u64>;
}

/// With `is_final` there is one revision, which only adds rows. Otherwise no row changes twice in a revision.
pub(crate) fn selector(selection: &Selection, is_final: bool, environment: Rc<Environment>) -> Box<dyn Selector> {
    match selection.clone() {
        Selection::Top(top) => Box::new(top::Leaders::new(top, is_final, environment)),
        Selection::Optimum(optimum) => Box::new(optimum::Paths::new(optimum, is_final, environment)),
    }
}
