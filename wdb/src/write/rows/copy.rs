//! Stored values as their files have them, with YAML's aliases followed and updates laid over them.

use hyperset_model::{Edge, Label, Node};

use super::Shape;
use super::render::{Renderer, Shared};
use crate::json_text::{ALIAS, entries, first_value, push_untyped, read_mark, unquoted};
use crate::originals::Position;

impl<'v> Renderer<'v> {
    fn text_at(&self, position: Position) -> &'v str {
        first_value(self.value.originals.from(position))
    }

    /// Copies a value as it stands in the transcript.
    pub(super) fn copy_value(&mut self, position: Position) {
        self.out.push_str(self.text_at(position));
    }

    /// The first set that updates have changed, in so many bytes from a position.
    fn first_updated(&self, start: Position, length: usize) -> Option<Position> {
        self.value.originals.updated.range(start..start.at(start.offset() + length)).next().map(|(&first, _)| first)
    }

    /// Writes the value that starts at a position.
    pub(super) fn original(&mut self, position: Position) {
        let text = self.text_at(position);
        if self.first_updated(position, text.len()).is_none() && memchr::memchr(ALIAS, text.as_bytes()).is_none() {
            return self.out.push_str(text);
        }
        self.share(Shared::Original(position));
    }

    pub(super) fn copy_with_changes(&mut self, position: Position) {
        let text = self.text_at(position);
        match (self.value.originals.updated.get(&position), text.as_bytes()[0]) {
            (None, _) => self.copy_part(position, text),
            (Some((set, labels)), b'{') => self.updated_object(*set, labels, position, text),
            (Some(&(set, _)), b'[') => self.array(&self.data(set), |it, edge| it.any(edge.member)),
            (Some(&(set, _)), _) => self.by_members(set),
        }
    }

    /// Copies a text that starts at a position, but for the aliases and updated sets in it.
    fn copy_part(&mut self, start: Position, text: &str) {
        let (mut done, mut aliases) = (0, memchr::memchr_iter(ALIAS, text.as_bytes()).peekable());
        loop {
            while aliases.next_if(|&alias| alias < done).is_some() {}
            let end = aliases.peek().copied().unwrap_or(text.len());
            let updated = self.first_updated(start.at(start.offset() + done), end - done);
            let end = updated.map_or(end, |position| position.offset() - start.offset());
            self.out.push_str(&text[done..end]);
            let (position, length) = match updated {
                Some(position) => (position, self.text_at(position).len()),
                None if end == text.len() => return,
                None => {
                    let (anchor, length) = read_mark(&text[end..]);
                    (start.at(anchor), length)
                }
            };
            self.share(Shared::Original(position));
            done = end + length;
        }
    }

    /// Writes an object whose members with some labels have changed. New keys come last.
    fn updated_object(&mut self, set: Node, changed: &[Label], position: Position, text: &str) {
        let mut unwritten: Vec<String> = changed.iter().map(|&label| self.value.labels.text(label)).collect();
        unwritten.sort_unstable();
        unwritten.dedup();
        let (all, members, mut offset) = (unwritten.clone(), self.data(set), position.offset());
        self.out.push('{');
        for (quoted, value) in entries(text) {
            let (key, start) = (unquoted(quoted), offset + quoted.len() + 2);
            offset = start + value.len();
            if !all.iter().any(|changed| *changed == key) {
                self.key(&key);
                self.copy_part(position.at(start), value);
            } else if let Some(place) = unwritten.iter().position(|changed| *changed == key) {
                self.updated_entry(&unwritten.remove(place), &members, value.starts_with('['));
            }
        }
        unwritten.iter().for_each(|key| self.updated_entry(key, &members, false));
        self.out.push('}');
    }

    fn updated_entry(&mut self, key: &str, members: &[Edge], was_array: bool) {
        let label = self.value.labels.intern(key);
        let run: Vec<Edge> = members.iter().copied().filter(|edge| edge.label == label).collect();
        if run.is_empty() && !was_array {
            return;
        }
        self.key(key);
        let is_reference = self.value.originals.references.iter().any(|it| it.rsplit('/').next() == Some(key));
        // A file gives a reference as the ID, and not as the record that has it.
        let write = |it: &mut Self, edge: Edge| match (it.value.name)(edge.member)
            .as_ref()
            .and_then(|name| name.split_once('#'))
        {
            Some((_, id)) => push_untyped(&mut it.out, id),
            None => it.any(edge.member),
        };
        match run[..] {
            [only] if is_reference && !was_array => write(self, only),
            _ if is_reference => self.array(&run, write),
            // With positions for labels, an array is one member.
            [only] if self.value.originals.is_indexed => self.any(only.member),
            _ => self.run(&run, was_array, &Shape::Any),
        }
    }
}
