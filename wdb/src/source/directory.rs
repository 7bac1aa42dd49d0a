//! A directory as the set `{ 'relative/path': root, … }`.

use std::path::{Path, PathBuf};
use std::{fs, io};

use globset::{GlobBuilder, GlobSet};
use hyperset_model::Node;

use super::{gzip, read_file, text, unreadable};
use crate::error::quoted;
use crate::location::encode_path;
use crate::read::rdf::{self, Resources};
use crate::read::{Builder, Context, Document, Fault, Undefined};
use crate::{Error, Format, Location, Parsing, Place, limits};

/// What a directory holds, as sorted paths.
#[derive(Default)]
pub(crate) struct Listing {
    /// The files to read, relative to the top.
    pub files: Vec<PathBuf>,
    /// The directories that were listed.
    pub directories: Vec<PathBuf>,
    /// The entries that are not read although no pattern rules them out, relative to the top.
    passed_over: Vec<PathBuf>,
}

/// The patterns of `--glob`. As in `.gitignore`, one without a `/` matches a name at any depth.
fn patterns(globs: &[String]) -> io::Result<GlobSet> {
    let mut all = GlobSet::builder();
    for glob in globs {
        let anchored = if glob.contains('/') { glob.trim_start_matches("./").into() } else { format!("**/{glob}") };
        let unfit = |error: globset::Error| io::Error::other(format!("--glob {}: {}", quoted(glob), error.kind()));
        all.add(GlobBuilder::new(&anchored).literal_separator(true).build().map_err(unfit)?);
    }
    all.build().map_err(io::Error::other)
}

/// Whether a hidden directory may hold a file that is wanted. A large one is not searched to its end.
fn may_hold(directory: &Path, is_wanted: &impl Fn(&Path) -> bool) -> bool {
    let (mut waiting, mut seen) = (vec![directory.to_owned()], 0);
    while let Some(directory) = waiting.pop() {
        for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
            seen += 1;
            match entry.file_type() {
                _ if seen > limits::SEARCHED_ENTRIES => return true,
                Ok(kind) if kind.is_dir() => waiting.push(entry.path()),
                _ if is_wanted(&entry.path()) => return true,
                _ => {}
            }
        }
    }
    false
}

/// Lists the files below `top` that have a known extension. `.git` and symbolic links to directories are never entered.
pub(super) fn list(top: &Path, parsing: &Parsing) -> io::Result<Listing> {
    let patterns = patterns(&parsing.globs)?;
    let relative = |path: &Path| path.strip_prefix(top).unwrap_or(path).to_owned();
    let is_wanted = |path: &Path| patterns.is_empty() || patterns.is_match(relative(path));
    let mut listing = Listing { directories: vec![top.to_owned()], ..Listing::default() };
    let mut next = 0;
    while let Some(directory) = listing.directories.get(next) {
        for entry in fs::read_dir(directory)? {
            let entry = entry?;
            let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
            let is_shown = parsing.hidden || !name.starts_with('.');
            if name == ".git" {
                continue;
            } else if entry.file_type()?.is_dir() && is_shown {
                listing.directories.push(path);
            } else if path.is_dir() {
                listing.passed_over.extend(may_hold(&path, &is_wanted).then(|| relative(&path)));
            } else if is_wanted(&path) {
                let is_read = is_shown && Format::of_file_name(&name).is_some() && path.is_file();
                if is_read { &mut listing.files } else { &mut listing.passed_over }.push(relative(&path));
            }
        }
        next += 1;
    }
    [&mut listing.files, &mut listing.directories, &mut listing.passed_over].into_iter().for_each(|it| it.sort());
    Ok(listing)
}

impl Listing {
    fn warning(&self, location: &Location) -> Option<String> {
        // A hidden entry says more than a README does.
        let is_hidden = |path: &&PathBuf| path.file_name().is_some_and(|name| name.as_encoded_bytes()[0] == b'.');
        let example = self.passed_over.iter().find(is_hidden).or(self.passed_over.first())?;
        let example = quoted(&example.to_string_lossy());
        let entries = match self.passed_over.len() {
            1 => format!("1 file or folder is passed over: {example}"),
            count => format!("{count} files or folders are passed over, such as {example}"),
        };
        Some(format!(
            "{location}: {entries}; `--hidden` reads hidden ones too, and `--glob` says which files are meant"
        ))
    }
}

/// An RDF file that is one graph with the others of its directory.
pub(super) struct Part {
    path: PathBuf,
    location: Location,
    format: Format,
    pub text: String,
    warning: Option<String>,
    /// What the strict parser has found wrong.
    flaw: Option<Fault>,
}

/// The RDF files of a listing, if there are several. They are read with the directory, since they share their names.
pub(super) fn graph_parts(top: &Path, listing: &Listing) -> Result<Vec<Part>, Error> {
    let format = |file: &PathBuf| Format::of_file_name(&file.file_name()?.to_string_lossy()).filter(|it| it.is_rdf());
    let files: Vec<_> = listing.files.iter().filter_map(|file| Some((top.join(file), format(file)?))).collect();
    let part = |(path, format): (PathBuf, Format)| {
        let location = Location::Path(path.clone());
        let bytes = read_file(&path).map_err(|error| unreadable(&location, error))?;
        let bytes = gzip::unpack(bytes, limits::FILE_BYTES).map_err(|reason| unreadable(&location, reason))?;
        let text::Decoded { text, warning } = text::decode(bytes, &location)?;
        Ok(Part { path, location, format, text, warning, flaw: None })
    };
    if files.len() < 2 { Ok(Vec::new()) } else { files.into_iter().map(part).collect() }
}

/// Reads the parts of the graph and returns their roots, or else the place of the first that has a fault.
fn read_graph(parts: &[Part], out: &mut Builder) -> Result<Vec<Node>, (usize, Fault)> {
    let sources = parts.iter().map(|Part { text, format, location, flaw, .. }| rdf::Source {
        text,
        format: *format,
        location,
        is_lenient: flaw.is_some(),
    });
    let sources: Vec<_> = sources.collect();
    let mut resources = Resources::new(&sources, out);
    let read = |(place, &source)| resources.read(source, out).map_err(|fault| (place, fault));
    sources.iter().enumerate().map(read).collect()
}

/// A document with a link to each file. Its text is the list of them, so that a message can point at one.
pub(super) fn read(top: &Path, listing: Listing, mut parts: Vec<Part>, context: Context) -> Result<Document, Error> {
    let (mut out, roots) = loop {
        let mut out = Builder::new(context, 0, false, false);
        parts.iter().for_each(|part| out.depend_on(part.path.clone()));
        match read_graph(&parts, &mut out) {
            Ok(roots) => break (out, roots),
            Err((place, fault)) => match &mut parts[place] {
                Part { flaw: flaw @ None, .. } => *flaw = Some(fault),
                part => return Err(Error::at(&part.location, &part.text, fault.offset, fault.message)),
            },
        }
    };
    let (root, mut text, mut graph) = (out.reserve(), String::new(), parts.iter().zip(roots).peekable());
    out.on_undefined(Undefined::Error);
    for file in &listing.files {
        let name = file.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/");
        out.at(text.len());
        let member = match graph.next_if(|(part, _)| part.path == top.join(file)) {
            Some((_, subjects)) => subjects,
            None => out.link(&format!("file://{}", encode_path(&top.join(file)))),
        };
        out.add(root, out.label(&name), member);
        text.extend([&name, "\n"]);
    }
    let mut document = out.finish(root, text, None)?;
    document.warnings.extend(listing.warning(context.location));
    for Part { location, text, warning, flaw, .. } in parts {
        let flaw = flaw.map(|flaw| format!("{}: {}", Place::of(&location, &text, flaw.offset), rdf::tolerated(&flaw)));
        document.warnings.extend(warning.into_iter().chain(flaw));
    }
    document.directories = listing.directories;
    Ok(document)
}
