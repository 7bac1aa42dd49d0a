//! Which file or value each link of a document leads into. An `$id` is the base of the links that lie within it.

use foldhash::HashMap;
use hyperset_model::Label;

use super::outline::{DOCUMENT, Identity};
use super::{Context, Document, Outline, Reach, SlotId};
use crate::limits::{URI_FREE_BYTES, URI_MEAN_BYTES};
use crate::location::{join_uri, split_fragment};
use crate::{Error, Location};

/// The base URIs of a document.
struct Scopes<'a> {
    file: &'a Location,
    /// Each URI, with the value that has it. The first is the file's own.
    bases: Vec<(String, Option<SlotId>)>,
    /// The place in `bases` for each link.
    of_link: Vec<u32>,
    /// How many more bytes of URIs may be made.
    room: usize,
}

impl Scopes<'_> {
    /// Resolves a reference. Each result repeats its base, so a small file could ask for a great many bytes.
    fn join(&mut self, scope: usize, reference: &str) -> Result<String, Error> {
        let uri = join_uri(&self.bases[scope].0, reference);
        self.room = (self.room + URI_MEAN_BYTES + reference.len()).checked_sub(uri.len()).ok_or_else(|| {
            let reason =
                format!("the bases that `$id` gives are longer than the limit of {URI_MEAN_BYTES} bytes on average");
            Error::Unreadable { location: self.file.clone(), reason }
        })?;
        Ok(uri)
    }
}

/// A full URL below the folder of a remote base, as a relative one. Any other reference stays as it is.
fn below_base<'r>(base: &str, reference: &'r str) -> &'r str {
    let folder = base.rfind('/').map(|end| &base[..=end]).filter(|folder| folder.starts_with("http"));
    folder.and_then(|folder| reference.strip_prefix(folder)).filter(|rest| !rest.is_empty()).unwrap_or(reference)
}

impl Document {
    /// Fills `reaches`, `ids` and `anchors`.
    pub(super) fn aim_links(&mut self, identities: &[Identity], at: Context) -> Result<(), Error> {
        let (bases, of_link) = (vec![(at.location.url(), None)], vec![0; self.links.len()]);
        let mut scopes = Scopes { file: at.location, bases, of_link, room: URI_FREE_BYTES };
        // Each value of a stream is a scope of its own, which matters only to links and anchors.
        if !self.links.is_empty() || !identities.iter().all(|identity| identity.text.starts_with(DOCUMENT)) {
            self.read_identities(identities, &mut scopes)?;
        }
        let mut known: HashMap<(u32, Label, bool), u32> = HashMap::default();
        for (link, scope) in self.links.iter_mut().zip(std::mem::take(&mut scopes.of_link)) {
            let text = at.labels.text(link.text);
            let (file, fragment) = split_fragment(&text);
            let (has_fragment, next) = (!fragment.is_empty(), self.reaches.len() as u32);
            link.reach = *known.entry((scope, at.labels.intern(file), has_fragment)).or_insert(next);
            if link.reach == next && file.is_empty() {
                self.reaches.push(Reach::Within(scopes.bases[scope as usize].1));
            } else if link.reach == next {
                let uri = scopes.join(scope as usize, file)?;
                self.reaches.push(match self.ids.get(&uri) {
                    Some(&slot) => Reach::Within(Some(slot)),
                    None => {
                        let beside = at.location.join(below_base(&scopes.bases[scope as usize].0, file));
                        Reach::Outside { uri, beside, has_fragment }
                    }
                });
            }
        }
        Ok(())
    }

    fn read_identities(&mut self, identities: &[Identity], scopes: &mut Scopes) -> Result<(), Error> {
        let top = self.outline.as_ref().map_or(0, Outline::top);
        // The scopes around the identity at hand, each with the first identity that lies in it.
        let mut around: Vec<(usize, usize)> = Vec::new();
        for (place, identity) in identities.iter().enumerate().rev() {
            while around.pop_if(|&mut (_, first)| first > place).is_some() {}
            let mut scope = around.last().map_or(0, |&(scope, _)| scope);
            let (id, anchor) = split_fragment(&identity.text);
            if !id.is_empty() {
                let uri = scopes.join(scope, id)?;
                self.ids.insert(uri.clone(), identity.slot);
                scope = scopes.bases.len();
                scopes.bases.push((uri, Some(identity.slot)));
                scopes.of_link[identity.links.clone()].fill(scope as u32);
                around.push((scope, place - identity.inner));
            }
            if !anchor.is_empty() {
                self.anchors.insert((scopes.bases[scope].1.unwrap_or(top), anchor.into()), identity.slot);
            }
        }
        Ok(())
    }
}
