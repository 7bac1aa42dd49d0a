//! Reading only the files that a question needs ([`Options::lazy`](crate::Options::lazy)).

use std::collections::BTreeSet;

use foldhash::HashSet;
use hyperset_model::Node;

use super::Store;
use super::files::{Address, FileId, State};
use super::stage::Stage;
use crate::Error;

impl Store {
    /// Whether a node stands in for a set of a file that has not been read. It has a name and no members so far.
    pub fn is_pending(&self, node: Node) -> bool {
        self.pending_address(node).is_some()
    }

    fn pending_address(&self, node: Node) -> Option<Address> {
        let address = self.address(self.sets.target_of(node));
        address.filter(|address| matches!(self.files[address.file].state, State::Pending))
    }

    /// Whether links lead to any file that has not been read.
    pub fn has_pending(&self) -> bool {
        self.files.ids().any(|file| matches!(self.files[file].state, State::Pending))
    }

    /// Whether any file is pending, or could be again.
    pub fn has_lazy_files(&self) -> bool {
        let is_linked = |file: FileId| !self.files[file].direct && self.files[file].content().is_some();
        (self.options.lazy || self.options.lazy_downloads)
            && (self.has_pending() || self.files.ids().any(|file| is_linked(file) && self.may_wait(file)))
    }

    /// Whether a link to a file leaves it unread. A host that may not be asked is refused at once.
    pub(super) fn may_wait(&self, file: FileId) -> bool {
        let location = &self.files[file].location;
        self.options.lazy
            || self.options.lazy_downloads && self.is_remote(location) && self.access.check_host(location).is_ok()
    }

    /// Reads, in parallel, the files of those nodes that are pending.
    ///
    /// A node that stood in for a named set is that set from then on. One that stood in for a file's root or for a
    /// JSON Pointer is given up, and the edges that led to it lead to the real set: see [`fetched`](Self::fetched).
    pub fn fetch(&mut self, nodes: &[Node]) -> Result<(), Error> {
        let pending = nodes.iter().filter_map(|&node| self.pending_address(node));
        self.load(&pending.map(|address| self.need(address, false)).collect::<Vec<_>>())
    }

    /// The set that a node stood in for while it was pending. Any other node stands for itself.
    pub fn fetched(&mut self, node: Node) -> Node {
        let is_spare = |address: &Address| self.files[address.file].spare.get(&address.fragment) == Some(&node);
        self.address(node).filter(is_spare).and_then(|address| self.find(address)).unwrap_or(node)
    }

    /// Lets go of the files that hold none of the `needed` nodes, so that links into them are pending again. Files
    /// that a held root or a streamed change names stay. Says whether any file went.
    pub fn retain_files(&mut self, needed: impl IntoIterator<Item = Node>) -> Result<bool, Error> {
        let needed: HashSet<u32> = needed.into_iter().filter_map(|node| self.sets.target_of(node).index()).collect();
        let mut unwanted = BTreeSet::new();
        for (file, content) in self.files.loaded() {
            // A file that is only a link has no set of its own by which it could be needed.
            let is_forward = content.document.root.index().is_none();
            if !is_forward && !content.placement.indices().any(|index| needed.contains(&index)) {
                unwanted.insert(file);
            }
        }
        let mut stage = Stage::without(unwanted);
        self.stage(&mut stage, &[])?;
        Ok(self.commit(stage))
    }
}
