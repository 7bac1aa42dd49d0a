//! Turtle and N-Triples. A resource is the set named by its IRI.

use foldhash::{HashMap, HashSet};
use hyperset_model::Node;
use oxrdf::{BlankNode, Term, Triple};
use oxttl::{NTriplesParser, TurtleParser, TurtleSyntaxError};

use super::{Builder, Fault};

pub(super) fn read_turtle(text: &str, out: &mut Builder) -> Result<Node, Fault> {
    // A location that is no IRI only matters to relative IRIs, which are then reported where they stand.
    let parser = TurtleParser::new().with_base_iri(out.location().url()).unwrap_or_default();
    read(parser.for_slice(text), out)
}

pub(super) fn read_triples(text: &str, out: &mut Builder) -> Result<Node, Fault> {
    read(NTriplesParser::new().for_slice(text), out)
}

fn read(triples: impl Iterator<Item = Result<Triple, TurtleSyntaxError>>, out: &mut Builder) -> Result<Node, Fault> {
    let (root, resource) = (out.reserve(), out.label("resource"));
    let (mut blanks, mut subjects) = (HashMap::default(), HashSet::default());
    for triple in triples {
        let triple = triple.map_err(|error| Fault::new(error.location().start.offset as usize, error.message()))?;
        let subject = node(triple.subject.into(), &mut blanks, out);
        let object = node(triple.object, &mut blanks, out);
        if subjects.insert(subject) {
            out.add(root, resource, subject);
        }
        out.add(subject, out.label(triple.predicate.as_str()), object);
    }
    Ok(root)
}

fn node(term: Term, blanks: &mut HashMap<BlankNode, Node>, out: &mut Builder) -> Node {
    match term {
        Term::Literal(literal) => out.label(literal.value()).atom(),
        Term::BlankNode(blank) => *blanks.entry(blank).or_insert_with(|| out.reserve()),
        Term::NamedNode(iri) => {
            let (set, is_new) = out.vertex(iri.as_str());
            if is_new {
                out.add(set, out.label("@id"), out.label(iri.as_str()).atom());
            }
            set
        }
    }
}
