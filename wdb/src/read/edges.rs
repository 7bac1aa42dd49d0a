//! Edge lists: lines `from to`. A vertex `v` is the set named `v`, `{ 'id':"v", 'edge':… }`.

use hyperset_model::{Label, Node};

use super::line::Line;
use super::{Builder, Fault};

/// Reads an edge list. The root has each vertex as a `node`.
///
/// Further columns, such as weights and times, are left out with a warning.
pub(super) fn read(text: &str, out: &mut Builder) -> Result<Node, Fault> {
    let [node, id, edge] = ["node", "id", "edge"].map(|label| out.label(label));
    out.open()?;
    // Each vertex by its index, with its name until that is its member.
    let mut vertices: Vec<(Node, Option<Label>)> = Vec::new();
    let mut line = Line::new(text);
    let mut last = ("", Node::EMPTY);
    let mut first_extra = None;
    while line.next_filled() {
        out.at(line.position());
        if let Some(from) = name(&mut line) {
            if from != last.0 {
                last = (from, vertex(from, node, &mut vertices, out));
                if let Some(name) = vertices[last.1.index().unwrap_or_default() as usize].1.take() {
                    out.add(last.1, id, name.atom());
                }
            }
            line.eat(b',');
            let to = name(&mut line).ok_or_else(|| line.expected("a second vertex, as in `from to`"))?;
            let to = vertex(to, node, &mut vertices, out);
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
    for (set, name) in vertices {
        name.into_iter().for_each(|name| out.add(set, id, name.atom()));
    }
    Ok(out.close())
}

/// The set of a vertex. A new one becomes a member of the root.
#[inline]
fn vertex(name: &str, label: Label, vertices: &mut Vec<(Node, Option<Label>)>, out: &mut Builder) -> Node {
    let (set, is_new) = out.vertex(name);
    if is_new {
        out.push(label, set);
        vertices.push((set, Some(out.label(name))));
    }
    set
}

#[inline]
fn name<'t>(line: &mut Line<'t>) -> Option<&'t str> {
    line.peek().filter(|&first| first != b'#')?;
    let word = line.take_while(|byte| byte > b' ' && byte != b',');
    (!word.is_empty()).then_some(word)
}
