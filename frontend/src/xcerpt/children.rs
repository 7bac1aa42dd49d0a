//! The ways from a set to the terms that a pattern may be matched with: its children, and those at any depth.
//!
//! Whether a set is a list shows only in the data, so a way is a binder over the union of both cases. What the pattern
//! says of its term picks a way that builds no set for it.

use super::lowering::{Clause, Lowering, equal, own_label};
use super::tree::{Pattern, Tag};
use crate::checker::{atom, not, null};
use crate::ir::{Form, Formula, Label, LabelTest, Path, Term};

/// A term that a pattern is matched with.
#[derive(Clone)]
pub(super) enum Subject {
    /// `{label: content}`.
    Tagged(Label, Term),
    Any(Term),
}

impl Subject {
    pub fn term(&self) -> Term {
        match self {
            Subject::Tagged(label, content) => Term::Enumerate(vec![(label.clone(), content.clone())]),
            Subject::Any(term) => term.clone(),
        }
    }
}

/// The member of a set that a child comes from, and its label as an atom.
pub(super) struct Edge {
    pub label: Term,
    pub member: Term,
}

/// The label of a pattern's tag, unless it is one that a list has.
fn word(pattern: &Pattern) -> Option<Label> {
    let Some(Tag::Label(text, span)) = pattern.tag() else { return None };
    let is_index = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    (!is_index).then(|| Label::Text(text.clone(), *span))
}

fn at_any_depth(label: Label) -> Path {
    Path::Sequence(vec![Path::Star(Box::new(Path::Any)), Path::Label(label)])
}

impl Lowering<'_, '_> {
    /// Any slot of a set that is known to be a list, or the one with this label.
    pub(super) fn slot(&mut self, clause: &mut Clause, list: &Term, label: Option<Label>) -> (Edge, Subject) {
        let (label, member) = match label {
            Some(label) => (label.clone(), self.member(clause, label, list.clone())),
            None => self.labelled_member(clause, list.clone()),
        };
        (Edge { label: atom(label), member: member.clone() }, Subject::Any(member))
    }

    /// Any child of a set that the pattern may match. `is_only` says that the set has to be a singleton.
    pub(super) fn child(
        &mut self,
        clause: &mut Clause,
        set: &Term,
        pattern: &Pattern,
        is_only: bool,
    ) -> (Edge, Subject) {
        let word = word(pattern);
        let children = match (&word, pattern.tag()) {
            (Some(word), _) => self.children_with(word, set),
            (None, Some(_)) => self.apply("TaggedChildren", set.clone()),
            (None, None) => self.apply(if is_only { "OnlyChild" } else { "Children" }, set.clone()),
        };
        let (label, child) = self.case(clause, children);
        let edge = Edge { label: atom(label), member: self.field(clause, &child, ".member") };
        if pattern.tag().is_none() {
            return (edge, Subject::Any(self.field(clause, &child, ".term")));
        }
        let tag = word.unwrap_or_else(|| {
            let tag = self.field(clause, &child, ".tag");
            self.labelled_member(clause, tag).0
        });
        (edge, Subject::Tagged(tag, self.field(clause, &child, ".content")))
    }

    /// The prelude's `TaggedChildren` with one tag. A set that has a member with that label is no list.
    fn children_with(&mut self, word: &Label, set: &Term) -> Term {
        let child =
            |member, content| Term::Enumerate(vec![(own_label(".member"), member), (own_label(".content"), content)]);
        let mut direct = Clause::default();
        let member = self.member(&mut direct, word.clone(), set.clone());

        let mut listed = Clause::default();
        let (index, slot) = self.labelled_member(&mut listed, set.clone());
        let content = self.member(&mut listed, word.clone(), slot.clone());
        listed.conditions.extend([self.ask("isList", set.clone()), self.has_only(&slot, word, &content)]);
        Term::Union(vec![
            direct.collect(word.clone(), child(member.clone(), member)),
            listed.collect(index, child(slot, content)),
        ])
    }

    /// Whether a set that has this member has no other. Unlike a count, it compares only sets under that label.
    pub(super) fn has_only(&mut self, set: &Term, label: &Label, member: &Term) -> Formula {
        let (mut unlike, mut unequal) = (Clause::default(), Clause::default());
        let (other, _) = self.labelled_member(&mut unlike, set.clone());
        unlike.conditions.push(not(Formula::Labels(LabelTest::Equal, other, label.clone())));
        let other = self.member(&mut unequal, label.clone(), set.clone());
        unequal.conditions.push(not(equal(other, member.clone(), self.span)));
        let test = Formula::And(vec![not(unlike.holds()), not(unequal.holds())]);
        Formula::HasForm(Form::Size(1), Box::new(set.clone()), Box::new(test))
    }

    /// Any term at or below a subject that the pattern may match.
    pub(super) fn descendant(&mut self, clause: &mut Clause, subject: &Subject, pattern: &Pattern) -> Subject {
        if let Some(word) = word(pattern) {
            // The first step is apart, so that no set is built for the subject.
            let deeper = Path::Sequence(vec![Path::Any, at_any_depth(word.clone())]);
            let path = Path::Choice(vec![Path::Label(word.clone()), deeper]);
            let mut ends = Clause::default();
            let end = self.any_member(&mut ends, Term::Path(Box::new(subject.term()), path, self.span));
            return Subject::Tagged(word, self.case(clause, ends.collect(null(), end)).1);
        }
        let mut deeper = Clause::default();
        let inside = match subject {
            Subject::Tagged(_, content) => content.clone(),
            Subject::Any(term) => self.case(&mut deeper, self.apply("Inside", term.clone())).1,
        };
        let below = self.below_children(&mut deeper, &inside, pattern).term();
        let cases = vec![Term::Enumerate(vec![(null(), subject.term())]), deeper.collect(null(), below)];
        Subject::Any(self.case(clause, Term::Union(cases)).1)
    }

    /// Any term at or below any child of a set that the pattern may match.
    pub(super) fn below_children(&mut self, clause: &mut Clause, set: &Term, pattern: &Pattern) -> Subject {
        if let Some(word) = word(pattern) {
            let ends = Term::Path(Box::new(set.clone()), at_any_depth(word.clone()), self.span);
            return Subject::Tagged(word, self.any_member(clause, ends));
        }
        // Each term with one member is a child of a set that is no list, unless it is a list itself.
        if pattern.tag().is_some_and(|tag| !tag.fits("0")) {
            let (_, parent) = self.case(clause, self.apply("Reached", set.clone()));
            clause.conditions.push(not(self.ask("isList", parent.clone())));
            let (label, content) = self.labelled_member(clause, parent);
            return Subject::Tagged(label, content);
        }
        let (_, parent) = self.case(clause, self.apply("Opened", set.clone()));
        self.child(clause, &parent, pattern, false).1
    }
}
