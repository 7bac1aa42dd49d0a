//! The limits on input. Each is far above real use, and input past one is refused at once.

use std::time::Duration;

/// How deep sets may nest within one file. Links nest nothing, so a chain of them may be of any length.
pub const NESTING: usize = 100_000;

/// The most bytes in one file, after decompression.
pub const FILE_BYTES: usize = 2 << 30;

/// How many bytes of compressed data may unpack to, whatever their ratio.
pub const GZIP_FREE_BYTES: usize = 64 << 20;

/// The greatest compression ratio once [`GZIP_FREE_BYTES`] are unpacked.
pub const GZIP_RATIO: usize = 200;

/// How many bytes the entities and attribute defaults of any XML file may expand to.
pub const ENTITY_FREE_BYTES: usize = 4 << 20;

/// How many further bytes they may expand to for each byte of the file.
pub const ENTITY_RATIO: usize = 5;

/// How deep entities may refer to entities.
pub const ENTITY_NESTING: usize = 40;

/// How many bytes of base URI the `$id`s and links of any file may repeat.
pub const URI_FREE_BYTES: usize = 4 << 20;

/// How many further bytes they may repeat for each `$id` and link.
pub const URI_MEAN_BYTES: usize = 512;

/// The most bytes in one file that is fetched over HTTP, before and after decompression.
pub const DOWNLOAD_BYTES: usize = 256 << 20;

/// How many values the aliases and merge keys of any YAML file may copy.
pub const ALIAS_FREE_VALUES: usize = 1 << 20;

/// How many further values a YAML file may have for each of its bytes.
pub const ALIAS_RATIO: usize = 2;

/// How many redirects one fetch follows.
pub const REDIRECTS: usize = 10;

/// How often a fetch is tried again after a passing fault.
pub const RETRIES: u32 = 2;

/// How many files are fetched at once.
pub const PARALLEL_FETCHES: usize = 16;

/// How long a host may take to accept a connection, and again to start its answer.
pub const ANSWER_TIME: Duration = Duration::from_secs(10);

/// How long the body of one answer may take.
pub const DOWNLOAD_TIME: Duration = Duration::from_secs(120);

/// The longest that a fetch waits where a host asks for that with `Retry-After`.
pub const RETRY_TIME: Duration = Duration::from_secs(30);

/// How many entries of a folder are looked at in the search for an `$id`, or for files in a hidden folder.
pub const SEARCHED_ENTRIES: usize = 20_000;

/// The most bytes in a file that is opened in the search for an `$id`.
pub const SEARCHED_BYTES: u64 = 16 << 20;
