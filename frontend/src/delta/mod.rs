//! Δ: from parse trees to checked trees. This file has the commands and declarations.

mod assertions;
mod binders;
mod formulas;
mod functions;
mod groups;
mod names;
mod paths;
mod relations;
mod rules;
mod terms;
pub(crate) mod update;
mod values;

use std::collections::HashSet;
use std::sync::Arc;

use crate::checker::{Checker, through};
use crate::ir::{Body, Definition, Label, Span, Var};
use crate::scope::{Meaning, Signature, Type};
use crate::state::{Command, Listed};
use crate::syntax::{Pair, Parts, Rule, reread};

pub(crate) use binders::awaits_formula;
pub(crate) use groups::components;
use values::{Checked, Value};

struct Delta<'c, 's> {
    checker: &'c mut Checker<'s>,
    /// Earlier variables lie outside the declaration at hand, which may not use them.
    first_usable: Var,
    /// The names whose declarations are being checked.
    declaring: Vec<Arc<str>>,
    /// Variables of quantifiers whose scope has ended.
    expired: HashSet<Arc<str>>,
    /// Where a name stands before the parenthesised formula of a quantifier, and so only looks like a call.
    false_call: Option<Span>,
    /// What the rule at hand has to do with its own group.
    recursion: rules::Recursion,
}

/// Checks commands up to the first `exit`.
pub(crate) fn commands(checker: &mut Checker, parts: Parts) -> Vec<Command> {
    let (declaring, expired, recursion) = Default::default();
    let mut delta = Delta { checker, first_usable: Var(0), declaring, expired, false_call: None, recursion };
    let (mut commands, mut parts) = (Vec::new(), parts);
    while let Some(command) = parts.next() {
        delta.expired.clear();
        match command.as_rule() {
            Rule::rule_command | Rule::assertion if delta.is_query(&command) => {
                commands.extend(reread(&command, Rule::query, |query| delta.query(Parts::of(query))).flatten());
            }
            Rule::rule_command => delta.rules(delta.run(command, &mut parts)),
            Rule::assertion => commands.extend(delta.assertions(delta.run(command, &mut parts))),
            Rule::library_add => delta.add_to_library(Parts::of(command).part()),
            Rule::library_list => commands.push(delta.list(Parts::of(command).next().is_some())),
            Rule::query => commands.extend(delta.query(Parts::of(command))),
            _ => {
                commands.push(Command::Exit);
                break;
            }
        }
    }
    commands
}

/// The type that a token such as `set query` or `label` starts with.
fn declared_type(kind: &Pair) -> Type {
    match kind.as_str() {
        text if text.starts_with("set") => Type::Set,
        text if text.starts_with("label") => Type::Label,
        _ => Type::Boolean,
    }
}

impl Delta<'_, '_> {
    /// Whether a command only starts with `rule` or `assert` because the user has given that name to something.
    fn is_query(&self, command: &Pair) -> bool {
        let word = if command.as_rule() == Rule::rule_command { "rule" } else { "assert" };
        self.checker.session.scope.get(word).is_some() && reread(command, Rule::query, |_| ()).is_some()
    }

    /// A command, and those of its kind that follow it directly.
    fn run<'t>(&self, first: Pair<'t>, rest: &mut Parts<'t>) -> Vec<Pair<'t>> {
        let mut run = vec![first];
        while rest.peek().is_some_and(|next| next.as_rule() == run[0].as_rule() && !self.is_query(next)) {
            run.push(rest.part());
        }
        run
    }

    fn add_to_library(&mut self, declarations: Pair) {
        for declaration in Parts::of(declarations) {
            let whole = declaration.as_str().into();
            let heading = self.declaration(declaration);
            let heading = self.checker.source(heading).into();
            self.checker.session.library.push(Listed { heading, whole });
        }
    }

    fn list(&self, verbose: bool) -> Command {
        let library = self.checker.session.library.iter();
        let entries: Vec<&str> =
            library.map(|listed| if verbose { &*listed.whole } else { &*listed.heading }).collect();
        Command::List(entries.join(if verbose { ",\n\n" } else { ",\n" }))
    }

    fn query(&mut self, mut parts: Parts) -> Option<Command> {
        let mark = self.checker.session.tables.mark();
        let declared = parts.optional(Rule::query_kind).map(|kind| declared_type(&kind));
        let checked = self.expression(parts.part());
        let kind =
            declared.unwrap_or(if matches!(checked.value, Value::Formula(_)) { Type::Boolean } else { Type::Set });
        let body = self.body(checked, kind);
        let query = self.checker.is_sound().then(|| self.checker.session.tables.query(body));
        self.checker.session.tables.truncate(mark);
        query.map(Command::Query)
    }

    fn body(&mut self, checked: Checked, kind: Type) -> Body {
        match kind {
            Type::Boolean => Body::Boolean(self.expect_formula(checked)),
            _ => Body::Set(self.expect_set(checked)),
        }
    }

    /// `let declarations in expression endlet`.
    fn let_in(&mut self, mut parts: Parts) -> Value {
        self.scoped(|delta| {
            for declaration in Parts::of(parts.part()) {
                delta.declaration(declaration);
            }
            delta.expression(parts.part()).value
        })
    }

    /// Brings a declaration into scope, and gives the place of its heading.
    fn declaration(&mut self, declaration: Pair) -> Span {
        let mut parts = Parts::of(declaration);
        let (kind, name, parameters) = (parts.part(), parts.part(), parts.optional(Rule::parameters));
        let heading = through(self.checker.span(&kind), self.checker.span(parameters.as_ref().unwrap_or(&name)));
        let (name, result) = (Arc::<str>::from(name.as_str()), declared_type(&kind));

        let first_own = Var(self.checker.session.tables.variables.len() as u32);
        let outer = std::mem::replace(&mut self.first_usable, first_own);
        self.declaring.push(name.clone());
        let reads = self.recursion.mark();
        let ((types, parameters), body) = self.scoped(|delta| {
            let parameters = parameters.into_iter().flat_map(Parts::of).map(|parameter| delta.parameter(parameter));
            (parameters.unzip(), delta.expression(parts.part()))
        });
        self.declaring.pop();
        self.forbid_recursion(reads, "in a declaration");
        self.first_usable = outer;

        let meaning = if result == Type::Label {
            self.label_constant(body)
        } else {
            let body = self.body(body, result);
            let definition = self.checker.session.tables.definitions.len();
            self.checker.session.tables.definitions.push(Arc::new(Definition { name: name.clone(), parameters, body }));
            if kind.as_rule() == Rule::query_kind {
                let heading = self.checker.source(heading).to_owned();
                Meaning::Query(Arc::new(Signature { definition, parameters: types, result, heading }))
            } else {
                Meaning::Constant(definition)
            }
        };
        self.checker.session.scope.declare(name, meaning);
        heading
    }

    fn label_constant(&mut self, body: Checked) -> Meaning {
        match self.expect_label(body) {
            Label::Text(text, _) => Meaning::Label(text),
            Label::Var(_) => unreachable!("a constant's body has no variable in reach"),
        }
    }

    fn parameter(&mut self, parameter: Pair) -> (Type, Var) {
        let mut parts = Parts::of(parameter);
        let kind = declared_type(&parts.part());
        (kind, self.checker.declare(parts.part().as_str(), kind))
    }

    /// Forgets what `check` declares once it is done.
    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.checker.session.scope.mark();
        let result = check(self);
        self.checker.session.scope.leave(mark);
        result
    }

    /// Checks something one level down, unless that is past the limit.
    fn nested(&mut self, span: Span, check: impl FnOnce(&mut Self) -> Value) -> Value {
        if !self.checker.descend(span) {
            return Value::Invalid;
        }
        let value = check(self);
        self.checker.ascend();
        value
    }
}
