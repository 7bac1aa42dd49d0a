//! Update queries. Each becomes a query for its changes, so all its terms see the data as it was.

use super::Delta;
use crate::checker::{Checker, atom};
use crate::ir::{Body, Formula, Label, Term, Var};
use crate::state::Command;
use crate::syntax::{Pair, Parts, Rule};

pub(crate) fn commands(checker: &mut Checker, mut parts: Parts) -> Vec<Command> {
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
