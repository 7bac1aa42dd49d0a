//! Deep, long and hostile texts. Were parsing or checking exponential, these tests would not end.

use hyperset_frontend::Language::{self, Delta, Unql};
use hyperset_frontend::MAX_NESTING;

use crate::{query, run, session};

/// What stands before and after the core, once for each level.
const NESTINGS: [(Language, &str, &str, &str); 20] = [
    (Delta, "(", "db", ")"),
    (Delta, "{'a':", "{}", "}"),
    (Delta, "not ", "true", ""),
    (Delta, "not (", "true", ")"),
    (Delta, "TC(", "db", ")"),
    (Delta, "union ", "db", ""),
    (Delta, "First(", "db", ")"),
    (Delta, "exists x in db . (x = db and ", "true", ")"),
    (Delta, "sum {x where x in ", "db", "}"),
    (Delta, "collect {'a':", "db", " where x in db}"),
    (Delta, "let set constant c = ", "db", " in c endlet"),
    (Delta, "if true then db else ", "db", " fi"),
    (Delta, "", "true", " => true"),
    (Unql, "(", "db", ")"),
    (Unql, "{a:", "db", "}"),
    (Unql, "", "1", " + 1"),
    (Unql, "select X where {a: X} in ", "db", ""),
    (Unql, "select ", "db", " where {a: X} in db"),
    (Unql, "let sfun f(V) = V in ", "db", ""),
    (Unql, "if db = db then db else ", "db", ""),
];

fn report(text: &str, language: Language) -> String {
    run(&mut session(), text, language).map(drop).unwrap_err().to_string()
}

fn assert_too_deep(text: &str, language: Language) {
    let report = report(text, language);
    assert!(report.contains("deeper than the limit of 256") && report.len() < 1000, "{report}");
}

#[test]
fn nesting_works_up_to_the_limit_and_is_refused_past_it() {
    for (language, before, core, after) in NESTINGS {
        let nested = |levels| format!("{}{core}{}", before.repeat(levels), after.repeat(levels));
        query(&nested(MAX_NESTING - 1), language);
        assert_too_deep(&nested(MAX_NESTING + 2), language);
    }
    query(&format!("{}db{}", "(".repeat(MAX_NESTING), ")".repeat(MAX_NESTING)), Delta);
    for (language, opening) in
        [(Delta, "("), (Delta, "{'a':"), (Delta, "exists x in db . "), (Unql, "("), (Unql, "select ")]
    {
        assert_too_deep(&opening.repeat(100_000), language);
    }
}

#[test]
fn paths_patterns_and_chains_count_as_nesting() {
    let nested = |before: &str, core, after: &str| format!("{}{core}{}", before.repeat(300), after.repeat(300));
    assert_too_deep(&format!("db/{}", nested("(", "a", ")*")), Delta);
    assert_too_deep(&format!("select X where {} in db", nested("{a:", "X", "}")), Unql);
    assert_too_deep(&format!("{}true{}", "(".repeat(100), " => true => true => true)".repeat(100)), Delta);
}

#[test]
fn an_error_at_the_bottom_of_a_deep_text_is_found() {
    for (language, before, _, after) in NESTINGS {
        assert!(report(&format!("{}?{}", before.repeat(100), after.repeat(100)), language).contains("found `?`"));
    }
}

#[test]
fn flat_chains_have_no_limit() {
    const LENGTH: usize = 5_000;
    for (first, next) in [("true", " and true or false"), ("db", " U db"), ("db", "/a.b"), ("db/a", "*?")] {
        query(&format!("{first}{}", next.repeat(LENGTH)), Delta);
    }
    let declarations = format!("let set constant c = db{} in c endlet", ", set constant c = {'a':c}".repeat(LENGTH));
    assert_eq!(query(&declarations, Delta).definitions.len(), LENGTH + 1);
}

#[test]
fn functions_are_shared_by_their_callers() {
    let doubling = |base: &str| {
        let level = |n: usize| format!(" sfun f{}({{L: S}}) = {{a: f{n}(S), b: f{n}(S)}}", n + 1);
        format!(
            "sfun top({{L: T}}) = let sfun f0(V) = {base}{} in f40(T) top(db)",
            (0..40).map(level).collect::<String>()
        )
    };
    assert_eq!(query(&doubling("T"), Unql).definitions.len(), 43);
    assert!(report(&doubling("top(T)"), Unql).contains("limit of 1 MiB"));
}

#[test]
fn oversized_texts_and_groups_are_refused() {
    assert!(report(&" ".repeat(5 << 20), Delta).contains("limit of 4 MiB"));
    let functions: String = (0..300).map(|n| format!("sfun f{n}(V) = V\n")).collect();
    assert!(report(&(functions + "db"), Unql).contains("at most 256 functions"));
}
