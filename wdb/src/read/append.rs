//! Lines that have been appended to a JSON Lines file or a table, read on their own.

use hyperset_model::Node;

use super::{Builder, Context, Document, run_reader};
use crate::Parsing;

/// What it takes to read further lines of a file without those before them.
#[derive(Clone, Default)]
pub(crate) struct Preamble {
    /// For a table, the lines that say what its delimiter and its columns are.
    pub text: String,
    pub delimiter: Option<u8>,
}

/// Further lines of a document, as one of their own.
pub(crate) struct Appendix {
    pub document: Document,
    /// The names that the earlier lines have too: each set of this document with that of the other.
    pub shared: Vec<(Node, Node)>,
}

impl Document {
    /// Whether nothing in it hangs on where its values stand, or can lead to values that are yet to come.
    fn is_self_contained(&self) -> bool {
        self.links.is_empty() && self.ids.is_empty() && self.anchors.is_empty() && self.places.is_none()
    }

    /// Reads lines that follow this document's. There is no result if they are broken, deserve a warning, or would change
    /// what the earlier ones mean. Then the whole file has to be read again, which also says what is wrong and where.
    pub fn read_appendix(&self, lines: &str, context: Context) -> Option<Appendix> {
        let (preamble, format) = self.preamble.as_ref().zip(self.format).filter(|_| self.is_self_contained())?;
        let (text, labels) = ([&preamble.text, lines].concat(), context.labels);
        let parsing = &Parsing { delimiter: preamble.delimiter, ..context.parsing.clone() };
        let context = Context { parsing, addressable: self.is_addressable, ..context };
        let mut out = Builder::new(context, text.len(), self.outline.is_some(), false);
        let root = run_reader(format, &text, false, &mut out).ok().filter(|_| !parsing.exact.repeats)?;

        let (names, mut shared) = (&mut out.document().names, Vec::new());
        for name in names.entries().to_vec() {
            // A reference to `#x` means `x` if there is one, on whichever line.
            let text = labels.text(name.label);
            let with_hash = labels.intern(&format!("#{text}"));
            (!text.starts_with('#') && self.names.get(with_hash, labels).is_none()).then_some(())?;
            if let Some(earlier) = self.names.get(name.label, labels) {
                (!names.is_defined(name.node()) && !self.homonyms.contains(&name.label)).then_some(())?;
                if self.names.is_defined(earlier) {
                    names.define(name.node());
                }
                shared.push((name.node(), earlier));
            }
        }
        let document = out.finish(root, text, Some(format)).ok()?;
        let is_quiet = document.warnings.is_empty() && (document.dangling.is_none() || self.dangling.is_some());
        (is_quiet && document.is_self_contained()).then_some(Appendix { document, shared })
    }
}
