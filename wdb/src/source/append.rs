//! Whether a file has only grown, and by which lines.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use xxhash_rust::xxh3::Xxh3Default;

use super::Version;
use super::text::unify_line_ends;
use crate::limits;

/// The most bytes that are read as appended lines. Past that, reading the whole file costs little more.
const MOST_APPENDED: usize = 16 << 20;

/// The lines that a file has after its known content, with its version up to their end. Of a file that `is_open` for
/// writing, only whole lines count.
///
/// The known part is hashed again, since only that shows that it has not been edited as well.
pub(crate) fn appended_lines(path: &Path, known: &Version, is_open: bool) -> Option<(String, Version)> {
    let length =
        path.metadata().ok().filter(|it| it.is_file() && it.len() <= limits::FILE_BYTES as u64)?.len() as usize;
    length.checked_sub(known.length).filter(|more| (1..=MOST_APPENDED).contains(more))?;
    let (file, mut hasher) = (File::open(path).ok()?, Xxh3Default::new());
    let mut start = BufReader::with_capacity(1 << 17, (&file).take(known.length as u64));
    while let block @ [_, ..] = start.fill_buf().ok()? {
        hasher.update(block);
        let read = block.len();
        start.consume(read);
    }
    (hasher.digest128() == known.digest).then_some(())?;

    let mut lines = Vec::new();
    (&file).take((length - known.length) as u64).read_to_end(&mut lines).ok()?;
    let whole = memchr::memrchr(b'\n', &lines)? + 1;
    (is_open || whole == lines.len()).then_some(())?;
    lines.truncate(whole);
    hasher.update(&lines);
    let lines = unify_line_ends(String::from_utf8(lines).ok()?);
    Some((lines, Version { digest: hasher.digest128(), length: known.length + whole, ..Version::default() }))
}

/// Whether more lines could be read on their own after these bytes: they are not packed, no wide encoding, and end a line.
pub(super) fn may_grow(bytes: &[u8]) -> bool {
    bytes.ends_with(b"\n") && bytes.iter().take(4).all(|byte| ![0x00, 0x1f, 0xfe, 0xff].contains(byte))
}
