//! Matching: a branch of a query becomes binders and conditions.
//!
//! The plain subs of all patterns come first. They bind every variable that is shared, so what is left for each pair
//! of brackets, its `optional`s, `without`s and the test that no child is left, does not depend on the others.

use super::branches::Literal;
use super::children::{Edge, Subject};
use super::lowering::{Binding, Clause, Lowering, equal, number, own_label};
use super::tree::{Brackets, Mode, Operand, Pattern, Shape, Sub, Tag, Test};
use crate::checker::{all, atom, empty, not, null};
use crate::ir::{Form, Formula, Label, LabelTest, Order, Term};

/// A pair of brackets whose plain subs are placed.
struct Opened<'p> {
    content: Term,
    brackets: &'p Brackets,
    /// The subs so far by their index, and what they take. Where an `optional` takes nothing, that is `{}` twice.
    taken: Vec<(usize, Edge)>,
}

/// A clause that is being matched.
struct Matching<'c, 'p> {
    clause: &'c mut Clause,
    opened: Vec<Opened<'p>>,
}

fn compare(order: Order, a: &Term, b: &Term) -> Formula {
    Formula::Compare(order, Box::new(a.clone()), Box::new(b.clone()))
}

impl Brackets {
    fn takers(&self) -> impl Iterator<Item = &Sub> {
        self.subs.iter().filter(|sub| sub.mode != Mode::Without)
    }

    /// The label of the atom that is all that single brackets hold.
    fn only_atom(&self) -> Option<Label> {
        let [Sub { mode: Mode::Plain, slot: None, pattern }] = &self.subs[..] else { return None };
        let Shape::Tagged(Tag::Label(text, span), inner) = &pattern.shape else { return None };
        (self.is_total && inner.is_total && inner.subs.is_empty()).then(|| Label::Text(text.clone(), *span))
    }

    /// How many children the content must have, if that is fixed.
    fn size(&self) -> Option<usize> {
        (self.is_total && self.takers().all(|sub| sub.mode == Mode::Plain)).then(|| self.takers().count())
    }
}

impl Lowering<'_, '_> {
    /// Adds the answers of a branch to a clause, and binds its variables.
    pub(super) fn branch(&mut self, clause: &mut Clause, branch: &[Literal]) {
        self.matching(clause, |this, matching| {
            for literal in branch {
                match *literal {
                    Literal::Pattern(pattern, Some(source)) => {
                        this.some_child(matching, &Term::Source(source), pattern)
                    }
                    Literal::Pattern(pattern, None) => this.at(pattern.span, |this| {
                        if let Some(subject) = this.built_term(matching.clause, pattern) {
                            this.pattern(matching, pattern, subject);
                        }
                    }),
                    Literal::Not(_) | Literal::Test(_) => {}
                }
            }
        });
        for literal in branch {
            match *literal {
                Literal::Pattern(..) => {}
                Literal::Test(test) => clause.conditions.push(self.test(test)),
                Literal::Not(query) => clause.conditions.extend(query.branches().iter().map(|branch| {
                    self.scoped(|this, mut inner| {
                        this.branch(&mut inner, branch);
                        not(inner.holds())
                    })
                })),
            }
        }
    }

    /// Adds the matches of a pattern with one term to a clause, and binds its variables.
    pub(super) fn matches(&mut self, clause: &mut Clause, pattern: &Pattern, subject: Subject) {
        self.matching(clause, |this, matching| this.pattern(matching, pattern, subject));
    }

    /// Runs `place`, and finishes the brackets that it has opened.
    fn matching<'p, T>(&mut self, clause: &mut Clause, place: impl FnOnce(&mut Self, &mut Matching<'_, 'p>) -> T) -> T {
        let mut matching = Matching { clause, opened: Vec::new() };
        let result = place(self, &mut matching);
        matching.opened.into_iter().for_each(|opened| self.close(matching.clause, opened));
        result
    }

    /// Matches a pattern with any child of a set, whether or not another pattern takes it.
    fn some_child<'p>(&mut self, matching: &mut Matching<'_, 'p>, set: &Term, pattern: &'p Pattern) {
        self.at(pattern.span, |this| {
            let (pattern, subject) = match &pattern.shape {
                Shape::Desc(inner) => (&**inner, this.below_children(matching.clause, set, inner)),
                _ => (pattern, this.child(matching.clause, set, pattern, false).1),
            };
            this.pattern(matching, pattern, subject);
        });
    }

    fn pattern<'p>(&mut self, matching: &mut Matching<'_, 'p>, pattern: &'p Pattern, subject: Subject) {
        self.at(pattern.span, |this| match &pattern.shape {
            _ if !this.spend(1) => {}
            Shape::Variable(variable, restriction) => {
                this.unify(matching.clause, &variable.name, subject.term());
                restriction.iter().for_each(|inner| this.pattern(matching, inner, subject.clone()));
            }
            Shape::Desc(inner) => {
                let below = this.descendant(matching.clause, &subject, inner);
                this.pattern(matching, inner, below);
            }
            Shape::Tagged(tag, brackets) => {
                let content = this.content(matching.clause, tag, subject);
                this.open(matching, content, brackets);
            }
        });
    }

    /// The content of a subject that has one member, whose label fits the tag.
    fn content(&mut self, clause: &mut Clause, tag: &Tag, subject: Subject) -> Term {
        let (label, content) = match subject {
            Subject::Tagged(label, content) => (label, content),
            Subject::Any(term) => {
                if let Tag::Label(text, span) = tag {
                    let label = Label::Text(text.clone(), *span);
                    let content = self.member(clause, label.clone(), term.clone());
                    clause.conditions.push(self.has_only(&term, &label, &content));
                    return content;
                }
                clause.conditions.push(self.ask("isSingleton", term.clone()));
                self.labelled_member(clause, term)
            }
        };
        match tag {
            Tag::Label(text, _) if matches!(&label, Label::Text(own, _) if own == text) => {}
            Tag::Label(text, span) => {
                clause.conditions.push(Formula::Labels(LabelTest::Equal, label, Label::Text(text.clone(), *span)));
            }
            Tag::Regex(regex) => clause.conditions.push(Formula::Matches(Box::new(atom(label)), regex.as_str().into())),
            Tag::Variable(variable) => self.unify(clause, &variable.name, atom(label)),
        }
        content
    }

    /// Places the plain subs of a pair of brackets.
    fn open<'p>(&mut self, matching: &mut Matching<'_, 'p>, content: Term, brackets: &'p Brackets) {
        if let Some(value) = brackets.only_atom() {
            // The commonest filter, as the equality that the planner knows.
            let is_content = |set| equal(content.clone(), set, self.span);
            let list = Term::Enumerate(vec![(number(0), atom(value.clone()))]);
            let in_list = Formula::And(vec![self.ask("isList", content.clone()), is_content(list)]);
            let direct = (!brackets.is_ordered).then(|| is_content(atom(value)));
            return matching.clause.conditions.push(Formula::Or(direct.into_iter().chain([in_list]).collect()));
        }
        let mut opened = Opened { content, brackets, taken: Vec::new() };
        let plain = || brackets.subs.iter().enumerate().filter(|(_, sub)| sub.mode == Mode::Plain);
        if brackets.is_ordered && brackets.size() != Some(0) {
            let may_be_empty = plain().next().is_none().then(|| equal(opened.content.clone(), empty(), self.span));
            let is_list = self.ask("isList", opened.content.clone());
            matching.clause.conditions.push(Formula::Or(may_be_empty.into_iter().chain([is_list]).collect()));
        }
        for (index, sub) in plain() {
            if !brackets.is_ordered && !brackets.is_total && sub.slot.is_none() && brackets.takers().count() == 1 {
                self.some_child(matching, &opened.content, &sub.pattern);
            } else {
                let edge = self.take(matching, &opened, index);
                opened.taken.push((index, edge));
            }
        }
        matching.opened.push(opened);
    }

    /// Gives a sub a child that it matches, that is free and that keeps the order.
    fn take<'p>(&mut self, matching: &mut Matching<'_, 'p>, opened: &Opened<'p>, index: usize) -> Edge {
        let Opened { content, brackets, taken } = opened;
        let sub = &brackets.subs[index];
        // Where every slot is taken by a plain sub, each has only one choice.
        let forced = (brackets.is_ordered && brackets.size().is_some()).then(|| number(taken.len()));
        let (edge, subject) = self.at(sub.pattern.span, |this| match (&forced, &sub.slot) {
            (None, None) if !brackets.is_ordered => {
                this.child(matching.clause, content, &sub.pattern, brackets.size() == Some(1))
            }
            _ => this.slot(matching.clause, content, forced.clone().or(sub.slot.as_deref().map(own_label))),
        });
        let conditions = &mut matching.clause.conditions;
        if let Some(slot) = &sub.slot {
            conditions.push(equal(edge.label.clone(), atom(own_label(slot)), self.span));
            conditions.push(self.ask("isList", content.clone()));
        }
        // Plain subs are placed from the left, so in a list one need only follow the last.
        let rivals = match (brackets.is_ordered, sub.mode) {
            _ if forced.is_some() => &[],
            (true, Mode::Plain) => &taken[taken.len().saturating_sub(1)..],
            _ => &taken[..],
        };
        for (rival, other) in rivals {
            let clash = match brackets.subs[*rival].pattern.label().zip(sub.pattern.label()) {
                _ if brackets.is_ordered && *rival < index => compare(Order::AtMost, &edge.label, &other.label),
                _ if brackets.is_ordered => compare(Order::AtLeast, &edge.label, &other.label),
                Some((a, b)) if a != b => continue,
                _ => self.same_edge(&edge, other),
            };
            conditions.extend(self.spend(1).then(|| not(clash)));
        }
        self.pattern(matching, &sub.pattern, subject);
        edge
    }

    fn same_edge(&self, a: &Edge, b: &Edge) -> Formula {
        let same = |a: &Term, b: &Term| equal(a.clone(), b.clone(), self.span);
        Formula::And(vec![same(&a.label, &b.label), same(&a.member, &b.member)])
    }

    /// Does what is left for a pair of brackets once all plain subs are placed.
    fn close(&mut self, clause: &mut Clause, mut opened: Opened) {
        let brackets = opened.brackets;
        for (index, sub) in brackets.subs.iter().enumerate() {
            match sub.mode {
                Mode::Plain => {}
                Mode::Optional => {
                    let edge = self.at(sub.pattern.span, |this| this.optional(clause, &opened, index));
                    opened.taken.push((index, edge));
                }
                Mode::Without => clause.conditions.push(not(self.occurs(&opened.content, sub))),
            }
        }
        if brackets.is_total {
            clause.conditions.push(self.is_all_taken(&opened));
        }
    }

    /// An outer join: a binder over the sub's matches as records, or else over one record whose fields are all `{}`.
    fn optional(&mut self, clause: &mut Clause, opened: &Opened, index: usize) -> Edge {
        let known = self.names().len();
        let (names, blank, matches) = self.scoped(|this, mut inner| {
            let edge = this.matching(&mut inner, |this, matching| this.take(matching, opened, index));
            let names = this.names()[known..].to_vec();
            let mut fields = vec![(own_label(".label"), edge.label), (own_label(".member"), edge.member)];
            names.iter().for_each(|name| fields.extend(this.fields(name, true)));
            let blank = fields.iter().map(|(label, _)| (label.clone(), empty())).collect();
            (names, Term::Enumerate(blank), inner.collect(null(), Term::Enumerate(fields)))
        });
        let matches = self.share(clause, matches);
        let none = Clause { binders: Vec::new(), conditions: vec![equal(matches.clone(), empty(), self.span)] };
        let (_, record) = self.case(clause, Term::Union(vec![matches, none.collect(null(), blank)]));
        for name in names {
            let binding = self.read_binding(clause, &record, &name, true);
            self.bind(&name, binding);
        }
        Edge { label: self.field(clause, &record, ".label"), member: self.field(clause, &record, ".member") }
    }

    /// Whether the pattern of a `without` matches a child of the content.
    fn occurs(&mut self, content: &Term, sub: &Sub) -> Formula {
        self.scoped(|this, mut inner| {
            if let Some(slot) = &sub.slot {
                let (_, subject) = this.slot(&mut inner, content, Some(own_label(slot)));
                inner.conditions.push(this.ask("isList", content.clone()));
                this.matches(&mut inner, &sub.pattern, subject);
            } else {
                this.matching(&mut inner, |this, matching| this.some_child(matching, content, &sub.pattern));
            }
            inner.holds()
        })
    }

    fn is_all_taken(&mut self, Opened { content, brackets, taken }: &Opened) -> Formula {
        let mut left = Clause::default();
        match brackets.size() {
            Some(0) => return equal(content.clone(), empty(), self.span),
            Some(size) if brackets.is_ordered => drop(self.slot(&mut left, content, Some(number(size)))),
            Some(size) => {
                let test = equal(Term::Count(Box::new(content.clone()), self.span), atom(number(size)), self.span);
                return Formula::HasForm(Form::Size(size), Box::new(content.clone()), Box::new(test));
            }
            None => {
                let (edge, _) = self.slot(&mut left, content, None);
                left.conditions.extend(taken.iter().map(|(_, other)| match brackets.is_ordered {
                    true => not(equal(edge.label.clone(), other.label.clone(), self.span)),
                    false => not(self.same_edge(&edge, other)),
                }));
            }
        }
        not(left.holds())
    }

    /// What a side of a comparison, or the tag of a term, stands for.
    pub(super) fn operand(&self, operand: &Operand) -> Binding {
        match operand {
            Operand::Label(text, span) => Binding { value: atom(Label::Text(text.clone(), *span)), flag: None },
            Operand::Variable(variable) => self.restricted(&variable.name),
        }
    }

    fn test(&self, test: &Test) -> Formula {
        let on = |sides: &[Operand; 2], holds: &dyn Fn(Term, Term) -> Formula| {
            let [a, b] = sides.each_ref().map(|side| self.operand(side));
            all(vec![a.is_bound(), b.is_bound(), holds(a.value, b.value)])
        };
        match test {
            Test::Compare(Some(order), sides, _) => on(sides, &|a, b| compare(*order, &a, &b)),
            Test::Compare(None, sides, span) => on(sides, &|a, b| equal(a, b, *span)),
            Test::Differ(sides, span) => on(sides, &|a, b| not(equal(a, b, *span))),
            Test::Not(test) => not(self.test(test)),
            Test::And(tests) => Formula::And(tests.iter().map(|test| self.test(test)).collect()),
            Test::Or(tests) => Formula::Or(tests.iter().map(|test| self.test(test)).collect()),
        }
    }
}
