//! The questions, read from a text file for each data set.
//!
//! A file is a head and then questions, each of which starts with a line `[name]`. All consist of fields, written
//! `key: value`. Indented lines continue a value, and a line that starts with `#` is a comment.
//!
//! | key | value |
//! | --- | --- |
//! | `data` | the options that read the data, with each file as `--db NAME=FILE`. The head's are the default |
//! | `tables` | in the head: common table expressions that read the same data into DuckDB |
//! | `kind` | what the question asks of the planner. The first word is the broad kind |
//! | `delta`, `unql` | a spelling, whose answer is a number or a truth value (repeatable) |
//! | `with` | further common table expressions, which may be recursive |
//! | `sql` | DuckDB's query for the same answer |

use std::sync::LazyLock;

use serde::Serialize;

use crate::inputs::{AUCTION, BUILD, Family, HISTORY, PARTS, SHOP, SOCIAL};

const FILES: &[(Family, &str)] = &[
    (AUCTION, include_str!("auction.txt")),
    (BUILD, include_str!("build.txt")),
    (HISTORY, include_str!("history.txt")),
    (PARTS, include_str!("parts.txt")),
    (SHOP, include_str!("shop.txt")),
    (SOCIAL, include_str!("social.txt")),
];

pub static QUESTIONS: LazyLock<Vec<Question>> =
    LazyLock::new(|| FILES.iter().flat_map(|&(family, text)| parse(family, text)).collect());

#[derive(Serialize)]
pub struct Question {
    pub name: &'static str,
    pub kind: String,
    #[serde(skip)]
    pub family: Family,
    /// Arguments of `hyperset query`, in the folder of the inputs.
    pub data: Vec<String>,
    pub spellings: Vec<Spelling>,
    /// A whole statement, to be run in the same folder.
    pub sql: String,
}

#[derive(Serialize)]
pub struct Spelling {
    /// As `--lang` takes it.
    pub language: &'static str,
    pub text: String,
}

/// The head of a file, or a question.
#[derive(Default)]
struct Section {
    name: &'static str,
    fields: Vec<(&'static str, String)>,
}

impl Section {
    fn field(&self, key: &str) -> Option<&str> {
        self.fields.iter().find(|field| field.0 == key).map(|field| field.1.as_str())
    }

    fn required(&self, key: &str) -> &str {
        self.field(key).unwrap_or_else(|| panic!("[{}] has no `{key}`", self.name))
    }
}

/// The files are part of the program, so a mistake in one is a panic.
fn parse(family: Family, text: &'static str) -> Vec<Question> {
    let sections = sections(text);
    let head = &sections[0];
    let question = |section: &Section| {
        let data = section.field("data").unwrap_or_else(|| head.required("data"));
        let spellings = section.fields.iter().filter(|field| matches!(field.0, "delta" | "unql"));
        let tables: Vec<_> = [head.field("tables"), section.field("with")].into_iter().flatten().collect();
        Question {
            name: section.name,
            kind: section.required("kind").into(),
            family,
            data: data.split_whitespace().map(String::from).collect(),
            spellings: spellings.map(|(language, text)| Spelling { language, text: text.clone() }).collect(),
            sql: format!("with recursive {}\n{}", tables.join(",\n"), section.required("sql")),
        }
    };
    sections[1..].iter().map(question).collect()
}

/// The head, and then the questions.
fn sections(text: &'static str) -> Vec<Section> {
    let (mut sections, mut current) = (Vec::new(), Section::default());
    for line in text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        if let Some(name) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            sections.push(std::mem::replace(&mut current, Section { name, fields: Vec::new() }));
        } else if let Some((_, value)) = current.fields.last_mut().filter(|_| line.starts_with(' ')) {
            value.extend(["\n", line]);
        } else if let Some((key @ ("data" | "tables" | "kind" | "delta" | "unql" | "with" | "sql"), value)) =
            line.split_once(": ")
        {
            current.fields.push((key, value.into()));
        } else {
            panic!("[{}] has a line that is no field: {line}", current.name);
        }
    }
    sections.push(current);
    sections
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn each_question_has_a_spelling_and_a_name_of_its_own_that_starts_with_its_data() {
        let mut names = BTreeSet::new();
        for Question { name, family, spellings, .. } in QUESTIONS.iter() {
            assert!(names.insert(name) && !spellings.is_empty(), "{name}");
            assert_eq!(name.split('-').next(), Some(family.name));
        }
    }
}
