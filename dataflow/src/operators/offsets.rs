//! The offsets in a batch. Where each key has one value, or all values changed alike, they take no memory.

use differential_dataflow::trace::implementations::BatchContainer;

/// A rising list that starts `0, 1, … top, top, … top` and goes on as it likes.
#[derive(Default)]
pub(crate) struct Offsets {
    top: usize,
    /// The length of that regular start.
    regular: usize,
    rest: Vec<u32>,
}

impl Offsets {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.rest[..])
    }
}

impl BatchContainer for Offsets {
    type Owned = usize;
    type ReadItem<'a> = usize;

    #[inline]
    fn into_owned<'a>(item: Self::ReadItem<'a>) -> usize {
        item
    }

    #[inline]
    fn push_ref(&mut self, offset: usize) {
        let goes_up = offset == self.regular && offset <= self.top + 1;
        if self.rest.is_empty() && (goes_up || offset == self.top) {
            (self.top, self.regular) = (offset, self.regular + 1);
        } else {
            self.rest.push(offset.try_into().expect("one worker arranges fewer than 2³² rows"));
        }
    }

    #[inline]
    fn push_own(&mut self, offset: &usize) {
        self.push_ref(*offset);
    }

    fn clear(&mut self) {
        *self = Offsets::default();
    }

    fn with_capacity(_: usize) -> Self {
        Offsets::default()
    }

    fn merge_capacity(_: &Self, _: &Self) -> Self {
        Offsets::default()
    }

    #[inline]
    fn reborrow<'b, 'a: 'b>(item: Self::ReadItem<'a>) -> Self::ReadItem<'b> {
        item
    }

    #[inline]
    fn index(&self, index: usize) -> usize {
        if index < self.regular { index.min(self.top) } else { self.rest[index - self.regular] as usize }
    }

    #[inline]
    fn len(&self) -> usize {
        self.regular + self.rest.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_rising_list_reads_back() {
        for code in 0..3_usize.pow(6) {
            let list: Vec<_> =
                (0..=6).map(|length| (0..length).map(|digit| code / 3_usize.pow(digit) % 3).sum()).collect();
            let mut offsets = Offsets::default();
            list.iter().for_each(|offset| offsets.push_own(offset));
            assert_eq!((0..offsets.len()).map(|index| offsets.index(index)).collect::<Vec<_>>(), list);
        }
    }
}
