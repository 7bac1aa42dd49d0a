//! Where files are. Two references to one file give equal locations, whatever way they take to it.

use std::borrow::Cow;
use std::fmt;
use std::path::{Component, Path, PathBuf};

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, percent_encode};

const STDIN_URL: &str = "file:///dev/stdin";
const NOT_IN_URL: &AsciiSet =
    &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`').add(b'{').add(b'}').add(b'\\');
const NOT_IN_PATH: &AsciiSet = &NOT_IN_URL.add(b'#').add(b'?').add(b'%');

/// A file or directory.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Location {
    /// Standard input.
    Stdin,
    /// An absolute path without `.` and `..`. Symbolic links are left in it, since they may be swapped.
    Path(PathBuf),
    /// An `http` or `https` URL without a fragment, a user name or a password.
    Url(String),
}

impl Location {
    /// The location of a path, which may be relative to the working directory.
    pub fn of_path(path: &Path) -> Location {
        let mut normal = PathBuf::new();
        for part in std::path::absolute(path).as_deref().unwrap_or(path).components() {
            match part {
                Component::ParentDir => _ = normal.pop(),
                Component::CurDir => {}
                part => normal.push(part),
            }
        }
        if normal == Path::new("/dev/stdin") { Location::Stdin } else { Location::Path(normal) }
    }

    /// Splits `PATH[#set]` or `URL[#set]`, as a user writes it, into its file and its simple name.
    pub(crate) fn of_name<'n>(name: &'n str, base: Option<&Path>) -> Result<(Location, &'n str), String> {
        let (file, fragment) = split_fragment(name);
        if is_url(file) {
            return Ok((Location::Stdin.join(file)?, fragment));
        }
        let path = |file: &str| base.unwrap_or(Path::new("")).join(file);
        // A `#` may be part of a path.
        let cuts = name.match_indices('#').map(|(at, _)| (&name[..at], &name[at + 1..])).chain([(name, "")]);
        let existing = cuts.rev().find(|(file, _)| name.contains('#') && !file.is_empty() && path(file).exists());
        match existing.unwrap_or((file, fragment)) {
            ("", _) => Err("it names no file".into()),
            ("-", fragment) => Ok((Location::Stdin, fragment)),
            (file, fragment) => Ok((Location::of_path(&path(file)), fragment)),
        }
    }

    /// Where a URL reference without a fragment leads from this file.
    pub(crate) fn join(&self, reference: &str) -> Result<Location, String> {
        if reference.is_empty() {
            return Ok(self.clone());
        }
        let base = match self {
            Location::Stdin => Location::of_path(Path::new("-")).url(),
            _ => self.url(),
        };
        let url = join_uri(&base, reference);
        let url = without_credentials(&url);
        let (scheme, authority, path) = split_uri(&url);
        match scheme {
            "http" | "https" if !authority.is_empty() => {
                Ok(Location::Url(percent_encode(url.as_bytes(), NOT_IN_URL).to_string()))
            }
            "file" if matches!(authority, "" | "localhost") => Ok(Location::of_path(&decode_path(path))),
            _ => Err("only local files and http and https URLs can be read".into()),
        }
    }

    /// The URL, with which the full names of the file's sets start.
    pub fn url(&self) -> String {
        match self {
            Location::Stdin => STDIN_URL.into(),
            Location::Path(path) => format!("file://{}", encode_path(path)),
            Location::Url(url) => url.clone(),
        }
    }

    /// `HOST` or `HOST:PORT`, of a URL.
    pub(crate) fn host(&self) -> Option<&str> {
        let Location::Url(url) = self else { return None };
        Some(split_uri(url).1)
    }

    /// The last part of the path.
    pub(crate) fn file_name(&self) -> Cow<'_, str> {
        match self {
            Location::Stdin => "".into(),
            Location::Path(path) => path.file_name().unwrap_or_default().to_string_lossy(),
            Location::Url(url) => split_query(split_uri(url).2).0.rsplit('/').next().unwrap_or_default().into(),
        }
    }
}

/// As a user would write it: a path below the working directory is relative.
impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Location::Stdin => out.write_str("<stdin>"),
            Location::Url(url) => out.write_str(url),
            Location::Path(path) => {
                let relative = std::env::current_dir().ok().and_then(|here| path.strip_prefix(here).ok());
                relative.filter(|rest| !rest.as_os_str().is_empty()).unwrap_or(path).display().fmt(out)
            }
        }
    }
}

/// The `USER:PASSWORD` in a URL, if it has any, with the URL's origin.
pub(crate) fn credentials(url: &str) -> Option<(String, &str)> {
    let (user, _) = split_uri(split_fragment(url).0).1.rsplit_once('@')?;
    Some((origin(url), user))
}

/// The scheme, host and port of a URL, in normal form.
pub(crate) fn origin(url: &str) -> String {
    let (scheme, authority, _) = split_uri(split_fragment(url).0);
    normal_uri(scheme, authority.rsplit('@').next().unwrap_or_default(), "")
}

/// A name as it may be shown to anyone.
pub(crate) fn without_credentials(name: &str) -> Cow<'_, str> {
    credentials(name).map_or(name.into(), |(_, user)| name.replacen(&format!("//{user}@"), "//", 1).into())
}

/// Whether a name starts as the URL of a file does.
pub(crate) fn is_url(name: &str) -> bool {
    let starts_with = |start: &&str| name.get(..start.len()).is_some_and(|head| head.eq_ignore_ascii_case(start));
    ["file:/", "http://", "https://"].iter().any(starts_with)
}

/// What stands before the first `#`, and what after.
pub(crate) fn split_fragment(reference: &str) -> (&str, &str) {
    reference.split_once('#').unwrap_or((reference, ""))
}

/// Undoes percent-encoding, where that gives text.
pub(crate) fn decode(text: &str) -> Cow<'_, str> {
    percent_decode_str(text).decode_utf8().unwrap_or(text.into())
}

pub(crate) fn encode_path(path: &Path) -> String {
    percent_encode(path.as_os_str().as_encoded_bytes(), NOT_IN_PATH).to_string()
}

#[cfg(unix)]
pub(crate) fn decode_path(path: &str) -> PathBuf {
    <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(percent_decode_str(path).collect()).into()
}

#[cfg(not(unix))]
pub(crate) fn decode_path(path: &str) -> PathBuf {
    decode(path.trim_start_matches('/')).into_owned().into()
}

fn split_query(path: &str) -> (&str, &str) {
    path.split_at(path.find('?').unwrap_or(path.len()))
}

/// The scheme, the authority and the rest. Each is empty if the reference lacks it.
fn split_uri(uri: &str) -> (&str, &str, &str) {
    let is_scheme = |text: &str| {
        text.starts_with(|c: char| c.is_ascii_alphabetic())
            && text.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
    };
    let (scheme, rest) = uri.split_once(':').filter(|(scheme, _)| is_scheme(scheme)).unwrap_or(("", uri));
    let Some(rest) = rest.strip_prefix("//") else { return (scheme, "", rest) };
    let (authority, path) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    (scheme, authority, path)
}

/// Resolves a reference without a fragment against an absolute URI (RFC 3986, section 5), in normal form.
pub(crate) fn join_uri(base: &str, reference: &str) -> String {
    let (base_scheme, base_authority, base_path) = split_uri(base);
    let (scheme, authority, path) = split_uri(reference);
    let is_opaque = |authority: &str, path: &str| authority.is_empty() && !path.starts_with('/');
    if reference.is_empty() {
        base.into()
    } else if is_opaque(authority, path) && (!scheme.is_empty() || is_opaque(base_authority, base_path)) {
        reference.into()
    } else if !scheme.is_empty() {
        normal_uri(scheme, authority, path)
    } else if !authority.is_empty() {
        normal_uri(base_scheme, authority, path)
    } else if path.starts_with('/') {
        normal_uri(base_scheme, base_authority, path)
    } else {
        let file = split_query(base_path).0;
        let kept = if path.starts_with('?') { file } else { &file[..file.rfind('/').map_or(0, |at| at + 1)] };
        normal_uri(base_scheme, base_authority, &format!("{kept}{path}"))
    }
}

fn normal_uri(scheme: &str, authority: &str, path: &str) -> String {
    let scheme = scheme.to_ascii_lowercase();
    let (user, host) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
    let host = host.strip_suffix(if scheme == "https" { ":443" } else { ":80" }).unwrap_or(host).to_ascii_lowercase();
    let (path, query) = split_query(path);
    let mut segments = Vec::new();
    for segment in path.strip_prefix('/').unwrap_or(path).split('/') {
        match segment {
            "." => {}
            ".." => _ = segments.pop(),
            _ => segments.push(segment),
        }
    }
    format!("{scheme}://{user}{host}/{}{query}", segments.join("/"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn references_resolve_to_a_normal_form() {
        for (base, reference, expected) in [
            ("http://h/a/b.json?q", "c.json", "http://h/a/c.json"),
            ("http://h/a/b.json", "../../c.json", "http://h/c.json"),
            ("http://h/a/b.json", "/c/./d", "http://h/c/d"),
            ("http://h/a/b.json", "?v=2", "http://h/a/b.json?v=2"),
            ("https://h/a", "//Other:443", "https://other/"),
            ("http://h", "c", "http://h/c"),
            ("file:///d/f", "HTTP://H:80/x", "http://h/x"),
            ("file:///d/f", "urn:x:y", "urn:x:y"),
            ("urn:x:y", "", "urn:x:y"),
        ] {
            assert_eq!(join_uri(base, reference), expected);
        }
    }

    #[test]
    fn a_path_comes_back_from_its_url() {
        let location = Location::of_path(Path::new("/my files/50% #1?/größe.json"));
        assert_eq!(Location::of_name(&format!("{}#x", location.url()), None), Ok((location, "x")));
    }
}
