//! Graphviz: a vertex for each set and name, and a leaf for each occurrence of an atom or `{}`.

use std::io::{self, Write};

use super::layout::{Item, Layout};
use super::{Out, write_char, write_escaped};

pub(super) fn write(out: &mut Out, layout: &Layout) -> io::Result<()> {
    out.write_all(b"digraph Result {\n  rankdir=LR;\n  node [shape=circle, label=\"\", width=0.2];\n")?;
    let mut drawing = Drawing { layout, leaves: 0, drawn_names: vec![false; layout.names.count() as usize] };
    let root = drawing.vertex(out, layout.root)?;
    writeln!(out, "  {root} [xlabel=\"Result\", peripheries=2];")?;
    for set in layout.reached().0 {
        for member in layout.members(set) {
            let target = drawing.vertex(out, member.item)?;
            write!(out, "  set{set} -> {target} [")?;
            label(out, layout.labels.get(member.label))?;
        }
    }
    out.write_all(b"}\n")
}

struct Drawing<'l> {
    layout: &'l Layout,
    leaves: usize,
    drawn_names: Vec<bool>,
}

impl Drawing<'_> {
    /// Declares an item's vertex where that is needed, and returns its identifier.
    fn vertex(&mut self, out: &mut Out, item: Item) -> io::Result<String> {
        let (shape, text) = match item {
            Item::Set(set) => return Ok(format!("set{set}")),
            Item::Name(name) => {
                if !std::mem::replace(&mut self.drawn_names[name as usize], true) {
                    write!(out, "  name{name} [shape=ellipse, ")?;
                    label(out, self.layout.names.get(name))?;
                }
                return Ok(format!("name{name}"));
            }
            Item::Atom(text, _) => ("box", self.layout.labels.get(text)),
            Item::Empty => ("plain", "{}"),
        };
        self.leaves += 1;
        write!(out, "  leaf{} [shape={shape}, ", self.leaves)?;
        label(out, text)?;
        Ok(format!("leaf{}", self.leaves))
    }
}

/// Ends a statement with its label.
fn label(out: &mut Out, text: &str) -> io::Result<()> {
    out.write_all(b"label=\"")?;
    write_escaped(out, text, b"\"\\&", |out, character| match character {
        '\n' => out.write_all(b"\\n"),
        '&' => out.write_all(b"&amp;"),
        '"' | '\\' => out.write_all(&[b'\\', character as u8]),
        _ if character.is_control() => write!(out, "\\{}", character.escape_unicode()),
        _ => write_char(out, character),
    })?;
    out.write_all(b"\"];\n")
}
