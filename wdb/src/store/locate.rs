//! From a fragment to a value: names, anchors and JSON Pointers, through any links on the way.

use hyperset_model::{Labels, Node};

use super::Store;
use super::files::{Address, FileId, State};
use crate::location::{decode, split_fragment};
use crate::read::{Document, Link, Outline, Reach, SlotId};

/// A value of a document.
#[derive(Clone, Copy)]
pub(super) enum Spot {
    /// One of its sets.
    Set(Node),
    /// One in its outline.
    Slot(SlotId),
}

/// Where a link or name leads.
#[derive(Clone, Copy)]
pub(super) enum End {
    /// To a value that is not a link.
    At(FileId, Spot),
    /// Into a file that has not been read.
    Pending(Address),
    /// To no value. A link counts as this while it is being followed, which is what a cycle of links finds.
    Nowhere,
    /// Through a link, by its file and number, that has not been followed yet.
    Behind(FileId, usize),
}

/// How far a fragment leads within one document.
pub(super) enum Step {
    At(Spot),
    /// To a link, with the rest of the pointer still to go.
    Link(usize, String),
    Nowhere,
}

/// Looks a fragment up from a value with an `$id`, or from the top. It may be percent-encoded or not.
pub(super) fn step(document: &Document, start: Option<SlotId>, fragment: &str, labels: &Labels) -> Step {
    match (step_exactly(document, start, fragment, labels), fragment.contains('%')) {
        (Step::Nowhere, true) => step_exactly(document, start, &decode(fragment), labels),
        (step, _) => step,
    }
}

fn step_exactly(document: &Document, start: Option<SlotId>, fragment: &str, labels: &Labels) -> Step {
    let named = || document.names.get(labels.intern(fragment), labels).filter(|&set| document.names.is_defined(set));
    if !fragment.is_empty()
        && !document.names.entries().is_empty()
        && let Some(set) = named()
    {
        return Step::At(Spot::Set(set));
    }
    let Some(outline) = &document.outline else {
        return match Link::of(document.root) {
            _ if !fragment.is_empty() => Step::Nowhere,
            Some(link) => Step::Link(link, String::new()),
            None => Step::At(Spot::Set(document.root)),
        };
    };
    let (mut slot, mut rest) = (start.unwrap_or(outline.top()), fragment);
    if !fragment.is_empty() && !fragment.starts_with('/') {
        let mut around = std::iter::successors(Some(slot), |&inner| outline.slot(inner).parent);
        let dynamic = || around.find_map(|outer| document.anchors.get(&(outer, Outline::dynamic_name(fragment))));
        let Some(&anchored) = document.anchors.get(&(slot, fragment.into())).or_else(dynamic) else {
            return Step::Nowhere;
        };
        (slot, rest) = (anchored, "");
    }
    while let Some(tokens) = rest.strip_prefix('/') {
        let (token, after) = tokens.split_at(tokens.find('/').unwrap_or(tokens.len()));
        let Some(part) = outline.part(slot, token, labels) else { break };
        (slot, rest) = (part, after);
    }
    match Link::of(outline.slot(slot).value) {
        Some(link) => Step::Link(link, rest.into()),
        None if rest.is_empty() => Step::At(Spot::Slot(slot)),
        None => Step::Nowhere,
    }
}

impl Store {
    /// Where a name leads, once all links are followed.
    pub(super) fn locate(&self, Address { file, fragment }: Address) -> End {
        self.walk(file, None, self.labels.text(fragment))
    }

    /// Where a link leads, as far as the links that are followed so far tell.
    pub(super) fn walk_link(&self, file: FileId, link: usize) -> End {
        let Some(content) = self.files[file].content() else { return End::Nowhere };
        let link = &content.document.links[link];
        let fragment = self.labels.with_text(link.text, |text| split_fragment(text).1.into());
        let (reach, target) = (&content.document.reaches[link.reach as usize], &content.targets[link.reach as usize]);
        let identified = match reach {
            Reach::Within(start) => return self.walk(file, *start, fragment),
            Reach::Outside { uri, .. } => self.ids.get(uri),
        };
        let is_loaded = |target: FileId| self.files[target].content().is_some();
        // A remote file gets no view of a local one by its `$id` either.
        let is_visible =
            |other: FileId| !self.is_remote(&self.files[file].location) || self.files[other].location.host().is_some();
        match (target, identified) {
            (&Ok(target), Some(&(other, slot))) if other == target => self.walk(other, Some(slot), fragment),
            (&Ok(target), _) if is_loaded(target) => self.walk(target, None, fragment),
            (_, Some(&(other, slot))) if is_visible(other) => self.walk(other, Some(slot), fragment),
            (&Ok(target), _) => self.walk(target, None, fragment),
            (Err(_), _) => End::Nowhere,
        }
    }

    fn walk(&self, mut file: FileId, mut start: Option<SlotId>, mut fragment: String) -> End {
        // A link ends at a value that is none, so each turn but the first takes a token off the pointer.
        loop {
            let content = match &self.files[file].state {
                State::Loaded(content) => content,
                State::Pending => return End::Pending(Address { file, fragment: self.labels.intern(&fragment) }),
                State::Absent(_) | State::Unreached => return End::Nowhere,
            };
            let (link, rest) = match step(&content.document, start, &fragment, &self.labels) {
                Step::At(spot) => return End::At(file, spot),
                Step::Link(link, rest) => (link, rest),
                Step::Nowhere => return End::Nowhere,
            };
            match content.ends[link] {
                end if rest.is_empty() => return end,
                End::At(next, Spot::Slot(slot)) => (file, start, fragment) = (next, Some(slot), rest),
                End::At(_, Spot::Set(_)) => return End::Nowhere,
                end => return end,
            }
        }
    }
}
