//! Edge lists: lines `from to`. A vertex `v` is the set named `v`, `{ 'id':"v", 'edge':… }`.

use hyperset_model::Node;

use super::line::Line;
use super::{Builder, Fault};

/// Reads an edge list. The root has each vertex as a `node`.
///
/// Further columns, such as weights and times, are left out with a warning.
pub(super) fn read(text: &str, out: &mut Builder) -> Result<Node, Fault> {
    let [node, id, edge] = ["node", "id", "edge"].map(|label| out.label(label));
    let root = out.reserve();
    let vertex = |out: &mut Builder, name: &str| {
        let (set, is_new) = out.vertex(name);
        if is_new {
            out.add(root, node, set);
            out.add(set, id, out.label(name).atom());
        }
        set
    };
    let mut line = Line::new(text);
    let mut last = ("", Node::EMPTY);
    let mut first_extra = None;
    while line.next_filled() {
        out.at(line.position());
        if let Some(from) = name(&mut line) {
            if from != last.0 {
                last = (from, vertex(out, from));
            }
            line.eat(b',');
            let to = name(&mut line).ok_or_else(|| line.expected("a second vertex, as in `from to`"))?;
            let to = vertex(out, to);
            out.add(last.1, edge, to);
        } else if !matches!(line.peek(), Some(b'#')) {
            return Err(line.expected("a vertex"));
        }
        if !matches!(line.peek(), None | Some(b'#')) {
            first_extra.get_or_insert(line.position());
        }
        line.skip_rest();
    }
    if let Some(offset) = first_extra {
        out.warn(offset, "an edge list has two columns, so this one and any others after the second are left out");
    }
    Ok(root)
}

#[inline]
fn name<'t>(line: &mut Line<'t>) -> Option<&'t str> {
    line.peek().filter(|&first| first != b'#')?;
    let word = line.take_while(|byte| byte > b' ' && byte != b',');
    (!word.is_empty()).then_some(word)
}
