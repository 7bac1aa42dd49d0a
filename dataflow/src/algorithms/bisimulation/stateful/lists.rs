//! Collections of small numbers in which each operation takes constant time.

const NONE: u32 = u32::MAX;

/// A list in some [`Lists`].
#[derive(Clone, Copy)]
pub(super) struct Head {
    first: u32,
    length: u32,
}

impl Default for Head {
    fn default() -> Head {
        Head { first: NONE, length: 0 }
    }
}

impl Head {
    pub fn len(self) -> usize {
        self.length as usize
    }

    /// Of a list that is not empty.
    pub fn first(self) -> u32 {
        self.first
    }
}

/// Doubly linked lists. Each number is in one at most, and the caller keeps their heads.
#[derive(Default)]
pub(super) struct Lists(Vec<[u32; 2]>);

impl Lists {
    pub fn grow(&mut self, count: usize) {
        self.0.resize(count, [NONE; 2]);
    }

    #[inline]
    pub fn insert(&mut self, head: &mut Head, item: u32) {
        self.0[item as usize] = [NONE, head.first];
        if head.first != NONE {
            self.0[head.first as usize][0] = item;
        }
        *head = Head { first: item, length: head.length + 1 };
    }

    #[inline]
    pub fn remove(&mut self, head: &mut Head, item: u32) {
        let [before, after] = self.0[item as usize];
        *(if before == NONE { &mut head.first } else { &mut self.0[before as usize][1] }) = after;
        if after != NONE {
            self.0[after as usize][0] = before;
        }
        head.length -= 1;
    }

    pub fn iter(&self, head: Head) -> impl ExactSizeIterator<Item = u32> + '_ {
        let mut next = head.first;
        (0..head.length).map(move |_| {
            let after = self.0[next as usize][1];
            std::mem::replace(&mut next, after)
        })
    }
}

/// A stack that holds each number once at most.
#[derive(Default)]
pub(super) struct Worklist {
    items: Vec<u32>,
    is_listed: Vec<bool>,
}

impl Worklist {
    #[inline]
    pub fn push(&mut self, item: u32) {
        if self.is_listed.len() <= item as usize {
            self.is_listed.resize(item as usize + 1, false);
        }
        if !std::mem::replace(&mut self.is_listed[item as usize], true) {
            self.items.push(item);
        }
    }

    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        self.items.pop().inspect(|&item| self.is_listed[item as usize] = false)
    }

    pub fn contains(&self, item: u32) -> bool {
        self.is_listed.get(item as usize) == Some(&true)
    }

    pub fn items(&self) -> &[u32] {
        &self.items
    }
}
