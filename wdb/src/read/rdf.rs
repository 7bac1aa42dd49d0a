//! Turtle and N-Triples. A resource is the set named by its IRI.

use std::collections::VecDeque;

use foldhash::HashMap;
use hyperset_model::{Label, Node};
use oxrdf::{BlankNode, NamedOrBlankNode, TermRef, Triple};
use oxttl::{NTriplesParser, TurtleParser, TurtleSyntaxError};

use super::{Builder, Fault};
use crate::limits;

/// How many triples are parsed before their names are looked up.
const AHEAD: usize = 64;

pub(super) fn read_turtle(text: &str, out: &mut Builder) -> Result<Node, Fault> {
    check_nesting(text.as_bytes())?;
    // A location that is no IRI only matters to relative IRIs, which are then reported where they stand.
    let parser = TurtleParser::new().with_base_iri(out.location().url()).unwrap_or_default();
    read(parser.for_slice(text), out)
}

pub(super) fn read_triples(text: &str, out: &mut Builder) -> Result<Node, Fault> {
    read(NTriplesParser::new().for_slice(text), out)
}

fn read(mut parser: impl Iterator<Item = Result<Triple, TurtleSyntaxError>>, out: &mut Builder) -> Result<Node, Fault> {
    let (id, resource) = (out.label("@id"), out.label("resource"));
    let (mut resources, mut previous) = (Resources::default(), None::<(NamedOrBlankNode, Node)>);
    out.open()?;
    let mut ahead = VecDeque::with_capacity(AHEAD);
    while let Some(triple) = next_triple(&mut parser, &mut ahead, out)? {
        let subject = match previous {
            Some((ref term, set)) if *term == triple.subject => set,
            _ => {
                let set = resources.node(triple.subject.as_ref().into(), out);
                previous.insert((triple.subject, set)).1
            }
        };
        // The IRI joins the first triples, so that the set's edges mostly come in one run.
        let role = &mut resources.roles[subject.index().unwrap_or_default() as usize];
        if let Role::Object(iri) = std::mem::replace(role, Role::Subject) {
            out.push(resource, subject);
            iri.into_iter().for_each(|iri| out.add(subject, id, iri.atom()));
        }
        let object = resources.node(triple.object.as_ref(), out);
        out.add(subject, out.label(triple.predicate.as_str()), object);
    }
    for (index, role) in (0..).zip(resources.roles) {
        if let Role::Object(Some(iri)) = role {
            out.add(Node::stored(index, true), id, iri.atom());
        }
    }
    Ok(out.close())
}

/// Takes a triple from those parsed `ahead`. When they run out, it parses more and announces their names.
fn next_triple(
    parser: &mut impl Iterator<Item = Result<Triple, TurtleSyntaxError>>,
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

/// What a resource has been so far.
enum Role {
    /// With its IRI, unless it is a blank node.
    Object(Option<Label>),
    Subject,
}

#[derive(Default)]
struct Resources {
    blanks: HashMap<BlankNode, Node>,
    /// By the index of each set.
    roles: Vec<Role>,
}

impl Resources {
    fn node(&mut self, term: TermRef, out: &mut Builder) -> Node {
        match term {
            TermRef::Literal(literal) => out.label(literal.value()).atom(),
            TermRef::BlankNode(blank) => *self.blanks.entry(blank.into_owned()).or_insert_with(|| {
                self.roles.push(Role::Object(None));
                out.reserve()
            }),
            TermRef::NamedNode(iri) => {
                let (set, is_new) = out.vertex(iri.as_str());
                if is_new {
                    self.roles.push(Role::Object(Some(out.label(iri.as_str()))));
                }
                set
            }
        }
    }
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
