//! Everyday questions, written with no regard for how they will be planned, each run once in all its spellings.

mod catalogue;

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use self::catalogue::{QUESTIONS, Question, Spelling};
use super::bench::{Bench, TimedOut};
use super::figures::Fresh;
use super::report::{Row, Table};
use super::suite::Suite;

/// Lists the selected questions beside their data, for `scripts/questions.py`.
const LISTING: &str = "questions.json";

pub(super) struct Questions;

impl Suite for Questions {
    fn name(&self) -> &'static str {
        "questions"
    }

    fn parts(&self) -> Vec<&'static str> {
        QUESTIONS.iter().map(|question| question.name).collect()
    }

    fn write(&self, bench: &Bench, parts: &[&str]) -> Result<()> {
        let questions = named(parts);
        for question in &questions {
            bench.inputs.folder(&question.family, bench.scale, false)?;
        }
        let listing = serde_json::json!({ "seed": bench.inputs.seed, "scale": bench.scale, "questions": questions });
        let path = bench.inputs.root().join(LISTING);
        fs::write(&path, format!("{listing:#}\n")).with_context(|| format!("cannot write {}", path.display()))
    }

    fn run(&self, bench: &Bench, parts: &[&str]) -> Result<Vec<Table>> {
        self.write(bench, parts)?;
        let rows = named(parts).into_iter().map(|question| row(question, &measure(bench, question)?));
        Ok(vec![Table { name: "slowest spelling", rows: rows.collect::<Result<_>>()? }])
    }
}

fn named(names: &[&str]) -> Vec<&'static Question> {
    QUESTIONS.iter().filter(|question| names.contains(&question.name)).collect()
}

/// The figures of each spelling, or `None` where it ran out of time.
fn measure(bench: &Bench, question: &Question) -> Result<Vec<Option<Fresh>>> {
    let run = |spelling| {
        let job = bench.query_job(question.name, arguments(question, spelling, bench.inputs.root()));
        match bench.fresh(&job) {
            Err(error) if error.is::<TimedOut>() => Ok(None),
            outcome => outcome.map(Some),
        }
    };
    question.spellings.iter().map(run).collect()
}

/// The arguments of `hyperset query`, with each `NAME=FILE` of the data found in `folder`.
fn arguments(question: &Question, spelling: &Spelling, folder: &Path) -> Vec<OsString> {
    let locate = |argument: &String| match argument.split_once('=') {
        Some((name, file)) => {
            let mut constant = OsString::from(format!("{name}="));
            constant.push(folder.join(file));
            constant
        }
        None => argument.into(),
    };
    let query = ["--lang", spelling.language, "-e", &spelling.text].map(OsString::from);
    query.into_iter().chain(question.data.iter().map(locate)).collect()
}

/// The times are those of the slowest spelling, and the memory is the most that any took. If one ran out of time
/// there are neither. It is an error if those that finished disagree.
fn row(question: &Question, runs: &[Option<Fresh>]) -> Result<Row> {
    let (name, finished) = (question.name, runs.iter().flatten().collect::<Vec<_>>());
    // The greatest of nothing is no number, which can happen at a tiny scale.
    let answers: Vec<_> = finished.iter().map(|run| run.answer.as_deref().unwrap_or("none")).collect();
    ensure!(answers.iter().all(|it| *it == answers[0]), "the spellings of {name} disagree: {}", answers.join(", "));

    let is_complete = finished.len() == runs.len();
    let slowest = finished.iter().max_by(|a, b| a.total().total_cmp(&b.total())).filter(|_| is_complete);
    let peak = finished.iter().filter_map(|run| run.peak_bytes).max().filter(|_| is_complete);
    Ok(Row::new(name)
        .with("kind", question.kind.as_str())
        .with("spellings", runs.len())
        .with("edges", finished.first().map(|run| run.edges))
        .with("read_ms", slowest.map(|run| run.read))
        .with("plan_ms", slowest.map(|run| run.plan))
        .with("run_ms", slowest.map(|run| run.run))
        .with("total_ms", slowest.map(|run| run.total()))
        .with("peak_mb", peak.map(|bytes| bytes as f64 / 1e6))
        .with("answer", answers.first().copied())
        .with("outcome", if is_complete { "ok" } else { "timeout" }))
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn ran(run: f64, answer: &str) -> Option<Fresh> {
        Some(Fresh { run, answer: Some(answer.into()), ..Fresh::default() })
    }

    fn cells(runs: &[Option<Fresh>]) -> Result<Value> {
        let row = serde_json::to_value(row(&QUESTIONS[0], runs)?)?;
        Ok(json!([row["run_ms"], row["answer"], row["outcome"]]))
    }

    #[test]
    fn a_row_is_of_the_slowest_spelling() {
        assert_eq!(cells(&[ran(1.0, "7"), ran(3.0, "7"), ran(2.0, "7")]).unwrap(), json!([3.0, "7", "ok"]));
        assert_eq!(cells(&[None, ran(1.0, "7")]).unwrap(), json!([null, "7", "timeout"]));
    }

    #[test]
    fn spellings_must_agree() {
        let error = cells(&[ran(1.0, "7"), None, ran(1.0, "8")]).unwrap_err().to_string();
        assert!(error.ends_with("disagree: 7, 8"), "{error}");
    }
}
