//! Generated input for each reader. Every record of a format has the same length, so size follows count exactly.

/// A file's name, and its text for a number of records.
pub type Input = (&'static str, fn(usize) -> String);

pub const INPUTS: [Input; 12] = [
    ("papers.wdb", |count| {
        records("bib = {\n", "}", count, |[n, author, year, _]| {
            format!(
                "paper:{{title:\"Title {n}\", author:\"Author {author}\", year:\"{year}\", at:{{city:\"Oslo\"}}}},\n"
            )
        })
    }),
    ("papers.xml", |count| records("<bib>\n", "</bib>", count, xml_record)),
    ("equations.xml", |count| {
        let start = "<s:eqns xmlns:s='http://www.csc.liv.ac.uk/~molyneux/XML-WDB'>\n";
        records(start, "</s:eqns>", count, |[n, author, _, other]| {
            format!("<s:eqn s:id='p{n}'><author>Author {author}</author><cites s:ref='p{other}'/></s:eqn>\n")
        })
    }),
    ("papers.json", |count| records("{\"paper\":[\n", "{}]}", count, |fields| json_record(fields) + ",\n")),
    ("papers.jsonl", |count| records("", "", count, |fields| json_record(fields) + "\n")),
    ("papers.yaml", |count| {
        records("paper:\n", "", count, |[n, author, year, _]| {
            format!("- title: Title {n}\n  author: Author {author}\n  year: {year}\n")
        })
    }),
    ("papers.csv", |count| {
        records("title,author,year\n", "", count, |[n, author, year, _]| format!("Title {n},Author {author},{year}\n"))
    }),
    ("papers.tsv", |count| {
        records("title\tauthor\tyear\n", "", count, |[n, author, year, _]| {
            format!("Title {n}\tAuthor {author}\t{year}\n")
        })
    }),
    ("web.edges", |count| {
        records("", "", count, |[n, _, _, other]| format!("{:7} {:7}\n", number(&n), number(&other)))
    }),
    ("steps.aut", |count| {
        records(&format!("des (0, {count}, {count})\n"), "", count, |[n, _, year, other]| {
            format!("({n}, \"{year}\", {other})\n")
        })
    }),
    ("papers.nt", |count| {
        records("", "", count, |[n, _, _, other]| format!("<http://e/{n}> <http://e/cites> <http://e/{other}> .\n"))
    }),
    ("papers.ttl", |count| {
        records("@prefix e: <http://e/> .\n", "", count, |[n, _, year, other]| {
            format!("e:p{n} e:cites e:p{other} ; e:year {year} .\n")
        })
    }),
];

/// A record's number, its author, its year, and the number of another record.
type Fields = [String; 4];

fn records(start: &str, end: &str, count: usize, record: impl Fn(Fields) -> String) -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let mut text = String::from(start);
    for n in 0..count {
        let [n, author, other] = [n, random.usize(..count / 4), random.usize(..count)].map(|n| format!("{n:07}"));
        text += &record([n, author, random.u32(1980..2026).to_string(), other]);
    }
    text + end
}

fn number(digits: &str) -> usize {
    digits.parse().expect("a generated number")
}

fn xml_record([n, author, year, _]: Fields) -> String {
    format!(
        "<paper><title>Title {n}</title><author>Author {author}</author><year>{year}</year><venue>V7</venue></paper>\n"
    )
}

fn json_record([n, author, year, _]: Fields) -> String {
    format!(r#"{{"title": "Title {n}", "author": ["Author {author}"], "year": {year}, "venue": "V7"}}"#)
}
