//! Queries in the Δ language, or in UnQL, over linked, cyclic, changing data.
//!
//! A [`Database`] [opens](Database::open) files, [prepares](Database::prepare) a query, and either
//! [evaluates](Database::query) it once or [subscribes](Database::subscribe) to it. Each [update](Database::update)
//! then gives a [`Revision`], from which the subscription takes the [`Line`] that says what changed.
//!
//! ```
//! use hyperset::{Database, Follow, Language, Script};
//!
//! let mut database = Database::default();
//! database.open("db", "examples/services.wdb")?;
//!
//! let query = database.prepare("collect { 'loop': s.name where s in db/service and _:s in s/calls+ }")?;
//! assert_eq!(database.query(&query)?.to_string(), r#"Result = {'loop':"billing", 'loop':"orders"}"#);
//!
//! let (mut subscription, _whole_result) = database.subscribe(&query, Follow::default())?;
//! let transaction = r#"{"insert":[{"set":"mail","label":"calls","ref":"mail"}]}"#.parse()?;
//! assert_eq!(
//!     subscription.line(&mut database.update(&transaction)?).to_string(),
//!     r#"{"revision":1,"insert":[{"set":"Result","label":"loop","atom":"mail"}],"delete":[]}"#
//! );
//!
//! let unql = Script::from("select {big: N} where {service: {name: N, replicas: R}} in db, R > 3");
//! let query = database.prepare(unql.in_language(Language::Unql))?;
//! assert_eq!(database.query(&query)?.to_string(), r#"Result = {'big':"web"}"#);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | to | use |
//! | --- | --- |
//! | open data | [`Database`], with [`Options`] and [`Reading`]; [`Parsing`] has the [`Exact`] reading |
//! | query | a [`Script`] becomes a [`Query`], whose [`Answer`] is written in a [`Format`] |
//! | subscribe | a [`Subscription`], set up by [`Follow`], gives [`Line`]s of [`Edges`] |
//! | update | a [`Transaction`] of [`Update`]s gives a [`Revision`]; an [`Edit`] may also have records, conditions or a query |
//!
//! What these pages show is the whole API. The `hyperset-*` crates serve the command line, and may change in any
//! release.
//!
//! | feature | adds |
//! | --- | --- |
//! | `http` | reading `http` and `https` URLs |
//! | `cli` (default) | that, and the `hyperset` command with its server |

mod database;

pub use database::Database;
pub use hyperset_engine::serving::Edit;
pub use hyperset_engine::{
    Answer, Diagnostic, Diagnostics, Edges, Error, Exact, Follow, Format, InputFormat, Language, Line, Member, Options,
    Parsing, Query, Reading, Result, ResultEdge, Revision, Script, Subscription, Target, TextMode, Transaction, Update,
};
