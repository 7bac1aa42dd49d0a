//! What the fuzz targets check.

use hyperset_frontend::{Language, Session, ir::Text};
use hyperset_wdb::{Format, Location, Options, Store};

/// A directory that does not exist, so that relative links find nothing.
const FILE: &str = "/hyperset-fuzz/input";

/// Reads any bytes as a format. They are refused or read, never a panic; and if they are read, then reading them
/// again with one more line end changes no edge.
pub fn read(format: Format, bytes: &[u8]) {
    let (ids, refs) = (vec!["id".into()], vec!["to".into()]);
    // Lazy, so that no link is followed out of the input.
    let mut store =
        Store::new(Options { format: Some(format), ids, refs, lazy: true, places: true, ..Options::default() });
    store.record_changes();
    store.provide(FILE, bytes.to_vec());
    let outcome = store.resolve(FILE, None);
    store.take_warnings();
    let Ok(root) = outcome else { return };
    store.place(root);
    store.take_changes();
    if ignores_last_line_end(format, bytes) {
        store.provide(FILE, [bytes, b"\n"].concat());
        assert!(store.reload(&[Location::of_path(FILE.as_ref())]).expect("a line end does no harm"));
        assert_eq!(store.take_changes(), []);
    }
}

/// It need not in another encoding than ASCII, or in a block scalar of YAML.
fn ignores_last_line_end(format: Format, bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| matches!(byte, b'\t' | b'\n' | b' '..=b'~'))
        && !bytes.windows(8).any(|word| word == b"encoding")
        && !(format == Format::Yaml && bytes.iter().any(|byte| matches!(byte, b'|' | b'>')))
}

/// Checks any text as a query in a language. It is accepted, or refused with a report that can be printed.
pub fn check(text: &str, language: Language) {
    let mut session = Session::new();
    session.bind("db");
    if let Err(report) = session.run(Text { name: "<query>".into(), content: text.into() }, None, language) {
        assert!(report.to_string().contains("error"));
    }
}
