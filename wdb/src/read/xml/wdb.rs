//! XML-WDB: set equations as XML, by the rules of chapter 10 of Molyneux's thesis.

use foldhash::HashSet;
use hyperset_model::{Label, Node};
use quick_xml::Reader;
use quick_xml::events::Event;

use super::dtd::{Dtd, Kind};
use super::entities::Budget;
use super::{Attribute, Dialect, declared_prefix, push_attribute, push_text};
use crate::TextMode;
use crate::error::quoted;
use crate::read::{Builder, Undefined};
use crate::write::unescape_label;

const NAMESPACE: &str = "http://www.csc.liv.ac.uk/~molyneux/XML-WDB";

/// Whether a text starts with the element `eqns` of the XML-WDB namespace.
pub(super) fn is_root(text: &str, dtd: &Dtd) -> bool {
    let Ok(Event::Start(tag) | Event::Empty(tag)) = Reader::from_str(text).read_event() else { return false };
    let (prefix, local) = split_prefix(tag.name().0);
    let written = tag
        .attributes()
        .with_checks(false)
        .map_while(Result::ok)
        .find(|found| declared_prefix(found.key.0) == Some(prefix));
    let written =
        written.and_then(|found| dtd.entities.attribute_value(found.value, Kind::Text, &mut Budget::new(0)).ok());
    let mut defaults = dtd.attributes_of(tag.name().0).into_iter().flat_map(|declared| &declared.defaults);
    let default =
        || defaults.find(|(name, ..)| declared_prefix(name) == Some(prefix)).map(|(.., value)| value.as_str());
    local == "eqns" && written.as_deref().or_else(default) == Some(NAMESPACE)
}

fn split_prefix(name: &str) -> (&str, &str) {
    name.bytes().position(|byte| byte == b':').map_or(("", name), |colon| (&name[..colon], &name[colon + 1..]))
}

/// The values of an element's attributes in XML-WDB's namespace.
#[derive(Default)]
struct Own<'v> {
    id: Option<&'v str>,
    names: Option<&'v str>,
    link: Option<&'v str>,
    label: Option<&'v str>,
    escaped_label: Option<&'v str>,
    /// How many attributes these are.
    count: usize,
}

enum Open {
    System,
    Equation(Node),
    /// With whether it has links, in which case empty content is no member.
    Member(Label, bool),
}

pub(super) struct Equations<'t> {
    mode: TextMode,
    root: Option<Node>,
    open: Vec<Open>,
    /// The prefixes that stand for XML-WDB's namespace.
    prefixes: HashSet<&'t str>,
    /// Each prefix that an open element has added to those or taken away, with the element's depth.
    flipped: Vec<(&'t str, usize)>,
}

impl<'t> Equations<'t> {
    pub fn new(out: &mut Builder) -> Self {
        out.on_undefined(Undefined::Error);
        let mode = out.options().text.unwrap_or(TextMode::Words);
        Equations { mode, root: None, open: Vec::new(), prefixes: HashSet::default(), flipped: Vec::new() }
    }

    fn flip(&mut self, prefix: &'t str) {
        if !self.prefixes.remove(prefix) {
            self.prefixes.insert(prefix);
        }
    }

    /// The local name of an element of the XML-WDB namespace.
    fn own_element<'n>(&self, name: &'n str) -> Option<&'n str> {
        let (prefix, local) = split_prefix(name);
        (matches!(local, "eqn" | "eqns") && self.prefixes.contains(prefix)).then_some(local)
    }

    /// The local name of an attribute of that namespace. Where it has no prefix at all, its attributes have none.
    fn own_attribute<'n>(&self, name: &'n str) -> Option<&'n str> {
        let (prefix, local) = split_prefix(name);
        let is_special = matches!(local, "id" | "ref" | "href" | "label" | "escaped-label");
        (is_special && self.prefixes.contains(prefix) && (!prefix.is_empty() || self.prefixes.len() == 1))
            .then_some(local)
    }

    fn own_values<'v>(&self, attributes: &'v [Attribute]) -> Own<'v> {
        let mut own = Own::default();
        for attribute in attributes {
            let value = match self.own_attribute(attribute.name) {
                None => continue,
                Some("id") => &mut own.id,
                Some("ref") => &mut own.names,
                Some("href") => &mut own.link,
                Some("label") => &mut own.label,
                Some(_) => &mut own.escaped_label,
            };
            value.get_or_insert(&attribute.value);
            own.count += 1;
        }
        own
    }

    fn equation(&mut self, own: &Own, out: &mut Builder) -> Result<Open, String> {
        let name = own.id.map(str::trim_ascii).filter(|name| !name.is_empty());
        let name = name.ok_or("expected the attribute `set:id`, which names the equation")?;
        if own.names.or(own.link).is_some() {
            return Err("expected `set:ref` and `set:href` on the elements within an equation only".into());
        }
        let set = out.define(name).ok_or_else(|| format!("the name {} is defined twice", quoted(name)))?;
        self.root.get_or_insert(set);
        Ok(Open::Equation(set))
    }

    fn member(&self, name: &str, own: &Own, out: &mut Builder) -> Result<Open, String> {
        if own.id.is_some() {
            return Err("expected `set:id` on a `set:eqn` only".into());
        }
        let label = match own.escaped_label {
            Some(escaped) => out.label(&unescape_label(escaped).ok_or(r"expected only `\\` and `\u{…}` as escapes")?),
            None => out.label(own.label.unwrap_or(name)),
        };
        let (names, link) = (own.names, own.link);
        if [names, link].iter().flatten().any(|value| value.trim_ascii().is_empty()) {
            return Err("expected a set's name in `set:ref` or `set:href`".into());
        }
        for name in names.into_iter().flat_map(str::split_ascii_whitespace) {
            let target = out.reference(name);
            out.push(label, target);
        }
        if let Some(link) = link {
            let target = out.link(link.trim_ascii());
            out.push(label, target);
        }
        Ok(Open::Member(label, names.or(link).is_some()))
    }
}

impl<'t> Dialect<'t> for Equations<'t> {
    fn start(&mut self, name: &'t str, attributes: &[Attribute<'t>], out: &mut Builder) -> Result<(), String> {
        for attribute in attributes {
            let is_own = attribute.value == NAMESPACE;
            if let Some(prefix) =
                declared_prefix(attribute.name).filter(|prefix| is_own != self.prefixes.contains(prefix))
            {
                self.flip(prefix);
                self.flipped.push((prefix, self.open.len()));
            }
        }
        let own = self.own_values(attributes);
        let opened = match (self.open.len(), self.own_element(name)) {
            (0, _) => Open::System,
            (1, Some("eqn")) => self.equation(&own, out)?,
            (1, _) => return Err(format!("expected `set:eqn`, found the element {}", quoted(name))),
            (_, Some(_)) => return Err(format!("expected no {} within an equation", quoted(name))),
            (_, None) => self.member(name, &own, out)?,
        };
        if !matches!(opened, Open::System) {
            out.open().map_err(|fault| fault.message)?;
            let is_data = |found: &&Attribute| declared_prefix(found.name).or(self.own_attribute(found.name)).is_none();
            if own.count < attributes.len() {
                attributes.iter().filter(is_data).try_for_each(|found| push_attribute(found, self.mode, out))?;
            }
        }
        self.open.push(opened);
        Ok(())
    }

    fn text(&mut self, text: &str, out: &mut Builder) -> Result<(), String> {
        if self.open.len() == 1 {
            return Err(format!("expected `set:eqn`, found the text {} before this tag", quoted(text)));
        }
        push_text(text, self.mode, out);
        Ok(())
    }

    fn end(&mut self, out: &mut Builder) {
        match self.open.pop() {
            Some(Open::Equation(set)) => out.close_as(set),
            Some(Open::Member(label, has_links)) => match out.close() {
                Node::EMPTY if has_links => {}
                set => out.push(label, set),
            },
            Some(Open::System) | None => {}
        }
        while let Some((prefix, _)) = self.flipped.pop_if(|&mut (_, depth)| depth == self.open.len()) {
            self.flip(prefix);
        }
    }

    fn finish(self, _: &mut Builder) -> Node {
        self.root.unwrap_or(Node::EMPTY)
    }
}
