//! From the marks in a row to `$ref`s, once everything in it has its place.

use foldhash::{HashMap, HashSet};

use crate::json_text::{HOME, REFERENCE, push_string, read_mark, tokens, unquoted};
use crate::write::json::push_key;

pub(super) fn push_reference(out: &mut String, target: &str) {
    out.push_str(r#"{"$ref":"#);
    push_string(out, target);
    out.push('}');
}

/// Where a scan is within an array or an object.
enum Step<'t> {
    Index(usize),
    /// None while the key is still to come.
    Key(Option<&'t str>),
}

fn pointer(path: &[Step]) -> String {
    let mut pointer = String::from("#");
    for step in path {
        match step {
            Step::Index(index) => push_key(&mut pointer, itoa::Buffer::new().format(*index)),
            Step::Key(key) => push_key(&mut pointer, &unquoted(key.unwrap_or_default())),
        }
    }
    pointer
}

/// Appends a row without its marks. A pointer starts from the row, as it does in a line of JSON Lines.
pub(super) fn resolve(row: &str, out: &mut String) {
    let references = tokens(row).filter(|token| token.as_bytes()[0] == REFERENCE);
    let mut wanted: HashSet<usize> = references.map(|token| read_mark(token).0).collect();
    let (mut path, mut pointers) = (Vec::new(), HashMap::default());
    for token in tokens(row) {
        match (token.as_bytes()[0], path.last_mut()) {
            (b'{', _) => path.push(Step::Key(None)),
            (b'[', _) => path.push(Step::Index(0)),
            (b'}' | b']', _) => _ = path.pop(),
            (b',', Some(Step::Index(index))) => *index += 1,
            (b',', Some(Step::Key(key))) => *key = None,
            (b'"', Some(Step::Key(key @ None))) => *key = Some(token),
            (HOME, _) if wanted.remove(&read_mark(token).0) => _ = pointers.insert(read_mark(token).0, pointer(&path)),
            _ => {}
        }
    }
    for token in tokens(row) {
        match token.as_bytes()[0] {
            HOME => {}
            REFERENCE => push_reference(out, pointers.get(&read_mark(token).0).map_or("#", String::as_str)),
            _ => out.push_str(token),
        }
    }
}
