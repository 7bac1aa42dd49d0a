//! Update queries. Each becomes a query for its changes, so all its terms see the data as it was.

use std::sync::Arc;

use super::Delta;
use crate::checker::{Checker, atom};
use crate::diagnostics::{Diagnostics, Problem};
use crate::ir::{Body, Formula, Label, Query, Term, Text, Var};
use crate::session::{Command, Session};
use crate::syntax::{self, Pair, Parts, Rule};

/// The longest update query, in bytes.
const MAX_TEXT: usize = 4 << 20;

impl Session {
    /// Checks an update query. The result of the query that it gives has a member `'insert'` or `'delete'` for each
    /// change, which is `{'set':x, 'label':"l", 'member':t}`.
    pub fn update(&self, mut text: Text) -> Result<Query, Diagnostics> {
        if text.content.len() > MAX_TEXT {
            text.content.truncate(text.content.floor_char_boundary(80));
            let problem = Problem::new(0..0, format!("the query is longer than the limit of {} MiB", MAX_TEXT >> 20));
            return Err(Diagnostics::new(&Arc::new(text), vec![problem]));
        }
        let (text, start) = (Arc::new(text), Rule::update_query);
        let checked = syntax::with_stack(|| {
            let parts = syntax::parse(start, &text.content);
            let parts = parts.map_err(|error| syntax::problems(start, &text.content, error))?;
            self.with_library().check(&text, parts, None, commands)
        });
        match checked.map(|mut commands| commands.pop()) {
            Ok(Some(Command::Query(query))) => Ok(query),
            other => Err(Diagnostics::new(&text, other.err().unwrap_or_default())),
        }
    }
}

fn commands(checker: &mut Checker, mut parts: Parts) -> Vec<Command> {
    let (declaring, expired, recursion) = Default::default();
    let mut delta = Delta { checker, first_usable: Var(0), declaring, expired, false_call: None, recursion };
    while let Some(command) = parts.optional(Rule::library_add) {
        delta.add_to_library(Parts::of(command).part());
    }
    let body = Body::Set(delta.update(parts));
    Vec::from_iter(checker.is_sound().then(|| Command::Query(checker.session.tables.query(body))))
}

impl Delta<'_, '_> {
    fn update(&mut self, mut parts: Parts) -> Term {
        let word = parts.part();
        self.expect_word(&word, &["update"]);
        let mut list = Parts::of(parts.part());
        let (binders, condition) =
            if parts.peek().is_some() { self.range(&mut parts) } else { (Vec::new(), Formula::Constant(true).into()) };
        let mut changes = Vec::new();
        while let Some(verb) = list.next() {
            self.expect_word(&verb, &["insert", "delete"]);
            let mut member = Parts::of(list.part());
            let (label, member) = (self.label(member.part()), self.set(member.part()));
            self.expect_word(&list.part(), &[if verb.as_str() == "delete" { "from" } else { "into" }]);
            let set = self.operand(list.part());
            let fields = [("set", self.expect_set(set)), ("label", atom(label)), ("member", member)];
            let fields = fields.map(|(name, term)| (Label::Text(name.into(), self.checker.span(&verb)), term));
            changes.push((self.checker.bare(&verb), Term::Enumerate(fields.into())));
        }
        let all = Term::Collect(self.checker.bare(&word), Term::Enumerate(changes).into(), binders, condition);
        Term::Flatten(all.into())
    }

    fn expect_word(&mut self, word: &Pair, words: &[&str]) {
        if !words.contains(&word.as_str()) {
            let message = format!("expected `{}`, found `{:.40}`", words.join("` or `"), word.as_str());
            self.checker.error(self.checker.span(word), message, None);
        }
    }
}
