//! Differences with their values and places.

use foldhash::HashSet;
use hyperset_model::Node;
use hyperset_wdb::write::{Table, Value};
use hyperset_wdb::{Place, Store};

use super::Found;

/// One difference. It has at least one side.
#[derive(Debug)]
pub struct Change {
    /// The labels that lead to it.
    pub path: Vec<String>,
    /// What the first set has there.
    pub a: Option<Side>,
    /// What the second has.
    pub b: Option<Side>,
}

/// A value in a file.
#[derive(Debug)]
pub struct Side {
    /// The value as compact JSON.
    pub value: String,
    /// Where it is written.
    pub place: Option<Place>,
}

pub(super) fn describe(store: &Store, changes: Vec<(Vec<String>, [Option<Found>; 2])>) -> Vec<Change> {
    let found = || changes.iter().flat_map(|(_, sides)| sides.iter().flatten());
    let (name, originals) = (&|node| store.name(node), &store.originals());
    let value = Value { graph: store.graph(), labels: store.labels(), built: &[], root: Node::EMPTY, name, originals };
    let values = Table::of_sets(&value, &found().filter_map(|found| found.value).collect::<Vec<_>>());
    let places = store.member_places(&found().filter_map(|found| found.member).collect::<Vec<_>>());
    let (mut values, mut places) = (values.iter(), places.into_iter());
    let mut side = |found: Found| {
        let value = found.value.and_then(|_| values.next()).unwrap_or_default();
        let place = match found.member {
            Some(_) => places.next().flatten(),
            None => found.value.and_then(|top| store.place(top)),
        };
        Side { value: if found.is_array { format!("[{value}]") } else { value.into() }, place }
    };
    let change = |(path, [a, b]): (_, [Option<Found>; 2])| Change { path, a: a.map(&mut side), b: b.map(&mut side) };
    let mut changes: Vec<Change> = changes.into_iter().map(change).collect();

    // A YAML merge key gives many sets the one member that is written.
    let place = |side: &Option<Side>| side.as_ref()?.place.as_ref().map(|it| (it.file.clone(), it.line, it.column));
    let mut seen = HashSet::default();
    changes.retain(|Change { path, a, b }| {
        let values = [a, b].map(|side| side.as_ref().map(|side| side.value.clone()));
        let places = [a, b].map(place);
        // RDF has no places of its own, so that all its members have the same.
        places.iter().flatten().all(|it| (it.1, it.2) == (1, 1)) || seen.insert((path.last().cloned(), places, values))
    });
    changes.sort_by_cached_key(|it| (it.path.clone(), place(&it.a).or(place(&it.b)), it.a.is_none()));
    changes
}
