//! The texts of labels that do not fit in a word.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use hashbrown::HashTable;
use hashbrown::hash_table::Entry as Found;
use parking_lot::{Mutex, RwLock};
use xxhash_rust::xxh3::xxh3_64;

use crate::Label;

pub(crate) const SHARDS: usize = 64;

impl Label {
    /// The label of a text, unless its hash collides with another's. The table does not learn of the text.
    #[inline]
    pub fn likely(text: &str) -> Label {
        Label::short(text).unwrap_or_else(|| Label::long(xxh3_64(text.as_bytes())))
    }

    /// A number below 64. Long labels with the same number lie close together in [`Labels`].
    #[inline]
    pub fn neighbourhood(self) -> usize {
        (self.0 >> 48) as usize % SHARDS
    }
}

/// Texts by label, shared by readers and workers.
///
/// A long label is a hash of its text, so threads and processes agree on it without talking. A collision is detected
/// here, and the later text takes the next free word.
pub struct Labels {
    shards: [RwLock<Shard>; SHARDS],
    /// It ticks for each lease and each sweep, and wraps around.
    clock: AtomicU32,
    /// When each lease began.
    leases: Mutex<Vec<u32>>,
}

/// While it lives, no sweep frees a label that has been interned or released since it began.
pub struct Lease(Arc<Labels>, u32);

impl Drop for Lease {
    fn drop(&mut self) {
        self.0.leases.lock().retain(|&began| began != self.1);
    }
}

#[derive(Default)]
struct Shard {
    entries: HashTable<Entry>,
    texts: String,
}

struct Entry {
    label: Label,
    start: u32,
    length: u32,
    /// When it was last interned or released.
    touched: u32,
    /// Reasons to keep the text besides stored edges.
    holds: u32,
}

impl Entry {
    fn text<'t>(&self, texts: &'t str) -> &'t str {
        &texts[self.start as usize..][..self.length as usize]
    }
}

impl Shard {
    /// Reads it in order, by which it enters the cache far faster than by the misses of many look-ups.
    fn preload(&self) {
        let bytes = self.texts.as_bytes().iter().step_by(64).map(|&byte| u32::from(byte));
        std::hint::black_box(self.entries.iter().map(|entry| entry.length).chain(bytes).fold(0, u32::wrapping_add));
    }

    /// Gives a label this text, unless it has another. Then that one's entry is returned.
    #[inline]
    fn claim(&mut self, label: Label, text: &str, holds: u32, now: u32) -> Result<(), &mut Entry> {
        match self.entries.entry(slot(label), |entry| entry.label == label, |entry| slot(entry.label)) {
            Found::Occupied(entry) if entry.get().text(&self.texts) == text => entry.into_mut().touched = now,
            Found::Occupied(entry) => return Err(entry.into_mut()),
            Found::Vacant(place) => {
                place.insert(Entry {
                    label,
                    start: self.texts.len() as u32,
                    length: text.len() as u32,
                    touched: now,
                    holds,
                });
                self.texts.push_str(text);
            }
        }
        Ok(())
    }
}

fn slot(label: Label) -> u64 {
    label.0.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Default for Labels {
    fn default() -> Self {
        Labels {
            shards: std::array::from_fn(|_| RwLock::default()),
            clock: AtomicU32::new(0),
            leases: Mutex::default(),
        }
    }
}

impl Labels {
    fn now(&self) -> u32 {
        self.clock.load(Ordering::SeqCst)
    }

    fn tick(&self) -> u32 {
        self.clock.fetch_add(1, Ordering::SeqCst).wrapping_add(1)
    }

    /// Lets this thread work with labels that nothing holds, while another sweeps.
    pub fn lease(self: &Arc<Self>) -> Lease {
        let (mut leases, began) = (self.leases.lock(), self.tick());
        leases.push(began);
        Lease(Arc::clone(self), began)
    }

    fn shard(&self, label: Label) -> &RwLock<Shard> {
        &self.shards[label.neighbourhood()]
    }

    /// The label of `text`, which is shorter than 4 GiB.
    #[inline]
    pub fn intern(&self, text: &str) -> Label {
        let label = Label::likely(text);
        if label.is_long() { self.intern_from(label.0, text) } else { label }
    }

    fn intern_from(&self, mut hash: u64, text: &str) -> Label {
        let mut holds = 0;
        loop {
            let label = Label::long(hash);
            match self.shard(label).write().claim(label, text, holds, self.now()) {
                Ok(()) => return label,
                // Both stay for good: freeing the first would hide the second from later searches.
                Err(other) => (other.holds, holds) = (u32::MAX, u32::MAX),
            }
            hash = hash.wrapping_add(1);
        }
    }

    /// Enters texts of one neighbourhood under their hashes. Stops, and says no, at a hash that another text has.
    pub(crate) fn admit<'t>(
        &self,
        neighbourhood: usize,
        mut texts: impl ExactSizeIterator<Item = (Label, &'t str)>,
    ) -> bool {
        let mut shard = self.shards[neighbourhood].write();
        if texts.len() > shard.entries.len() / 16 {
            shard.preload();
        }
        texts.all(|(label, text)| shard.claim(label, text, 0, self.now()).is_ok())
    }

    /// Calls `read`, which must not use this table, on a label's text. A label that was swept reads as empty.
    #[inline]
    pub fn with_text<T>(&self, label: Label, read: impl FnOnce(&str) -> T) -> T {
        if !label.is_long() {
            return label.with_short_text(read);
        }
        let shard = self.shard(label).read();
        read(shard.entries.find(slot(label), |entry| entry.label == label).map_or("", |entry| entry.text(&shard.texts)))
    }

    /// A copy of a label's text.
    pub fn text(&self, label: Label) -> String {
        self.with_text(label, str::to_owned)
    }

    /// Keeps a label through sweeps, until it is released as often.
    pub fn hold(&self, label: Label) {
        self.adjust(label, 1);
    }

    /// Undoes one [`hold`](Self::hold).
    pub fn release(&self, label: Label) {
        self.adjust(label, -1);
    }

    fn adjust(&self, label: Label, by: i32) {
        if label.is_long()
            && let Some(entry) = self.shard(label).write().entries.find_mut(slot(label), |entry| entry.label == label)
            && entry.holds != u32::MAX
        {
            (entry.holds, entry.touched) = (entry.holds.saturating_add_signed(by), self.now());
        }
    }

    /// How many long texts there are.
    pub fn count(&self) -> usize {
        self.shards.iter().map(|shard| shard.read().entries.len()).sum()
    }

    /// The room that their texts take.
    pub fn bytes(&self) -> usize {
        self.shards.iter().map(|shard| shard.read().texts.len()).sum()
    }

    /// Frees every text that is neither held, nor `in_use`, nor under a [lease](Self::lease).
    pub fn sweep(&self, in_use: impl Fn(Label) -> bool) {
        let (leases, now) = (self.leases.lock(), self.tick());
        let since = leases.first().copied().unwrap_or(now);
        drop(leases);
        for shard in &self.shards {
            let Shard { entries, texts } = &mut *shard.write();
            let span = self.now().wrapping_sub(since);
            entries.retain(|entry| entry.holds > 0 || entry.touched.wrapping_sub(since) <= span || in_use(entry.label));
            entries.shrink_to_fit(|entry| slot(entry.label));
            let mut kept = String::with_capacity(entries.iter().map(|entry| entry.length as usize).sum());
            for entry in entries.iter_mut() {
                let start = kept.len();
                kept.push_str(entry.text(texts));
                entry.start = start as u32;
            }
            *texts = kept;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_of_every_length_come_back() {
        let labels = Labels::default();
        for text in ["", "\0", "a", "größe", "1234567", "12345678", "a text well past one word"] {
            assert_eq!(labels.text(labels.intern(text)), text);
        }
        assert_ne!(labels.intern(""), labels.intern("\0"));
    }

    #[test]
    fn colliding_texts_stay_apart_through_a_sweep() {
        let labels = Labels::default();
        let (first, second) = (labels.intern_from(7, "the first text"), labels.intern_from(7, "the second text"));
        labels.sweep(|label| label == second);
        assert_ne!(first, second);
        assert_eq!(labels.intern_from(7, "the second text"), second);
    }

    #[test]
    fn a_lease_keeps_what_was_touched_since_it_began() {
        let labels = Arc::<Labels>::default();
        let [_, released] = ["an earlier text", "a released text"].map(|text| labels.intern(text));
        labels.hold(released);
        let lease = labels.lease();
        labels.release(released);
        labels.intern("a later text");
        (0..2).for_each(|_| labels.sweep(|_| false));
        assert_eq!((labels.count(), labels.text(released)), (2, "a released text".into()));
        drop(lease);
        labels.sweep(|_| false);
        assert_eq!(labels.count(), 0);
    }

    #[test]
    fn a_sweep_frees_what_is_neither_held_nor_used() {
        let labels = Labels::default();
        let [held, used, _] = ["a held text", "a used text", "a lost text"].map(|text| labels.intern(text));
        labels.hold(held);
        labels.sweep(|label| label == used);
        assert_eq!(
            (labels.count(), labels.text(held), labels.text(used)),
            (2, "a held text".into(), "a used text".into())
        );
        labels.release(held);
        labels.sweep(|_| false);
        assert_eq!(labels.count(), 0);
    }
}
