//! Turtle and N-Triples. A resource is the set named by its IRI.

use std::cmp::Reverse;
use std::collections::VecDeque;

use foldhash::HashMap;
use hyperset_model::{Label, Node};
use oxrdf::vocab::xsd;
use oxrdf::{BlankNode, LiteralRef, NamedOrBlankNode, TermRef, Triple};
use oxttl::turtle::SliceTurtleParser;
use oxttl::{NTriplesParser, TurtleParser, TurtleSyntaxError};

use super::{Builder, Fault};
use crate::{Format, Location, limits};

/// How many triples are parsed before their names are looked up.
const AHEAD: usize = 64;

/// One file of a graph.
#[derive(Clone, Copy)]
pub(crate) struct Source<'s> {
    pub text: &'s str,
    pub format: Format,
    pub location: &'s Location,
    /// Whether IRIs and language tags are taken unchecked.
    pub is_lenient: bool,
}

impl<'s> Source<'s> {
    fn turtle(self) -> Result<SliceTurtleParser<'s>, Fault> {
        check_nesting(self.text.as_bytes())?;
        // A location that is no IRI only matters to relative IRIs, which are then reported where they stand.
        let parser = TurtleParser::new().with_base_iri(self.location.url()).unwrap_or_default();
        Ok(if self.is_lenient { parser.lenient() } else { parser }.for_slice(self.text))
    }

    /// The prefixes that the file declares, as far as it can be read.
    fn prefixes(self) -> Vec<(String, String)> {
        let parser = (self.format == Format::Turtle).then(|| self.turtle().ok());
        parser.flatten().map_or(Vec::new(), |mut parser| {
            parser.by_ref().take_while(Result::is_ok).for_each(drop);
            prefixes(&parser)
        })
    }
}

fn prefixes(parser: &SliceTurtleParser) -> Vec<(String, String)> {
    let mut all: Vec<_> = parser.prefixes().map(|(prefix, iri)| (prefix.into(), iri.into())).collect();
    all.sort_unstable();
    all
}

/// The warning about a file that only the lenient parser takes, given what the strict one found.
pub(crate) fn tolerated(flaw: &Fault) -> String {
    let message: String = flaw.message.chars().filter(|character| !character.is_control()).take(200).collect();
    format!("{message}; this and any further such IRIs and language tags are read as they are written")
}

/// The resources of a graph, which may come from several files.
#[derive(Default)]
pub(crate) struct Resources {
    /// Those of the file at hand.
    blanks: HashMap<BlankNode, Node>,
    /// By the index of each set, the number of the last file that has it as a subject, from 1.
    subjects: Vec<u32>,
    /// By the index of each set, its IRI until that is a member.
    unwritten: Vec<Option<Label>>,
    files: u32,
    /// What IRIs are shortened with, the longest first.
    prefixes: Vec<(String, String)>,
}

impl Resources {
    /// For a graph of these files.
    pub fn new(sources: &[Source], out: &Builder) -> Resources {
        let mut prefixes: Vec<(String, String)> = Vec::new();
        for (prefix, iri) in sources.iter().filter(|_| out.parsing().prefixes).flat_map(|source| source.prefixes()) {
            // One short name must not stand for two IRIs.
            if prefixes.iter().all(|known| known.0 != prefix) {
                prefixes.push((prefix, iri));
            }
        }
        prefixes.sort_by_key(|(_, iri)| Reverse(iri.len()));
        Resources { prefixes, ..Resources::default() }
    }

    /// Reads one file, and returns the set of its subjects.
    pub fn read(&mut self, source: Source, out: &mut Builder) -> Result<Node, Fault> {
        if source.format == Format::NTriples {
            let parser = if source.is_lenient { NTriplesParser::new().lenient() } else { NTriplesParser::new() };
            return self.add(parser.for_slice(source.text), out);
        }
        let mut parser = source.turtle()?;
        let root = self.add(&mut parser, out)?;
        out.document().prefixes.extend(prefixes(&parser));
        Ok(root)
    }

    fn add(&mut self, mut parser: impl Triples, out: &mut Builder) -> Result<Node, Fault> {
        let (id, resource) = (out.label("@id"), out.label("resource"));
        let (mut ahead, mut previous) = (VecDeque::with_capacity(AHEAD), None::<(NamedOrBlankNode, Node)>);
        let known = self.unwritten.len();
        self.blanks.clear();
        self.files += 1;
        out.open()?;
        while let Some(triple) = next_triple(&mut parser, &mut ahead, out)? {
            let subject = match previous {
                Some((ref term, set)) if *term == triple.subject => set,
                _ => {
                    let set = self.node(triple.subject.as_ref().into(), out);
                    previous.insert((triple.subject, set)).1
                }
            };
            let index = subject.index().unwrap_or_default() as usize;
            if std::mem::replace(&mut self.subjects[index], self.files) != self.files {
                out.push(resource, subject);
                // The IRI joins the first triples, so that the set's edges mostly come in one run.
                self.unwritten[index].take().into_iter().for_each(|iri| out.add(subject, id, iri.atom()));
            }
            let object = self.node(triple.object.as_ref(), out);
            out.add(subject, self.label(triple.predicate.as_str(), out), object);
        }
        for (index, iri) in (0..).zip(&mut self.unwritten).skip(known) {
            iri.take().into_iter().for_each(|iri| out.add(Node::stored(index, true), id, iri.atom()));
        }
        Ok(out.close())
    }

    #[inline]
    fn label(&self, iri: &str, out: &Builder) -> Label {
        let shortened = |(prefix, start): &(String, String)| Some(format!("{prefix}:{}", iri.strip_prefix(start)?));
        self.prefixes.iter().find_map(shortened).map_or_else(|| out.label(iri), |short| out.label(&short))
    }

    fn node(&mut self, term: TermRef, out: &mut Builder) -> Node {
        let (set, iri) = match term {
            TermRef::Literal(literal) => return self::literal(literal, out),
            TermRef::BlankNode(blank) => {
                (*self.blanks.entry(blank.into_owned()).or_insert_with(|| out.reserve()), None)
            }
            TermRef::NamedNode(iri) => match out.vertex(iri.as_str()) {
                (set, true) => (set, Some(self.label(iri.as_str(), out))),
                (set, false) => return set,
            },
        };
        let index = set.index().unwrap_or_default() as usize;
        if self.subjects.len() <= index {
            self.subjects.resize(index + 1, 0);
            self.unwritten.resize(index, None);
            self.unwritten.push(iri);
        }
        set
    }
}

#[inline]
fn literal(literal: LiteralRef, out: &mut Builder) -> Node {
    let value = out.label(literal.value());
    if !out.parsing().exact.types || literal.datatype() == xsd::STRING {
        return value.atom();
    }
    out.open_leaf();
    out.push(value, Node::EMPTY);
    match literal.language() {
        Some(language) => out.annotate("$lang", language),
        None => out.annotate("$datatype", literal.datatype().as_str()),
    }
    out.close()
}

trait Triples: Iterator<Item = Result<Triple, TurtleSyntaxError>> {}

impl<T: Iterator<Item = Result<Triple, TurtleSyntaxError>>> Triples for T {}

/// Takes a triple from those parsed `ahead`. When they run out, it parses more and announces their names.
fn next_triple(
    parser: &mut impl Triples,
    ahead: &mut VecDeque<Triple>,
    out: &Builder,
) -> Result<Option<Triple>, Fault> {
    if ahead.is_empty() {
        for triple in parser.take(AHEAD) {
            let triple = triple.map_err(|error| Fault::new(error.location().start.offset as usize, error.message()))?;
            ahead.push_back(triple);
        }
        out.announce(ahead.iter().flat_map(iris));
    }
    Ok(ahead.pop_front())
}

/// The names of sets that a triple mentions.
fn iris(triple: &Triple) -> impl Iterator<Item = &str> {
    [triple.subject.as_ref().into(), triple.object.as_ref()].into_iter().filter_map(|term| match term {
        TermRef::NamedNode(iri) => Some(iri.as_str()),
        _ => None,
    })
}

/// Refuses Turtle that nests past the limit, since the parser has none and keeps much for each level.
fn check_nesting(text: &[u8]) -> Result<(), Fault> {
    if memchr::memchr2_iter(b'[', b'(', text).nth(limits::NESTING).is_none() {
        return Ok(());
    }
    let (mut position, mut depth) = (0, 0usize);
    while let Some(&byte) = text.get(position) {
        match byte {
            b'[' | b'(' if depth == limits::NESTING => return Err(Fault::too_deep(position)),
            b'[' | b'(' => depth += 1,
            b']' | b')' => depth = depth.saturating_sub(1),
            _ => {}
        }
        position += token_length(&text[position..]);
    }
    Ok(())
}

/// The length of the comment, IRI, string or escape that a text starts with, in which brackets mean nothing; else 1.
fn token_length(text: &[u8]) -> usize {
    let through = |end: u8| memchr::memchr(end, text).map_or(text.len(), |place| place + 1);
    let quote = match text {
        [b'#', ..] => return through(b'\n'),
        [b'<', ..] => return through(b'>'),
        [b'\\', ..] => return 2,
        [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] => &text[..3],
        [b'"' | b'\'', ..] => &text[..1],
        _ => return 1,
    };
    let mut end = quote.len();
    while end < text.len() && !text[end..].starts_with(quote) {
        end += if text[end] == b'\\' { 2 } else { 1 };
    }
    end + quote.len()
}
