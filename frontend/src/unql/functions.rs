//! `sfun`: functions by structural recursion, and their calls.

use std::sync::Arc;

use super::calls::{self, Written};
use super::conditions::{PREDICATES, equal};
use super::variables::{Capture, Frame};
use super::{Unql, essence, for_each};
use crate::checker::{all, atom, empty, joined, not};
use crate::ir::{Argument, Binder, Body, Definition, Formula, Functions, Label, Span, Term, Var};
use crate::scope::{Meaning, Type};
use crate::syntax::{Pair, Parts, Rule};

/// The most functions in one group, and the most clauses of one function.
const MAX_GROUP: usize = 256;

/// The most bytes of function text that a query may have copied to calls.
const MAX_COPIED: usize = 1 << 20;

/// How a call of a function is compiled.
#[derive(Clone)]
pub(super) enum Function {
    /// Its own component is being checked, so the call is recursive.
    Recursive { group: u32, index: usize },
    /// It is a definition that takes the argument and then the captured variables.
    Defined { definition: usize, captures: Vec<Capture> },
    /// It calls a function around it recursively, and so must be copied into that one's body.
    Inner { group: Arc<Functions>, index: usize, bytes: usize, height: usize },
}

/// The members that a clause takes: those with this label and this value, where it names them.
#[derive(Default)]
struct Filter {
    label: Option<Label>,
    value: Option<Term>,
}

impl Filter {
    /// Whether a member that passes `self` may have passed `earlier`.
    fn overlaps(&self, earlier: &Filter) -> bool {
        !matches!((&self.label, &earlier.label), (Some(Label::Text(a, _)), Some(Label::Text(b, _))) if a != b)
    }

    fn passes(&self, binder: &Binder) -> Formula {
        let label = self.label.clone().filter(|_| matches!(binder.label, Label::Var(_)));
        let label = label.map(|label| equal(atom(binder.label.clone()), atom(label), binder.span));
        let value = self.value.clone().map(|value| equal(Term::Var(binder.member), value, binder.span));
        all(label.into_iter().chain(value).collect())
    }
}

impl<'t> Unql<'_, '_, 't> {
    /// Brings the functions of a group into scope.
    pub(super) fn declare_functions(&mut self, group: Pair<'t>) {
        let span = self.checker.span(&group);
        let functions = calls::written(group, MAX_GROUP);
        let Some(functions) = functions.filter(|all| all.iter().all(|function| function.cases.len() <= MAX_GROUP))
        else {
            let message = format!("expected at most {MAX_GROUP} functions in a group, of {MAX_GROUP} clauses each");
            return self.checker.give_up(Span { end: span.start, ..span }, message);
        };
        for component in calls::components(&functions) {
            let declared = self.component(&component, span);
            self.functions.extend(component.iter().map(|function| function.name).zip(declared));
        }
    }

    fn function(&self, name: &str) -> Option<&Function> {
        self.functions.iter().rfind(|(declared, _)| *declared == name).map(|(_, function)| function)
    }

    fn component(&mut self, component: &[&Written<'t>], span: Span) -> Vec<Function> {
        let callees = component.iter().flat_map(|function| &function.callees);
        let (own, others): (Vec<&str>, _) = callees.partition(|&&name| component.iter().any(|it| it.name == name));
        if others
            .iter()
            .any(|name| matches!(self.function(name), Some(Function::Recursive { .. } | Function::Inner { .. })))
        {
            return self.inner_component(component);
        }
        let first = Var(self.checker.session.tables.variables.len() as u32);
        self.frames.push(Frame { first, captures: Vec::new() });
        let group = self.bodies(component);
        let captures = self.frames.pop().map_or_else(Vec::new, |frame| frame.captures);
        let define = |(index, function): (usize, &&Written)| {
            let (parameter, body) = if own.is_empty() {
                group.functions[index].clone()
            } else {
                let parameter = self.checker.fresh(function.name);
                (parameter, Term::Unfold(group.clone(), index, Box::new(Term::Var(parameter)), span))
            };
            let parameters = [parameter].into_iter().chain(captures.iter().map(|capture| capture.parameter)).collect();
            let definitions = &mut self.checker.session.tables.definitions;
            definitions.push(Arc::new(Definition { name: function.name.into(), parameters, body: Body::Set(body) }));
            Function::Defined { definition: definitions.len() - 1, captures: captures.clone() }
        };
        component.iter().enumerate().map(define).collect()
    }

    fn inner_component(&mut self, component: &[&Written<'t>]) -> Vec<Function> {
        let (outer, copied) = (self.checker.start_chain(), self.copied);
        let group = self.bodies(component);
        let height = self.checker.end_chain(outer);
        let written: usize =
            component.iter().flat_map(|function| &function.cases).map(|case| case.as_str().len()).sum();
        let bytes = written + self.copied - copied;
        (0..component.len()).map(|index| Function::Inner { group: group.clone(), index, bytes, height }).collect()
    }

    fn bodies(&mut self, component: &[&Written<'t>]) -> Arc<Functions> {
        let (id, declared, unfinished) = (self.subtrees.len() as u32, self.functions.len(), self.unfinished.len());
        self.subtrees.push(None);
        let names = component.iter().map(|function| function.name);
        self.functions.extend(names.zip((0..).map(|index| Function::Recursive { group: id, index })));
        let functions = component.iter().map(|function| self.body(function, id)).collect();
        self.functions.truncate(declared);
        self.unfinished.truncate(unfinished);
        Arc::new(Functions { id, functions })
    }

    /// A function's parameter, and what its clauses make of it.
    fn body(&mut self, function: &Written<'t>, group: u32) -> (Var, Term) {
        let parameter = self.checker.fresh("argument");
        let (mut of_atom, mut of_members, mut filters) = (None, Vec::new(), Vec::new());
        for mut case in function.cases.iter().cloned().map(Parts::of) {
            let (name, head, result) = (case.part(), case.part(), case.part());
            if PREDICATES.contains(&function.name) {
                let message = format!("expected a new name: `{}` is a built-in condition", function.name);
                self.checker.error(self.checker.span(&name), message, None);
            }
            let mark = self.checker.session.scope.mark();
            self.subtrees[group as usize] = None;
            if head.as_rule() == Rule::variable {
                self.checker.session.scope.declare(head.as_str().into(), Meaning::Variable(Type::Set, parameter));
                of_atom.get_or_insert(self.set(result));
            } else {
                let (binder, condition) = self.head(head, parameter, &mut filters);
                self.subtrees[group as usize] = Some(binder.member);
                of_members.push(for_each(self.set(result), vec![binder], condition));
            }
            self.checker.session.scope.leave(mark);
        }
        let of_members = if of_members.is_empty() { empty() } else { joined(of_members, Term::Union) };
        let Some(of_atom) = of_atom else { return (parameter, of_members) };
        let is_atom = self.test("isAtom", Term::Var(parameter));
        (parameter, Term::If(Box::new(is_atom), Box::new(of_atom), Box::new(of_members)))
    }

    /// `{l: T}`: a binder over the parameter, and the condition that this is the first clause to fit its member.
    fn head(&mut self, edge: Pair<'t>, parameter: Var, earlier: &mut Vec<Filter>) -> (Binder, Formula) {
        let (span, mut parts) = (self.checker.span(&edge), Parts::of(edge));
        let (key, subtree) = (parts.part(), parts.part());
        if key.as_rule() == Rule::variable && key.as_str() == subtree.as_str() {
            self.checker.error(span, "expected different variables for the label and the set", None);
        }
        let mut filter = Filter::default();
        let label = match key.as_rule() {
            Rule::variable => Label::Var(self.checker.declare(key.as_str(), Type::Label)),
            _ if key.as_str() == "_" => Label::Var(self.checker.fresh("_")),
            _ => filter.label.insert(self.label(&key)).clone(),
        };
        let member = if subtree.as_rule() == Rule::variable {
            self.checker.declare(subtree.as_str(), Type::Set)
        } else {
            filter.value = (subtree.as_str() != "_").then(|| self.set(subtree));
            self.checker.fresh("_")
        };
        let binder = Binder { label, member, set: Term::Var(parameter), separates: false, span };
        let taken =
            earlier.iter().filter(|earlier| filter.overlaps(earlier)).map(|earlier| not(earlier.passes(&binder)));
        let condition = all(taken.chain([filter.passes(&binder)]).collect());
        earlier.push(filter);
        (binder, condition)
    }

    /// `f(e)`.
    pub(super) fn application(&mut self, mut parts: Parts<'t>, span: Span) -> Term {
        let name = parts.part();
        let Some(function) = self.function(name.as_str()).cloned() else { return self.unknown_function(&name) };
        let name = name.as_str();
        if !self.checker.has_arguments(name, 1, parts.clone().count(), span) {
            return empty();
        }
        match function {
            Function::Recursive { group, index } => self.recur(name, group, index, parts.part(), span),
            Function::Defined { definition, captures } => {
                let argument = Argument::Set(self.inspected(parts.part(), "another function"));
                let captured = captures.into_iter().map(|capture| self.pass(capture));
                Term::Call(definition, [argument].into_iter().chain(captured).collect())
            }
            Function::Inner { group, index, bytes, height } => {
                let argument = self.inspected(parts.part(), "another function");
                self.unfinished.push((name, span));
                self.count_copy(bytes, height, span);
                Term::Unfold(group, index, Box::new(argument), span)
            }
        }
    }

    fn recur(&mut self, name: &'t str, group: u32, function: usize, argument: Pair<'t>, span: Span) -> Term {
        let mut argument = essence(argument);
        while argument.as_rule() == Rule::bracketed {
            argument = essence(Parts::of(argument).part());
        }
        let subtree = self.subtrees[group as usize];
        match self.checker.session.scope.get(argument.as_str()) {
            Some(&Meaning::Variable(_, argument)) if Some(argument) == subtree => {
                self.unfinished.push((name, span));
                Term::Recur { group, function, argument }
            }
            _ => {
                let message = format!("this recursive call of `{name}` must have its clause's subtree as its argument");
                let help =
                    format!("in `{name}({{L: T}}) = …` that is `T`; on any other set the recursion might not end");
                self.checker.error(span, message, Some(help));
                empty()
            }
        }
    }

    fn count_copy(&mut self, bytes: usize, height: usize, span: Span) {
        let outer = self.checker.start_chain();
        self.checker.lengthen_chain(height, span);
        self.checker.end_chain(outer);
        self.copied = (self.copied + bytes).min(MAX_COPIED);
        if self.copied == MAX_COPIED {
            let limit = MAX_COPIED >> 20;
            self.checker.give_up(span, format!("the calls of inner functions expand past the limit of {limit} MiB"));
        }
    }

    fn unknown_function(&mut self, name: &Pair) -> Term {
        let names: Vec<_> = self.functions.iter().map(|(name, _)| *name).chain(PREDICATES).collect();
        let help = self.checker.suggest(name.as_str(), &names, |_| false);
        self.checker.error(self.checker.span(name), format!("the function `{}` is not declared", name.as_str()), help);
        empty()
    }
}
