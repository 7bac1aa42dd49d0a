//! What the readers have noted about the files, beyond their sets.

use std::collections::BTreeMap;

use hyperset_model::{Edge, Node};

use super::Store;
use crate::{Format, Keep, Location, Originals};

impl Store {
    /// How the stored sets are written, as far as that has been [kept](crate::Keep).
    pub fn originals(&self) -> Originals {
        let (exact, keep) = (self.parsing.exact, self.parsing.originals);
        let mut originals = Originals {
            transcripts: self.transcripts.clone(),
            anchors: self.sets.anchors().collect(),
            updated: BTreeMap::new(),
            is_exact: exact.repeats || exact.types,
            is_complete: keep == Keep::Values,
            has_quoted_literals: self.has_quoted_literals(),
            is_indexed: self.options.indexed_arrays,
            references: self.options.refs.clone(),
        };
        if !originals.is_empty() {
            let swapped = self.files.loaded().flat_map(|(_, content)| content.swapped.iter().copied());
            for (set, label) in self.overlay.edges().map(|(set, edge)| (set, edge.label)).chain(swapped) {
                if let Some(position) = originals.position(set) {
                    originals.updated.entry(position).or_insert((set, Vec::new())).1.push(label);
                }
            }
        }
        originals
    }

    /// The members that a file gives a set more than once, references aside.
    pub fn repeats(&self) -> impl Iterator<Item = (Node, Edge)> + '_ {
        let files = self.files.loaded().filter(|(_, it)| it.document.format.is_some_and(Format::has_exact_reading));
        files.flat_map(|(_, content)| {
            let node = |local| content.placement.node(local);
            content
                .document
                .repeats
                .iter()
                .map(move |&(set, edge)| (node(set), Edge { member: node(edge.member), ..edge }))
        })
    }

    /// Whether the exact reading of the files could differ from the plain one.
    pub fn has_exact_reading(&self) -> bool {
        // Of a directory's files, only those of its RDF graph have no document of their own.
        self.files.loaded().any(|(_, content)| match content.document.format {
            Some(format) => format.has_exact_reading(),
            None => !content.document.names.entries().is_empty(),
        })
    }

    /// Whether some file has rows, items or elements, whose repeats the exact reading would keep.
    pub fn has_records(&self) -> bool {
        self.files.loaded().filter_map(|(_, it)| it.document.format).any(|it| it.has_exact_reading() && !it.is_rdf())
    }

    /// Whether some string is spelled as a JSON literal. It is only known if changes are expected.
    pub fn has_quoted_literals(&self) -> bool {
        self.has_quoted_updates || self.files.loaded().any(|(_, content)| content.document.has_quoted_literals)
    }

    /// Two YAML files of one directory, the first with one document and the second with several.
    pub fn uneven_yaml(&self) -> Option<[&Location; 2]> {
        self.files.loaded().filter(|(_, content)| content.document.format.is_none()).find_map(|(_, directory)| {
            let find = |is_stream: bool| {
                let mut files = directory.targets.iter().flatten().map(|&file| &self.files[file]);
                let fits = |it: &crate::read::Document| it.format == Some(Format::Yaml) && it.is_stream == is_stream;
                let has_value = |it: &super::files::Content| {
                    self.graph().members(it.placement.node(it.document.root)).next().is_some()
                };
                files
                    .find(|file| file.content().is_some_and(|it| fits(&it.document) && has_value(it)))
                    .map(|file| &file.location)
            };
            Some([find(false)?, find(true)?])
        })
    }

    /// The IRI that a label such as `rdfs:label` abbreviates, if some file declares its prefix.
    pub fn full_iri(&self, label: &str) -> Option<String> {
        let (prefix, rest) = label.split_once(':')?;
        let mut declared = self.files.loaded().flat_map(|(_, content)| &content.document.prefixes);
        declared.find(|(known, _)| known == prefix).map(|(_, iri)| format!("{iri}{rest}"))
    }
}
