//! XML other than XML-WDB: an element is a member labelled with its name, and one with an ID is a named set.

use foldhash::HashSet;
use hyperset_model::{Label, Node};
use quick_xml::events::Event;
use quick_xml::{Reader, XmlVersion};

use super::dtd::Kind;
use super::namespaces::Namespaces;
use super::{Attribute, Dialect, declared_prefix, push_text};
use crate::TextMode;
use crate::read::references::is_among;
use crate::read::{Builder, Fault};

pub(super) struct Elements<'t> {
    document: &'t str,
    mode: TextMode,
    has_types: bool,
    /// The declarations in scope, if names go by their namespace.
    namespaces: Option<Namespaces>,
    /// The label of each open element, and how many IDs it has.
    open: Vec<(Label, usize)>,
    /// The sets that those IDs name.
    named: Vec<Node>,
    /// The values of `--id` attributes that have blanks in them, found when first needed.
    long_ids: Option<HashSet<String>>,
}

impl<'t> Elements<'t> {
    pub fn new(document: &'t str, out: &mut Builder) -> Result<Self, Fault> {
        out.count_copies();
        out.open()?;
        let (has_types, namespaces) =
            (out.parsing().exact.types, out.parsing().exact.namespaces.then(Namespaces::default));
        let mode = out.options().text.unwrap_or(TextMode::Whole);
        Ok(Elements { document, mode, has_types, namespaces, open: Vec::new(), named: Vec::new(), long_ids: None })
    }

    fn attribute(&mut self, element: &str, attribute: &Attribute, out: &mut Builder) {
        let (name, value) = (attribute.name, attribute.value.trim_ascii());
        let (local, namespace) = self.namespaces.as_ref().map_or((name, None), |scope| scope.attribute(name));
        let (label, namespace) = (out.label(local), namespace.map(|uri| out.label(uri)));
        let is_owner = |owner: &str| owner == element || self.open.last().is_some_and(|it| it.0 == out.label(owner));
        let [is_id, is_reference] = [&out.options().ids, &out.options().refs].map(|it| is_among(it, name, is_owner));
        if matches!(attribute.kind, Kind::Reference | Kind::References) || is_reference {
            out.refers_by(label);
            let is_one = value.contains(' ') && (attribute.kind == Kind::Reference || self.is_long_id(value, out));
            for id in value.split(|c: char| !is_one && c.is_ascii_whitespace()).filter(|id| !id.is_empty()) {
                let target = out.reference(id);
                out.push_part(label, target);
            }
            return;
        }
        if !value.is_empty() && (attribute.kind == Kind::Id || name == "xml:id" || is_id) {
            self.identify(value, out);
        }
        out.open_leaf();
        push_text(value, self.mode, out);
        self.annotate(namespace, out);
        let value = out.close();
        out.push_part(label, value);
    }

    /// Gives an element or an attribute, whose other members are all there, those of the exact reading.
    #[inline]
    fn annotate(&self, namespace: Option<Label>, out: &mut Builder) {
        if self.has_types && out.members().is_empty() {
            out.annotate("$type", "element");
        }
        namespace.into_iter().for_each(|uri| out.push(out.label("$ns"), uri.atom()));
    }

    fn identify(&mut self, id: &str, out: &mut Builder) {
        let Some((_, count)) = self.open.last_mut() else { return };
        let is_own = |set: Node| self.named[self.named.len() - *count..].contains(&set);
        let set = out.define(id).or_else(|| (!is_own(out.reference(id))).then(|| out.homonym(id)));
        *count += usize::from(set.is_some());
        self.named.extend(set);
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
            if is_among(names, attribute.key.0, |owner| owner == tag.name().0)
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
        let local = self.namespaces.as_mut().map_or(name, |scope| scope.enter(name, attributes));
        self.open.push((out.label(local), 0));
        let kept = attributes.iter().filter(|attribute| declared_prefix(attribute.name).is_none());
        kept.for_each(|attribute| self.attribute(name, attribute, out));
        Ok(())
    }

    #[inline(always)]
    fn text(&mut self, text: &str, out: &mut Builder) -> Result<(), String> {
        push_text(text, self.mode, out);
        Ok(())
    }

    #[inline(always)]
    fn end(&mut self, out: &mut Builder) {
        let Some((label, ids)) = self.open.pop() else { return };
        let namespace = self.namespaces.as_mut().and_then(Namespaces::leave).map(|uri| out.label(&uri));
        self.annotate(namespace, out);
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
        out.push_part(label, set);
    }

    fn finish(self, out: &mut Builder) -> Node {
        out.close()
    }
}
