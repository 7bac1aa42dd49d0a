//! Looking at files and names without loading anything.

use std::path::Path;

use hyperset_model::Node;
use xxhash_rust::xxh3::xxh3_128;

use super::Store;
use crate::error::quoted;
use crate::location::without_credentials;
use crate::{Error, Location, Options, Parsing, source};

impl Store {
    /// How it reads files.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The further options.
    pub fn parsing(&self) -> &Parsing {
        &self.parsing
    }

    /// The file and the simple name in a name that is written as for [`resolve`](Self::resolve).
    pub fn split_name<'n>(name: &'n str, base: Option<&Path>) -> Result<(Location, &'n str), Error> {
        Location::of_name(name, base).map_err(|reason| {
            Error::Name(format!("{} is not the name of a set: {reason}", quoted(&without_credentials(name))))
        })
    }

    /// Lets files be read from the host of a URL that the user gave, unless the store is confined.
    pub fn admit_host(&mut self, location: &Location) {
        if !self.confined && source::access::local_path(location, &self.options).is_none() {
            self.access.admit(location);
        }
    }

    /// The bytes of a file, if it exists and its host is admitted.
    pub fn read_bytes(&self, location: &Location) -> Option<Vec<u8>> {
        source::bytes(location, &self.options, &self.access)
    }

    /// A digest of a file as it was loaded, with the DTD that it took, or else of its bytes as they are now.
    pub fn digest(&self, location: &Location) -> Option<String> {
        let digest = match self.files.find(location).and_then(|file| self.files[file].content()) {
            None => xxh3_128(&self.read_bytes(location)?),
            Some(content) => content.document.dependencies.iter().fold(content.version.digest, |digest, path| {
                xxh3_128(&[&digest.to_le_bytes()[..], &source::read_file(path).unwrap_or_default()].concat())
            }),
        };
        Some(format!("xxh3-128:{digest:032x}"))
    }

    /// The set that a name stands for at present, with its file and its simple name. The name is written as in an
    /// update. The node is not held, so it is good until the next change.
    pub fn lookup(&mut self, name: &str) -> Result<(Node, Location, String), Error> {
        let address = self.parse_name(name)?;
        let found = self.find(address);
        let file = &self.files[address.file];
        match found.or_else(|| file.spare.get(&address.fragment).copied()) {
            Some(node) => Ok((node, file.location.clone(), self.labels.text(address.fragment))),
            None if file.content().is_some() => Err(self.unknown(address)),
            None => Err(Error::Name(format!("{} is not part of the data", file.location))),
        }
    }
}
