//! A directory as the set `{ 'relative/path': root, … }`.

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::location::encode_path;
use crate::read::{Builder, Context, Document, Undefined};
use crate::{Error, Format};

/// The files below `top` that have a known extension, as sorted relative paths, and the directories that hold them.
/// Hidden entries and symbolic links to directories are passed over.
pub(super) fn list(top: &Path) -> io::Result<(Vec<PathBuf>, Vec<PathBuf>)> {
    let (mut files, mut directories) = (Vec::new(), vec![top.to_owned()]);
    let mut next = 0;
    while let Some(directory) = directories.get(next) {
        for entry in fs::read_dir(directory)? {
            let entry = entry?;
            let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
            if name.starts_with('.') {
                continue;
            }
            if entry.file_type()?.is_dir() {
                directories.push(path);
            } else if Format::of_file_name(&name).is_some() && path.is_file() {
                files.extend(path.strip_prefix(top).map(Path::to_owned));
            }
        }
        next += 1;
    }
    files.sort();
    directories.sort();
    Ok((files, directories))
}

/// A document with a link to each file. Its text is the list of them, so that a message can point at one.
pub(super) fn read(top: &Path, files: &[PathBuf], context: Context) -> Result<Document, Error> {
    let mut out = Builder::new(context, 0, false, false);
    let mut text = String::new();
    let root = out.reserve();
    out.on_undefined(Undefined::Error);
    for file in files {
        let name = file.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/");
        out.at(text.len());
        let link = out.link(&format!("file://{}", encode_path(&top.join(file))));
        out.add(root, out.label(&name), link);
        text.extend([&name, "\n"]);
    }
    out.finish(root, text, false)
}
