//! The examples of the language pages give what the pages say.

use hyperset::{Database, Format, Language, Script};

const LANGUAGE: &str = include_str!("../docs/language.md");
const UNQL: &str = include_str!("../docs/unql.md");

fn result(text: &str, language: Language) -> String {
    let mut database = Database::default();
    database.open("db", "examples/services.wdb").unwrap();
    let query = database.prepare(Script::from(text).in_language(language)).unwrap_or_else(|error| panic!("{error}"));
    let mut printed = Vec::new();
    database.query(&query).unwrap().write(&mut printed, Format::Text, true).unwrap();
    String::from_utf8(printed).unwrap()
}

#[test]
fn each_example_ends_in_its_result() {
    for (page, fence, language) in [(LANGUAGE, "```delta\n", Language::Delta), (UNQL, "```unql\n", Language::Unql)] {
        assert!(page.contains(fence));
        for rest in page.split(fence).skip(1) {
            let (text, expected) = rest.split_once("```").unwrap().0.rsplit_once("-- ").unwrap();
            assert_eq!(result(text, language), expected, "{text}");
        }
    }
}

#[test]
fn both_languages_give_the_same_five_answers() {
    let rows: Vec<_> = UNQL.lines().filter_map(|line| line.split_once("? | `")?.1.split_once("` | `")).collect();
    assert_eq!(rows.len(), 5);
    for (unql, delta) in rows {
        let answer = result(&unql.replace("\\|", "|"), Language::Unql);
        assert_eq!(answer, result(delta.trim_end_matches("` |"), Language::Delta), "{unql}");
        assert_ne!(answer, "Result = {}\n");
    }
}
