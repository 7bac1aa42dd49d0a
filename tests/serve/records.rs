//! Updates stay with their records, while files are edited and servers stop and move. A model knows which is which.

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::json;

use super::{Scratch, Server};

/// A record has no ID. Two with the same fields are twins.
#[derive(Clone)]
struct Record {
    fields: (u32, u32),
    /// What updates have given it.
    marks: Vec<u32>,
}

#[derive(Clone, Copy, Debug)]
enum Format {
    Json,
    Lines,
    Yaml,
    Csv,
}

impl Format {
    /// Its extension, the pointer to its list, and the label of a record.
    fn parts(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Format::Json => ("json", "/team/user", "user"),
            Format::Lines => ("jsonl", "", "item"),
            Format::Yaml => ("yaml", "/user", "user"),
            Format::Csv => ("csv", "/row", "row"),
        }
    }

    fn text(self, records: &[Record]) -> String {
        let each = |write: fn(u32, u32) -> String| records.iter().map(move |it| write(it.fields.0, it.fields.1));
        let objects: Vec<_> = each(|a, b| format!(r#"{{"a":{a},"b":"b{b}"}}"#)).collect();
        match self {
            Format::Json => format!(r#"{{"team":{{"user":[{}]}}}}"#, objects.join(",")),
            Format::Lines => objects.join("\n"),
            Format::Yaml => format!("user:\n{}", each(|a, b| format!("- a: {a}\n  b: b{b}\n")).collect::<String>()),
            Format::Csv => format!("a,b\n{}", each(|a, b| format!("{a},b{b}\n")).collect::<String>()),
        }
    }
}

struct Run {
    random: Rng,
    format: Format,
    scratch: Scratch,
    /// The project's folder, and how often the file has been written.
    folder: u32,
    saves: usize,
    records: Vec<Record>,
    aside: BTreeSet<u32>,
    marks: u32,
}

impl Run {
    fn file(&self) -> String {
        format!("p{}/d.{}", self.folder, self.format.parts().0)
    }

    /// The other file has the same records, so that an update which went there would find one.
    fn start(&mut self) -> Server {
        let mut flags = [format!("--db {}", self.file()), format!("--db other={}", self.file().replace("/d.", "/e."))];
        self.random.shuffle(&mut flags);
        Server::of(self.scratch.spawn(&format!(
            "serve --listen 127.0.0.1:0 --data p{}/state {}",
            self.folder,
            flags.join(" ")
        )))
    }

    fn text(&mut self) -> String {
        self.saves += 1;
        self.format.text(&self.records) + &"\n".repeat(self.saves)
    }

    fn record(&mut self) -> Record {
        Record { fields: (self.random.u32(..6), self.random.u32(..4)), marks: Vec::new() }
    }

    /// Inserts, removes and reorders records. No record that goes has a twin that comes, since nobody could tell.
    fn edit(&mut self) {
        let (before, mut gone) = (self.records.clone(), BTreeSet::new());
        for _ in 0..self.random.usize(..3).min(self.records.len() - 1) {
            let record = self.records.remove(self.random.usize(..self.records.len()));
            gone.insert(record.fields);
            self.aside.extend(record.marks);
        }
        for _ in 0..self.random.usize(..3) {
            let (record, place) = (self.record(), self.random.usize(..=self.records.len()));
            self.records.splice(place..place, Some(record).filter(|it| !gone.contains(&it.fields)));
        }
        if self.random.bool() {
            self.random.shuffle(&mut self.records);
        }
        let count = |all: &[Record], fields| all.iter().filter(|it| it.fields == fields).count();
        for place in 0..self.records.len() {
            let fields = self.records[place].fields;
            if count(&before, fields) != count(&self.records, fields) {
                self.aside.extend(std::mem::take(&mut self.records[place].marks));
            }
        }
        // Twins that trade places leave the file as it was.
        for fields in before
            .iter()
            .map(|it| it.fields)
            .filter(|&it| count(&before, it) == count(&self.records, it))
            .collect::<Vec<_>>()
        {
            let twins = self.records.iter_mut().filter(|it| it.fields == fields);
            twins
                .zip(before.iter().filter(|it| it.fields == fields))
                .for_each(|(now, was)| now.marks.clone_from(&was.marks));
        }
    }

    fn update(&mut self, server: &Server) {
        let (place, (_, list, label)) = (self.random.usize(..self.records.len()), self.format.parts());
        self.marks += 1;
        let set = format!("./{}#{list}/{place}", self.file());
        let edge = |mark: u32| json!([{ "set": set, "label": "mark", "atom": mark.to_string() }]);
        let (fields, marks) = (self.records[place].fields, &mut self.records[place].marks);
        match self.random.usize(..4) {
            0 if !marks.is_empty() => _ = server.post(json!({ "delete": edge(marks.remove(0)) })),
            1 => {
                server.post(json!({ "replace": edge(self.marks) }));
                *marks = vec![self.marks];
            }
            2 => {
                let condition = format!(r#"r.a = {} and r.b = "b{}""#, fields.0, fields.1);
                let query =
                    format!("update insert 'mark':{} into r where r in db//{label} and {condition}", self.marks);
                server.post(json!({ "query": query }));
                self.records.iter_mut().filter(|it| it.fields == fields).for_each(|it| it.marks.push(self.marks));
            }
            _ => {
                server.post(json!({ "insert": edge(self.marks) }));
                marks.push(self.marks);
            }
        }
    }

    fn check(&self, server: &Server, place: &str) {
        let marked = self.records.iter().flat_map(|it| it.marks.iter().map(|mark| (it.fields, mark)));
        let expected: BTreeSet<_> =
            marked.map(|((a, b), mark)| format!(r#"{{"a":{a},"b":"b{b}","mark":{mark}}}"#)).collect();
        let query = "collect {'x':{'a':r.a, 'b':r.b, 'mark':m} where r in (db//_ U other//_), m in r/mark}";
        assert_eq!(server.rows(query), Vec::from_iter(expected).join(" "), "{place}");
        assert_eq!(server.ask("GET /subscriptions/s", "").ok(), server.query("db//mark"), "{place}");
        let marks = |aside: bool| -> BTreeSet<u32> {
            let lines = server.listed().into_iter().filter(|line| (line["aside"] == true) == aside);
            let edges =
                lines.flat_map(|line| ["replace", "insert"].map(|side| line[side].as_array().cloned())).flatten();
            edges.flatten().filter_map(|edge| edge["atom"].as_str()?.parse().ok()).collect()
        };
        let held = self.records.iter().flat_map(|it| it.marks.iter().copied()).collect();
        assert_eq!((marks(false), marks(true)), (held, self.aside.clone()), "{place}");
    }
}

fn run(format: Format, seed: u64) {
    let (random, scratch) = (Rng::with_seed(seed), Scratch::new(&[]));
    let mut run =
        Run { random, format, scratch, folder: 0, saves: 0, records: Vec::new(), aside: BTreeSet::new(), marks: 0 };
    run.records = (0..6).map(|_| run.record()).collect();
    let text = run.text();
    [run.file(), run.file().replace("/d.", "/e.")].iter().for_each(|file| run.scratch.write(file, &text));
    let mut server = run.start();
    server.subscribe("s", "db//mark");
    for step in 0..40 {
        match run.random.usize(..10) {
            0..=4 => run.update(&server),
            5..=7 => {
                run.edit();
                let text = run.text();
                server.save(&run.scratch, &run.file(), &text);
            }
            _ => {
                server.signal(if run.random.bool() { libc::SIGTERM } else { libc::SIGKILL });
                server.exit_status();
                if run.random.bool() {
                    run.edit();
                    let text = run.text();
                    run.scratch.write(&run.file(), text);
                }
                if run.random.bool() {
                    let [from, to] = [0, 1].map(|more| run.scratch.path(&format!("p{}", run.folder + more)));
                    std::fs::rename(from, to).unwrap();
                    run.folder += 1;
                }
                server = run.start();
            }
        }
        run.check(&server, &format!("{format:?}, seed {seed}, step {step}"));
    }
}

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("HYPERSET_RECORD_SEEDS").map_or(2, |count| count.parse().unwrap())
}

#[test]
fn in_json() {
    seeds().for_each(|seed| run(Format::Json, seed));
}

#[test]
fn in_json_lines() {
    seeds().for_each(|seed| run(Format::Lines, 100 + seed));
}

#[test]
fn in_yaml() {
    seeds().for_each(|seed| run(Format::Yaml, 200 + seed));
}

#[test]
fn in_csv() {
    seeds().for_each(|seed| run(Format::Csv, 300 + seed));
}
