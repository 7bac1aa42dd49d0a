//! The names of the stored sets, which other threads may read while the store changes.

use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use hyperset_model::{Labels, Node};

use super::files::{Address, Files};

/// A handle on the names of a store's sets. A set keeps its name until it is reclaimed.
#[derive(Clone)]
pub struct Names {
    table: Arc<RwLock<Table>>,
    labels: Arc<Labels>,
}

#[derive(Default)]
pub(super) struct Table {
    /// By the index of the set.
    pub addresses: Vec<Option<Address>>,
    /// By the place of the file.
    urls: Vec<String>,
}

impl Table {
    fn address(&self, node: Node) -> Option<Address> {
        *self.addresses.get(node.index().filter(|_| node.is_named())? as usize)?
    }

    pub fn set(&mut self, node: Node, address: Address, files: &Files) {
        let Some(index) = node.index().filter(|_| node.is_named()) else { return };
        if self.addresses.len() <= index as usize {
            self.addresses.resize(index as usize + 1, None);
        }
        self.addresses[index as usize] = Some(address);
        if self.urls.len() <= address.file.place() {
            self.urls.extend(files.ids().skip(self.urls.len()).map(|file| files[file].url.clone()));
        }
    }
}

impl Names {
    pub(super) fn new(labels: Arc<Labels>) -> Names {
        Names { table: Arc::default(), labels }
    }

    fn read(&self) -> RwLockReadGuard<'_, Table> {
        self.table.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn write(&self) -> RwLockWriteGuard<'_, Table> {
        self.table.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn address(&self, node: Node) -> Option<Address> {
        node.is_named().then(|| self.read().address(node))?
    }

    /// The full name of a set for which [`Node::is_named`] holds.
    pub fn name(&self, node: Node) -> Option<String> {
        let table = node.is_named().then(|| self.read())?;
        let Address { file, fragment } = table.address(node)?;
        let url = &table.urls[file.place()];
        Some(self.labels.with_text(fragment, |name| if name.is_empty() { url.clone() } else { [url, name].join("#") }))
    }

    /// The texts of the store's labels.
    pub fn labels(&self) -> &Arc<Labels> {
        &self.labels
    }
}
