//! The namespace declarations in scope, for the exact reading. A name whose prefix has none stays as it is written.

use std::rc::Rc;

use foldhash::HashMap;

use super::{Attribute, declared_prefix};

const XML: &str = "http://www.w3.org/XML/1998/namespace";

#[derive(Default)]
pub(super) struct Namespaces {
    /// The URIs of each prefix, the innermost last. The default namespace has the empty prefix.
    bindings: HashMap<String, Vec<Rc<str>>>,
    /// The namespace of each open element, which is empty for none, and the prefixes that it declares.
    open: Vec<(Rc<str>, Vec<String>)>,
}

impl Namespaces {
    fn uri(&self, prefix: &str) -> Option<&Rc<str>> {
        self.bindings.get(prefix)?.last()
    }

    /// Starts an element, and returns its local name.
    pub fn enter<'n>(&mut self, name: &'n str, attributes: &[Attribute]) -> &'n str {
        let mut declared = Vec::new();
        for attribute in attributes {
            if let Some(prefix) = declared_prefix(attribute.name) {
                self.bindings.entry(prefix.into()).or_default().push((*attribute.value).into());
                declared.push(prefix.into());
            }
        }
        let (prefix, local) = name.split_once(':').unwrap_or(("", name));
        let (local, uri) = self.uri(prefix).map_or((name, Rc::default()), |uri| (local, uri.clone()));
        self.open.push((uri, declared));
        local
    }

    /// Ends an element, and returns its namespace unless that is its parent's.
    pub fn leave(&mut self) -> Option<Rc<str>> {
        let (uri, declared) = self.open.pop()?;
        for prefix in declared {
            self.bindings.get_mut(&prefix).and_then(Vec::pop);
        }
        (*uri != *self.open.last().map_or("", |(outer, _)| outer)).then_some(uri)
    }

    /// The local name of an attribute, and its namespace if it has one.
    pub fn attribute<'n>(&self, name: &'n str) -> (&'n str, Option<&str>) {
        match name.split_once(':') {
            Some(("xml", local)) => (local, Some(XML)),
            Some((prefix, local)) => self.uri(prefix).map_or((name, None), |uri| (local, Some(uri))),
            None => (name, None),
        }
    }
}
