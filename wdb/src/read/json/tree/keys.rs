//! The keys that mean more than a label: links, IDs and references, and the reserved `$hyperset`.

use hyperset_model::Node;

use super::{Meaning, Role, Tree};
use crate::error::quoted;
use crate::read::Fault;
use crate::read::json::scalars::{Scalar, Scalars};
use crate::read::references::is_among;

impl Tree<'_, '_> {
    #[inline(never)]
    pub(super) fn special_key(&mut self, text: &str, offset: usize) -> Result<(), Fault> {
        let options = self.out.options();
        self.frame.has_key |= self.frame.key != self.item;
        self.transcript().into_iter().for_each(|transcript| transcript.key(text));
        let is_owner = |owner: &str| {
            // An item of an array under a key belongs to that key, also where it is labelled with its position.
            let around = self.outer.iter().rev().find(|frame| frame.role != Role::Indexed);
            around.is_some_and(|frame| frame.role != Role::Top && frame.label == self.out.label(owner))
        };
        let is_among = |keys: &[String]| is_among(keys, text, is_owner);
        self.frame.meaning = match (self.frame.role, text) {
            (Role::Escape, "member") => {
                self.frame.label = self.out.label("$hyperset");
                Meaning::Plain
            }
            (Role::Escape, "sets") => Meaning::Aside,
            (Role::Escape, _) => {
                let message =
                    format!("expected `member` or `sets` in the reserved `$hyperset`, found {}", quoted(text));
                return Err(Fault::new(offset, message));
            }
            _ if is_among(&options.ids) => Meaning::Id,
            _ if is_among(&options.refs) => Meaning::Reference,
            (_, "$ref" | "$dynamicRef") => Meaning::Link,
            (_, "$id") => Meaning::Base,
            (_, "id") if self.is_draft_4 => Meaning::Base,
            (_, "$dynamicAnchor") => Meaning::DynamicAnchor,
            (_, "$anchor") => Meaning::Anchor,
            (_, "$hyperset") => Meaning::Escape,
            _ => Meaning::Plain,
        };
        if self.frame.meaning == Meaning::Reference {
            self.out.refers_by(self.frame.label);
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn special_scalar(&mut self, text: &str, scalar: Scalar) -> Node {
        let tag = self.tag.take();
        match self.follow(text, scalar) {
            Some(target) => {
                if self.keeps_values {
                    Scalars::transcribe(text, scalar, self.out);
                }
                target
            }
            None if self.checks_scalars => self.scalars.node(text, scalar, tag, self.out),
            None => self.out.label(text).atom(),
        }
    }

    /// Does what the key makes of a scalar, and returns its target if it is a link or a reference.
    #[inline(always)]
    fn follow(&mut self, text: &str, scalar: Scalar) -> Option<Node> {
        let is_name = scalar != Scalar::Null && !text.is_empty();
        match (self.frame.meaning, scalar) {
            (Meaning::Link, Scalar::String) => return Some(*self.frame.target.insert(self.out.link(text))),
            (Meaning::Base, Scalar::String) => self.out.outline()?.identify(text),
            (Meaning::Anchor, Scalar::String) => self.out.outline()?.anchor(text),
            (Meaning::DynamicAnchor, Scalar::String) => self.out.outline()?.dynamic_anchor(text),
            (Meaning::Reference, _) if is_name => {
                let set = self.out.reference(text);
                if self.frame.role == Role::Object && self.frame.key == self.out.label("$ref") {
                    self.frame.target = Some(set);
                }
                return Some(set);
            }
            (Meaning::Id, _) if is_name && self.frame.named.is_none() => {
                self.frame.named = Some(self.out.define(text).unwrap_or_else(|| self.out.homonym(text)));
            }
            _ => {}
        }
        None
    }
}
