//! Where in the files the causes of warnings are written.

use hyperset_frontend::ir::Span;
use hyperset_model::{Edge, Label, Node};
use hyperset_wdb::{Store, plain};

use super::Confirmed;
use super::verdicts::Cause;

/// How many files are read again in the search for a text.
const FILES: usize = 8;

/// The message of the first warning of each kind, with its place in front, and the part of the query that it is about.
pub(super) fn messages(store: &Store, confirmed: &Confirmed) -> Vec<(Span, String)> {
    let kinds = confirmed.warnings.chunk_by(|a, b| a.kind == b.kind);
    let placed = kinds.filter_map(|warnings| {
        warnings.iter().find_map(|warning| {
            let place = match warning.cause {
                Some(Cause::Member(set, edge)) => store.find_member(set, edge),
                Some(Cause::Text(text)) => Some(place_of_text(store, text)?),
                None => None,
            };
            Some((warning.span, place.map(|place| place + ": ").unwrap_or_default() + &warning.message))
        })
    });
    let uneven = confirmed.needs_even_files.then(|| store.uneven_yaml()).flatten().map(|[one, several]| {
        let message = format!(
            "{several}: its documents are `item` members, but the only one of {one} is the file itself; \
             `item?` in a path reaches both"
        );
        (Span::default(), message)
    });
    placed.chain(uneven).collect()
}

fn place_of_text(store: &Store, text: Label) -> Option<String> {
    let graph = store.graph();
    let is_text =
        |edge: &Edge| edge.member == text.atom() || edge.label == text && plain(graph, edge.member) == Node::EMPTY;
    let holders = graph.sets().filter(|&set| graph.edges(set).iter().any(is_text));
    let mut files = store.first_of_each_file(holders).into_iter().take(FILES);
    files.find_map(|set| store.find_text(set, text)).map(|place| place.to_string())
}
