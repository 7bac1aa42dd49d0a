//! What may be read. Data never widens this: only the user's own names and options do.

use std::path::{Component, PathBuf};

use foldhash::HashMap;

use crate::location::{self, decode_path};
use crate::{Error, Location, Options};

/// The hosts that may be asked for files.
#[derive(Clone)]
pub(crate) struct Access {
    /// From `--allow-host`. One without a port stands for all its ports.
    allowed: Vec<String>,
    /// From the URLs that the user gave, each with its port unless that is the usual one.
    named: Vec<String>,
    /// The `USER:PASSWORD` for each origin, percent-encoded as in a URL. No location has them, so nothing shows them.
    credentials: HashMap<String, String>,
}

impl Access {
    pub fn new(options: &Options) -> Access {
        let host = |text: &String| {
            let text = text.split_once("://").map_or(text.as_str(), |(_, rest)| rest);
            text.trim_end_matches('/').to_ascii_lowercase()
        };
        Access {
            allowed: options.allowed_hosts.iter().map(host).collect(),
            named: Vec::new(),
            credentials: HashMap::default(),
        }
    }

    /// Keeps any user name and password of a URL for requests to its origin. The user's own win over those in data.
    pub fn learn_credentials(&mut self, url: &str, is_from_user: bool) {
        if let Some((origin, user)) = location::credentials(url)
            && (is_from_user || !self.credentials.contains_key(&origin))
        {
            self.credentials.insert(origin, user.into());
        }
    }

    #[cfg(feature = "http")]
    pub fn credentials(&self, url: &str) -> Option<&str> {
        self.credentials.get(&location::origin(url)).map(String::as_str)
    }

    /// Admits the host of a URL that the user gave.
    pub fn admit(&mut self, location: &Location) {
        if self.check_host(location).is_err() {
            self.named.extend(location.host().map(String::from));
        }
    }

    /// Whether the host of a URL may be asked.
    pub fn check_host(&self, location: &Location) -> Result<(), Error> {
        let (Location::Url(url), Some(host)) = (location, location.host()) else { return Ok(()) };
        let usual_port = if url.starts_with("https") { "443" } else { "80" };
        let (name, port) = host.rsplit_once(':').filter(|(_, port)| !port.contains(']')).unwrap_or((host, usual_port));
        let allows = |allowed: &String| allowed == name || *allowed == format!("{name}:{port}");
        if self.named.iter().any(|named| named == host) || self.allowed.iter().any(allows) {
            return Ok(());
        }
        let reason = format!("its host is not among those given; allow it with --allow-host {host}");
        Err(Error::Forbidden { location: location.clone(), reason })
    }
}

/// The path that a location is read from, if it is local or `--map` makes it so. The longest prefix wins.
pub(crate) fn local_path(location: &Location, options: &Options) -> Option<PathBuf> {
    let url = match location {
        Location::Stdin => return None,
        Location::Path(path) => return Some(path.clone()),
        Location::Url(url) => url,
    };
    let candidates = options.maps.iter().filter_map(|(prefix, directory)| Some((url.strip_prefix(prefix)?, directory)));
    let (rest, directory) = candidates.min_by_key(|(rest, _)| rest.len())?;
    // Only plain parts, so that no encoded `..` leads out of the directory.
    let rest = decode_path(rest);
    let below: PathBuf = rest.components().filter(|part| matches!(part, Component::Normal(_))).collect();
    match Location::of_path(&directory.join(below)) {
        Location::Path(path) => Some(path),
        _ => None,
    }
}
