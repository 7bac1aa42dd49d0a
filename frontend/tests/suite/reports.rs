//! Error reports. Each case of a file in `reports/` is a text and its report; `UPDATE_EXPECT=1` refreshes the reports.

use expect_test::{ExpectFile, expect_file};
use hyperset_frontend::{Diagnostics, Language};

use crate::{query, run, session};

const CASE: &str = "========\n";
const REPORT: &str = "\n--------\n";

fn cases(file: &str) -> impl Iterator<Item = &str> {
    file.split(CASE).skip(1).map(|case| case.split(REPORT).next().unwrap_or_default().trim_end())
}

fn check(file: &ExpectFile, language: Language) {
    let report = |text| format!("{CASE}{text}{REPORT}{}\n", run(&mut session(), text, language).expect_err(text));
    file.assert_eq(&cases(&file.data()).map(report).collect::<String>());
}

#[test]
fn delta() {
    check(&expect_file!["reports/delta.txt"], Language::Delta);
}

#[test]
fn unql() {
    check(&expect_file!["reports/unql.txt"], Language::Unql);
}

#[test]
fn xcerpt() {
    check(&expect_file!["reports/xcerpt.txt"], Language::Xcerpt);
}

#[test]
fn items_count_columns_in_characters_and_ranges_in_bytes() {
    let report = run(&mut session(), "{\r\n'größe':nope}", Language::Delta).unwrap_err();
    let items: Vec<_> = report.items().iter().map(|it| (&*it.file, it.line, it.column, it.range.clone())).collect();
    assert_eq!(items, [("query", 2, 9, 13..17)]);
}

#[test]
fn a_long_text_is_shown_in_part() {
    let report = run(&mut session(), &format!("db\n{} U nope", " U db".repeat(14_000)), Language::Delta).unwrap_err();
    expect_test::expect![[r#"
        error: `nope` is not declared
         --> query:2:70004
          |
        2 | db U db U db U db U db U db U db U db U db U db U db U db U nope
          |                                                             ^^^^"#]]
    .assert_eq(&report.to_string());
}

#[test]
fn later_stages_can_warn_about_a_place() {
    let query = query("db/titel", Language::Delta);
    let warning = Diagnostics::at(&query, query.labels()[0].1, "no such label").into_warnings().with_help("try title");
    expect_test::expect![[r#"
        warning: no such label
         --> query:1:4
          |
        1 | db/titel
          |    ^^^^^
          |
          = help: try title"#]]
    .assert_eq(&warning.to_string());
}

/// Splices pieces of the cases into each other, which gives texts that are almost right in many ways.
#[test]
fn no_text_makes_a_front_end_panic() {
    let files = [
        (include_str!("reports/delta.txt"), Language::Delta),
        (include_str!("reports/unql.txt"), Language::Unql),
        (include_str!("reports/xcerpt.txt"), Language::Xcerpt),
    ];
    let mut rng = fastrand::Rng::with_seed(1);
    for (file, language) in files {
        let tokens = |text| str::split_inclusive(text, |character: char| !character.is_alphanumeric()).collect();
        let texts: Vec<Vec<&str>> = cases(file).map(tokens).collect();
        for _ in 0..400 {
            let (mut text, other) = (rng.choice(&texts).unwrap().clone(), rng.choice(&texts).unwrap());
            let (at, from) = (rng.usize(..text.len()), rng.usize(..other.len()));
            text.splice(at..text.len().min(at + rng.usize(..3)), other[from..].iter().copied().take(rng.usize(..4)));
            let text = text.concat();
            if let Err(report) = run(&mut session(), &text, language) {
                assert!(report.to_string().contains("--> query:"), "{text}");
            } else if language != Language::Delta {
                assert!(!language.is_incomplete(&text), "{text}");
            }
        }
    }
}
