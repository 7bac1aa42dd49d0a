//! `hyperset approximate`.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::{Args, ValueHint};
use hyperset::Format;
use hyperset_engine::{Approximation, ApproximationForm as Form, Location, PAIR_FORM_NAMES};

use super::console;
use super::options::{ReadingOptions, one_of};

/// The most names for which every pair is listed on request.
const MAX_PAIR_FORM_NAMES: usize = 2000;

/// Write what a file alone says about the equality of its named sets, beside it
#[derive(Args)]
#[command(after_help = "Example:
  hyperset approximate bibliography.xml   writes bibliography.approximation.xml")]
pub struct Arguments {
    /// A local file. The files that it links to are not read
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    file: String,
    /// List every pair of names, or the names class by class [default: pairs for up to 200 names]
    #[arg(long, value_name = "FORM", value_parser = one_of(&[("pairs", Form::Pairs), ("compact", Form::Compact)]))]
    form: Option<Form>,
    #[command(flatten)]
    reading: ReadingOptions,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        if self.file == "-" || self.file.starts_with("http://") || self.file.starts_with("https://") {
            bail!("cannot write beside {}: give a local file", self.file);
        }
        let compute =
            || Approximation::compute(&self.file, self.reading.options().reading, self.reading.parsing(Format::Text));
        let (source, approximation) = console::with_progress("comparing", compute)?;
        let Some(ref target @ Location::Path(ref path)) = Approximation::location(&source) else {
            bail!("cannot write beside {source}: give a local file");
        };
        let names = approximation.name_count();
        let form = self.form.unwrap_or(if names <= PAIR_FORM_NAMES { Form::Pairs } else { Form::Compact });
        if form == Form::Pairs && names > MAX_PAIR_FORM_NAMES {
            bail!(
                "{source} has {names} names, and pairs are listed for at most {MAX_PAIR_FORM_NAMES}; use --form compact"
            );
        }
        replace(path, |out| approximation.write(out, &source, form))
            .with_context(|| format!("cannot write {target}"))?;
        if approximation.is_cut() {
            console::warn(["too many sets depend on other files to examine every pair; the rest stay unknown".into()])?;
        }
        let [equal, different, unknown] = approximation.pair_counts();
        console::print_line(format_args!(
            "file: {target}\nnames: {names}\nequal pairs: {equal}\ndifferent pairs: {different}\nunknown pairs: {unknown}"
        ))
    }
}

/// Writes a file so that no reader sees a part of it.
fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let draft: PathBuf = path.with_added_extension(format!("{}.tmp", std::process::id()));
    let mut out = BufWriter::new(File::create(&draft)?);
    let written = write(&mut out).and_then(|()| out.flush()).and_then(|()| fs::rename(&draft, path));
    written.inspect_err(|_| drop(fs::remove_file(&draft)))
}
