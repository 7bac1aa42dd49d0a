//! Trees: a bibliography in two formats, a deep tree, and a small file.

use std::io::{self, Write};

use fastrand::Rng;
use hyperset_engine::Transaction;
use serde::Serialize;

use super::{EDITS, Family, Generator, WINDOW, atom, deletion, edge, insertion};

/// Papers and venues. Every tenth paper is an earlier one again, with its authors the other way round.
pub const PAPERS: Family = Family { name: "papers", write: papers };
/// Objects of up to four keys, with a different number at each leaf.
pub const TREE: Family = Family { name: "tree", write: tree };
/// Twenty services, at any scale.
pub const SMALL: Family = Family { name: "small", write: small };

const VENUES: usize = 500;
const CITIES: usize = 50;
/// The venue that `select` asks for.
const ASKED_VENUE: &str = "V7";

#[derive(Clone, Serialize)]
struct Paper {
    title: String,
    author: Vec<String>,
    year: u32,
    venue: String,
    pages: u32,
}

#[derive(Serialize)]
struct Venue {
    code: String,
    city: String,
}

#[derive(Serialize)]
struct Bibliography {
    paper: Vec<Paper>,
    venue: Vec<Venue>,
}

fn is_repeat(index: usize) -> bool {
    index % 10 == 9
}

fn author(random: &mut Rng, papers: usize) -> String {
    format!("Author {}", random.usize(..papers / 4))
}

fn bibliography(random: &mut Rng, size: usize) -> Bibliography {
    let mut papers: Vec<Paper> = Vec::with_capacity(size);
    for index in 0..size {
        papers.push(if is_repeat(index) {
            let earlier = &papers[random.usize(..index)];
            Paper { author: earlier.author.iter().rev().cloned().collect(), ..earlier.clone() }
        } else {
            let mut authors: Vec<_> = (0..random.usize(1..=4)).map(|_| author(random, size)).collect();
            authors.sort();
            authors.dedup();
            // `select` has a paper to look at, however small the scale.
            let venue = if index == 0 { ASKED_VENUE.into() } else { format!("V{}", random.usize(..VENUES)) };
            let (year, pages) = (random.u32(1980..=2025), random.u32(2..=40));
            Paper { title: format!("Title {index}"), author: authors, year, venue, pages }
        });
    }
    let venue = |index| Venue { code: format!("V{index}"), city: format!("City {}", index % CITIES) };
    Bibliography { paper: papers, venue: (0..VENUES).map(venue).collect() }
}

fn papers(generator: &mut Generator) -> io::Result<()> {
    let bibliography = bibliography(&mut generator.random, generator.size);
    generator.file("papers.json", |out| {
        write!(out, "{{\"bib\":")?;
        serde_json::to_writer(&mut *out, &bibliography)?;
        writeln!(out, "}}")
    })?;
    generator.file("papers.xml", |out| write_xml(out, &bibliography))?;

    let papers = || bibliography.paper.iter().enumerate().map(|(index, paper)| (format!("/bib/paper/{index}"), paper));
    let selected = papers().filter(|(_, paper)| paper.venue == ASKED_VENUE).map(|(set, paper)| match paper.year {
        year @ 2021.. => deletion(set, "year", atom(year)),
        _ => insertion(set, "year", atom(2024)),
    });
    generator.updates("select.jsonl", WINDOW, selected)?;
    let joined = papers().map(|(set, paper)| match paper.pages {
        pages @ 39.. => deletion(set, "pages", atom(pages)),
        _ => insertion(set, "pages", atom(40)),
    });
    generator.updates("join.jsonl", WINDOW, joined)?;
    let grouped = papers().map(|(set, paper)| deletion(set, "author", atom(&paper.author[0])));
    generator.updates("group.jsonl", WINDOW, grouped)?;
    let repeats = papers().enumerate().filter(|(index, _)| is_repeat(*index));
    generator.updates("dedup.jsonl", WINDOW, repeats.map(|(_, (set, _))| insertion(set, "pages", atom(1))))
}

fn write_xml(out: &mut impl Write, bibliography: &Bibliography) -> io::Result<()> {
    writeln!(out, "<bib>")?;
    for Paper { title, author, year, venue, pages } in &bibliography.paper {
        write!(out, "<paper><title>{title}</title>")?;
        author.iter().try_for_each(|author| write!(out, "<author>{author}</author>"))?;
        writeln!(out, "<year>{year}</year><venue>{venue}</venue><pages>{pages}</pages></paper>")?;
    }
    for Venue { code, city } in &bibliography.venue {
        writeln!(out, "<venue><code>{code}</code><city>{city}</city></venue>")?;
    }
    writeln!(out, "</bib>")
}

fn tree(generator: &mut Generator) -> io::Result<()> {
    let edges = generator.size * 10;
    let mut tree =
        Tree { random: generator.random.fork(), leaves: 0, stride: edges.div_ceil(EDITS), edits: Vec::new() };
    generator.file("tree.json", |out| tree.write(out, "", edges))?;
    generator.updates("relabel.jsonl", WINDOW, tree.edits)
}

struct Tree {
    random: Rng,
    leaves: usize,
    /// One leaf in so many gets an edit.
    stride: usize,
    edits: Vec<Transaction>,
}

impl Tree {
    /// Writes the object at a pointer, with so many edges under it.
    fn write(&mut self, out: &mut impl Write, pointer: &str, edges: usize) -> io::Result<()> {
        let keys = &["a", "b", "c", "d"][..self.random.usize(2..=4).min(edges)];
        let below = edges - keys.len();
        for (index, key) in keys.iter().enumerate() {
            write!(out, "{}\"{key}\":", if index == 0 { '{' } else { ',' })?;
            match (below + index) / keys.len() {
                0 => self.leaf(out, pointer, key)?,
                share => self.write(out, &format!("{pointer}/{key}"), share)?,
            }
        }
        write!(out, "}}")
    }

    fn leaf(&mut self, out: &mut impl Write, pointer: &str, key: &str) -> io::Result<()> {
        self.leaves += 1;
        if self.leaves.is_multiple_of(self.stride) {
            let (old, new) = (atom(self.leaves), atom(format!("-{}", self.leaves)));
            self.edits.push(Transaction { delete: edge(pointer, key, old), insert: edge(pointer, key, new) });
        }
        write!(out, "{}", self.leaves)
    }
}

fn small(generator: &mut Generator) -> io::Result<()> {
    const SERVICES: usize = 20;
    let mut random = generator.random.fork();
    generator.file("small.wdb", |out| {
        writeln!(out, "all = {{")?;
        for index in 0..SERVICES {
            let (replicas, callee) = (random.u32(1..=5), random.usize(..SERVICES));
            writeln!(out, "  service:{{name:\"s{index}\", replicas:\"{replicas}\"}},")?;
            writeln!(out, "  call:{{fst:\"s{index}\", snd:\"s{callee}\"}},")?;
        }
        writeln!(out, "  region:\"north\"\n}}")
    })
}
