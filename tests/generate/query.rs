//! Well-typed Δ queries in which any construct may stand inside any other. This file makes the terms.

use fastrand::Rng;

use super::{ATOMS, LABELS, chance, pick};
use crate::oracle::syntax::{Binder, Declaration, Expr, Path, Sort};

/// A query over `db` and `g`.
pub fn random(rng: &mut Rng) -> Expr {
    let depth = pick(rng, &[1, 2, 2, 2, 3, 3, 3, 4]);
    let mut generator = Generator::new(rng, false);
    match generator.rng.u32(..10) {
        0 => generator.formula(depth),
        1..5 => generator.compound(depth),
        5 | 6 => generator.recursion(depth),
        // The term's value for each member of the data, so that one wrong value cannot hide behind another.
        _ => generator.scoped(|this| {
            let (label, member) = (this.declare("l", Role::Label), this.declare("x", Role::Set));
            let row = vec![(Expr::Label("in"), Expr::Name(member.clone())), (Expr::Label("out"), this.compound(depth))];
            let binder = Binder { label: Some(Expr::Name(label.clone())), member, set: name("db") };
            Expr::Collect(Box::new((Expr::Name(label), Expr::Enumerate(row))), vec![binder], Expr::Truth(true).into())
        }),
    }
}

#[derive(Clone, PartialEq)]
pub(super) enum Role {
    Set,
    Label,
    /// The variable of a `recursion`.
    Fixpoint,
    Constant(Sort),
    Query(Sort, Vec<Sort>),
    /// A relation with so many columns.
    Relation(usize),
}

pub(super) struct Generator<'r> {
    pub rng: &'r mut Rng,
    /// Whether it also makes the constructs of [`rules`](super::rules).
    pub is_extended: bool,
    pub scope: Vec<(String, Role)>,
    names: usize,
}

pub(super) fn name(name: &str) -> Expr {
    Expr::Name(name.to_owned())
}

pub(super) fn call<const N: usize>(name: &str, arguments: [Expr; N]) -> Expr {
    Expr::Call(name.to_owned(), arguments.into())
}

pub(super) fn infix(a: Expr, operator: &'static str, b: Expr) -> Expr {
    Expr::Infix(a.into(), operator, b.into())
}

impl<'r> Generator<'r> {
    pub fn new(rng: &'r mut Rng, is_extended: bool) -> Self {
        Generator { rng, is_extended, scope: Vec::new(), names: 0 }
    }

    pub fn scoped<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.clone();
        let made = make(self);
        self.scope = outer;
        made
    }

    pub fn declare(&mut self, prefix: &str, role: Role) -> String {
        self.names += 1;
        let name = format!("{prefix}{}", self.names);
        self.scope.push((name.clone(), role));
        name
    }

    /// A name in scope, more likely a recent one.
    pub fn recent(&mut self, roles: &[Role]) -> Option<String> {
        let names: Vec<_> = self.scope.iter().rev().filter(|entry| roles.contains(&entry.1)).collect();
        let recent = names.iter().find(|_| chance(self.rng, 55)).or(names.first());
        recent.map(|entry| entry.0.clone())
    }

    pub fn label(&mut self) -> Expr {
        let variable = self.recent(&[Role::Label, Role::Constant(Sort::Label)]).filter(|_| chance(self.rng, 60));
        variable.map_or_else(|| Expr::Label(pick(self.rng, LABELS)), Expr::Name)
    }

    /// A set variable, if there is one.
    pub fn variable(&mut self) -> String {
        self.recent(&[Role::Set, Role::Constant(Sort::Set)]).unwrap_or_else(|| "db".into())
    }

    fn leaf(&mut self) -> Expr {
        match (self.rng.u32(..20), self.recent(&[Role::Fixpoint])) {
            (0, _) => Expr::EMPTY,
            (1, _) => Expr::Atom(pick(self.rng, ATOMS)),
            (2 | 3, _) => name("db"),
            (4, _) => name("g"),
            (5..9, Some(fixpoint)) => Expr::Name(fixpoint),
            _ => Expr::Name(self.variable()),
        }
    }

    pub fn term(&mut self, depth: u32) -> Expr {
        if depth == 0 || chance(self.rng, 35) { self.leaf() } else { self.compound(depth) }
    }

    /// A term other than a leaf, with at most `depth` levels of choices.
    pub fn compound(&mut self, depth: u32) -> Expr {
        let below = depth.saturating_sub(1);
        if self.is_extended && chance(self.rng, 35) {
            return self.extended_term(below);
        }
        match self.rng.u32(..32) {
            0..3 => Expr::Enumerate((0..self.rng.usize(1..4)).map(|_| (self.label(), self.term(below))).collect()),
            3 => Expr::Unary("union", self.range(below).into()),
            4 | 5 => infix(self.term(below), "U", self.term(below)),
            6..10 => self.scoped(|this| {
                let (binders, test) = this.clauses(below);
                Expr::Collect(Box::new((this.label(), this.term(below))), binders, test.into())
            }),
            10..13 => self.scoped(|this| Expr::Separate(this.binder(below).into(), this.formula(below).into())),
            13 => Expr::Unary("TC", self.term(below).into()),
            14..17 => self.recursion(depth),
            17..20 => self.decoration(below),
            20 => Expr::If(Box::new([self.formula(below), self.term(below), self.term(below)])),
            21 | 22 => self.declaration(below, |this| this.declared_call(Sort::Set, below)),
            23 | 24 => Expr::Path(self.term(below).into(), self.path(2)),
            25 => Expr::Field(self.term(below).into(), pick(self.rng, LABELS)),
            26..29 => self.number(below),
            29 => self.declared_call(Sort::Set, below),
            _ => self.library_call(below),
        }
    }

    /// A term that is likely to have members.
    pub fn range(&mut self, depth: u32) -> Expr {
        match self.rng.u32(..12) {
            0..3 => name("db"),
            3 => Expr::Unary("TC", self.leaf().into()),
            4 => self.graph(depth),
            5..8 if depth > 0 => self.compound(depth),
            _ => self.leaf(),
        }
    }

    pub fn bind(&mut self, set: Expr) -> Binder {
        let label = match self.rng.u32(..10) {
            0..4 => None,
            4 => Some(Expr::Label("a")),
            _ => Some(Expr::Name(self.declare("l", Role::Label))),
        };
        Binder { label, member: self.declare("x", Role::Set), set }
    }

    fn binder(&mut self, depth: u32) -> Binder {
        let set = self.range(depth);
        self.bind(set)
    }

    pub fn binders(&mut self, depth: u32) -> Vec<Binder> {
        let count = pick(self.rng, &[1, 1, 1, 2, 2, 3]);
        let binder = |index| match self.is_extended && chance(self.rng, 40) {
            true => self.extended_binder(depth.saturating_sub(index)),
            false => self.binder(depth.saturating_sub(index)),
        };
        (0..count).map(binder).collect()
    }

    pub fn clauses(&mut self, depth: u32) -> (Vec<Binder>, Expr) {
        (self.binders(depth), if self.rng.bool() { self.formula(depth) } else { Expr::Truth(true) })
    }

    fn recursion(&mut self, depth: u32) -> Expr {
        let below = depth.saturating_sub(1);
        let set = if chance(self.rng, 35) { Expr::Unary("TC", self.leaf().into()) } else { self.range(below) };
        self.scoped(|this| {
            let fixpoint = this.declare("p", Role::Fixpoint);
            let binder = this.bind(set);
            let step = this.step(&fixpoint, &binder.member, below);
            let test = match this.rng.u32(..6) {
                0 => step,
                1 => infix(step, "and", this.formula(below)),
                2 => this.formula(depth),
                _ => infix(this.formula(below), "or", step),
            };
            Expr::Recursion(fixpoint, binder.into(), test.into())
        })
    }

    /// A term that is likely to be a set of pairs.
    pub fn graph(&mut self, depth: u32) -> Expr {
        let below = depth.saturating_sub(1);
        match self.rng.u32(..if depth == 0 { 4 } else { 10 }) {
            0..3 => name("g"),
            3 => call("CanGraph", [self.leaf()]),
            4 | 5 => {
                let edge = (self.label(), call("Pair", [self.term(below), self.term(below)]));
                infix(self.graph(below), "U", Expr::Enumerate(vec![edge]))
            }
            6 => self.scoped(|this| {
                let graph = this.graph(below);
                Expr::Separate(this.bind(graph).into(), this.formula(below).into())
            }),
            _ => self.scoped(|this| {
                let from = this.binder(below);
                let to = this.bind(name(&from.member));
                let mut ends = [name(&from.member), name(&to.member)];
                ends.rotate_left(this.rng.usize(..2));
                let test = if this.rng.bool() { this.formula(below) } else { Expr::Truth(true) };
                Expr::Collect(Box::new((this.label(), call("Pair", ends))), vec![from, to], test.into())
            }),
        }
    }

    pub fn decoration(&mut self, depth: u32) -> Expr {
        let vertex = Expr::Name(self.variable());
        match self.rng.u32(..6) {
            0 => call("decorate", [self.term(depth), self.term(depth)]),
            1 => call("decorate", [self.graph(depth), vertex]),
            // A cycle through the vertex, whatever the rest of the graph is.
            2 | 3 => {
                let other = self.term(depth);
                let there = (self.label(), call("Pair", [vertex.clone(), other.clone()]));
                let back = (self.label(), call("Pair", [other, vertex.clone()]));
                call("decorate", [infix(self.graph(depth), "U", Expr::Enumerate(vec![there, back])), vertex])
            }
            4 => call("decorate", [infix(call("CanGraph", [vertex.clone()]), "U", self.graph(depth)), vertex]),
            _ => self.scoped(|this| {
                let graph = this.graph(depth);
                let binder = this.bind(name("g"));
                let value = call("decorate", [graph, call("First", [name(&binder.member)])]);
                Expr::Collect(Box::new((this.label(), value)), vec![binder], Expr::Truth(true).into())
            }),
        }
    }

    /// A term that is likely to have numeric values.
    pub fn number(&mut self, depth: u32) -> Expr {
        let below = depth.saturating_sub(1);
        match self.rng.u32(..if depth == 0 { 6 } else { 10 }) {
            0..3 => Expr::Unary("count", self.term(depth).into()),
            3 => Expr::Unary("union", self.leaf().into()),
            4 | 5 => self.scoped(|this| {
                let (binders, test) = this.clauses(depth);
                let value = if depth == 0 && this.rng.bool() { this.leaf() } else { this.number(below) };
                Expr::Aggregate(pick(this.rng, &["sum", "sum", "min", "max"]), value.into(), binders, test.into())
            }),
            6 => Expr::Atom(pick(self.rng, ATOMS)),
            _ => call(pick(self.rng, &["add", "sub", "mul", "div"]), [self.number(below), self.number(below)]),
        }
    }

    pub fn path(&mut self, depth: u32) -> Path {
        let variable = self.recent(&[Role::Label, Role::Constant(Sort::Label)]);
        match (self.rng.u32(..if depth == 0 { 6 } else { 14 }), variable) {
            (0 | 1, _) => Path::Any,
            (2, Some(variable)) => Path::Variable(variable),
            (2..6, _) => Path::Label(pick(self.rng, LABELS)),
            (6 | 7, _) => Path::Then(self.path(depth - 1).into(), self.path(depth - 1).into()),
            (8, _) => Path::Later(self.path(depth - 1).into(), self.path(depth - 1).into()),
            (9 | 10, _) => Path::Either(self.path(depth - 1).into(), self.path(depth - 1).into()),
            _ => Path::Repeat(self.path(depth - 1).into(), pick(self.rng, &['*', '+', '?'])),
        }
    }

    fn library_call(&mut self, depth: u32) -> Expr {
        match self.rng.u32(..16) {
            0 | 1 => call("Pair", [self.term(depth), self.term(depth)]),
            2 | 3 => {
                let pair =
                    if self.rng.bool() { self.term(depth) } else { Expr::Unary("union", self.graph(depth).into()) };
                call(pick(self.rng, &["First", "Second"]), [pair])
            }
            4 => call("CartProduct", [self.term(depth), self.term(depth)]),
            5 => call("Children", [self.term(depth), self.graph(depth)]),
            6 => call("TC_along_label", [self.label(), self.term(depth)]),
            7..11 => call(pick(self.rng, &["Nodes", "Regroup", "HorizontalTC", "SuccessorPairs"]), [self.graph(depth)]),
            11 if self.rng.bool() => call("StrictLinOrder_on_TC", [self.leaf()]),
            _ => call(pick(self.rng, &["Square", "LabelledPairs", "CanGraph", "Can", "TCPure"]), [self.term(depth)]),
        }
    }

    pub fn of_sort(&mut self, sort: Sort, depth: u32) -> Expr {
        match sort {
            Sort::Set => self.compound(depth),
            Sort::Label => Expr::Label(pick(self.rng, LABELS)),
            Sort::Boolean => self.formula(depth),
        }
    }

    /// `let`, around what `inner` makes.
    pub fn declaration(&mut self, depth: u32, inner: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let sort = pick(self.rng, &[Sort::Set, Sort::Set, Sort::Set, Sort::Boolean, Sort::Boolean, Sort::Label]);
        let mut sorts = Vec::new();
        if sort == Sort::Boolean || (sort == Sort::Set && chance(self.rng, 75)) {
            sorts.push(Sort::Set);
            sorts.extend(pick(self.rng, &[None, Some(Sort::Set), Some(Sort::Label)]));
        }
        let (parameters, body) = self.scoped(|this| {
            this.scope.retain(|(_, role)| matches!(role, Role::Constant(_) | Role::Query(..) | Role::Relation(_)));
            let role = |sort| if sort == Sort::Set { Role::Set } else { Role::Label };
            let parameters = sorts.iter().map(|&sort| (sort, this.declare("v", role(sort)))).collect();
            (parameters, this.of_sort(sort, depth))
        });
        self.scoped(|this| {
            let name =
                this.declare("f", if sorts.is_empty() { Role::Constant(sort) } else { Role::Query(sort, sorts) });
            Expr::Let(Box::new(Declaration { sort, name, parameters, body }), inner(this).into())
        })
    }

    /// One or two calls of the latest declared query of a sort, or else anything of that sort.
    pub fn declared_call(&mut self, sort: Sort, depth: u32) -> Expr {
        let latest = self.scope.iter().rev().find_map(|(name, role)| match role {
            Role::Query(result, parameters) if *result == sort => Some((name.clone(), parameters.clone())),
            _ => None,
        });
        let Some((name, parameters)) = latest else { return self.of_sort(sort, depth) };
        let once = |this: &mut Self| {
            let argument = |&sort| if sort == Sort::Set { this.term(depth) } else { this.label() };
            Expr::Call(name.clone(), parameters.iter().map(argument).collect())
        };
        match (self.rng.bool(), sort) {
            (true, _) => once(self),
            (false, Sort::Set) => call("Pair", [once(self), once(self)]),
            (false, _) => infix(once(self), "<=>", once(self)),
        }
    }
}
