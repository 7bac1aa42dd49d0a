//! Files in JSON, YAML, CSV and RDF against the sets that they mean, and every output read back.

mod json;
mod rdf;
mod round_trip;
mod tables;
mod yaml;

use hyperset_wdb::write::{Format, Value, write};
use hyperset_wdb::{Error, Options, Store};

/// The root of a file in some output format, and the warnings about it.
fn convert(name: &str, text: &str, options: &Options, format: Format) -> Result<(String, Vec<String>), Error> {
    let mut store = Store::new(options.clone());
    store.provide(name, text.into());
    let root = store.resolve(name, None)?;
    let mut out = Vec::new();
    let value = Value {
        graph: store.graph(),
        labels: store.labels(),
        built: &[],
        root,
        name: &|_| None,
        originals: &store.originals(),
    };
    write(&mut out, &value, format, true).unwrap();
    Ok((String::from_utf8(out).unwrap(), store.take_warnings()))
}

fn as_text(name: &str, text: &str) -> String {
    convert(name, text, &Options::default(), Format::Text).unwrap_or_else(|error| panic!("{error}")).0
}

/// Each case is a file, the right side of its root's equation `r` with any further equations, and part of its warning.
#[track_caller]
fn check_with(name: &str, options: &Options, cases: &[(&str, &str, &str)]) {
    for (text, expected, warning) in cases {
        let (value, warnings) = convert(name, text, options, Format::Text).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(value, as_text("expected.wdb", &format!("r = {expected}")), "{text}");
        let warnings = warnings.join("\n");
        assert!(warnings.contains(warning) && warnings.is_empty() == warning.is_empty(), "{text}\n{warnings}");
    }
}

#[track_caller]
fn check(name: &str, cases: &[(&str, &str)]) {
    cases.iter().for_each(|&(text, expected)| check_with(name, &Options::default(), &[(text, expected, "")]));
}

/// Each case is a file and how its error starts after the file's name.
#[track_caller]
fn check_errors(name: &str, cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        let error = convert(name, text, &Options::default(), Format::Text).expect_err(text).to_string();
        assert!(error.starts_with(&format!("{name}:{expected}")), "{error}");
    }
}
