//! Four programs, each as Δ rules and in `ascent`, with the facts that they run on. Each gives one number.

use ascent::{Dual, ascent_run};
use fastrand::Rng;

/// In the database, `kind:{a:"…", b:"…", weight:"…"}`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fact {
    pub kind: &'static str,
    pub a: u32,
    pub b: u32,
    pub weight: Option<u32>,
}

pub struct Program {
    pub name: &'static str,
    pub rules: &'static str,
    pub ascent: fn(&[Fact]) -> u64,
    /// How many vertices or variables there are at a scale, and how many facts for each.
    pub size: fn(f64) -> f64,
    pub density: f64,
    /// A random fact about so many vertices or variables.
    pub draw: fn(&mut Rng, u32) -> Fact,
}

fn pairs(facts: &[Fact], kind: &str) -> Vec<(u32, u32)> {
    facts.iter().filter(|fact| fact.kind == kind).map(|fact| (fact.a, fact.b)).collect()
}

fn edge(random: &mut Rng, size: u32) -> Fact {
    Fact { kind: "edge", a: random.u32(..size), b: random.u32(..size), weight: None }
}

pub const PROGRAMS: [Program; 4] = [
    Program {
        name: "closure",
        rules: "rule Edge(e.a, e.b) :- e in db/edge;
                rule Path(a, b) :- Edge(a, b);
                rule Path(a, c) :- Path(a, b), Edge(b, c);
                sum {1 where Path(a, b)}",
        ascent: |facts| {
            let result = ascent_run! {
                relation edge(u32, u32) = pairs(facts, "edge");
                relation path(u32, u32);
                path(a, b) <-- edge(a, b);
                path(a, c) <-- path(a, b), edge(b, c);
            };
            result.path.len() as u64
        },
        size: |scale| 1000.0 * scale.sqrt(),
        density: 2.0,
        draw: edge,
    },
    Program {
        name: "same-generation",
        rules: "rule Child(e.a, e.b) :- e in db/edge;
                rule Same(a, b) :- Child(p, a), Child(p, b) and a != b;
                rule Same(a, b) :- Same(p, q), Child(p, a), Child(q, b);
                sum {1 where Same(a, b)}",
        ascent: |facts| {
            let result = ascent_run! {
                relation child(u32, u32) = pairs(facts, "edge");
                relation same(u32, u32);
                same(a, b) <-- child(p, a), child(p, b), if a != b;
                same(a, b) <-- same(p, q), child(p, a), child(q, b);
            };
            result.same.len() as u64
        },
        size: |scale| 3000.0 * scale.sqrt(),
        density: 2.0,
        // Ten generations, and each parent is in the one before its child.
        draw: |random, size| {
            let (width, generation) = (size / 10, random.u32(..9));
            let [a, b] = [generation, generation + 1].map(|generation| generation * width + random.u32(..width));
            Fact { kind: "edge", a, b, weight: None }
        },
    },
    Program {
        name: "points-to",
        rules: "rule To(s.a, s.b) :- s in db/address;
                rule To(s.a, o) :- s in db/copy, To(s.b, o);
                rule To(s.a, o) :- s in db/load, To(s.b, r), To(r, o);
                rule To(r, o) :- s in db/store, To(s.a, r), To(s.b, o);
                sum {1 where To(p, o)}",
        ascent: |facts| {
            let result = ascent_run! {
                relation copy(u32, u32) = pairs(facts, "copy");
                relation load(u32, u32) = pairs(facts, "load");
                relation store(u32, u32) = pairs(facts, "store");
                relation to(u32, u32) = pairs(facts, "address");
                to(p, o) <-- copy(p, q), to(q, o);
                to(p, o) <-- load(p, q), to(q, r), to(r, o);
                to(r, o) <-- store(p, q), to(p, r), to(q, o);
            };
            result.to.len() as u64
        },
        size: |scale| 20_000.0 * scale,
        density: 1.3,
        // A statement stays within a function of 200 variables.
        draw: |random, size| {
            let kinds = ["address", "address", "copy", "copy", "copy", "copy", "copy", "copy", "load", "store"];
            let a = random.u32(..size);
            Fact { kind: kinds[random.usize(..kinds.len())], a, b: a - a % 200 + random.u32(..200), weight: None }
        },
    },
    Program {
        name: "shortest-paths",
        rules: "rule Road(e.a, e.b, e.weight) :- e in db/edge;
                rule Far(\"0\", min 0);
                rule Far(b, min add(n, weight)) :- Far(a, n), Road(a, b, weight);
                sum {n where Far(v, n)}",
        ascent: |facts| {
            let result = ascent_run! {
                relation road(u32, u32, u32) = facts.iter().map(|it| (it.a, it.b, it.weight.unwrap_or(0))).collect();
                lattice far(u32, Dual<u32>) = vec![(0, Dual(0))];
                far(b, Dual(n + weight)) <-- far(a, ?Dual(n)), road(a, b, weight);
            };
            result.far.iter().map(|(_, Dual(n))| u64::from(*n)).sum()
        },
        size: |scale| 50_000.0 * scale,
        density: 5.0,
        draw: |random, size| Fact { weight: Some(random.u32(1..=100)), ..edge(random, size) },
    },
];
