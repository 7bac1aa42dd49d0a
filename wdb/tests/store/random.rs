//! After any run of saves and updates, the store equals a fresh one on the same files and streamed changes.

use fastrand::Rng;
use hyperset_wdb::Options;

use crate::support::{Scene, are_equal, show};

const KEYS: [&str; 3] = ["a", "b", "a long key"];

fn pick(random: &mut Rng, texts: &[&'static str]) -> &'static str {
    texts[random.usize(..texts.len())]
}

fn pointer(random: &mut Rng) -> String {
    (0..random.usize(..3)).map(|_| format!("/{}", pick(random, &["a", "b", "0", "1"]))).collect()
}

fn json(random: &mut Rng, depth: usize) -> String {
    let count = random.usize(..4);
    match random.usize(..if depth == 0 { 2 } else { 6 }) {
        0 => pick(random, &["1", "\"a long value\"", "\"a\""]).into(),
        1 => format!(r#"{{"$ref":"{}#{}"}}"#, pick(random, &["", "", "0.json", "1.json"]), pointer(random)),
        2 => format!("[{}]", (0..count).map(|_| json(random, depth - 1)).collect::<Vec<_>>().join(",")),
        _ => {
            let members = (0..count).map(|_| format!("\"{}\":{}", pick(random, &KEYS), json(random, depth - 1)));
            format!("{{{}}}", members.collect::<Vec<_>>().join(","))
        }
    }
}

fn name(random: &mut Rng) -> String {
    pick(random, &["x", "y", "a-long-name", "fresh"]).into()
}

fn set(random: &mut Rng, depth: usize) -> String {
    let member = |_| {
        let member = match random.usize(..if depth == 0 { 3 } else { 5 }) {
            0 => "\"a long value\"".into(),
            1 => pick(random, &["x", "y", "a-long-name"]).into(),
            2 => pick(random, &["./0.wdb#x", "./1.wdb#y", "`./1.wdb`"]).into(),
            _ => set(random, depth - 1),
        };
        format!("'{}':{member}", pick(random, &KEYS))
    };
    format!("{{{}}}", (0..depth + 1).map(member).collect::<Vec<_>>().join(","))
}

fn equations(random: &mut Rng) -> String {
    let mut names = ["x", "y", "a-long-name", "fresh"];
    let count = random.usize(3..=4);
    random.shuffle(&mut names[..count]);
    names[..count].iter().map(|name| format!("{name} = {}\n", set(random, name.len() % 3))).collect()
}

fn run(seed: u64, files: [&str; 2], text: fn(&mut Rng) -> String, name: fn(&mut Rng) -> String) {
    let random = &mut Rng::with_seed(seed);
    let (mut scene, root) = Scene::live(&[(files[0], &text(random)), (files[1], &text(random))]);
    for step in 0..25 {
        if random.usize(..3) == 0 {
            scene.save(files[random.usize(..2)], &text(random)).unwrap();
        } else if random.usize(..4) == 0 {
            let (side, set, label) =
                (pick(random, &["replace", "insert", "delete"]), name(random), pick(random, &KEYS));
            let value = pick(random, &["[]", "1", "{}", r#"{"a":[1,{"b":true}]}"#]);
            scene.apply(&format!(r#"{{"{side}":[{{"set":"{set}","label":"{label}","value":{value}}}]}}"#)).unwrap();
        } else {
            let member = if random.bool() { name(random) } else { pick(random, &["\"1\"", "\"a long value\""]).into() };
            scene.update(if random.bool() { '+' } else { '-' }, &name(random), pick(random, &KEYS), &member);
        }
        scene.changes();
        if step == 12 && seed.is_multiple_of(8) {
            while !scene.store.reclaim([]) {
                scene.update('-', "nothing", "k", "\"1\"");
            }
        }
        let mut fresh = Scene::new(Options::default(), &[]);
        let expected = fresh.store.resolve(files[0], Some(scene.directory.path())).unwrap();
        fresh.adopt(&mut scene, files[0]);
        let updates: Vec<_> = scene.store.updates().iter().map(ToString::to_string).collect();
        let shown = || (show(&scene.store, root, 4), show(&fresh.store, expected, 4), &updates);
        assert!(are_equal((&scene.store, root), (&fresh.store, expected)), "seed {seed}, step {step}: {:#?}", shown());
    }
}

#[test]
fn equations_under_saves_and_updates() {
    (0..60).for_each(|seed| run(seed, ["0.wdb", "1.wdb"], equations, name));
}

#[test]
fn json_under_saves_and_updates() {
    (0..200).for_each(|seed| run(seed, ["0.json", "1.json"], |random| json(random, 3), pointer));
}
