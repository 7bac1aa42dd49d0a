//! The sets that users name. Each keeps its node for as long as it is held, whatever becomes of its file.

use std::path::Path;

use hyperset_model::Node;

use super::Store;
use super::files::{Address, FileId, State};
use super::stage::Need;
use crate::error::quoted;
use crate::source::{self, access};
use crate::{Error, Location};

/// A set that somebody holds.
pub(super) struct Root {
    pub node: Node,
    /// Whether `node` is an anchor: a set of its own that repeats the edges of whatever the name stands for.
    pub is_anchor: bool,
    pub holds: usize,
}

impl Store {
    /// The set that `PATH[#set]` or `URL[#set]` names, with its file and all that it links to loaded. A relative path
    /// starts from the directory `base`, or else the working directory; `-` is standard input.
    ///
    /// The node is a stored one, and stands for that name until it is [released](Self::release).
    pub fn resolve(&mut self, name: &str, base: Option<&Path>) -> Result<Node, Error> {
        self.resolve_all(&[(name, base)]).map(|nodes| nodes[0])
    }

    /// [`resolve`](Self::resolve) for several names at once. Their files are read in parallel, and links may lead to
    /// the host of any of them.
    pub fn resolve_all(&mut self, names: &[(&str, Option<&Path>)]) -> Result<Vec<Node>, Error> {
        let addresses = names.iter().map(|&(name, base)| self.enter(name, base)).collect::<Result<Vec<_>, _>>()?;
        self.load(&addresses.iter().map(|&address| self.need(address, true)).collect::<Vec<Need>>())?;
        for &address in &addresses {
            let is_spare =
                self.files[address.file].spare.contains_key(&address.fragment) || self.breakage(address.file).is_some();
            if !is_spare && !self.roots.contains_key(&address) && self.find(address).is_none() {
                return Err(self.unknown(address));
            }
        }
        Ok(addresses.into_iter().map(|address| self.hold_address(address)).collect())
    }

    /// Makes simple names in updates mean sets of the file in `name`, which is written as for `resolve`.
    pub fn set_home(&mut self, name: &str, base: Option<&Path>) -> Result<(), Error> {
        self.home = Some(self.enter(name, base)?.file);
        Ok(())
    }

    /// The URL of the file that simple names in updates refer to.
    pub fn home(&self) -> Option<&str> {
        self.home.map(|home| self.files[home].url.as_str())
    }

    /// From now on, names in queries and updates reach only the files that are loaded and the hosts allowed so far.
    pub fn confine(&mut self) {
        self.confined = true;
    }

    /// The set whose members a held root repeats. Any other node stands for itself.
    pub fn target_of(&self, node: Node) -> Node {
        self.sets.target_of(node)
    }

    /// Keeps a node from `resolve` through one more [`release`](Self::release).
    pub fn hold(&mut self, node: Node) {
        if let Some(root) = self.roots.values_mut().find(|root| root.node == node) {
            root.holds += 1;
        }
    }

    /// Undoes one `resolve` or `hold`. After the last, the node may no longer be used.
    pub fn release(&mut self, node: Node) {
        let Some((&address, root)) = self.roots.iter_mut().find(|(_, root)| root.node == node) else { return };
        root.holds = root.holds.saturating_sub(1);
        if root.holds == 0 && self.roots.remove(&address).is_some_and(|root| root.is_anchor) {
            self.sets.untie(node);
            self.sets.clear(node);
        }
    }

    /// The address of a name that the user gave.
    fn enter(&mut self, name: &str, base: Option<&Path>) -> Result<Address, Error> {
        let (location, fragment) = Store::split_name(name, base)?;
        let file = self.reachable_file(&location)?;
        self.admit_host(&location);
        if !self.confined {
            self.files[file].direct = true;
            self.access.learn_credentials(name, true);
            if self.files[file].provided.is_none() {
                self.files[file].provided = source::drain(&location)?;
            }
        }
        Ok(Address { file, fragment: self.labels.intern(fragment) })
    }

    /// The number of a file, unless the store is confined and the file is beyond its bounds.
    pub(super) fn reachable_file(&mut self, location: &Location) -> Result<FileId, Error> {
        let is_served = |file: FileId| {
            matches!(self.files[file].state, State::Loaded(_) | State::Pending) || self.breakage(file).is_some()
        };
        if self.confined && !self.files.find(location).is_some_and(is_served) {
            if access::local_path(location, &self.options).is_some() || location.host().is_none() {
                let reason = "it is not part of the served data".into();
                return Err(Error::Forbidden { location: location.clone(), reason });
            }
            self.access.check_host(location)?;
        }
        Ok(self.files.id(location))
    }

    pub(super) fn unknown(&self, address: Address) -> Error {
        let (file, name) = (&self.files[address.file].location, quoted(&self.labels.text(address.fragment)));
        Error::Name(match self.is_pointer(address.fragment) {
            true => format!("{file} has no value at {name}"),
            false => format!("{file} has no set named {name}"),
        })
    }

    fn hold_address(&mut self, address: Address) -> Node {
        if let Some(root) = self.roots.get_mut(&address) {
            root.holds += 1;
            return root.node;
        }
        let target = self.node_at(address);
        let is_top = self.labels.with_text(address.fragment, str::is_empty);
        let own_root = self.files[address.file].content().map(|content| content.placement.node(content.document.root));
        // A file's root keeps its node if it has no name. If it has one, another set may take its place.
        let is_stable = self.address(target) == Some(address)
            || is_top && own_root == Some(target) && !(target.is_named() && self.is_live);
        let node = if is_stable { target } else { self.sets.add(is_top && target.is_named()) };
        if !is_stable {
            self.set_name(node, address);
            self.sets.tie(node, target);
        }
        self.roots.insert(address, Root { node, is_anchor: !is_stable, holds: 1 });
        node
    }

    /// Makes each root repeat the set that its name stands for now.
    pub(super) fn tie_roots(&mut self) {
        self.sets.untie_all();
        for address in self.roots.keys().copied().collect::<Vec<_>>() {
            let target = self.node_at(address);
            let Some(root) = self.roots.get_mut(&address).filter(|root| root.node != target) else { continue };
            let node = root.node;
            // A set that its file has given up is free to serve as an anchor.
            root.is_anchor |= !node.is_named();
            if root.is_anchor || self.address(node) == Some(address) {
                self.sets.tie(node, target);
            } else {
                let name = self.name(node).unwrap_or_default();
                self.warnings.push(format!("{name} is no longer the root of its file, but still stands for it"));
            }
        }
    }
}
