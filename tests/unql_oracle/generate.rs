//! Random well-formed programs.

use fastrand::Rng;

use super::syntax::{Clause, Condition, Demand, Expr, Key, Path, Pattern, Program};
use crate::generate::data::CONSTANTS;
use crate::generate::{ATOMS, LABELS, chance, pick};

/// What an expression may use.
#[derive(Clone, Default)]
struct Scope {
    sets: Vec<String>,
    labels: Vec<String>,
    /// Functions that may be applied to anything, anywhere.
    functions: Vec<String>,
    /// Recursive calls: a function and its clause's subtree.
    calls: Vec<(String, String)>,
    /// Functions that may make recursive calls, so that their results too may only be built upon.
    builders: Vec<String>,
}

impl Scope {
    /// The scope of an expression whose value is looked into.
    fn inspected(&self) -> Scope {
        Scope { calls: Vec::new(), builders: Vec::new(), ..self.clone() }
    }
}

struct Generator<'r> {
    rng: &'r mut Rng,
    names: usize,
}

pub fn program(rng: &mut Rng) -> Program {
    let scope =
        Scope { sets: CONSTANTS.iter().rev().map(|(name, _)| (*name).to_owned()).collect(), ..Scope::default() };
    let has_functions = chance(rng, 65);
    let mut generator = Generator { rng, names: 0 };
    Program(if has_functions { generator.local(&scope, 3) } else { generator.select(&scope, 3) })
}

impl Generator<'_> {
    fn fresh(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    /// One of the names, most often the last.
    fn recent(&mut self, names: &[String]) -> String {
        if chance(self.rng, 55) { names[names.len() - 1].clone() } else { pick(self.rng, names) }
    }

    fn key(&mut self, scope: &Scope) -> Key {
        if !scope.labels.is_empty() && chance(self.rng, 50) {
            return Key::Variable(self.recent(&scope.labels));
        }
        Key::Label(pick(self.rng, LABELS))
    }

    fn leaf(&mut self, scope: &Scope) -> Expr {
        match self.rng.u32(..100) {
            ..65 if !scope.calls.is_empty() => {
                let (function, subtree) = pick(self.rng, &scope.calls);
                Expr::Apply(function, Box::new(Expr::Name(subtree)))
            }
            ..75 => Expr::Name(self.recent(&scope.sets)),
            75..85 if !scope.labels.is_empty() => Expr::Name(self.recent(&scope.labels)),
            75..96 => Expr::Atom(pick(self.rng, ATOMS)),
            _ => Expr::Record(Vec::new()),
        }
    }

    fn expr(&mut self, scope: &Scope, depth: u32) -> Expr {
        let Some(below) = depth.checked_sub(1) else { return self.leaf(scope) };
        let functions = [&scope.functions[..], &scope.builders].concat();
        match self.rng.u32(..100) {
            ..15 if !functions.is_empty() => self.application(&functions, scope, below),
            ..50 => {
                let item = |_| (chance(self.rng, 85).then(|| self.key(scope)), self.expr(scope, below));
                Expr::Record((0..=depth % 2).map(item).collect())
            }
            50..60 => Expr::Binary(Box::new(self.expr(scope, below)), 'U', Box::new(self.expr(scope, below))),
            60..68 => {
                let condition = Box::new(self.condition(&scope.inspected(), below));
                Expr::If(condition, Box::new(self.expr(scope, below)), Box::new(self.expr(scope, below)))
            }
            68..78 => self.select(scope, depth),
            78..83 => self.local(scope, depth),
            83..87 => {
                let [a, b] = [(); 2].map(|()| Box::new(self.leaf(&scope.inspected())));
                Expr::Binary(a, pick(self.rng, &['+', '-', '*', '/']), b)
            }
            _ => self.leaf(scope),
        }
    }

    fn application(&mut self, functions: &[String], scope: &Scope, depth: u32) -> Expr {
        let depth = if chance(self.rng, 25) { depth } else { 0 };
        Expr::Apply(self.recent(functions), Box::new(self.expr(&scope.inspected(), depth)))
    }

    /// A `let` of one or two sets of functions. Those of a set call each other, and use the earlier set freely.
    fn local(&mut self, scope: &Scope, depth: u32) -> Expr {
        let (mut scope, mut clauses, mut names) = (scope.clone(), Vec::new(), Vec::new());
        for _ in 0..=u8::from(chance(self.rng, 25)) {
            names = (0..=u8::from(chance(self.rng, 30))).map(|_| self.fresh("f")).collect();
            let around = if chance(self.rng, 50) { scope.inspected() } else { scope.clone() };
            for name in &names {
                let at = if chance(self.rng, 50) { 0 } else { clauses.len() };
                clauses.splice(at..at, self.function(name, &names, &around, depth - 1));
            }
            let is_finished = around.calls.is_empty() && around.builders.is_empty();
            if is_finished { &mut scope.functions } else { &mut scope.builders }.extend(names.clone());
        }
        let body = if chance(self.rng, 80) {
            self.application(&names, &scope, depth - 1)
        } else {
            self.expr(&scope, depth - 1)
        };
        Expr::Let(clauses, Box::new(body))
    }

    fn function(&mut self, name: &str, peers: &[String], scope: &Scope, depth: u32) -> Vec<Clause> {
        let mut keys: Vec<_> = (0..self.rng.u8(..3)).map(|_| Some(Key::Label(pick(self.rng, LABELS)))).collect();
        if keys.is_empty() || chance(self.rng, 80) {
            let at = if chance(self.rng, 10) { 0 } else { keys.len() };
            keys.insert(at, Some(Key::Variable(self.fresh("L"))));
        }
        if chance(self.rng, 50) {
            keys.insert(self.rng.usize(..=keys.len()), None);
        }
        let clause = |key: Option<Key>| {
            let (mut scope, variable) = (scope.clone(), self.fresh("T"));
            scope.sets.push(variable.clone());
            if let Some(Key::Variable(label)) = &key {
                scope.labels.push(label.clone());
            }
            scope.calls.extend(peers.iter().filter(|_| key.is_some()).map(|peer| (peer.clone(), variable.clone())));
            let depth = self.rng.u32(depth / 2..=depth);
            Clause { function: name.to_owned(), key, variable, result: self.expr(&scope, depth) }
        };
        keys.into_iter().map(clause).collect()
    }

    fn select(&mut self, scope: &Scope, depth: u32) -> Expr {
        let (mut scope, mut demands) = (scope.clone(), Vec::new());
        for _ in 0..=u8::from(chance(self.rng, 30)) {
            let source_depth = if chance(self.rng, 20) { depth - 1 } else { 0 };
            let source = self.expr(&scope.inspected(), source_depth);
            let pattern = if chance(self.rng, 92) { self.shape(&mut scope) } else { self.simple_pattern(&mut scope) };
            demands.push(Demand::Match(pattern, source));
            if chance(self.rng, 35) {
                demands.push(Demand::Holds(self.condition(&scope.inspected(), depth - 1)));
            }
        }
        Expr::Select(Box::new(self.expr(&scope, depth - 1)), demands)
    }

    fn shape(&mut self, scope: &mut Scope) -> Pattern {
        let count = pick(self.rng, &[0, 1, 1, 1, 1, 1, 1, 1, 2, 2]);
        let branch = |_| {
            let path = match self.rng.u32(..100) {
                ..20 => {
                    scope.labels.push(self.fresh("L"));
                    Path::Key(Key::Variable(scope.labels[scope.labels.len() - 1].clone()))
                }
                20..55 => Path::Key(self.key(scope)),
                _ => self.path(2),
            };
            (path, if chance(self.rng, 20) { self.shape(scope) } else { self.simple_pattern(scope) })
        };
        Pattern::Shape((0..count).map(branch).collect())
    }

    fn simple_pattern(&mut self, scope: &mut Scope) -> Pattern {
        let bound = [&scope.labels[..], &scope.sets[CONSTANTS.len()..]].concat();
        match self.rng.u32(..100) {
            ..10 => Pattern::Atom(pick(self.rng, ATOMS)),
            10..25 if !bound.is_empty() => Pattern::Variable(self.recent(&bound)),
            _ => {
                let name = self.fresh("X");
                scope.sets.push(name.clone());
                Pattern::Variable(name)
            }
        }
    }

    fn path(&mut self, depth: u32) -> Path {
        match self.rng.u32(..if depth == 0 { 3 } else { 8 }) {
            0 => Path::Any,
            1 | 2 => Path::Key(Key::Label(pick(self.rng, LABELS))),
            3 => Path::Then(Box::new(self.path(depth - 1)), Box::new(self.path(depth - 1))),
            4 => Path::Either(Box::new(self.path(depth - 1)), Box::new(self.path(depth - 1))),
            _ => Path::Repeat(Box::new(self.path(depth - 1)), pick(self.rng, &['*', '+', '?'])),
        }
    }

    fn condition(&mut self, scope: &Scope, depth: u32) -> Condition {
        let subject_depth = if chance(self.rng, 30) { depth } else { 0 };
        let subject = self.expr(scope, subject_depth);
        let test = match self.rng.u32(..10) {
            ..5 => {
                Condition::Compare(subject, pick(self.rng, &["=", "=", "!=", "<", "<=", ">", ">="]), self.leaf(scope))
            }
            5..9 => Condition::Is(pick(self.rng, &["isEmpty", "isInt", "isString"]), subject),
            _ => Condition::StartsWith(pick(self.rng, &["a", "1", "2"]), subject),
        };
        match self.rng.u32(..10) {
            ..2 => Condition::Not(Box::new(test)),
            2 => Condition::Connect(Box::new(test), pick(self.rng, &["and", "or"]), Box::new(self.condition(scope, 0))),
            _ => test,
        }
    }
}
