//! One query on one database under one sequence of updates, and the ways in which it is run.

use std::fmt::{self, Display, Formatter};
use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};

use hyperset::{Follow, Format, Line, Options, Query, Script, Transaction};
use hyperset_engine::{Database, Tuning};

use super::Subject;
use super::output::{Replica, read_text};
use crate::generate::data::{CONSTANTS, Data, Update};
use crate::oracle::Answer;
use crate::oracle::sets::{Set, Universe};

#[derive(Clone)]
pub struct Case<Q> {
    pub query: Q,
    pub data: Data,
    pub updates: Vec<Update>,
    pub tuning: Tuning,
    /// It runs on each of these numbers of workers, and must print the same.
    pub workers: &'static [usize],
}

/// What the oracle says of each revision.
pub struct Expected {
    universe: Universe,
    answers: Vec<Answer>,
    stored: Vec<Vec<(String, Set)>>,
}

/// How a case is run.
#[derive(Clone, Copy)]
pub enum Way {
    Fresh,
    Maintained,
}

const WAYS: [Way; 2] = [Way::Fresh, Way::Maintained];

pub struct Failure {
    /// What went wrong, in words that do not depend on the case.
    pub kind: String,
    detail: String,
}

type Checked<T = ()> = Result<T, Failure>;

impl Failure {
    fn new(kind: impl Into<String>, detail: impl Display) -> Failure {
        Failure { kind: kind.into(), detail: detail.to_string() }
    }
}

impl From<hyperset::Error> for Failure {
    fn from(error: hyperset::Error) -> Failure {
        let message = error.to_string();
        Failure::new(message.lines().next().unwrap_or_default().replace(char::is_numeric, ""), message)
    }
}

impl Expected {
    pub fn changes(&self) -> bool {
        self.answers.iter().any(|answer| *answer != self.answers[0])
    }

    fn compare(&self, what: &str, revision: usize, found: Answer) -> Checked {
        if found == self.answers[revision] {
            return Ok(());
        }
        let [expected, found] = [self.answers[revision], found].map(|answer| match answer {
            Answer::Set(set) => self.universe.show(set),
            Answer::Truth(truth) => format!("{truth}\n"),
        });
        Err(Failure::new(format!("wrong {what}"), format!("revision {revision}\nexpected {expected}found {found}")))
    }

    /// Checks the lines of a subscription that began at revision `first`.
    fn compare_lines(&mut self, first: usize, lines: &[Line], expand: bool) -> Checked {
        let mut replica = Replica::default();
        for (revision, line) in (first..).zip(lines) {
            let line = serde_json::to_value(line).expect("a line is JSON");
            replica.apply(&line, revision).map_err(|detail| Failure::new("bad change line", detail))?;
            let found = replica.value(if expand { &[] } else { &self.stored[revision] }, &mut self.universe);
            self.compare(
                if expand { "maintained result with --expand" } else { "maintained result" },
                revision,
                found,
            )?;
        }
        Ok(())
    }

    fn compare_answer(&mut self, what: &str, revision: usize, answer: &hyperset::Answer) -> Checked<String> {
        let mut text = Vec::new();
        answer.write(&mut text, Format::Text, true)?;
        let text = String::from_utf8(text).expect("text output is UTF-8");
        let found = read_text(&text, &mut self.universe).ok_or_else(|| Failure::new("bad text output", &text))?;
        self.compare(what, revision, found).map(|()| text)
    }
}

impl<Q: Subject> Case<Q> {
    pub fn expected(&self) -> Option<Expected> {
        let mut expected = Expected { universe: Universe::default(), answers: Vec::new(), stored: Vec::new() };
        let mut data = self.data.clone();
        for update in [&Update::default()].into_iter().chain(&self.updates) {
            data.apply(update);
            let stored = data.solve(&mut expected.universe);
            let constants = CONSTANTS.map(|(name, set)| (name, stored.iter().find(|named| named.0 == set).unwrap().1));
            expected.answers.push(self.query.answer(&constants, &mut expected.universe)?);
            expected.stored.push(stored);
        }
        Some(expected)
    }

    /// The first way of running the case that fails, and how.
    pub fn first_failure(&self) -> Option<(Way, Failure)> {
        let mut expected = self.expected()?;
        WAYS.into_iter().find_map(|way| Some((way, self.try_way(way, &mut expected)?)))
    }

    pub fn failure(&self, way: Way) -> Option<Failure> {
        self.try_way(way, &mut self.expected()?)
    }

    fn try_way(&self, way: Way, expected: &mut Expected) -> Option<Failure> {
        let checked = catch_unwind(AssertUnwindSafe(|| self.check(way, expected)));
        checked.unwrap_or_else(|_| Err(Failure::new("panic", "see above"))).err()
    }

    fn check(&self, way: Way, expected: &mut Expected) -> Checked {
        let file = tempfile::Builder::new().suffix(".wdb").tempfile().expect("a scratch file");
        std::fs::write(&file, self.data.to_string()).expect("a scratch file is writable");
        let open = |workers| -> Checked<(Database, Query)> {
            let mut database = Database::new(Options { workers: NonZeroUsize::new(workers), ..Options::default() });
            database.tune(self.tuning.clone());
            for (name, set) in CONSTANTS {
                database.open(name, &format!("{}#{set}", file.path().display()))?;
            }
            let query = database.prepare(Script::from(&*self.query.to_string()).in_language(Q::LANGUAGE))?;
            Ok((database, query))
        };
        let updates: Vec<Transaction> = self.updates.iter().map(|line| line.to_string().parse().unwrap()).collect();

        let mut run = |workers| match way {
            Way::Fresh => fresh(open(workers)?, &updates, expected),
            Way::Maintained => maintained(open(workers)?, &updates, workers, expected),
        };
        let printed = self.workers.iter().map(|&workers| run(workers)).collect::<Checked<Vec<_>>>()?;
        if printed.iter().all(|text| *text == printed[0]) {
            return Ok(());
        }
        Err(Failure::new("the bytes differ with the workers", format!("\n{}", printed.join("\nbut on more\n"))))
    }
}

/// Queries afresh at every revision, and returns all that was printed.
fn fresh(
    (mut database, query): (Database, Query),
    updates: &[Transaction],
    expected: &mut Expected,
) -> Checked<String> {
    let mut printed = expected.compare_answer("fresh result", 0, &database.query(&query)?)?;
    for (revision, update) in (1..).zip(updates) {
        database.update(update)?;
        printed += &expected.compare_answer("fresh result", revision, &database.query(&query)?)?;
    }
    Ok(printed)
}

/// Shares indexes and classes with many generated queries, and wakes for other updates than they do.
const NEIGHBOUR: &str = "collect {'same':x where x in db/a, y in g/b and x = y}";

/// Subscribes, applies the updates `batch` at a time, and returns the lines. After three updates a second subscription
/// joins, which differs in `--expand`, and a neighbour leaves.
fn maintained(
    (mut database, query): (Database, Query),
    updates: &[Transaction],
    batch: usize,
    expected: &mut Expected,
) -> Checked<String> {
    let (early, late) = updates.split_at(updates.len().min(3));
    let neighbour = database.prepare(NEIGHBOUR)?;
    let mut neighbour = Some(database.subscribe(&neighbour, Follow::default())?.0);
    let mut followers = Vec::new();
    let expand = updates.len() % 2 == 1;
    for (first, updates, expand) in [(0, early, !expand), (early.len(), late, expand)] {
        let (subscription, line) = database.subscribe(&query, Follow { expand, keep: true })?;
        followers.push((subscription, first, expand, vec![line]));
        for transactions in updates.chunks(batch) {
            for revision in database.update_all(transactions)? {
                let mut revision = revision?;
                followers.iter_mut().for_each(|(subscription, .., lines)| lines.push(subscription.line(&mut revision)));
            }
        }
        neighbour.take().into_iter().for_each(|subscription| database.unsubscribe(subscription));
    }
    let mut printed = String::new();
    for (subscription, first, expand, lines) in followers {
        expected.compare_lines(first, &lines, expand)?;
        let kept = database.current(&subscription).expect("the result is kept");
        expected.compare_answer("kept result", updates.len(), &kept)?;
        printed.extend(lines.iter().map(|line| format!("{line}\n")));
    }
    Ok(printed)
}

impl Display for Failure {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.kind, self.detail)
    }
}

/// Shell commands that reproduce the case.
impl<Q: Subject> Display for Case<Q> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let query = format!("q.{:?}", Q::LANGUAGE).to_lowercase();
        let updates: String = self.updates.iter().map(|update| format!("{update}\n")).collect();
        let text = format!("{}\n", self.query);
        for (name, content) in [(&*query, text), ("d.wdb", self.data.to_string()), ("u.jsonl", updates)] {
            writeln!(f, "cat > {name} <<'END'\n{content}END")?;
        }
        writeln!(f, "# {:?}", self.tuning)?;
        writeln!(f, "hyperset query {query} --db d.wdb --db g=d.wdb#g --expand")?;
        writeln!(f, "hyperset watch {query} --db d.wdb --db g=d.wdb#g --expand --updates u.jsonl")
    }
}
