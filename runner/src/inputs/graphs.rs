//! Graphs: edge lists, a relation of pairs, and transition systems.

use std::collections::BTreeSet;
use std::io::{self, Write};

use fastrand::Rng;

use super::{EDITS, Family, Generator, WINDOW, atom, deletion, insertion, named};

/// Three edges from each vertex, to any others.
pub const WEB: Family = Family { name: "web", write: web };
/// Each package needs three earlier ones, the earliest most often. One edge in 500 goes anywhere, and may close a cycle.
pub const NEEDS: Family = Family { name: "needs", write: needs };
/// A relation whose closure, and not its size, grows with the scale.
pub const PAIRS: Family = Family { name: "pairs", write: pairs };
/// A random system, twice.
pub const TWINS: Family = Family { name: "twins", write: twins };
/// One long path, twice.
pub const CHAINS: Family = Family { name: "chains", write: chains };
/// One long cycle with a mark on it, twice.
pub const RINGS: Family = Family { name: "rings", write: rings };
/// Packages without names, most of which need the first.
pub const HUB: Family = Family { name: "hub", write: hub };

/// Pairs that the file names but does not put in the relation, so that one edge can.
const SPARE_PAIRS: usize = 200;

type Transition = (usize, &'static str, usize);

fn web(generator: &mut Generator) -> io::Result<()> {
    let vertices = 2 * generator.size;
    edge_list(generator, ["web.edges", "reach.jsonl"], 0..vertices, |random, _| random.usize(..vertices))
}

fn needs(generator: &mut Generator) -> io::Result<()> {
    let vertices = 2 * generator.size;
    edge_list(generator, ["needs.edges", "acyclic.jsonl"], 1..vertices, |random, from| match random.usize(..500) {
        0 => random.usize(..vertices),
        _ => earlier(random, from),
    })
}

fn earlier(random: &mut Rng, vertex: usize) -> usize {
    (vertex as f64 * random.f64().powi(2)) as usize
}

/// Half the edits take an edge away, and half add one that is drawn as the others were.
fn edge_list(
    generator: &mut Generator,
    [data, updates]: [&str; 2],
    sources: std::ops::Range<usize>,
    target: impl Fn(&mut Rng, usize) -> usize,
) -> io::Result<()> {
    let (mut random, mut edits, stride) = (generator.random.fork(), Vec::new(), sources.len().div_ceil(EDITS));
    generator.file(data, |out| {
        for from in sources {
            let [extra, present @ ..] = [(); 4].map(|()| target(&mut random, from));
            present.iter().try_for_each(|to| writeln!(out, "{from} {to}"))?;
            if from.is_multiple_of(stride) {
                edits.push(match random.bool() && !present.contains(&extra) {
                    true => insertion(from, "edge", named(extra)),
                    false => deletion(from, "edge", named(present[0])),
                });
            }
        }
        Ok(())
    })?;
    generator.updates(updates, WINDOW, edits)
}

fn pairs(generator: &mut Generator) -> io::Result<()> {
    let (vertices, random) = ((10 * generator.size).isqrt(), &mut generator.random);
    let present: Vec<_> = (0..2 * vertices).map(|index| (index / 2, random.usize(..vertices))).collect();
    let drawn = (0..SPARE_PAIRS).map(|_| (random.usize(..vertices), random.usize(..vertices)));
    let spare: BTreeSet<_> = drawn.filter(|pair| !present.contains(pair)).collect();
    let show = |(from, to): &(usize, usize)| format!("{{fst:\"{from}\", snd:\"{to}\"}}");
    generator.file("pairs.wdb", |out| {
        let members: Vec<_> = present.iter().map(|pair| format!("null:{}", show(pair))).collect();
        writeln!(out, "g = {{\n{}\n}}", members.join(",\n"))?;
        spare.iter().enumerate().try_for_each(|(index, pair)| writeln!(out, "spare{index} = {}", show(pair)))
    })?;
    let edits = (0..spare.len()).map(|index| insertion("g", "null", named(format!("spare{index}"))));
    generator.updates("closure.jsonl", WINDOW, edits)
}

fn twins(generator: &mut Generator) -> io::Result<()> {
    let (states, random) = (generator.size, &mut generator.random);
    let step = |index| (index / 5, ["a", "b", "c", "d"][random.usize(..4)], random.usize(..states));
    let half: Vec<_> = (0..5 * states).map(step).collect();
    doubled(generator, "twins.aut", &half, states)?;
    let removals = half.iter().step_by(5).map(|&(from, label, to)| deletion(from + 1, label, named(to + 1)));
    generator.updates("twins.jsonl", 1, removals)?;
    // Nearly every state of the left half reaches this one, and so comes to differ from its twin.
    generator.updates("split.jsonl", 1, [insertion(half[0].2 + 1, "mark", atom("on"))])
}

fn chains(generator: &mut Generator) -> io::Result<()> {
    let length = generator.size;
    let half: Vec<_> = (0..length).map(|state| (state, "next", state + 1)).collect();
    doubled(generator, "chains.aut", &half, length + 1)?;
    let cuts = (1..=length).step_by(length.div_ceil(EDITS)).map(|state| deletion(state, "next", named(state + 1)));
    generator.updates("chains.jsonl", 1, cuts)?;
    generator.updates("deep.jsonl", 1, [insertion(length + 1, "mark", atom("on"))])
}

fn rings(generator: &mut Generator) -> io::Result<()> {
    let length = generator.size;
    let mut half: Vec<_> = (0..length).map(|state| (state, "next", (state + 1) % length)).collect();
    half.push((0, "start", 0));
    doubled(generator, "rings.aut", &half, length)?;
    let marks = (1..=length).step_by(length.div_ceil(EDITS)).map(|state| insertion(state, "mark", atom("on")));
    generator.updates("rings.jsonl", 1, marks)
}

fn hub(generator: &mut Generator) -> io::Result<()> {
    let (packages, random) = (2 * generator.size, &mut generator.random);
    let mut transitions: Vec<_> = (1..=packages).map(|package| (0, "package", package)).collect();
    for package in 1..packages {
        transitions.extend((random.usize(..4) > 0).then_some((package + 1, "needs", 1)));
        transitions.extend((0..random.usize(..7)).map(|_| (package + 1, "needs", earlier(random, package) + 1)));
    }
    system(generator, "hub.aut", &transitions, packages + 1)?;
    generator.updates("hub.jsonl", 1, [insertion(1, "mark", atom("on"))])
}

/// Writes a system whose initial state leads `left` to a half, with its states one higher, and `right` to a copy
/// with its states shuffled.
fn doubled(generator: &mut Generator, name: &str, half: &[Transition], states: usize) -> io::Result<()> {
    let mut twin: Vec<_> = (states + 1..=2 * states).collect();
    generator.random.shuffle(&mut twin);
    let mut transitions = vec![(0, "left", 1), (0, "right", twin[0])];
    transitions.extend(half.iter().map(|&(from, label, to)| (from + 1, label, to + 1)));
    transitions.extend(half.iter().map(|&(from, label, to)| (twin[from], label, twin[to])));
    system(generator, name, &transitions, 2 * states + 1)
}

fn system(generator: &Generator, name: &str, transitions: &[Transition], states: usize) -> io::Result<()> {
    generator.file(name, |out| {
        writeln!(out, "des (0, {}, {states})", transitions.len())?;
        transitions.iter().try_for_each(|(from, label, to)| writeln!(out, "({from}, \"{label}\", {to})"))
    })
}
