//! Parse trees to the syntax tree. A faulty part is reported, and an empty one stands in for it.

use std::sync::Arc;

use regex::Regex;

use super::tree::{Brackets, Group, Item, Mode, Operand, Pattern, Query, Rule, Shape, Sub, Tag, Term, Test, Variable};
use crate::checker::{Checker, joined, order};
use crate::ir::{Aggregate, Label, Source, Span};
use crate::syntax::{Pair, Parts, Rule as Syntax};

/// The most subs between one pair of brackets. Each may need a test against every other.
const MAX_SUBS: usize = 256;

pub(super) struct Reader<'c, 's> {
    pub checker: &'c mut Checker<'s>,
}

/// The next children, for as long as they are of one kind.
fn several<'t>(parts: &mut Parts<'t>, kind: Syntax) -> Vec<Pair<'t>> {
    std::iter::from_fn(|| parts.optional(kind)).collect()
}

fn is_double(brackets: &Pair) -> bool {
    matches!(brackets.as_str().get(..2), Some("{{" | "[["))
}

fn no_subs() -> Brackets {
    Brackets { is_ordered: false, is_total: true, subs: Vec::new() }
}

fn no_term(span: Span) -> Term {
    Term::Tagged { tag: Operand::Label("".into(), span), is_ordered: false, items: Vec::new() }
}

impl Reader<'_, '_> {
    pub fn rule(&mut self, pair: Pair) -> Rule {
        let mut parts = Parts::of(pair);
        let is_goal = parts.part().as_rule() == Syntax::x_goal_word;
        let head = parts.part();
        let (span, head) = (self.checker.span(&head), self.item(head));
        let query = match parts.optional(Syntax::x_from) {
            Some(_) => self.query(parts.part(), None),
            None => Query::And(Vec::new()),
        };
        let label = match &head {
            _ if is_goal => None,
            Item::Plain(Term::Tagged { tag: Operand::Label(label, _), .. }) => Some(label.clone()),
            _ => {
                let help = "put it under one, as in `CONSTRUCT result{ … }`".to_owned();
                self.checker.error(span, "a rule's head starts with a label", Some(help));
                None
            }
        };
        Rule { label, head, query, span }
    }

    /// Reads something one level down, unless that is past the limit.
    fn nested<T>(&mut self, span: Span, read: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.checker.descend(span).then(|| {
            let result = read(self);
            self.checker.ascend();
            result
        })
    }

    fn query(&mut self, pair: Pair, source: Option<usize>) -> Query {
        let mut parts = Parts::of(pair);
        let part = self.part(parts.part(), source);
        match parts.optional(Syntax::x_where) {
            Some(_) => Query::And(vec![part, Query::Test(self.test(parts.part()))]),
            None => part,
        }
    }

    fn part(&mut self, pair: Pair, source: Option<usize>) -> Query {
        if pair.as_rule() == Syntax::x_pattern {
            return Query::Pattern(self.pattern(pair), source);
        }
        let (kind, span, mut parts) = (pair.as_rule(), self.checker.span(&pair), Parts::of(pair));
        let query = self.nested(span, |this| match kind {
            Syntax::x_and => Query::And(parts.map(|query| this.query(query, source)).collect()),
            Syntax::x_or => Query::Or(parts.map(|query| this.query(query, source)).collect()),
            Syntax::x_not => Query::Not(Box::new(this.part(parts.part(), source))),
            _ => {
                parts.optional(Syntax::x_resource);
                let source = this.resource(&parts.part());
                this.query(parts.part(), Some(source))
            }
        });
        query.unwrap_or(Query::Or(Vec::new()))
    }

    /// The index of the source that a resource names.
    fn resource(&mut self, token: &Pair) -> usize {
        let (name, span) = self.label(token);
        let sources = &self.checker.session.tables.sources;
        if let Some(index) = sources.iter().rposition(|source| matches!(source, Source::Bound(own) if **own == *name)) {
            return index;
        }
        if token.as_str().len() == 2 && name.is_empty() {
            self.checker.error(span, "expected the name of a `--db` constant, a file or a URL", None);
        }
        let source = Source::Named { name: name.to_string(), base: self.checker.base.map(Into::into), span };
        self.checker.session.tables.sources.push(source);
        self.checker.session.tables.sources.len() - 1
    }

    fn label(&mut self, token: &Pair) -> (Arc<str>, Span) {
        let is_quoted = token.as_str().starts_with(['\'', '"']);
        match if is_quoted { self.checker.quoted(token) } else { self.checker.bare(token) } {
            Label::Text(text, span) => (text, span),
            Label::Var(_) => unreachable!("a token spells a text"),
        }
    }

    /// `var X`, or the `X` of a list of keys.
    fn variable(&self, pair: &Pair) -> Variable {
        let name = Parts::of(pair.clone()).next().unwrap_or_else(|| pair.clone());
        Variable { name: name.as_str().into(), span: self.checker.span(pair) }
    }

    fn operand(&mut self, pair: &Pair) -> Operand {
        if pair.as_rule() == Syntax::x_variable {
            return Operand::Variable(self.variable(pair));
        }
        let (text, span) = self.label(pair);
        Operand::Label(text, span)
    }

    fn refuse_reference(&mut self, token: &Pair) {
        let message = "a program's terms may not be cyclic, so there is no `id @ t` and no `^id`";
        let help = "data may have cycles, and a variable that occurs twice finds them: `var X -> a{{ desc var X }}`";
        self.checker.error(self.checker.span(token), message, Some(help.to_owned()));
    }

    fn pattern(&mut self, pair: Pair) -> Pattern {
        let span = self.checker.span(&pair);
        let shape = self.nested(span, |this| this.shape(Parts::of(pair))).flatten();
        Pattern { shape: shape.unwrap_or_else(|| Shape::Tagged(Tag::Label("".into(), span), no_subs())), span }
    }

    fn shape(&mut self, mut parts: Parts) -> Option<Shape> {
        let first = parts.part();
        let brackets = parts.optional(Syntax::x_subs);
        let tag = match first.as_rule() {
            Syntax::x_desc => {
                let inner = self.pattern(parts.part());
                return Some(if let Shape::Desc(_) = inner.shape { inner.shape } else { Shape::Desc(Box::new(inner)) });
            }
            Syntax::x_reference => {
                self.refuse_reference(&first);
                return None;
            }
            Syntax::x_variable if brackets.is_none() => {
                let restriction = parts.next().map(|pattern| Box::new(self.pattern(pattern)));
                return Some(Shape::Variable(self.variable(&first), restriction));
            }
            Syntax::x_variable => Tag::Variable(self.variable(&first)),
            Syntax::x_regex => Tag::Regex(self.regex(&first)?),
            _ => {
                let (text, span) = self.label(&first);
                Tag::Label(text, span)
            }
        };
        let brackets = brackets.map_or_else(no_subs, |brackets| self.brackets(brackets));
        Some(match tag {
            // An atom is a value. With no place in the text, it gets no warning if the data lacks it.
            Tag::Label(text, _) if brackets.is_total && brackets.subs.is_empty() => {
                Shape::Tagged(Tag::Label(text, Span::default()), brackets)
            }
            tag => Shape::Tagged(tag, brackets),
        })
    }

    fn regex(&mut self, token: &Pair) -> Option<Regex> {
        let (text, span) = (&token.as_str()[1..token.as_str().len() - 1], self.checker.span(token));
        // Alone, so that none of its brackets pairs with those around it. In verbose mode it may end in a comment.
        let whole = |end| Regex::new(&format!(r"(?s)\A(?:{text}{end})\z"));
        let regex = Regex::new(text).and_then(|_| whole("")).or_else(|_| Regex::new(text).and_then(|_| whole("\n")));
        if regex.is_err() {
            let faulty = if Regex::new(text).is_err() { text.to_owned() } else { format!(r"(?s)\A(?:{text})\z") };
            self.checker.regex(faulty.into(), span);
        }
        regex.ok()
    }

    fn brackets(&mut self, pair: Pair) -> Brackets {
        let (is_ordered, is_total) = (pair.as_str().starts_with('['), !is_double(&pair));
        let subs = several(&mut Parts::of(pair), Syntax::x_sub);
        if let Some(extra) = subs.get(MAX_SUBS) {
            let message = format!("these brackets hold more than the limit of {MAX_SUBS} patterns");
            self.checker.give_up(self.checker.span(extra), message);
        }
        Brackets { is_ordered, is_total, subs: subs.into_iter().map(|sub| self.sub(Parts::of(sub))).collect() }
    }

    fn sub(&mut self, mut parts: Parts) -> Sub {
        let optional = parts.optional(Syntax::x_optional).map(|_| Mode::Optional);
        let mode = optional.or(parts.optional(Syntax::x_without).map(|_| Mode::Without)).unwrap_or(Mode::Plain);
        // No list has a slot -1, or one past the greatest number here.
        let slot = |position: Pair| (i128::from(position.as_str().parse().unwrap_or(u64::MAX)) - 1).to_string().into();
        Sub { mode, slot: parts.optional(Syntax::x_natural).map(slot), pattern: self.pattern(parts.part()) }
    }

    fn test(&mut self, pair: Pair) -> Test {
        let mut conjunct = |pair| joined(Parts::of(pair).map(|part| self.comparison(part)).collect(), Test::And);
        joined(Parts::of(pair).map(&mut conjunct).collect(), Test::Or)
    }

    fn comparison(&mut self, pair: Pair) -> Test {
        let (span, mut parts) = (self.checker.span(&pair), Parts::of(pair));
        let negations = several(&mut parts, Syntax::negation).len();
        let test = if let Some(inner) = parts.optional(Syntax::x_test) {
            self.nested(span, |this| this.test(inner)).unwrap_or(Test::Or(Vec::new()))
        } else {
            let (left, operator, right) = (parts.part(), parts.part().as_str(), parts.part());
            let sides = [left, right].map(|side| self.operand(&Parts::of(side).part()));
            if operator == "!=" { Test::Differ(sides, span) } else { Test::Compare(order(operator), sides, span) }
        };
        if negations % 2 == 1 { Test::Not(Box::new(test)) } else { test }
    }

    fn item(&mut self, pair: Pair) -> Item {
        let mut parts = Parts::of(pair);
        let first = parts.part();
        match first.as_rule() {
            Syntax::x_group => Item::Group(self.group(first)),
            Syntax::x_optional => Item::Optional(self.term(parts.part())),
            _ => Item::Plain(self.term(first)),
        }
    }

    fn term(&mut self, pair: Pair) -> Term {
        let span = self.checker.span(&pair);
        self.nested(span, |this| this.construct(Parts::of(pair))).flatten().unwrap_or_else(|| no_term(span))
    }

    fn construct(&mut self, mut parts: Parts) -> Option<Term> {
        let (first, brackets) = (parts.part(), parts.optional(Syntax::x_items));
        match first.as_rule() {
            Syntax::x_aggregate => return Some(self.aggregate(Parts::of(first))),
            Syntax::x_variable if brackets.is_none() => return Some(Term::Variable(self.variable(&first))),
            Syntax::x_reference => self.refuse_reference(&first),
            Syntax::x_regex => {
                let help = "to use the label that a pattern finds, bind it: `var L{{ … }}`".to_owned();
                self.checker.error(self.checker.span(&first), "a head has no regular expressions", Some(help));
            }
            _ => {
                let is_ordered = brackets.as_ref().is_some_and(|brackets| brackets.as_str().starts_with('['));
                let items = brackets.map(|brackets| self.items(brackets)).unwrap_or_default();
                return Some(Term::Tagged { tag: self.operand(&first), is_ordered, items });
            }
        }
        None
    }

    fn items(&mut self, brackets: Pair) -> Vec<Item> {
        if is_double(&brackets) {
            let (span, help) = (self.checker.span(&brackets), "only a pattern can leave children open".to_owned());
            self.checker.error(Span { end: span.start + 2, ..span }, "a head has single brackets", Some(help));
        }
        several(&mut Parts::of(brackets), Syntax::x_item).into_iter().map(|item| self.item(item)).collect()
    }

    fn aggregate(&mut self, mut parts: Parts) -> Term {
        let aggregate = match parts.part().as_str() {
            "count" => None,
            "sum" => Some(Aggregate::Sum),
            "min" => Some(Aggregate::Min),
            _ => Some(Aggregate::Max),
        };
        Term::Aggregate(aggregate, Box::new(self.group(parts.part())))
    }

    fn group(&mut self, pair: Pair) -> Group {
        let (span, mut parts) = (self.checker.span(&pair), Parts::of(pair));
        let limit = parts.optional(Syntax::x_natural);
        let limit = limit.map(|limit| limit.as_str().parse().unwrap_or(u32::MAX).to_string().into());
        // A group drops a missing term in any case.
        parts.optional(Syntax::x_optional);
        let term = self.term(parts.part());
        let (group_by, order_by) = (parts.optional(Syntax::x_group_by), parts.optional(Syntax::x_order_by));
        let is_descending = order_by.as_ref().is_some_and(|clause| clause.as_str().ends_with("descending"));
        let [group_by, order_by] = [group_by, order_by].map(|clause| {
            let keys = clause.into_iter().flat_map(Parts::of).filter(|part| part.as_rule() == Syntax::x_key);
            keys.map(|key| self.variable(&key)).collect()
        });
        Group { limit, term, group_by, order_by, is_descending, span }
    }
}
