//! Writing an approximation as XML.

use std::collections::BTreeMap;
use std::io::{self, Write};

use hyperset_wdb::Location;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use quick_xml::escape::escape;

use super::{Approximation, Form, VERSION};

/// What a name may not have as it is, since it is part of a URL and of an attribute.
const ENCODED: &AsciiSet = &CONTROLS.add(b'%').add(b'#').add(b' ').add(b'"').add(b'&').add(b'<').add(b'>');

impl Approximation {
    /// Writes the approximation of the file at `source`.
    pub fn write(&self, out: &mut dyn Write, source: &Location, form: Form) -> io::Result<()> {
        let (url, reading) = (escape(source.url()), utf8_percent_encode(&self.reading, ENCODED));
        let form_name = if form == Form::Pairs { "pairs" } else { "compact" };
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        write!(out, r#"<simple-approximation version="{VERSION}" form="{form_name}" source="{url}""#)?;
        writeln!(out, r#" digest="{}" reading="{reading}">"#, self.digest)?;
        match form {
            Form::Pairs => self.write_pairs(out, &url),
            Form::Compact => self.write_classes(out),
        }?;
        writeln!(out, "</simple-approximation>")
    }

    fn write_pairs(&self, out: &mut dyn Write, url: &str) -> io::Result<()> {
        let full = |name| format!("{url}#{}", utf8_percent_encode(name, ENCODED));
        let names: Vec<_> = self.classes.iter().map(|(name, &class)| (full(name), class)).collect();
        for (place, (name, class)) in names.iter().enumerate() {
            writeln!(out, r#"  <facts set_name="{name}">"#)?;
            for (other, other_class) in &names[place + 1..] {
                let value = self.class_fact(*class, *other_class).map_or("unknown", |it| if it { "yes" } else { "no" });
                writeln!(out, r#"    <fact set_name="{other}" value="{value}"/>"#)?;
            }
            writeln!(out, "  </facts>")?;
        }
        Ok(())
    }

    fn write_classes(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut names = BTreeMap::<u32, Vec<String>>::new();
        for (name, &class) in &self.classes {
            names.entry(class).or_default().push(utf8_percent_encode(name, ENCODED).to_string());
        }
        for (class, names) in names {
            write!(out, r#"  <class id="{class}" names="{}""#, names.join(" "))?;
            if self.closed.contains(&class) {
                write!(out, r#" closed="yes""#)?;
            }
            let apart: Vec<_> = self.apart.range([class, 0]..=[class, u32::MAX]).map(|it| it[1].to_string()).collect();
            if !apart.is_empty() {
                write!(out, r#" differs="{}""#, apart.join(" "))?;
            }
            writeln!(out, "/>")?;
        }
        Ok(())
    }
}
