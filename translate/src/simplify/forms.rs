//! Tests on the form of a set.

use hyperset_frontend::ir;

use super::Simplifier;
use crate::calculus::Conjunction;

impl Simplifier<'_> {
    pub(super) fn has_form(&mut self, _: ir::Form, _: &ir::Term, test: &ir::Formula) -> Conjunction {
        self.formula(test)
    }
}
