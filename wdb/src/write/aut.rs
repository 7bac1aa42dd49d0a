//! Aldebaran: a state for each set, atom and `{}`, numbered breadth first from the root.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::Out;
use super::layout::{Item, Layout, Member};

pub(super) fn write(out: &mut Out, layout: &Layout) -> io::Result<()> {
    let mut texts = (0..layout.labels.count()).map(|label| layout.labels.get(label));
    if let Some(text) = texts.find(|text| text.contains(['\n', '\r'])) {
        let message = format!("the label {text:?} has a line break, which the aut format cannot hold");
        return Err(io::Error::new(io::ErrorKind::InvalidData, message));
    }
    let (mut states, mut numbers) = (vec![layout.root], BTreeMap::from([(layout.root, 0)]));
    let mut transitions = Vec::new();
    let mut source = 0;
    while let Some(&state) = states.get(source) {
        let members = match state {
            Item::Set(set) => layout.members(set),
            Item::Atom(label, _) => &[Member { label, item: Item::Empty }],
            Item::Empty | Item::Name(_) => &[],
        };
        for member in members {
            let target = *numbers.entry(member.item).or_insert_with(|| {
                states.push(member.item);
                states.len() - 1
            });
            transitions.push((source, member.label, target));
        }
        source += 1;
    }
    writeln!(out, "des (0, {}, {})", transitions.len(), states.len())?;
    for (source, label, target) in transitions {
        writeln!(out, "({source}, \"{}\", {target})", layout.labels.get(label))?;
    }
    Ok(())
}
