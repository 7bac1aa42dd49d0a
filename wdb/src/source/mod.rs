//! From a location to a document: getting the bytes, unpacking, decoding and reading them.

pub(crate) mod access;
mod append;
mod directory;
mod gzip;
#[cfg(feature = "http")]
pub(crate) mod http;
pub(crate) mod text;

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_128;

use crate::read::{self, Context, Document};
use crate::{Error, Format, Location, Options, limits};
use access::Access;
pub(crate) use append::appended_lines;

/// What tells one state of a file from another.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Version {
    pub digest: u128,
    /// How many bytes the digest is of.
    length: usize,
    /// The URL that answered, after any redirects. The validators mean nothing to any other.
    answered_by: Option<String>,
    etag: Option<String>,
    modified: Option<String>,
}

/// A file to be read.
pub(crate) struct Request<'a> {
    pub context: Context<'a>,
    pub access: &'a Access,
    /// Whether the user named it. Only then does `--as` hold for it, and may it be a directory.
    pub is_direct: bool,
    /// Its content, if that cannot be had from its location.
    pub provided: Option<&'a [u8]>,
    /// The state that need not be read again.
    pub known: Option<&'a Version>,
    /// If a writer has the file open, the state in which it was last read, if ever.
    pub growing: Option<Option<&'a Version>>,
}

impl<'a> Request<'a> {
    /// For a file that a link leads to, and of which nothing is known.
    pub fn new(context: Context<'a>, access: &'a Access) -> Self {
        Request { context, access, is_direct: false, provided: None, known: None, growing: None }
    }
}

/// How a request ended, if the file is not broken.
pub(crate) enum Outcome {
    Read(Box<Document>, Version),
    /// It has the known content, perhaps under a newer tag.
    Unchanged(Version),
    /// It does not exist, or may not be read.
    Absent(Error),
}

/// The bytes of a file, and what came with them.
#[derive(Default)]
struct Body {
    bytes: Vec<u8>,
    version: Version,
    /// The format that a server gave.
    format: Option<Format>,
    /// The encoding that a server gave.
    charset: Option<String>,
    /// Whether a server called it HTML.
    is_html: bool,
    /// Where redirects led.
    moved_to: Option<Location>,
}

/// The body, or else the end of the request.
type Fetched = Result<Body, Outcome>;

fn unreadable(location: &Location, reason: impl ToString) -> Error {
    Error::Unreadable { location: location.clone(), reason: reason.to_string() }
}

fn too_large(limit: usize) -> String {
    format!("it is larger than the limit of {} MiB", limit >> 20)
}

/// Reads a file or directory.
pub(crate) fn load(request: &Request) -> Result<Outcome, Error> {
    let location = request.context.location;
    let path = access::local_path(location, request.context.options);
    let (fetched, limit) = match (request.provided, &path) {
        (Some(bytes), _) => (Ok(Body { bytes: bytes.into(), ..Body::default() }), limits::FILE_BYTES),
        (None, Some(path)) if path.is_dir() && location.host().is_none() => return load_directory(path, request),
        (None, Some(path)) => (fetch_file(path, location)?, limits::FILE_BYTES),
        (None, None) => (fetch_remote(location, request.known, request.access)?, limits::DOWNLOAD_BYTES),
    };
    let Body { mut bytes, mut version, format, charset, is_html, moved_to } = match fetched {
        Ok(body) => body,
        Err(outcome) => return Ok(outcome),
    };
    if let Some(before) = request.growing {
        let whole_lines = memchr::memrchr(b'\n', &bytes).map_or(0, |end| end + 1);
        let is_start = |it: &&Version| it.length < whole_lines && xxh3_128(&bytes[..it.length]) == it.digest;
        match before {
            Some(before) if !is_start(&before) => return Ok(Outcome::Unchanged(before.clone())),
            _ => bytes.truncate(whole_lines),
        }
    }
    (version.digest, version.length) = (xxh3_128(&bytes), bytes.len());
    if request.known.is_some_and(|known| known.digest == version.digest) {
        return Ok(Outcome::Unchanged(version));
    }
    let may_grow = append::may_grow(&bytes);
    let bytes = gzip::unpack(bytes, limit).map_err(|reason| unreadable(location, reason))?;
    let text::Decoded { text, warning } = text::decode_as(bytes, charset.as_deref(), location)?;
    let named = |location: &Location| Format::of_file_name(&location.file_name());
    let suggested = moved_to.as_ref().and_then(named).or(format).or(named(location));
    let given = request.context.options.format.filter(|_| request.is_direct);
    let is_table = request.is_direct && request.context.parsing.delimiter.is_some();
    let suggested = suggested.or(is_table.then_some(Format::Csv));
    if moved_to.is_some()
        && given.or(named(location)).or(suggested) != Some(Format::Xml)
        && is_page(&text, is_html, given.or(suggested))
    {
        return Err(unreadable(location, "the server sent a page of HTML, perhaps to ask for a login"));
    }
    let format = given.or_else(|| Format::detect(suggested, &text)).ok_or_else(|| {
        let cause = if text.trim().is_empty() { "it is empty" } else { "its name and content do not tell its format" };
        unreadable(location, format!("{cause}; give --as with one of {}", Format::names()))
    })?;
    let context = Context { location: moved_to.as_ref().unwrap_or(location), ..request.context };
    let mut document = read::read(format, text, context)?;
    document.preamble.take_if(|_| !may_grow || warning.is_some());
    document.warnings.extend(warning);
    Ok(Outcome::Read(Box::new(document), version))
}

/// Whether a download is a web page where data in some format is expected.
fn is_page(text: &str, is_called_html: bool, expected: Option<Format>) -> bool {
    let text = text.trim_start();
    let starts_with = |start: &str| text.get(..start.len()).is_some_and(|head| head.eq_ignore_ascii_case(start));
    // RDF and set equations in XML start with `<` too.
    let may_start_so = matches!(expected, None | Some(Format::Equations | Format::NTriples | Format::Turtle));
    match starts_with("<!doctype html") || starts_with("<html") {
        true => expected.is_some() || is_called_html,
        false => is_called_html && starts_with("<") && !may_start_so,
    }
}

/// The bytes of a file as they are stored, if it can be read.
pub(crate) fn bytes(location: &Location, options: &Options, access: &Access) -> Option<Vec<u8>> {
    let fetched = match access::local_path(location, options) {
        Some(path) => fetch_file(&path, location),
        None => fetch_remote(location, None, access),
    };
    Some(fetched.ok()?.ok()?.bytes)
}

fn load_directory(path: &Path, request: &Request) -> Result<Outcome, Error> {
    if !request.is_direct {
        return Ok(Outcome::Absent(unreadable(request.context.location, "it is a directory")));
    }
    let Context { location, parsing, .. } = request.context;
    let listing = directory::list(path, parsing).map_err(|error| unreadable(location, error))?;
    let parts = directory::graph_parts(path, &listing)?;
    let paths: Vec<_> = listing.files.iter().chain(&listing.directories).map(|path| path.as_os_str()).collect();
    let digest = xxh3_128(paths.join("\0".as_ref()).as_encoded_bytes());
    let digest = parts.iter().fold(digest, |digest, part| digest.rotate_left(1) ^ xxh3_128(part.text.as_bytes()));
    let version = Version { digest, ..Version::default() };
    if request.known == Some(&version) {
        return Ok(Outcome::Unchanged(version));
    }
    Ok(Outcome::Read(Box::new(directory::read(path, listing, parts, request.context)?), version))
}

fn fetch_file(path: &Path, location: &Location) -> Result<Fetched, Error> {
    match read_file(path) {
        Ok(bytes) => Ok(Ok(Body { bytes, ..Body::default() })),
        Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
            let mapped = if location.host().is_some() { format!(" as {}", path.display()) } else { String::new() };
            Ok(Err(Outcome::Absent(unreadable(location, format!("there is no such file{mapped}")))))
        }
        Err(error) => Err(unreadable(location, error)),
    }
}

/// Reads a regular file. A device or pipe that some file links to might never end.
pub(crate) fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    if metadata.len() > limits::FILE_BYTES as u64 {
        return Err(io::Error::other(too_large(limits::FILE_BYTES)));
    }
    std::fs::read(path)
}

/// The content of standard input or of a pipe, which can be read only once. `None` for anything else.
pub(crate) fn drain(location: &Location) -> Result<Option<Vec<u8>>, Error> {
    let is_stream = |path: &PathBuf| path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir());
    let input: Box<dyn Read> = match location {
        Location::Stdin => Box::new(io::stdin()),
        Location::Path(path) if is_stream(path) => {
            Box::new(std::fs::File::open(path).map_err(|error| unreadable(location, error))?)
        }
        _ => return Ok(None),
    };
    let mut bytes = Vec::new();
    input.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(|error| unreadable(location, error))?;
    if bytes.len() > limits::FILE_BYTES {
        return Err(unreadable(location, too_large(limits::FILE_BYTES)));
    }
    Ok(Some(bytes))
}

#[cfg_attr(not(feature = "http"), expect(unused_variables))]
fn fetch_remote(location: &Location, known: Option<&Version>, access: &Access) -> Result<Fetched, Error> {
    if let Err(refusal) = access.check_host(location) {
        return Ok(Err(Outcome::Absent(refusal)));
    }
    #[cfg(feature = "http")]
    return http::fetch(location, known, access);
    #[cfg(not(feature = "http"))]
    Err(unreadable(location, "this build has no HTTP client; use --map to read it from a directory"))
}
