//! The labels that a query expects to find in its data.

use std::collections::HashSet;
use std::sync::Arc;

use crate::ir::{Label, Query, Span};
use crate::syntax::with_stack;
use crate::walk::{self, Place, Role};

impl Query {
    /// The constant labels that the query's own text looks for, each at its first place, in the order of the text.
    ///
    /// Those that the query also builds are left out, since the data need not have them.
    pub fn labels(&self) -> Vec<(Arc<str>, Span)> {
        let mut sought = Vec::new();
        let mut settled: HashSet<Arc<str>> = HashSet::from(["null".into()]);
        let mut note = |place: Place<'_>| match place {
            Place::Label(Label::Text(text, span), Role::Sought)
                if span.text as usize + 1 == self.texts.len() && span.start < span.end =>
            {
                sought.push((text.clone(), *span));
            }
            Place::Label(Label::Text(text, _), Role::Built) => drop(settled.insert(text.clone())),
            _ => {}
        };
        let bodies = self.definitions.iter().map(|definition| &definition.body).chain([&self.body]);
        with_stack(|| bodies.for_each(|body| walk::body(&mut body.clone(), &mut note)));
        sought.sort_by_key(|&(_, span)| span);
        sought.retain(|(text, _)| settled.insert(text.clone()));
        sought
    }
}
