//! Queries in the shapes that people write about [records](super::data::Data::records), and that the optimiser's passes
//! look for: joins on fields, inequalities, containment, paths with conditions at their ends, and correlated aggregates.

use fastrand::Rng;

use super::query::{call, infix};
use super::{chance, pick};
use crate::oracle::syntax::{Binder, Expr, Path};

pub fn random(rng: &mut Rng) -> Expr {
    let mut generator = Generator { rng, scope: Vec::new(), names: 0 };
    match generator.rng.u32(..10) {
        0 => generator.recursion(),
        1 => generator.closure(),
        2 => generator.aggregate(2),
        _ => generator.collect(2),
    }
}

struct Generator<'r> {
    rng: &'r mut Rng,
    /// The variables that hold records.
    scope: Vec<String>,
    names: usize,
}

fn name(name: &str) -> Expr {
    Expr::Name(name.into())
}

fn not(formula: Expr) -> Expr {
    Expr::Unary("not", formula.into())
}

fn count(set: Expr) -> Expr {
    Expr::Unary("count", set.into())
}

fn step(set: Expr, label: &'static str) -> Expr {
    Expr::Path(set.into(), Path::Label(label))
}

fn member(label: Option<&'static str>, member: Expr, set: Expr) -> Expr {
    Expr::Member(label.map(|label| Expr::Label(label).into()), member.into(), set.into())
}

impl Generator<'_> {
    fn scoped<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.len();
        let made = make(self);
        self.scope.truncate(outer);
        made
    }

    fn bind(&mut self, set: Expr) -> Binder {
        self.names += 1;
        self.scope.push(format!("x{}", self.names));
        Binder { label: None, member: format!("x{}", self.names), set }
    }

    fn newest(&self) -> Expr {
        name(self.scope.last().map_or("db", |newest| newest))
    }

    /// A variable other than the newest, if there is one.
    fn older(&mut self) -> Expr {
        match &self.scope[..] {
            [older @ .., _] if !older.is_empty() => name(&pick(self.rng, older)),
            _ => self.newest(),
        }
    }

    fn links(&mut self, from: Expr) -> Expr {
        let [a, b] = ["a", "null"].map(|label| Box::new(Path::Label(label)));
        let path = match self.rng.u32(..10) {
            0 | 1 => *a,
            2..6 => Path::Repeat(a, '+'),
            6 => Path::Repeat(a, '*'),
            7 => Path::Repeat(Path::Either(a, b).into(), '+'),
            8 => Path::Repeat(Path::Then(a.clone(), a).into(), '+'),
            _ => Path::Later(a, b),
        };
        Expr::Path(from.into(), path)
    }

    fn clauses(&mut self, depth: u32) -> (Vec<Binder>, Expr) {
        let (mut binders, mut tests) = (Vec::new(), Vec::new());
        for _ in 0..pick(self.rng, &[1, 1, 2, 2, 3][..2 + depth as usize * 3 / 2]) {
            let set =
                if self.scope.is_empty() || chance(self.rng, 60) { name("db") } else { self.links(self.newest()) };
            binders.push(self.bind(set));
            tests.extend((0..pick(self.rng, &[0, 1, 1, 1, 2])).map(|_| self.condition(depth)));
        }
        (binders, tests.into_iter().reduce(|a, b| infix(a, "and", b)).unwrap_or(Expr::Truth(true)))
    }

    fn field(&mut self, record: Expr) -> Expr {
        Expr::Field(record.into(), pick(self.rng, &["c", "c", "ab", "ab", "b"]))
    }

    fn value(&mut self, record: Expr, depth: u32) -> Expr {
        match self.rng.u32(..12) {
            0 => call("add", [self.field(record), Expr::Atom("1")]),
            1 => count(self.links(record)),
            2 | 3 if depth > 0 => self.aggregate(depth - 1),
            _ => self.field(record),
        }
    }

    fn condition(&mut self, depth: u32) -> Expr {
        let (own, other) = (self.newest(), self.older());
        let [order, constant] = [pick(self.rng, &["<", "<=", ">", ">="]), pick(self.rng, &["0", "1", "2", "2", "x"])];
        match self.rng.u32(..if depth > 0 { 20 } else { 13 }) {
            0..3 => infix(self.value(own, depth), pick(self.rng, &["=", "=", "=", "!="]), self.value(other, 0)),
            3..6 => infix(self.value(own, depth), order, self.value(other, 0)),
            6 | 7 => infix(self.value(own, depth), pick(self.rng, &["=", order]), Expr::Atom(constant)),
            8 => member(None, if self.rng.bool() { other } else { own.clone() }, self.links(own)),
            9 => member(Some("a"), other, own),
            10 => infix(own, pick(self.rng, &["=", "!="]), other),
            11 => self.scoped(|this| {
                let label = pick(this.rng, &["a", "b"]);
                let binder = this.bind(step(other, label));
                Expr::Quantifier("forall", vec![binder], member(Some(label), this.newest(), own).into())
            }),
            12 => infix(self.condition(0), "or", self.condition(0)),
            13 => not(self.condition(depth - 1)),
            _ => self.scoped(|this| {
                let (binders, test) = this.clauses(depth - 1);
                let found = Expr::Quantifier(pick(this.rng, &["exists", "exists", "forall"]), binders, test.into());
                if chance(this.rng, 40) { not(found) } else { found }
            }),
        }
    }

    fn aggregate(&mut self, depth: u32) -> Expr {
        if self.rng.bool() {
            return count(self.collect(depth));
        }
        self.scoped(|this| {
            let (binders, test) = this.clauses(depth);
            Expr::Aggregate(
                pick(this.rng, &["sum", "min", "max"]),
                this.field(this.newest()).into(),
                binders,
                test.into(),
            )
        })
    }

    fn collect(&mut self, depth: u32) -> Expr {
        self.scoped(|this| {
            let (binders, test) = this.clauses(depth);
            let [own, other] = [this.newest(), this.older()];
            let head = match this.rng.u32(..6) {
                0 | 1 => own,
                2 => other,
                3 => this.value(other, depth),
                _ => call("Pair", [this.value(own, depth), other]),
            };
            Expr::Collect(Box::new((Expr::Label("a"), head)), binders, test.into())
        })
    }

    fn recursion(&mut self) -> Expr {
        let binder = self.bind(name("db"));
        let (own, base) = (self.newest(), self.condition(0));
        let links = self.links(own);
        let next = self.bind(links);
        let is_in = member(None, self.newest(), name("r"));
        let step = match self.rng.u32(..3) {
            0 => infix(count(Expr::Separate(next.into(), is_in.into())), ">=", Expr::Atom(pick(self.rng, &["1", "2"]))),
            _ => Expr::Quantifier(pick(self.rng, &["exists", "forall"]), vec![next], is_in.into()),
        };
        Expr::Recursion("r".into(), binder.into(), infix(base, pick(self.rng, &["or", "or", "and"]), step).into())
    }

    /// A selection from a transitive closure.
    fn closure(&mut self) -> Expr {
        let binder = self.bind(call("HorizontalTC", [name("g")]));
        let end = call(pick(self.rng, &["First", "First", "Second"]), [self.newest()]);
        let test = infix(self.field(end), pick(self.rng, &["=", "<", ">="]), Expr::Atom("2"));
        Expr::Separate(binder.into(), test.into())
    }
}
