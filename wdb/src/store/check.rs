//! Whether the state that the files are about to have is one that the store may take.

use super::Store;
use super::files::{Address, FileId, State};
use super::locate::{Step, step};
use super::stage::Stage;
use crate::Error;
use crate::error::quoted;
use crate::location::{split_fragment, without_credentials};
use crate::read::{Document, Undefined};

impl Store {
    /// Why a file that is reached has no document.
    fn absence<'s>(&'s self, stage: &'s Stage, file: FileId) -> Option<&'s Error> {
        match &self.files[file].state {
            State::Absent(error) if !stage.fresh.contains_key(&file) => stage.absent.get(&file).or(Some(error)),
            _ => stage.absent.get(&file),
        }
    }

    /// Checks that held names, and the links of files that require it, will lead somewhere.
    pub(super) fn check(&self, stage: &Stage) -> Result<(), Error> {
        let has = |document: &Document, fragment: &str| {
            !matches!(step(document, None, fragment, &self.labels), Step::Nowhere)
        };
        for &address in self.roots.keys() {
            let fragment = self.labels.text(address.fragment);
            if let (Some(new), Some(old)) = (stage.fresh.get(&address.file), self.files[address.file].content())
                && has(&old.document, &fragment)
                && !has(&new.document, &fragment)
            {
                return Err(self.unknown(address));
            }
        }
        let is_new = |file: &FileId| stage.fresh.contains_key(file) || stage.absent.contains_key(file);
        for &file in &stage.reached {
            let Some((document, targets)) =
                self.staged(stage, file).filter(|(found, _)| found.undefined != Undefined::Atom)
            else {
                continue;
            };
            for link in &document.links {
                let target = &targets[link.reach as usize];
                if !is_new(&file) && !target.as_ref().is_ok_and(is_new) {
                    continue;
                }
                let text = self.labels.text(link.text);
                let fragment = split_fragment(&text).1;
                let reason = match target.as_ref().map(|&id| (id, self.staged(stage, id), self.absence(stage, id))) {
                    Err(reason) => reason.clone(),
                    Ok((id, _, Some(_))) if self.broken.contains(&id) => continue,
                    Ok((_, _, Some(error))) => error.to_string(),
                    Ok((id, Some((other, _)), _)) if !has(other, fragment) => {
                        self.unknown(Address { file: id, fragment: self.labels.intern(fragment) }).to_string()
                    }
                    Ok(_) => continue,
                };
                let message = format!("the link {} leads nowhere: {reason}", quoted(&without_credentials(&text)));
                return Err(Error::at(&self.files[file].location, &document.text, link.offset as usize, message));
            }
        }
        Ok(())
    }
}
