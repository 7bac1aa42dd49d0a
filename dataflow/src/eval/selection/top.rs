//! The first rows of each group.
//!
//! No row knows its rank. A group only keeps a boundary between the rows that are in and those that are out, so a
//! change costs a search in a tree, and the rows that it pushes across.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use hyperset_model::{Node, Number};
use hyperset_translate::rules::Top;

use super::Selector;
use crate::eval::values::Rank;
use crate::eval::{Data, Environment, Row};
use crate::operators::Rows;

/// How many rows are taken between looks at the limits.
const ROWS_PER_CHECK: usize = 1 << 12;

type Keys = Box<[Rank]>;
/// Rows in their order, with how often each occurs.
type Sorted = BTreeMap<(Keys, Row), i64>;

/// How many rows give each member.
#[derive(Default)]
struct Members(HashMap<Row, isize>);

impl Members {
    fn count(&mut self, member: &[u64], change: isize) {
        let count = self.0.entry(member.into()).or_default();
        *count += change;
        if *count == 0 {
            self.0.remove(member);
        }
    }
}

/// Once it has settled, fewer than `limit` members are ahead, and that many are kept unless no row is behind.
#[derive(Default)]
struct Group {
    limit: usize,
    /// The keys of the last rows that are kept.
    boundary: Option<Keys>,
    /// The rows before those, the rows with those keys, and the rows after them.
    ahead: Sorted,
    tied: Sorted,
    behind: Sorted,
    members_ahead: Members,
    members_kept: Members,
    /// If places are numbered, all rows count as behind, and these have been put out.
    numbered: HashSet<Row>,
}

pub(super) struct Leaders {
    top: Top,
    is_final: bool,
    groups: HashMap<Row, Group>,
    environment: Rc<Environment>,
}

/// Fewer than the number of a label are at most this many less one.
fn limit(word: u64, data: &Data) -> usize {
    if word == Node::EMPTY.0 {
        return usize::MAX;
    }
    let Some(number) = data.number(word).filter(|number| *number > Number::zero()) else { return 0 };
    let text = number.clamp(Number::from(1), Number::from(i64::from(u32::MAX))).to_string();
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    whole.parse().unwrap_or(0) + usize::from(!fraction.is_empty())
}

/// Counts a row in or out, and says by how much the number of distinct rows has changed.
fn adjust(rows: &mut Sorted, row: (Keys, Row), change: i64) -> isize {
    match rows.entry(row) {
        std::collections::btree_map::Entry::Vacant(place) => {
            place.insert(change);
            1
        }
        std::collections::btree_map::Entry::Occupied(mut count) => {
            *count.get_mut() = count.get().wrapping_add(change);
            -isize::from(*count.get() == 0 && count.remove() == 0)
        }
    }
}

impl Group {
    /// `member` gives the columns of a row that tell its member. `tell` learns of each row that comes in or goes out.
    fn change(
        &mut self,
        keys: Keys,
        row: &[u64],
        change: i64,
        member: impl Fn(&[u64]) -> &[u64],
        mut tell: impl FnMut(&[u64], i64),
    ) {
        let side = self.boundary.as_ref().map_or(Ordering::Greater, |boundary| keys.cmp(boundary));
        let rows = match side {
            Ordering::Less => &mut self.ahead,
            Ordering::Equal => &mut self.tied,
            Ordering::Greater => &mut self.behind,
        };
        let change = adjust(rows, (keys, row.into()), change);
        if change != 0 && side.is_le() {
            self.members_kept.count(member(row), change);
            side.is_lt().then(|| self.members_ahead.count(member(row), change));
            tell(row, change as i64);
        }
    }

    /// Moves the boundary, one list of keys at a time, to where it belongs.
    fn settle(&mut self, member: impl Fn(&[u64]) -> &[u64], mut tell: impl FnMut(&[u64], i64)) {
        while self.members_kept.0.len() < self.limit && !self.behind.is_empty() {
            for (entry, count) in std::mem::take(&mut self.tied) {
                self.members_ahead.count(member(&entry.1), 1);
                self.ahead.insert(entry, count);
            }
            self.boundary = self.behind.first_key_value().map(|((keys, _), _)| keys.clone());
            while let Some(first) = self.behind.first_entry().filter(|it| Some(&it.key().0) == self.boundary.as_ref()) {
                self.members_kept.count(member(&first.key().1), 1);
                tell(&first.key().1, 1);
                self.tied.extend([first.remove_entry()]);
            }
        }
        while self.members_ahead.0.len() >= self.limit && self.boundary.is_some() {
            for (entry, count) in std::mem::take(&mut self.tied) {
                self.members_kept.count(member(&entry.1), -1);
                tell(&entry.1, -1);
                self.behind.insert(entry, count);
            }
            self.boundary = self.ahead.last_key_value().map(|((keys, _), _)| keys.clone());
            while let Some(last) = self.ahead.last_entry().filter(|it| Some(&it.key().0) == self.boundary.as_ref()) {
                self.members_ahead.count(member(&last.key().1), -1);
                self.tied.extend([last.remove_entry()]);
            }
        }
    }

    /// Gives each row within the limit its place afresh.
    fn number(&mut self, data: &Data, out: &mut Rows<u64>) {
        let (mut before, mut places, mut last) = (std::mem::take(&mut self.numbered), 0, None);
        for (keys, row) in self.behind.keys() {
            places += usize::from(last.replace(keys) != Some(keys));
            if places > self.limit {
                break;
            }
            let row: Row = row.iter().copied().chain([data.label_of_whole(places as i64 - 1)]).collect();
            if !before.remove(&row) {
                out.push(&row, 0, 1);
            }
            self.numbered.insert(row);
        }
        before.iter().for_each(|row| out.push(row, 0, -1));
    }

    fn is_empty(&self) -> bool {
        self.ahead.is_empty() && self.tied.is_empty() && self.behind.is_empty()
    }
}

impl Leaders {
    pub fn new(top: Top, is_final: bool, environment: Rc<Environment>) -> Leaders {
        Leaders { top, is_final, groups: HashMap::default(), environment }
    }
}

impl Selector for Leaders {
    fn revise(&mut self, changes: &Rows<u64>, _: u64) -> Rows<u64> {
        let (&Top { group: width, ref descending, member }, data) = (&self.top, &*self.environment.data);
        let (ranked, mut out, mut touched) = (width + descending.len(), Rows::default(), HashSet::<Row>::default());
        let identity = ranked..ranked + member.unwrap_or(0);
        let prunes = self.is_final && member.is_some();
        for (index, (row, _, change)) in changes.iter().enumerate() {
            if index % ROWS_PER_CHECK == ROWS_PER_CHECK - 1 && self.environment.spend(ROWS_PER_CHECK as u64) {
                return out;
            }
            let new = || Group { limit: limit(row[width - 1], data), ..Group::default() };
            let group = self.groups.entry(row[..width].into()).or_insert_with(new);
            let rank = |key: usize| Rank::of(row[width + key], descending[key], &data.labels);
            let is_full = prunes && group.members_kept.0.len() >= group.limit;
            if is_full && !descending.is_empty() && group.boundary.as_ref().is_none_or(|boundary| rank(0) > boundary[0])
            {
                continue;
            }
            let keys = (0..descending.len()).map(rank).collect();
            if prunes {
                group.change(keys, row, change, |row| &row[identity.clone()], |_, _| ());
                group.settle(|row| &row[identity.clone()], |_, _| ());
                group.behind.clear();
            } else {
                group.change(keys, row, change, |row| &row[identity.clone()], |row, change| out.push(row, 0, change));
                touched.insert(row[..width].into());
            }
        }
        for group in self.groups.values().take(if prunes { usize::MAX } else { 0 }) {
            group.ahead.keys().chain(group.tied.keys()).for_each(|(_, row)| out.push(row, 0, 1));
        }
        for key in touched {
            let Some(group) = self.groups.get_mut(&key) else { continue };
            match member {
                Some(_) => group.settle(|row| &row[identity.clone()], |row, change| out.push(row, 0, change)),
                None => group.number(data, &mut out),
            }
            if group.is_empty() {
                self.groups.remove(&key);
            }
        }
        out
    }
}
