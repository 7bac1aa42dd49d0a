//! Speculative parallel parsing of a long array or stream of records.
//!
//! The text between two records is sought further on, and a thread starts at each such place as if a record ended
//! there. Its work counts only if the parser before it does arrive at that place between two records. Otherwise, and
//! after any fault, the text is parsed in order, so the sets and the messages never depend on the threads.

use std::sync::atomic::{AtomicBool, Ordering};

use super::Parser;
use crate::read::builder::Branch;
use crate::read::{Builder, Fault};

/// A collection is taken to be long once it has so many items.
pub(super) const LONG: u32 = 256;
/// How many collections of one file are tried.
pub(super) const ATTEMPTS: usize = 4;
/// The least text that is worth a thread.
const SHARE: usize = if cfg!(test) { 1 << 12 } else { 1 << 19 };
/// How far from its ideal place a boundary is sought.
const WINDOW: usize = SHARE / 4;
/// Joining the shares is serial, so more threads would gain little.
const MOST_THREADS: usize = 8;
const LONGEST_SEPARATOR: usize = 256;

/// The items that a thread has parsed.
struct Share<'a> {
    sets: Branch<'a>,
    count: u32,
    end: usize,
}

/// The text from the last mark of the item that ends at `end` up to the first key of the next.
fn separator(text: &[u8], end: usize) -> Option<&[u8]> {
    let near = &text[end - 1..text.len().min(end + LONGEST_SEPARATOR)];
    let opener = near.iter().position(|byte| matches!(byte, b'{' | b'[')).filter(|_| matches!(near[0], b'}' | b']'))?;
    let key = if near[opener] == b'{' { memchr::memchr(b':', &near[opener..])? } else { 0 };
    Some(&near[..=opener + key])
}

/// Places after `end` where a separator shows an item to end, evenly spread over as far as there are any.
fn boundaries(text: &[u8], end: usize, separator: &[u8]) -> Option<Vec<usize>> {
    let finder = memchr::memmem::Finder::new(separator);
    let after = |place: usize| Some(place + finder.find(&text[place..text.len().min(place + WINDOW)])? + 1);
    let spans = std::iter::successors(Some(text.len() - end), |span| Some(span / 4 * 3));
    spans.take_while(|span| span / SHARE > 1).find_map(|span| {
        after(end + span - SHARE)?;
        let shares = threads().min(span / SHARE);
        (1..shares).map(|share| after(end + span / shares * share)).collect()
    })
}

fn threads() -> usize {
    if cfg!(test) { 3 } else { std::thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS) }
}

impl<'a> Parser<'_, '_, 'a> {
    /// Parses any number of the further items of the open array or stream. It starts and ends just after an item.
    #[cold]
    pub(super) fn split(&mut self) -> Result<(), Fault> {
        let Some(position) = self.tree.position().filter(|_| self.attempts > 0) else { return Ok(()) };
        let Some(separator) = separator(self.text.as_bytes(), self.position) else { return Ok(()) };
        let attempts = std::mem::take(&mut self.attempts) - 1;
        let (text, is_stream, is_over) = (self.text, self.closers.is_empty(), AtomicBool::new(false));
        let starts = boundaries(text.as_bytes(), self.position, separator).unwrap_or_default();
        let parse = |mut out: Builder<'a>, start: usize, until: usize| {
            let mut parser = Parser { position: start, attempts: 0, ..Parser::new(text, &mut out) };
            parser.tree.resume(&position);
            parser.items(is_stream, |end| end < until && !is_over.load(Ordering::Relaxed)).ok()?;
            let (count, end) = (parser.tree.count(), parser.position);
            Some(Share { sets: out.into_branch()?, count, end })
        };
        let parsed = std::thread::scope(|scope| {
            let ends = starts.iter().skip(1).copied().chain([usize::MAX]);
            let spawn = |(&start, until)| {
                let (out, parse) = (self.tree.builder().branch(), &parse);
                Some((start, std::thread::Builder::new().spawn_scoped(scope, move || parse(out, start, until)).ok()?))
            };
            let threads: Vec<_> = starts.iter().zip(ends).filter_map(spawn).collect();
            let parsed = threads.into_iter().try_for_each(|(start, thread)| {
                self.items(is_stream, |end| end < start)?;
                self.tree.builder().flush_labels();
                if self.position == start
                    && let Ok(Some(share)) = thread.join()
                    && self.tree.graft(share.sets, share.count)
                {
                    self.position = share.end;
                }
                Ok(())
            });
            is_over.store(true, Ordering::Relaxed);
            parsed
        });
        self.attempts = attempts;
        parsed
    }

    /// Parses items for as long as there are any and `goes_on` holds of the end of the last.
    fn items(&mut self, is_stream: bool, goes_on: impl Fn(usize) -> bool) -> Result<(), Fault> {
        while goes_on(self.position) {
            match is_stream {
                true if self.peek().is_some() => self.document()?,
                false if self.eat(b',') => self.value()?,
                _ => break,
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use hyperset_model::Labels;

    use super::*;
    use crate::read::Context;
    use crate::{Location, Options, Parsing};

    /// All that a text is read as, with so many attempts at splitting.
    fn parsed(text: &str, is_stream: bool, attempts: usize) -> String {
        let options = Options { ids: vec!["id".into()], refs: vec!["item/to".into()], ..Options::default() };
        let (labels, parsing, consulted) = (Labels::default(), Parsing::default(), Mutex::default());
        let location = Location::of_path("/records.json".as_ref());
        let (labels, options, parsing, consulted) = (&labels, &options, &parsing, &consulted);
        let context = Context { labels, options, parsing, location: &location, addressable: false, consulted };
        let mut out = Builder::new(context, text.len(), false, true);
        let parser = Parser { attempts, ..Parser::new(text, &mut out) };
        let root = match if is_stream { parser.stream() } else { parser.whole() } {
            Ok(root) => root,
            Err(fault) => return format!("{fault:?}"),
        };
        assert!(out.confirm_labels());
        let document = out.finish(root, text.into(), None).unwrap();
        let sets: Vec<_> = document.graph.sets().map(|set| (set, document.graph.edges(set))).collect();
        let names = document.names.entries().iter().map(|name| (labels.text(name.label), name.node(), name.mention));
        let names: Vec<_> = names.collect();
        format!("{:?}", (document.root, sets, names, &document.warnings, document.dangling, &document.repeats))
    }

    #[test]
    fn threads_change_no_set_and_no_message() {
        let plain = |id: usize| {
            let name = |id: usize| if id.is_multiple_of(2) { id.to_string() } else { format!("a long name {id}") };
            let [own, near, far] = [id, id + 1, id * 37 % 2100].map(name);
            format!(r#"{{"id":"{own}", "to":["{near}","{far}"], "tags":[1,1,{{"n":{id}}}]}}"#)
        };
        let nested = |id: usize| format!(r#"{{"id":"n{id}", "parts":[{{"id":"a{id}"}}, {{"id":"b{id}"}}, {{}}]}}"#);
        let quoted = |id: usize| format!(r#"[{id}, "], [", "], ["]"#);
        let odd_ones = [r#"{"id":"4"}"#, r#"{"id":"1700"}"#, r#"{"id":}"#, r#"{"id":"x"}]"#, "7", "7x"];
        for record in [&plain as &dyn Fn(usize) -> String, &nested, &quoted] {
            let odd_ones = odd_ones.iter().flat_map(|odd| [300, 1000, 1900].map(|place| Some((place, *odd))));
            for odd in odd_ones.chain([None]) {
                let mut records: Vec<_> = (0..2000).map(record).collect();
                odd.into_iter().for_each(|(place, odd)| records[place] = odd.into());
                let (list, lines) = (records.join(", "), records.join("\n"));
                let tables = format!(r#"{{"item":[{list}], "other":[{}]}}"#, list.replace("\"id\"", "\"di\""));
                for (text, is_stream) in [(&format!("[{list}]"), false), (&tables, false), (&lines, true)] {
                    assert!(parsed(text, is_stream, ATTEMPTS) == parsed(text, is_stream, 0), "{odd:?}: {text:.80}");
                }
            }
        }
    }

    #[test]
    fn boundaries_lie_between_the_records_of_one_array() {
        let table = |key: &str| vec![format!(r#"{{"{key}":12345}}"#); 4000].join(",");
        let text = format!("[[{}],[{}]]", table("a"), table("b"));
        let found = boundaries(text.as_bytes(), 0, br#"},{"a":"#).unwrap();
        assert_eq!(found.iter().map(|&end| &text[end - 1..end + 6]).collect::<Vec<_>>(), [r#"},{"a":"#; 2]);
        assert!(found[0] > text.len() / 10 && found[1] > text.len() / 5, "{found:?}");
    }
}
