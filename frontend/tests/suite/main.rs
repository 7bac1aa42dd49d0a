//! Tests of both front ends through the public API.

mod limits;
mod reports;
mod sessions;
mod spellings;

use hyperset_frontend::ir::{Query, Text};
use hyperset_frontend::{Command, Diagnostics, Language, Session};

fn session() -> Session {
    let mut session = Session::new();
    session.bind("db");
    session
}

fn run(session: &mut Session, text: &str, language: Language) -> Result<Vec<Command>, Diagnostics> {
    session.run(Text { name: "query".into(), content: text.into() }, None, language)
}

/// The last command of a text that has no errors.
fn query(text: &str, language: Language) -> Query {
    match run(&mut session(), text, language).map(|mut commands| commands.pop()) {
        Ok(Some(Command::Query(query))) => query,
        Ok(other) => panic!("`{text}` ends in {other:?}"),
        Err(report) => panic!("{report}"),
    }
}
