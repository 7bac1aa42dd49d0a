//! Queries in the Δ language over linked, cyclic, changing data.
//!
//! A [`Database`] [opens](Database::open) files, [prepares](Database::prepare) a query, and either
//! [evaluates](Database::query) it once or [subscribes](Database::subscribe) to it. Each [update](Database::update)
//! then gives a [`Revision`], from which the subscription takes the [`Line`] that says what changed.
//!
//! ```
//! use hyperset::{Database, Follow, Line};
//!
//! let mut database = Database::default();
//! database.open("db", "examples/services.wdb")?;
//!
//! let query = database.prepare("collect { 'loop': s.name where s in db/service and _:s in s/calls+ }")?;
//! assert_eq!(database.query(&query)?.to_string(), r#"Result = {'loop':"billing", 'loop':"orders"}"#);
//!
//! let (mut subscription, _whole_result) = database.subscribe(&query, Follow::default())?;
//! let transaction = r#"{"insert":[{"set":"mail","label":"calls","ref":"mail"}]}"#.parse()?;
//! let line = subscription.line(&mut database.update(&transaction)?);
//! assert!(matches!(line, Line::Changes { revision: 1, .. }));
//! println!("{line}");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | feature | adds |
//! | --- | --- |
//! | `http` | reading `http` and `https` URLs |
//! | `watch` | `Watcher`, which tells when to [reload](Database::reload) |
//! | `server` | both, and `server`, which serves a database over HTTP |
//! | `cli` (default) | all three, and the `hyperset` command |

pub use hyperset_engine::*;
#[cfg(feature = "server")]
pub use hyperset_server as server;
