//! Labels in bulk. One by one, each long text costs several cache misses in [`Labels`]; a shard at a time, hardly any.

use crate::labels::SHARDS;
use crate::{Label, Labels};

const RECENT: usize = 512;
/// How many bytes of text may wait.
const CAPACITY: usize = 16 << 20;

#[derive(Clone, Default)]
struct Bucket {
    texts: String,
    /// Each label, and where its text ends.
    entries: Vec<(Label, usize)>,
}

/// Hands out labels before their texts are in the table, on the assumption that no hashes collide.
pub struct Batch<'l> {
    labels: &'l Labels,
    buckets: Vec<Bucket>,
    /// Some of the waiting labels, each with the start and end of its text, so that repeats need not wait too.
    recent: Vec<(Label, usize, usize)>,
    waiting: usize,
    sound: bool,
}

impl<'l> Batch<'l> {
    /// A batch for this table.
    pub fn new(labels: &'l Labels) -> Self {
        let (buckets, recent) = (vec![Bucket::default(); SHARDS], vec![(Label(0), 0, 0); RECENT]);
        Batch { labels, buckets, recent, waiting: 0, sound: true }
    }

    /// The label of a text, which the table may not know until [`flush`](Self::flush).
    #[inline]
    pub fn label(&mut self, text: &str) -> Label {
        let label = Label::likely(text);
        if label.is_long() { self.long(label.0, text) } else { label }
    }

    fn long(&mut self, hash: u64, text: &str) -> Label {
        let label = Label::long(hash);
        let (bucket, recent) = (&mut self.buckets[label.neighbourhood()], &mut self.recent[hash as usize % RECENT]);
        if recent.0 != label || &bucket.texts[recent.1..recent.2] != text {
            *recent = (label, bucket.texts.len(), bucket.texts.len() + text.len());
            bucket.texts.push_str(text);
            bucket.entries.push((label, bucket.texts.len()));
            self.waiting += text.len();
            if self.waiting > CAPACITY {
                _ = self.flush();
            }
        }
        label
    }

    /// Puts the waiting texts into the table, and says whether every label so far was right. If not, hashes have
    /// collided, and the work must be done again with [`Labels::intern`].
    #[must_use]
    pub fn flush(&mut self) -> bool {
        for (shard, Bucket { texts, entries }) in self.buckets.iter_mut().enumerate() {
            let mut start = 0;
            let waiting =
                entries.drain(..).map(|(label, end)| (label, &texts[std::mem::replace(&mut start, end)..end]));
            self.sound &= self.labels.admit(shard, waiting);
            texts.clear();
        }
        self.recent.fill((Label(0), 0, 0));
        self.waiting = 0;
        self.sound
    }
}

#[cfg(test)]
mod tests {
    use xxhash_rust::xxh3::xxh3_64;

    use super::*;

    #[test]
    fn a_batch_gives_the_labels_of_the_table() {
        let (labels, texts) = (Labels::default(), ["a", "the first text", "the second text", "the first text"]);
        let mut batch = Batch::new(&labels);
        let given = texts.map(|text| batch.label(text));
        assert!(batch.flush());
        assert_eq!(given.map(|label| labels.text(label)), texts);
    }

    #[test]
    fn a_collision_is_reported() {
        let labels = Labels::default();
        let mut batch = Batch::new(&labels);
        assert_eq!(batch.label("the first text"), batch.long(xxh3_64(b"the first text"), "the second text"));
        assert!(!batch.flush());
    }
}
