//! Under which stored labels the sets that a term gives may lie. It errs on the side of more labels.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;
use hyperset_frontend::ir::{Argument, Binder, Body, Label, Path, Query, Term, Var};

/// How many terms are looked at in one query, and how deep. Declarations can double their number at each level.
const TERMS: usize = 100_000;
const DEPTH: usize = 100;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Key {
    Text(Arc<str>),
    /// The labels of the members of this source.
    Top(usize),
    Any,
    /// It is not stored, but may hold anything.
    Built,
}

pub(super) type Keys = BTreeSet<Key>;

/// The keys of the variables in scope, and what is left of the limits on the analysis.
pub(super) struct Scope<'q> {
    query: &'q Query,
    variables: HashMap<Var, Keys>,
    fuel: usize,
    depth: usize,
}

pub(super) fn is_empty(term: &Term) -> bool {
    matches!(term, Term::Enumerate(members) if members.is_empty())
}

/// The label of a term that is written as an atom.
pub(super) fn atom(term: &Term) -> Option<&Label> {
    let Term::Enumerate(members) = term else { return None };
    if let [(label, member)] = &members[..] { is_empty(member).then_some(label) } else { None }
}

pub(super) fn steps(path: &Path) -> &[Path] {
    if let Path::Sequence(steps) = path { steps } else { std::slice::from_ref(path) }
}

/// Whether a step is the `_*` of `//`.
pub(super) fn is_descent(step: &Path) -> bool {
    matches!(step, Path::Star(inner) if matches!(**inner, Path::Any))
}

/// Adds the labels that a path may end in, and says whether it may be empty.
fn last_labels(path: &Path, keys: &mut Keys) -> bool {
    match path {
        Path::Label(Label::Text(text, _)) => _ = keys.insert(Key::Text(text.clone())),
        Path::Label(Label::Var(_)) | Path::Any => _ = keys.insert(Key::Any),
        Path::Sequence(steps) => return steps.iter().rev().all(|step| last_labels(step, keys)),
        Path::Choice(paths) => return paths.iter().filter(|path| last_labels(path, keys)).count() > 0,
        Path::Plus(path) => return last_labels(path, keys),
        Path::Star(path) | Path::Optional(path) => {
            last_labels(path, keys);
            return true;
        }
    }
    false
}

/// The labels of all steps but the last, or `Any` where a step is more than a label.
pub(super) fn leading_labels(path: &Path) -> Keys {
    let key =
        |step: &Path| if let Path::Label(Label::Text(text, _)) = step { Key::Text(text.clone()) } else { Key::Any };
    let mut keys: Keys = steps(path).iter().rev().skip(1).map(key).collect();
    keys.extend(steps(path).last().map(key).filter(|last| *last == Key::Any));
    keys
}

impl<'q> Scope<'q> {
    pub fn new(query: &'q Query) -> Self {
        Scope { query, variables: HashMap::default(), fuel: TERMS, depth: 0 }
    }

    /// Goes one level down, unless that is past the limits. [`ascend`](Self::ascend) undoes it.
    pub fn descend(&mut self) -> bool {
        self.fuel = self.fuel.saturating_sub(1);
        let may = self.fuel > 0 && self.depth < DEPTH;
        self.depth += usize::from(may);
        may
    }

    pub fn ascend(&mut self) {
        self.depth -= 1;
    }

    fn within(&mut self, find: impl FnOnce(&mut Self) -> Keys) -> Keys {
        if !self.descend() {
            return Keys::new();
        }
        let keys = find(self);
        self.ascend();
        keys
    }

    /// Brings a binder's variable into scope, and returns its keys.
    pub fn bind(&mut self, binder: &'q Binder) -> Keys {
        let mut keys = self.of_members(&binder.set);
        if let Label::Text(text, _) = &binder.label
            && keys.iter().any(|key| matches!(key, Key::Any | Key::Top(_)))
        {
            keys = [Key::Text(text.clone())].into();
        }
        self.variables.insert(binder.member, keys.clone());
        keys
    }

    /// Brings the parameters of a call into scope, and returns the body.
    pub fn call(&mut self, index: usize, arguments: &'q [Argument]) -> &'q Body {
        let definition = &self.query.definitions[index];
        let keys =
            |argument: &'q Argument| if let Argument::Set(term) = argument { self.of(term) } else { Keys::new() };
        let all: Vec<Keys> = arguments.iter().map(keys).collect();
        self.variables.extend(definition.parameters.iter().copied().zip(all));
        &definition.body
    }

    /// The term that a declared constant stands for.
    pub fn unfold(&self, mut term: &'q Term) -> &'q Term {
        while let Term::Call(index, arguments) = term
            && let (Body::Set(body), []) = (&self.query.definitions[*index].body, &arguments[..])
        {
            term = body;
        }
        term
    }

    /// The keys of the sets whose values a term has.
    pub fn of(&mut self, term: &'q Term) -> Keys {
        self.within(|scope| match term {
            Term::Var(variable) => scope.variables.get(variable).cloned().unwrap_or_else(|| [Key::Built].into()),
            Term::Flatten(sets) => scope.of_members(sets),
            Term::Union(parts) => parts.iter().flat_map(|part| scope.of(part)).collect(),
            Term::If(_, a, b) => &scope.of(a) | &scope.of(b),
            Term::Call(index, arguments) if let Body::Set(body) = scope.call(*index, arguments) => scope.of(body),
            Term::Count(..) | Term::Aggregate(..) | Term::Arithmetic(..) | Term::Text(..) | Term::Source(_) => {
                Keys::new()
            }
            _ if is_empty(term) || matches!(atom(term), Some(Label::Text(..))) => Keys::new(),
            _ => [Key::Built].into(),
        })
    }

    /// The keys of a term's members.
    pub fn of_members(&mut self, term: &'q Term) -> Keys {
        self.members(term, true)
    }

    /// The same for just the members that pass through as they are, and not as the value of a field.
    pub fn of_records(&mut self, term: &'q Term) -> Keys {
        self.members(term, false)
    }

    fn members(&mut self, term: &'q Term, with_fields: bool) -> Keys {
        self.within(|scope| match term {
            Term::Source(source) => [Key::Top(*source)].into(),
            Term::Path(base, path, _) => scope.of_path(base, path),
            Term::Collect(_, member, binders, _) if with_fields || matches!(**member, Term::Var(_)) => {
                binders.iter().for_each(|binder| _ = scope.bind(binder));
                scope.of(member)
            }
            Term::Recursion(_, binder, _) => scope.bind(binder),
            Term::Enumerate(members) if with_fields => members.iter().flat_map(|(_, it)| scope.of(it)).collect(),
            Term::Union(parts) => parts.iter().flat_map(|part| scope.members(part, with_fields)).collect(),
            Term::If(_, a, b) => &scope.members(a, with_fields) | &scope.members(b, with_fields),
            Term::Call(index, arguments) if let Body::Set(body) = scope.call(*index, arguments) => {
                scope.members(body, with_fields)
            }
            Term::Ordered(collect, _) => scope.members(collect, with_fields),
            Term::Var(row) if scope.query.is_hidden(*row) => Keys::new(),
            Term::Var(_) | Term::Flatten(_) => [Key::Any].into(),
            _ => Keys::new(),
        })
    }

    fn of_path(&mut self, base: &'q Term, path: &Path) -> Keys {
        let mut later = Keys::new();
        if let [Path::Any, rest @ ..] = steps(path)
            && rest.iter().rev().all(|step| last_labels(step, &mut later))
        {
            return &later | &self.of_members(base);
        }
        let (mut keys, start) = (Keys::new(), self.of(base));
        // The query may have put anything under a label of its own.
        keys.extend(start.contains(&Key::Built).then_some(Key::Any).filter(|_| !self.passes_members(base)));
        if last_labels(path, &mut keys) {
            keys.extend(start);
        }
        keys
    }

    /// Whether a built set has only stored members, under their own labels.
    fn passes_members(&self, term: &'q Term) -> bool {
        match self.unfold(term) {
            Term::Collect(_, _, binders, _) => binders.iter().any(|binder| binder.separates),
            term => matches!(term, Term::Path(..) | Term::Recursion(..)),
        }
    }
}
