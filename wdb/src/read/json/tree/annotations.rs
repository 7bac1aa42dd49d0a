//! The members that options add to objects and arrays: `$type`, `$array`, `$tag` and `$key`.

use hyperset_model::Edge;

use super::{Collection, Frame, Role, Tree};
use crate::read::{Builder, names};

impl Tree<'_, '_> {
    /// Gives the tag of the next value, which only the exact reading keeps.
    pub fn tag(&mut self, tag: Option<&str>) {
        self.tag = tag.filter(|_| self.has_types).map(|tag| self.out.label(tag));
    }

    #[inline(never)]
    pub(super) fn open_in_detail(&mut self, collection: Collection, role: Role) {
        if let Some(tag) = self.tag.take().filter(|_| role.is_set()) {
            self.out.push(self.out.label("$tag"), tag.atom());
        }
        let is_map = |owner: &Frame| self.out.parsing().keys.iter().any(|key| self.out.label(key) == owner.label);
        self.entry.take_if(|(depth, _)| *depth >= self.outer.len());
        if self.entry.is_none() && self.frame.role == Role::Object && self.outer.last().is_some_and(is_map) {
            self.entry = Some((self.outer.len(), self.frame.key));
        }
        if let Some((_, key)) = self.entry.filter(|_| role == Role::Object) {
            self.out.push(self.out.label("$key"), key.atom());
        }
        if let Some(transcript) = self.transcript() {
            transcript.open(if collection == Collection::Object { '{' } else { '[' });
        }
    }

    /// Notes that the value which has just ended was an array of so many items. One item under a key looks like a
    /// value on its own, and none like no key.
    #[inline]
    pub fn note_array(&mut self, length: usize) {
        if self.has_types && length < 2 && self.frame.role == Role::Object {
            self.out.push(self.out.label("$array"), self.frame.key.atom());
        }
    }

    /// Gives the open set of a collection its type, where its members do not tell that.
    #[inline(never)]
    pub(super) fn note_type(&mut self, Frame { role, count, has_key, .. }: Frame) {
        let are_positions = |out: &Builder| {
            let array = out.label("$array");
            let keys = || out.members().iter().filter(|edge| edge.label != array);
            let is_position =
                |edge: &Edge| out.with_text(edge.label, names::number).is_some_and(|it| it < count as usize);
            keys().all(is_position)
        };
        match role {
            Role::Object if !has_key || self.out.options().indexed_arrays && are_positions(self.out) => {
                self.out.annotate("$type", "object");
            }
            Role::Items | Role::Indexed if count == 0 && self.frame.role != Role::Object => {
                self.out.annotate("$type", "array");
            }
            _ => {}
        }
    }
}
