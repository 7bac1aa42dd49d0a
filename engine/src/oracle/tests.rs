//! An Oracle that no lane tells of any class, so that all that it knows comes from approximations.

use std::fs;

use tempfile::TempDir;

use super::Verdict::{No, Unknown, Yes};
use super::{Oracle, Verdict};
use crate::{Approximation, ApproximationForm, Database, Options, Reading};

/// There is no `far.wdb`, so no answer can come from reading it.
const NEAR: &str = r#"open = {a:./far.wdb#e} twin = {a:./far.wdb#e} empty = {a:{}} atom = {a:"x"}"#;

/// Serves `text`, with the approximation of [`NEAR`] beside it.
fn serving(text: &str) -> (Database, TempDir) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("near.wdb").display().to_string();
    fs::write(&path, NEAR).unwrap();
    let (source, approximation) = Approximation::compute(&path, Reading::default(), <_>::default()).unwrap();
    let mut file = fs::File::create(folder.path().join("near.approximation.xml")).unwrap();
    approximation.write(&mut file, &source, ApproximationForm::Pairs).unwrap();
    fs::write(&path, text).unwrap();

    let reading = Reading { lazy: true, ..Reading::default() };
    let mut database = Database::new(Options { reading, changing: true, ..Options::default() });
    database.open("db", &path).unwrap();
    database.store.record_changes();
    database.catch_up().unwrap();
    database.subscriptions.oracle = Some(Oracle::new(&database.store));
    (database, folder)
}

fn answers(database: &mut Database) -> Vec<Verdict> {
    let questions = [["open", "twin"], ["empty", "atom"], ["open", "atom"]].map(|pair| pair.map(String::from));
    let verdicts = database.ask(&questions).unwrap().0;
    assert_eq!(verdicts.faults, []);
    verdicts.answers
}

#[test]
fn an_approximation_settles_questions_with_the_linked_file_unread() {
    let (mut database, _folder) = serving(NEAR);
    assert_eq!(answers(&mut database), [Yes, No, Unknown]);
    assert!(database.store.has_pending());
}

#[test]
fn a_stale_approximation_is_ignored() {
    let (mut database, _folder) = serving(&NEAR.replacen("#e", "#f", 1));
    assert_eq!(answers(&mut database), [Unknown; 3]);
}

#[test]
fn an_update_ends_the_use_of_approximations() {
    let (mut database, _folder) = serving(NEAR);
    assert_eq!(answers(&mut database), [Yes, No, Unknown]);
    database.update(&r#"{"insert":[{"set":"twin","label":"b","atom":"y"}]}"#.parse().unwrap()).unwrap();
    assert_eq!(answers(&mut database), [Unknown; 3]);
}
