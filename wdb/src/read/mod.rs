//! One reader per format.
//!
//! A reader is a function from decoded text (UTF-8, LF line ends, no byte-order mark) to the root of what it has put
//! into a [`Builder`]. It knows nothing of the store or of other files, so files are read in parallel, and one that
//! is broken changes nothing. Readers keep their own stack and never recurse on the depth of their input.

mod aut;
mod builder;
mod csv;
mod document;
mod edges;
mod equations;
mod json;
mod line;
mod names;
mod outline;
mod rdf;
mod scopes;
mod xml;
mod yaml;

use std::path::PathBuf;
use std::sync::Mutex;

use hyperset_model::{Labels, Node};

pub(crate) use builder::Builder;
pub(crate) use document::{Document, Link, Reach, Undefined};
pub(crate) use outline::{Outline, Shape, SlotId};

use crate::error::quoted;
use crate::{Error, Format, Location, Options, limits};

/// What is wrong at a byte offset of the text being read.
#[derive(Debug)]
pub(crate) struct Fault {
    /// Where.
    pub offset: usize,
    /// What is wrong, or what was expected.
    pub message: String,
}

impl Fault {
    /// A fault at a byte offset.
    #[cold]
    pub fn new(offset: usize, message: impl Into<String>) -> Fault {
        Fault { offset, message: message.into() }
    }

    /// What opens at a byte offset lies past the limit on nesting.
    #[cold]
    pub fn too_deep(offset: usize) -> Fault {
        Fault::new(offset, format!("nesting is deeper than the limit of {}", limits::NESTING))
    }

    /// Says what was expected at an offset of a text, and what stands there.
    #[cold]
    pub fn expected(text: &str, offset: usize, what: &str) -> Fault {
        let offset = text.floor_char_boundary(offset);
        match text[offset..].chars().next() {
            None => Fault::new(text.trim_end().len(), format!("expected {what}, but the text ends")),
            Some('\n') => Fault::new(offset, format!("expected {what}, but the line ends")),
            Some(found) => Fault::new(offset, format!("expected {what}, found {}", quoted(&found.to_string()))),
        }
    }
}

/// What a reader may know besides its text.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub labels: &'a Labels,
    pub options: &'a Options,
    /// What relative links resolve against.
    pub location: &'a Location,
    /// Whether JSON Pointers from outside the file will be looked up in it.
    pub addressable: bool,
    /// Where to note the other files that were looked at, which matters also if the reading fails.
    pub consulted: &'a Mutex<Vec<PathBuf>>,
}

/// Reads one file.
pub(crate) fn read(format: Format, text: String, context: Context) -> Result<Document, Error> {
    let is_keyword = |at: usize| text[at..].starts_with("$ref") || text[at..].starts_with("$id");
    let has_refs = || memchr::memchr_iter(b'$', text.as_bytes()).any(is_keyword);
    let mut outlined = format.has_pointers() && (context.addressable || has_refs());
    let mut guesses_labels = true;
    loop {
        let mut out = Builder::new(context, text.len(), outlined, guesses_labels);
        let root = run_reader(format, &text, &mut out)
            .map_err(|fault| Error::at(context.location, &text, fault.offset, fault.message))?;
        if !out.confirm_labels() {
            guesses_labels = false;
        } else if !outlined && format.has_pointers() && out.has_links() {
            // The key `$ref` was written with escapes.
            outlined = true;
        } else {
            return out.finish(root, text, format.has_pointers());
        }
    }
}

fn run_reader(format: Format, text: &str, out: &mut Builder) -> Result<Node, Fault> {
    match format {
        Format::Aut => aut::read(text, out),
        Format::Edges => edges::read(text, out),
        Format::Xml => xml::read(text, out),
        Format::Equations => equations::read(text, out),
        Format::Json => json::read(text, out),
        Format::JsonLines => json::read_lines(text, out),
        Format::Yaml => yaml::read(text, out),
        Format::Csv => csv::read(text, b',', out),
        Format::Tsv => csv::read(text, b'\t', out),
        Format::NTriples => rdf::read_triples(text, out),
        Format::Turtle => rdf::read_turtle(text, out),
    }
}
