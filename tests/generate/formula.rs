//! The generator's formulas, made to be true of some values and false of others.

use super::query::{Generator, Role, call, infix};
use super::{ATOMS, chance, pick};
use crate::oracle::syntax::{Expr, Sort};

const ORDERS: &[&str] = &["<", "<=", ">", ">=", "==", "=="];

fn not(formula: Expr) -> Expr {
    Expr::Unary("not", formula.into())
}

fn member(member: Expr, set: Expr) -> Expr {
    Expr::Member(None, member.into(), set.into())
}

impl Generator<'_> {
    pub fn formula(&mut self, depth: u32) -> Expr {
        if self.is_extended && chance(self.rng, 30) {
            return self.extended_formula(depth.saturating_sub(1));
        }
        if depth == 0 {
            return self.atomic(0);
        }
        let below = depth - 1;
        match self.rng.u32(..22) {
            0 | 1 => not(self.formula(below)),
            2..6 => {
                let connective = pick(self.rng, &["and", "and", "or", "or", "or", "=>", "<=", "<=>"]);
                infix(self.formula(below), connective, self.formula(below))
            }
            6..11 => self.scoped(|this| {
                let quantifier = pick(this.rng, &["exists", "exists", "forall"]);
                Expr::Quantifier(quantifier, this.binders(below), this.formula(below).into())
            }),
            11 => self.exists_path(below),
            12 => Expr::If(Box::new([self.formula(below), self.formula(below), self.formula(below)])),
            13 => self.declaration(below, |this| this.declared_call(Sort::Boolean, below)),
            14 => self.declared_call(Sort::Boolean, below),
            _ => self.atomic(depth),
        }
    }

    fn atomic(&mut self, depth: u32) -> Expr {
        let variable = Expr::Name(self.variable());
        match self.rng.u32(..24) {
            0..4 => infix(self.term(depth), pick(self.rng, &["=", "=", "!="]), self.term(depth)),
            4 | 5 if depth > 0 => {
                let other = if chance(self.rng, 30) { self.decoration(depth - 1) } else { variable };
                infix(self.decoration(depth - 1), "=", other)
            }
            4..8 => member(self.term(depth), self.range(depth)),
            8 | 9 => member(variable, self.range(depth)),
            10 | 11 => Expr::Member(Some(self.label().into()), self.term(depth).into(), self.range(depth).into()),
            12 | 13 => infix(self.label(), pick(self.rng, &["=", "=", "!=", "<", "<=", ">", ">="]), self.label()),
            14 => {
                let (before, after) = pick(self.rng, &[(true, true), (true, false), (false, true)]);
                Expr::Wildcard(self.label().into(), before, self.label().into(), after)
            }
            15..18 => {
                let bound = if self.rng.bool() { self.number(0) } else { Expr::Atom(pick(self.rng, &["1", "2"])) };
                infix(self.number(depth.saturating_sub(1)), pick(self.rng, ORDERS), bound)
            }
            18 => {
                let bound = if self.rng.bool() { self.label() } else { Expr::Atom(pick(self.rng, ATOMS)) };
                infix(self.term(depth), pick(self.rng, ORDERS), bound)
            }
            19 => Expr::Matches(self.term(depth).into(), pick(self.rng, &["^a", "0$", "2", "^1$", ""])),
            20 => call("isPair", [self.term(depth)]),
            21 if self.rng.bool() => {
                call("Precedes5", [self.graph(depth), self.label(), variable, self.label(), self.term(0)])
            }
            21 => Expr::Truth(self.rng.bool()),
            _ => infix(Expr::Path(variable.into(), self.path(1)), pick(self.rng, &["=", "!="]), Expr::EMPTY),
        }
    }

    fn exists_path(&mut self, depth: u32) -> Expr {
        self.scoped(|this| {
            let start = this.variable();
            let legs = (0..this.rng.usize(1..3)).map(|_| {
                (this.path(2), if chance(this.rng, 35) { this.variable() } else { this.declare("x", Role::Set) })
            });
            Expr::ExistsPath(start, legs.collect(), this.formula(depth).into())
        })
    }

    /// A test on the candidate `x` of a recursion that depends on the set `p` so far, and so takes several rounds.
    pub fn step(&mut self, p: &str, x: &str, depth: u32) -> Expr {
        let [p, x] = [p, x].map(|name| Expr::Name(name.to_owned()));
        self.scoped(|this| match this.rng.u32(..10) {
            0..3 => {
                let earlier = this.bind(p);
                let test = member(x, Expr::Name(earlier.member.clone()));
                Expr::Quantifier("exists", vec![earlier], test.into())
            }
            3..6 => {
                let child = this.bind(x);
                let test = member(Expr::Name(child.member.clone()), p);
                let test = if chance(this.rng, 25) { not(test) } else { test };
                Expr::Quantifier(pick(this.rng, &["exists", "forall"]), vec![child], test.into())
            }
            6 => {
                let sizes = [x, p].map(|set| Expr::Unary("count", set.into()));
                let [own, so_far] = sizes;
                infix(own, pick(this.rng, &["=", "<=", "<="]), so_far)
            }
            7 => {
                let earlier = this.bind(p);
                Expr::Quantifier(pick(this.rng, &["exists", "forall"]), vec![earlier], this.formula(depth).into())
            }
            8 => {
                let earlier = this.bind(infix(p, "U", Expr::Enumerate(vec![(Expr::Label("a"), x.clone())])));
                let edges = call("LabelledPairs", [Expr::Name(earlier.member.clone())]);
                let edges = Expr::Collect(Box::new((Expr::Label("a"), edges)), vec![earlier], Expr::Truth(true).into());
                let rebuilt = call("decorate", [Expr::Unary("union", edges.into()), x.clone()]);
                infix(rebuilt, pick(this.rng, &["=", "=", "!="]), x)
            }
            _ => infix(infix(this.term(depth), "U", p.clone()), pick(this.rng, &["=", "!="]), p),
        })
    }
}
