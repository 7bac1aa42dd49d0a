//! The library, and what callers ask about a text besides its tree.

use hyperset_frontend::Command;
use hyperset_frontend::Language::{Delta, Unql};

use crate::{query, run, session};

#[test]
fn a_query_holds_only_what_it_uses() {
    let text = "library add set constant unused = ./a.xml#a, set constant k = ./b.xml#b; Square(k U ./b.xml#b)";
    let query = query(text, Delta);
    let names: Vec<_> = query.definitions.iter().map(|definition| &*definition.name).collect();
    assert_eq!((names, query.sources.len()), (vec!["Pair", "CartProduct", "Square", "k"], 1));
}

#[test]
fn additions_to_the_library_last_unless_the_text_has_an_error() {
    let mut session = session();
    run(&mut session, "library add set constant kept = db", Delta).unwrap();
    run(&mut session, "library add set constant lost = db; nope", Delta).unwrap_err();
    run(&mut session, "isEmpty(kept)", Unql).unwrap();
    let lower_case: Vec<_> = session.names().into_iter().filter(|name| name.starts_with(char::is_lowercase)).collect();
    assert_eq!(lower_case, ["db", "isPair", "kept"]);
}

#[test]
fn the_library_is_listed_and_exit_ends_the_commands() {
    let text = "library add label constant l = 'a'; library list; library list verbose; exit; db";
    let commands = run(&mut session(), text, Delta).unwrap();
    let [Command::List(brief), Command::List(whole), Command::Exit] = &commands[..] else { panic!("{commands:?}") };
    assert!(brief.starts_with("set query Pair (set x, set y),\n") && brief.ends_with("label constant l"), "{brief}");
    assert_eq!(brief.lines().count(), 19);
    assert!(whole.ends_with("label constant l = 'a'"), "{whole}");
}

#[test]
fn labels_are_those_that_the_data_must_supply() {
    let table = [
        (Delta, "collect {'new':x.b where 'a':x in db/c* and 'd':x in db and x/a = {}}", "b a c d"),
        (Delta, "separate {'a':x in db where exists l:y in x . (l = 'b' or l = 'c*')}", "a b"),
        (Delta, "{'own':db}.own U Pair(db, db).fst U TC(db)/null U First(db)", ""),
        (Unql, "sfun f({a: T}) = {new: f(T)} select X where {b.new: X} in f(db), isInt(X)", "a b"),
    ];
    for (language, text, expected) in table {
        let labels: Vec<_> = query(text, language).labels().into_iter().map(|(label, _)| label).collect();
        assert_eq!(labels.join(" "), expected, "{text}");
    }
}

#[test]
fn a_prompt_waits_only_where_more_text_could_help() {
    for text in ["{'a':", "count(db", "db U -- more", "\"two\nlines", "let set constant a = db", "exists x in db"] {
        assert!(Delta.is_incomplete(text), "{text}");
    }
    for text in ["", "db", "db;", "{'a':}", "nope", "exists x in db;", "forall x in db (true)"] {
        assert!(!Delta.is_incomplete(text), "{text}");
    }
    assert!(Unql.is_incomplete("sfun f(V) = V") && !Unql.is_incomplete("sfun f(V) = V\nf(db)"));
}
