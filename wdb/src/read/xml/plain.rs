//! XML other than XML-WDB: an element is a member labelled with its name, and one with an ID is a named set.

use foldhash::HashSet;
use hyperset_model::{Label, Node};
use quick_xml::events::Event;
use quick_xml::{Reader, XmlVersion};

use super::dtd::Kind;
use super::{Attribute, Dialect, declared_prefix, push_attribute, push_text};
use crate::TextMode;
use crate::error::quoted;
use crate::read::{Builder, Fault};

pub(super) struct Elements<'t> {
    document: &'t str,
    mode: TextMode,
    /// The label of each open element, and how many IDs it has.
    open: Vec<(Label, usize)>,
    /// The sets that those IDs name.
    named: Vec<Node>,
    /// The values of `--id` attributes that have blanks in them, found when first needed.
    long_ids: Option<HashSet<String>>,
}

impl<'t> Elements<'t> {
    pub fn new(document: &'t str, out: &mut Builder) -> Result<Self, Fault> {
        out.open()?;
        let mode = out.options().text.unwrap_or(TextMode::Whole);
        Ok(Elements { document, mode, open: Vec::new(), named: Vec::new(), long_ids: None })
    }

    fn attribute(&mut self, attribute: &Attribute, out: &mut Builder) -> Result<(), String> {
        let (name, value) = (attribute.name, attribute.value.trim_ascii());
        let is_among = |names: &[String]| names.iter().any(|other| other == name);
        if matches!(attribute.kind, Kind::Reference | Kind::References) || is_among(&out.options().refs) {
            let is_one = value.contains(' ') && (attribute.kind == Kind::Reference || self.is_long_id(value, out));
            for id in value.split(|c: char| !is_one && c.is_ascii_whitespace()).filter(|id| !id.is_empty()) {
                let target = out.reference(id);
                out.push(out.label(name), target);
            }
            return Ok(());
        }
        if !value.is_empty() && (attribute.kind == Kind::Id || name == "xml:id" || is_among(&out.options().ids)) {
            self.identify(value, out);
        }
        push_attribute(attribute, self.mode, out)
    }

    fn identify(&mut self, id: &str, out: &mut Builder) {
        let Some((_, count)) = self.open.last_mut() else { return };
        if let Some(set) = out.define(id) {
            self.named.push(set);
            *count += 1;
        } else if !self.named[self.named.len() - *count..].contains(&out.reference(id)) {
            out.warn(out.offset(), format!("the ID {} is given again; references lead to the first", quoted(id)));
        }
    }

    /// Whether a value with blanks is one ID and not a list of them.
    fn is_long_id(&mut self, value: &str, out: &Builder) -> bool {
        let names = &out.options().ids;
        !names.is_empty() && self.long_ids.get_or_insert_with(|| long_values(self.document, names)).contains(value)
    }
}

/// The values with blanks in them that attributes of these names have.
fn long_values(document: &str, names: &[String]) -> HashSet<String> {
    let (mut reader, mut values) = (Reader::from_str(document), HashSet::default());
    while let Some(event) = reader.read_event().ok().filter(|event| *event != Event::Eof) {
        let (Event::Start(tag) | Event::Empty(tag)) = event else { continue };
        for attribute in tag.attributes().with_checks(false).map_while(Result::ok) {
            if names.iter().any(|name| name == attribute.key.0)
                && let Ok(value) = attribute.normalized_value(XmlVersion::Implicit1_0)
                && value.contains(' ')
            {
                values.insert(value.trim_ascii().into());
            }
        }
    }
    values
}

impl<'t> Dialect<'t> for Elements<'t> {
    #[inline(always)]
    fn start(&mut self, name: &'t str, attributes: &[Attribute<'t>], out: &mut Builder) -> Result<(), String> {
        out.open().map_err(|fault| fault.message)?;
        self.open.push((out.label(name), 0));
        let mut kept = attributes.iter().filter(|attribute| declared_prefix(attribute.name).is_none());
        kept.try_for_each(|attribute| self.attribute(attribute, out))
    }

    #[inline(always)]
    fn text(&mut self, text: &str, out: &mut Builder) -> Result<(), String> {
        push_text(text, self.mode, out);
        Ok(())
    }

    #[inline(always)]
    fn end(&mut self, out: &mut Builder) {
        let Some((label, ids)) = self.open.pop() else { return };
        let set = if ids == 0 {
            out.close()
        } else {
            // An element with several IDs is as many equal sets.
            let start = self.named.len() - ids;
            for other in self.named.drain(start + 1..) {
                out.members().to_vec().into_iter().for_each(|edge| out.add(other, edge.label, edge.member));
            }
            let set = self.named.remove(start);
            out.close_as(set);
            set
        };
        out.push(label, set);
    }

    fn finish(self, out: &mut Builder) -> Node {
        out.close()
    }
}
