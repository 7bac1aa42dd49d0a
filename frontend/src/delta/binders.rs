//! Binders and quantifiers.

use super::Delta;
use super::formulas::lone;
use crate::checker::{all, exists, not, through, unwritten};
use crate::ir::{Binder, Formula, Label, Span, Term};
use crate::scope::Type;
use crate::syntax::{Pair, Parts, Rule};

/// Binders, and what some of them ask of a binding besides.
#[derive(Default)]
pub(super) struct Bindings {
    pub binders: Vec<Binder>,
    pub conditions: Vec<Formula>,
}

impl Delta<'_, '_> {
    /// Checks binders from left to right, and leaves their variables in scope.
    pub(super) fn binders(&mut self, binders: Pair) -> Bindings {
        let mut bindings = Bindings::default();
        Parts::of(binders).for_each(|binder| self.any_binder(binder, &mut bindings));
        bindings
    }

    /// `binders [and φ]`.
    pub(super) fn range(&mut self, parts: &mut Parts) -> (Vec<Binder>, Box<Formula>) {
        let Bindings { binders, mut conditions } = self.binders(parts.part());
        conditions.extend(parts.optional(Rule::expression).map(|condition| self.formula(condition)));
        (binders, Box::new(all(conditions)))
    }

    pub(super) fn any_binder(&mut self, binder: Pair, bindings: &mut Bindings) {
        let span = self.checker.span(&binder);
        match binder.as_rule() {
            Rule::row => self.row(Parts::of(binder), span, true, bindings),
            Rule::assignment => self.assignment(Parts::of(binder), span, bindings),
            _ => bindings.binders.push(self.binder(binder, |_| ()).0),
        }
    }

    /// Whether a name is that of a variable or constant.
    pub(super) fn is_in_scope(&self, name: &str) -> bool {
        self.checker.session.scope.get(name).is_some_and(|meaning| !meaning.takes_arguments())
    }

    /// `x = t`: a binder over a set with the one member `t`, or a condition if `x` is in scope.
    fn assignment(&mut self, mut parts: Parts, span: Span, bindings: &mut Bindings) {
        let (name, right) = (parts.part(), self.operand(parts.part()));
        if self.is_in_scope(name.as_str()) {
            let left = self.operand(name);
            return bindings.conditions.push(self.equality(left, right, span));
        }
        let label = unwritten("null", span);
        let set = Term::Enumerate(vec![(label.clone(), *self.values(right))]);
        let member = self.checker.declare(name.as_str(), Type::Set);
        bindings.binders.push(Binder { label, member, set, separates: false, span });
    }

    /// Checks a binder's set, then runs `between`, then declares the binder's variables.
    pub(super) fn binder<T>(&mut self, binder: Pair, between: impl FnOnce(&mut Self) -> T) -> (Binder, T) {
        let span = self.checker.span(&binder);
        let mut parts = Parts::of(binder);
        let first = parts.part();
        let (label, member) = match parts.optional(Rule::name) {
            Some(member) => (Some(first), member),
            None => (None, first),
        };
        let set = self.set(parts.part());
        let result = between(self);
        let label = match label {
            Some(label) if label.as_rule() == Rule::quoted => self.checker.quoted(&label),
            Some(label) if label.as_str() != "_" => Label::Var(self.checker.declare(label.as_str(), Type::Label)),
            _ => Label::Var(self.checker.fresh("_")),
        };
        (
            Binder { label, member: self.checker.declare(member.as_str(), Type::Set), set, separates: false, span },
            result,
        )
    }

    /// A quantifier with the formula that follows it in `rest`. `span` grows to hold both.
    pub(super) fn quantified(&mut self, quantifier: Pair, rest: &mut Parts, span: &mut Span) -> Formula {
        let has_body = rest.peek().is_some_and(|next| next.as_rule() != Rule::operator);
        let call = if has_body { None } else { trailing_call(&quantifier) };
        let mut parts = Parts::of(quantifier);
        let (is_universal, range) = (parts.part().as_str() == "forall", parts.part());

        let mark = self.checker.session.scope.mark();
        let outer = std::mem::replace(&mut self.false_call, call.as_ref().map(|call| self.checker.span(call)));
        let reads = self.recursion.mark();
        let Bindings { binders, mut conditions } =
            if range.as_rule() == Rule::route { self.route(range) } else { self.binders(range) };
        self.false_call = outer;
        if is_universal {
            self.forbid_recursion(reads, "in the binders of `forall`");
        }
        let body = if has_body { self.governed(rest, span) } else { self.body_from_call(call, rest, span) };
        self.expired.extend(self.checker.session.scope.since(mark).cloned());
        self.checker.session.scope.leave(mark);

        conditions.push(if is_universal { not(body) } else { body });
        let formula = exists(binders, all(conditions));
        if is_universal { not(formula) } else { formula }
    }

    /// The formula of `forall x in a (φ)`, which was parsed as the argument of a call.
    fn body_from_call(&mut self, call: Option<Pair>, rest: &mut Parts, span: &mut Span) -> Formula {
        let Some(parentheses) = call.and_then(|call| Parts::of(call).last()) else {
            let help = "a dot that touches both its neighbours takes a field; put a space before a quantifier's dot";
            let help = self.checker.source(*span).contains('.').then(|| help.to_owned());
            self.checker.error(*span, "expected `.` and a formula after this quantifier", help);
            return Formula::Constant(false);
        };
        let left = self.inside(parentheses);
        let body = self.comparison(left, rest);
        *span = through(*span, body.span);
        self.expect_formula(body)
    }

    /// `path <a>P<x>Q<b>`: a binder for each new name, and a condition for each set that is already known.
    fn route(&mut self, route: Pair) -> Bindings {
        let mut parts = Parts::of(route);
        let (mut binders, mut conditions) = (Vec::new(), Vec::new());
        let mut from = self.set(parts.part());
        while let Some(path) = parts.next() {
            let span = self.checker.span(&path);
            let ends = Term::Path(Box::new(from), self.path(path), span);
            let stop = parts.part();
            let span = self.checker.span(&stop);
            let name = lone(stop.clone(), Rule::name);
            let is_new = |name: &Pair| !self.is_in_scope(name.as_str());
            let member = match name.filter(is_new) {
                Some(name) if name.as_str() != "_" => self.checker.declare(name.as_str(), Type::Set),
                Some(_) => self.checker.fresh("_"),
                None => {
                    let member = self.checker.fresh("_");
                    conditions.push(Formula::Equal(Box::new(Term::Var(member)), Box::new(self.set(stop)), span));
                    member
                }
            };
            binders.push(self.checker.any_member(member, ends, span));
            from = Term::Var(member);
        }
        Bindings { binders, conditions }
    }
}

/// The `a (φ)` that a quantifier ends in, if it does.
fn trailing_call<'t>(quantifier: &Pair<'t>) -> Option<Pair<'t>> {
    let call = last_descendants(quantifier.clone()).find(|pair| pair.as_rule() == Rule::call)?;
    let mut parts = Parts::of(call.clone());
    let is_bare = parts.part().as_span().start() == call.as_span().start();
    (is_bare && Parts::of(parts.part()).count() == 1).then_some(call)
}

/// A node, its last child, the last child of that, and so on.
fn last_descendants(pair: Pair<'_>) -> impl Iterator<Item = Pair<'_>> {
    std::iter::successors(Some(pair), |pair| pair.clone().into_inner().next_back())
}

/// Whether a command that no semicolon follows in `text` is a rule, or ends in a quantifier without a formula.
pub(crate) fn awaits_formula(command: Pair, text: &str) -> bool {
    let is_open = !text[command.as_span().end()..].trim_start().starts_with(';');
    let lacks_formula = |pair: Pair| pair.as_rule() == Rule::quantifier && trailing_call(&pair).is_none();
    is_open && (command.as_rule() == Rule::rule_command || last_descendants(command).any(lacks_formula))
}
