//! Edge lists: lines `from to`. A vertex `v` is the set named `v`, `{ 'id':"v", 'edge':… }`.

use hyperset_model::Node;

use super::line::Line;
use super::names::{number, number_limit};
use super::{Builder, Fault};

/// How many edges are looked at to tell whether the first line is a header.
const HEADER_SAMPLE: usize = 100;

/// Reads an edge list. The root has each vertex as a `node`.
///
/// Further columns, such as weights and times, are left out with a warning.
pub(super) fn read(text: &str, out: &mut Builder) -> Result<Node, Fault> {
    out.open()?;
    let mut lines = Lines::new(text);
    let numbered = if out.options().places { None } else { numbered_edges(&mut lines, text)? };
    if let Some(edges) = numbered {
        add_numbered(edges, out);
    } else {
        lines = Lines::new(text);
        add_named(&mut lines, out)?;
        if let Some(offset) = header(text) {
            out.warn(offset, "this line is read as an edge, though it looks like a header; a `#` makes it a comment");
        }
    }
    if out.members().is_empty() {
        out.warn(0, "the edge list is empty");
    }
    if let Some(offset) = lines.first_extra {
        out.warn(offset, "an edge list has two columns, so any after the second are left out");
    }
    Ok(out.close())
}

/// The offset of a first line of words, if numbers follow it.
fn header(text: &str) -> Option<usize> {
    let mut lines = Lines::new(text);
    let is_number = |name: &&str| name.bytes().all(|byte| byte.is_ascii_digit());
    lines.next().ok()?.filter(|names| !names.iter().any(is_number))?;
    let offset = lines.start;
    let mut rest = std::iter::from_fn(|| lines.next().ok()?).take(HEADER_SAMPLE).peekable();
    (rest.peek().is_some() && rest.all(|names| names.iter().all(is_number))).then_some(offset)
}

fn add_named(lines: &mut Lines, out: &mut Builder) -> Result<(), Fault> {
    let [node, id, edge] = ["node", "id", "edge"].map(|label| out.label(label));
    let mut ids = Vec::new();
    while let Some(names) = lines.next()? {
        out.at(lines.start);
        let [from, to] = names.map(|name| {
            let (set, is_new) = out.vertex(name);
            if is_new {
                out.push(node, set);
                ids.push((set, name, lines.start));
            }
            set
        });
        out.add(from, edge, to);
    }
    for (set, name, offset) in ids {
        out.at(offset);
        out.add(set, id, out.label(name).atom());
    }
    Ok(())
}

/// The edges, if every vertex is a number that is small for the text.
fn numbered_edges(lines: &mut Lines, text: &str) -> Result<Option<Vec<[u32; 2]>>, Fault> {
    let (mut edges, limit) = (Vec::with_capacity(text.len() / "0 0\n".len()), number_limit(text.len()));
    loop {
        let ends = match lines.line.plain_pair() {
            Some(ends) => ends.map(|end| Some(end as usize)),
            None => match lines.next()? {
                Some(names) => names.map(number),
                None => return Ok(Some(edges)),
            },
        };
        match ends {
            [Some(from), Some(to)] if from.max(to) < limit => edges.push([from as u32, to as u32]),
            _ => return Ok(None),
        }
    }
}

/// Makes the sets in the order of their numbers. So a vertex is found by its rank in a bit set, which fits in a cache
/// where a table of names would not.
fn add_numbered(mut edges: Vec<[u32; 2]>, out: &mut Builder) {
    let [node, id, edge] = ["node", "id", "edge"].map(|label| out.label(label));
    let Some(&greatest) = edges.as_flattened().iter().max() else { return };
    let mut present = vec![0u64; greatest as usize / 64 + 1];
    for &vertex in edges.as_flattened() {
        present[vertex as usize / 64] |= 1 << (vertex % 64);
    }
    let before = |count: &mut u32, word: &u64| Some(std::mem::replace(count, *count + word.count_ones()));
    let ranks: Vec<u32> = present.iter().scan(0, before).collect();
    let vertices = present.iter().map(|word| word.count_ones() as usize).sum::<usize>();
    out.make_room(vertices + 1, edges.len() + 2 * vertices);
    let set_of = |vertex: u32| {
        let word = vertex as usize / 64;
        Node::stored(ranks[word] + (present[word] & ((1 << (vertex % 64)) - 1)).count_ones(), true)
    };
    edges.sort_unstable_by_key(|&[from, _]| from);
    let (mut edges, mut digits) = (edges.into_iter().peekable(), itoa::Buffer::new());
    for vertex in (0..=greatest).filter(|vertex| present[*vertex as usize / 64] >> (vertex % 64) & 1 == 1) {
        let name = digits.format(vertex);
        let (set, _) = out.vertex(name);
        out.push(node, set);
        out.add(set, id, out.label(name).atom());
        while let Some([_, to]) = edges.next_if(|&[from, _]| from == vertex) {
            out.add(set, edge, set_of(to));
        }
    }
}

struct Lines<'t> {
    line: Line<'t>,
    /// The offset of the last edge.
    start: usize,
    /// The offset of the first column after a second.
    first_extra: Option<usize>,
}

impl<'t> Lines<'t> {
    fn new(text: &'t str) -> Self {
        Lines { line: Line::new(text), start: 0, first_extra: None }
    }

    #[inline(always)]
    fn next(&mut self) -> Result<Option<[&'t str; 2]>, Fault> {
        while self.line.next_filled() {
            self.start = self.line.position();
            // Some collections of graphs mark their comments with `%`.
            if let Some(from) = self.word().filter(|word| !word.bytes().all(|byte| byte == b'%')) {
                return self.edge(from).map(Some);
            }
            if self.line.position() == self.start && self.line.peek() != Some(b'#') {
                return Err(self.line.expected("a vertex"));
            }
            self.line.skip_rest();
        }
        Ok(None)
    }

    /// Reads the rest of a line. A comma parts the vertices where no blank does, and may stand before the blank.
    #[inline(always)]
    fn edge(&mut self, first: &'t str) -> Result<[&'t str; 2], Fault> {
        let (names, has_extra) = match self.word() {
            Some(to) => ([first, to].map(|name| name.strip_suffix(',').unwrap_or(name)), false),
            None => {
                let mut columns = first.split(',');
                ([(); 2].map(|()| columns.next().unwrap_or_default()), columns.next().is_some())
            }
        };
        if names.iter().any(|name| name.is_empty()) {
            return Err(self.line.expected("a second vertex, as in `from to`"));
        }
        if has_extra || !matches!(self.line.peek(), None | Some(b'#')) {
            self.first_extra.get_or_insert(self.line.position());
        }
        self.line.skip_rest();
        Ok(names)
    }

    #[inline(always)]
    fn word(&mut self) -> Option<&'t str> {
        self.line.peek().filter(|&first| first != b'#')?;
        Some(self.line.take_while(|byte| byte > b' ')).filter(|word| !word.is_empty())
    }
}
