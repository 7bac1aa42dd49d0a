//! Records that refer to each other by ID, as JSON Lines: a code base, its history and a social network.

use std::io::{self, Write};

use fastrand::Rng;
use serde_json::{Value, json};

use super::draw::{Draw, date};
use super::{Family, Generator};

/// Modules in layers, each of which imports and links those below it. A few import their importers.
pub const BUILD: Family = Family { name: "build", write: build };
/// Commits on a few branches that merge each other, so that the depth grows with the scale.
pub const HISTORY: Family = Family { name: "history", write: history };
/// People who follow their neighbours, and some hubs.
pub const SOCIAL: Family = Family { name: "social", write: social };

/// Module `n` is in layer `n % LAYERS`. Layer 0 has the applications, and the last has the base libraries.
const LAYERS: usize = 12;
const BRANCHES: usize = 8;

fn write_lines(generator: &Generator, file: &str, mut records: impl Iterator<Item = Value>) -> io::Result<()> {
    generator.file(file, |out| records.try_for_each(|record| writeln!(out, "{record}")))
}

fn ids(prefix: &str, numbers: &[usize]) -> Vec<String> {
    numbers.iter().map(|number| format!("{prefix}{number}")).collect()
}

fn build(generator: &mut Generator) -> io::Result<()> {
    let (mut random, width) = (generator.random.fork(), (generator.size / 20).max(3));
    let mut draw = |least, most| -> Vec<_> {
        let needs = |module| match module % LAYERS + 1 {
            LAYERS => Vec::new(),
            _ => random.some(least, most, |random| lower_module(random, module, width)),
        };
        (0..width * LAYERS).map(needs).collect()
    };
    let (mut imports, links) = (draw(2, 4), draw(0, 2));
    for module in (5..imports.len()).step_by(37 * LAYERS + 1) {
        // Two steps down and one back up close a cycle. Base libraries stay out of it, as nearly all need them.
        let step = |from: usize| imports[from].first().copied();
        if let Some(below) = step(module).and_then(step).filter(|&below| below != module && below % LAYERS < LAYERS - 1)
        {
            imports[below].push(module);
        }
    }
    let module = |number: usize| {
        json!({
            "name": format!("m{number}"),
            "layer": number % LAYERS,
            "team": format!("team{}", random.skewed(60, 2)),
            "lines": 20 + random.skewed(5000, 3),
            "licence": if random.percent(2) { "GPL" } else { random.pick(&["MIT", "BSD", "Apache"]) },
            "imports": ids("m", &imports[number]),
            "links": ids("m", &links[number]),
        })
    };
    write_lines(generator, "modules.jsonl", (0..width * LAYERS).map(module))
}

/// Mostly a module a little below and to the side, and otherwise one of the favourite base libraries.
fn lower_module(random: &mut Rng, module: usize, width: usize) -> usize {
    if random.percent(10) {
        return random.skewed(width, 6) * LAYERS + LAYERS - 1;
    }
    random.near(module / LAYERS, 8, width) * LAYERS + (module % LAYERS + 1 + random.skewed(3, 2)).min(LAYERS - 1)
}

fn history(generator: &mut Generator) -> io::Result<()> {
    let (mut random, count) = (generator.random.fork(), (generator.size * 3 / 5).max(30));
    let tags = [(count / 3, "v1"), (2 * count / 3, "v2"), (count - 1, "v3")];
    let (mut heads, mut time) = ([0; BRANCHES], 1_600_000_000);
    let commit = |number: usize| {
        let [branch, other] = [(); 2].map(|()| random.usize(..BRANCHES));
        time += random.usize(1..1200);
        let mut commit = json!({
            "id": format!("c{number}"),
            "author": format!("dev{}", random.skewed(count / 100 + 5, 2)),
            "time": time,
            "day": date((time - 1_600_000_000) / 86_400),
            "added": random.skewed(400, 3),
            "signed": number < count * 3 / 4 || random.percent(90),
            "files": ids("src/file", &random.some(1, 3, |random| random.skewed(count / 10, 2))),
        });
        if number > 0 {
            commit["parent"] = format!("c{}", heads[branch]).into();
        }
        if heads[other] != heads[branch] && random.percent(20) {
            commit["merged"] = format!("c{}", heads[other]).into();
        }
        if let Some(&(_, tag)) = tags.iter().find(|tag| tag.0 == number) {
            commit["tag"] = tag.into();
        }
        heads[branch] = number;
        commit
    };
    write_lines(generator, "commits.jsonl", (0..count).map(commit))
}

fn social(generator: &mut Generator) -> io::Result<()> {
    let (mut random, count) = (generator.random.fork(), (generator.size * 2 / 5).max(20));
    let person = |number: usize| {
        let followed = |random: &mut Rng| match random.percent(60) {
            true => random.near(number, 15, count),
            false => random.skewed(count, 5),
        };
        // One in 500 follows very many.
        let (least, most) = if number % 500 == 7 { (count / 200 + 5, count / 100 + 10) } else { (1, 10) };
        let mut follows = random.some(least, most, followed);
        follows.retain(|&other| other != number);
        json!({
            "id": format!("u{number}"),
            "city": format!("city{}", if random.percent(70) { number / 200 } else { random.usize(..count / 200 + 3) }),
            "age": random.usize(16..80),
            "likes": ids("topic", &random.some(0, 5, |random| random.skewed(count / 20 + 10, 2))),
            "follows": ids("u", &follows),
        })
    };
    write_lines(generator, "people.jsonl", (0..count).map(person))
}
