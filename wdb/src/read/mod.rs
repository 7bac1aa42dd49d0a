//! One reader per format.
//!
//! A reader is a function from decoded text (UTF-8, LF line ends, no byte-order mark) to the root of what it has put
//! into a [`Builder`]. It knows nothing of the store or of other files, so files are read in parallel, and one that
//! is broken changes nothing. Readers keep their own stack and never recurse on the depth of their input.

mod append;
mod aut;
mod builder;
mod copies;
mod csv;
mod document;
mod edges;
mod equations;
mod json;
mod line;
mod names;
mod outline;
pub(crate) mod rdf;
mod references;
mod scopes;
mod toml;
mod transcript;
mod xml;
mod yaml;

use std::path::PathBuf;
use std::sync::Mutex;

use hyperset_model::{Edge, Graph, Labels, Node};

pub(crate) use append::{Appendix, Preamble};
pub(crate) use builder::Builder;
pub(crate) use document::{Document, Link, Reach, Undefined};
pub(crate) use outline::{Outline, Shape, SlotId};
pub(crate) use transcript::Transcript;

use crate::error::quoted;
use crate::{Error, Format, Location, Options, Parsing, limits};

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
    pub parsing: &'a Parsing,
    /// What relative links resolve against.
    pub location: &'a Location,
    /// Whether JSON Pointers from outside the file will be looked up in it.
    pub addressable: bool,
    /// Where to note the other files that were looked at, which matters also if the reading fails.
    pub consulted: &'a Mutex<Vec<PathBuf>>,
}

/// The atom or `{}` that a stored set with no name stands in for, and else the node itself.
#[inline]
pub fn plain(graph: &Graph, node: Node) -> Node {
    let is_empty = |set: Node| set == Node::EMPTY || set.index().is_some() && graph.edges(set).is_empty();
    match *graph.edges(node) {
        _ if node.index().is_none() || node.is_named() => node,
        [] => Node::EMPTY,
        [Edge { label, member }] if !member.is_named() && is_empty(member) => label.atom(),
        _ => node,
    }
}

/// Reads one file.
pub(crate) fn read(format: Format, text: String, context: Context) -> Result<Document, Error> {
    let is_keyword = |at: usize| ["$ref", "$id", "$dynamicRef"].iter().any(|keyword| text[at..].starts_with(keyword));
    let has_refs = || memchr::memchr_iter(b'$', text.as_bytes()).any(is_keyword);
    let mut outlined = format.has_pointers() && (context.addressable || has_refs());
    let mut guesses_labels = true;
    // What the strict RDF parser has found wrong.
    let mut flaw: Option<Fault> = None;
    loop {
        let mut out = Builder::new(context, text.len(), outlined, guesses_labels);
        let root = match run_reader(format, &text, flaw.is_some(), &mut out) {
            Ok(root) => root,
            Err(fault) if format.is_rdf() && flaw.is_none() => {
                flaw = Some(fault);
                continue;
            }
            Err(fault) => return Err(Error::at(context.location, &text, fault.offset, fault.message)),
        };
        if !out.confirm_labels() {
            guesses_labels = false;
        } else if !outlined && format.has_pointers() && out.has_links() {
            // The key `$ref` was written with escapes.
            outlined = true;
        } else {
            flaw.into_iter().for_each(|flaw| out.warn(flaw.offset, rdf::tolerated(&flaw)));
            return out.finish(root, text, Some(format));
        }
    }
}

fn run_reader(format: Format, text: &str, is_lenient: bool, out: &mut Builder) -> Result<Node, Fault> {
    match format {
        Format::Aut => aut::read(text, out),
        Format::Edges => edges::read(text, out),
        Format::Xml => xml::read(text, out),
        Format::Equations => equations::read(text, out),
        Format::Json => json::read(text, out),
        Format::JsonLines => json::read_stream(text, out),
        Format::Yaml => yaml::read(text, out),
        Format::Toml => toml::read(text, out),
        Format::Csv => csv::read(text, b',', out),
        Format::Tsv => csv::read(text, b'\t', out),
        Format::NTriples | Format::Turtle => {
            let source = rdf::Source { text, format, location: out.location(), is_lenient };
            rdf::Resources::new(&[source], out).read(source, out)
        }
    }
}
