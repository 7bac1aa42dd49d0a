//! Starting without the files that cannot be read. Each counts as missing until it is mended.

use super::Store;
use super::files::{FileId, State};
use crate::source::Outcome;
use crate::{Error, Location};

impl Store {
    /// Says whether a file that cannot be read is passed over, where it is not loaded yet.
    pub fn tolerate_broken_files(&mut self, is_tolerant: bool) {
        self.is_tolerant = is_tolerant;
    }

    /// The files that were passed over and are still unread, each with the cause.
    pub fn broken_files(&self) -> impl Iterator<Item = (&Location, &Error)> {
        self.broken.iter().filter_map(|&file| Some((&self.files[file].location, self.breakage(file)?)))
    }

    pub(super) fn breakage(&self, file: FileId) -> Option<&Error> {
        match &self.files[file].state {
            State::Absent(error) if self.broken.contains(&file) => Some(error),
            _ => None,
        }
    }

    pub(super) fn tolerate(&mut self, file: FileId, outcome: Result<Outcome, Error>) -> Result<Outcome, Error> {
        let error = match outcome {
            _ if !self.is_tolerant || self.files[file].content().is_some() => return outcome,
            Ok(Outcome::Absent(error)) if self.files[file].direct => error,
            Err(error @ Error::Unreadable { .. }) => error,
            Err(error) => Error::Unreadable { location: self.files[file].location.clone(), reason: error.to_string() },
            outcome => return outcome,
        };
        self.broken.insert(file);
        Ok(Outcome::Absent(error))
    }
}
