//! The input formats, and how a file's is told from its name and content.

use std::str::FromStr;

/// A format that can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Set equations.
    Equations,
    /// XML-WDB or any other XML, as the root element says.
    Xml,
    /// JSON.
    Json,
    /// JSON values one after another, usually one on each line.
    JsonLines,
    /// YAML.
    Yaml,
    /// A table with commas or semicolons.
    Csv,
    /// A table with tabs.
    Tsv,
    /// An edge list.
    Edges,
    /// A transition system in the Aldebaran format.
    Aut,
    /// RDF as N-Triples.
    NTriples,
    /// RDF as Turtle.
    Turtle,
    /// TOML.
    Toml,
}

const EXTENSIONS: [(Format, &[&str]); 12] = [
    (Format::Equations, &["wdb"]),
    (Format::Xml, &["xml", "xsd", "xsl", "xslt", "xhtml", "svg", "rss", "atom", "pom", "graphml", "gpx", "kml"]),
    (Format::Json, &["json", "geojson", "jsonld"]),
    (Format::JsonLines, &["jsonl", "ndjson"]),
    (Format::Yaml, &["yaml", "yml"]),
    (Format::Toml, &["toml"]),
    (Format::Csv, &["csv"]),
    (Format::Tsv, &["tsv", "tab"]),
    (Format::Edges, &["edges"]),
    (Format::Aut, &["aut"]),
    (Format::NTriples, &["nt"]),
    (Format::Turtle, &["ttl"]),
];

impl FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Format, String> {
        match name.to_ascii_lowercase().as_str() {
            "text" | "equations" => Ok(Format::Equations),
            "xml-wdb" => Ok(Format::Xml),
            "json-lines" | "jsonlines" => Ok(Format::JsonLines),
            "aldebaran" => Ok(Format::Aut),
            "ntriples" | "n-triples" => Ok(Format::NTriples),
            "turtle" => Ok(Format::Turtle),
            other => Format::of_extension(other).ok_or_else(|| format!("expected one of {}", Format::names())),
        }
    }
}

impl Format {
    /// The usual name of each format, for messages.
    pub(crate) fn names() -> String {
        EXTENSIONS.map(|(_, extensions)| extensions[0]).join(", ")
    }

    fn of_extension(extension: &str) -> Option<Format> {
        EXTENSIONS.iter().find(|(_, extensions)| extensions.contains(&extension)).map(|&(format, _)| format)
    }

    /// The format that a file's extension stands for, in any case and before any `.gz`.
    pub(crate) fn of_file_name(name: &str) -> Option<Format> {
        let name = name.to_ascii_lowercase();
        match name.strip_suffix(".gz").unwrap_or(&name) {
            "cargo.lock" | "poetry.lock" | "uv.lock" => Some(Format::Toml),
            name => Format::of_extension(name.rsplit_once('.')?.1),
        }
    }

    /// Whether JSON Pointers address its values.
    pub(crate) fn has_pointers(self) -> bool {
        matches!(self, Format::Json | Format::JsonLines | Format::Yaml | Format::Toml | Format::Csv | Format::Tsv)
    }

    pub(crate) fn is_rdf(self) -> bool {
        matches!(self, Format::NTriples | Format::Turtle)
    }

    /// Whether the exact reading of it can differ from the plain one.
    pub(crate) fn has_exact_reading(self) -> bool {
        !matches!(self, Format::Equations | Format::Edges | Format::Aut)
    }

    /// The format of a text, given what its file's name or media type suggests.
    pub(crate) fn detect(suggested: Option<Format>, text: &str) -> Option<Format> {
        let text = text.trim_start();
        let head = &text[..text.floor_char_boundary(1 << 20)];
        match suggested {
            Some(Format::Equations) if head.starts_with('<') => Some(Format::Xml),
            Some(Format::Json) if is_json_lines(head) => Some(Format::JsonLines),
            Some(format) => Some(format),
            None => sniff(head),
        }
    }
}

/// No JSON text has a whole object on its first line and goes on with another.
fn is_json_lines(text: &str) -> bool {
    let Some((first, rest)) = text.split_once('\n') else { return false };
    first.starts_with('{') && first.trim_end().ends_with('}') && rest.trim_start().starts_with('{')
}

fn sniff(text: &str) -> Option<Format> {
    let is_comment = |line: &str| line.starts_with('#') || line.starts_with("--") && !line.starts_with("---");
    let line = text.lines().map(str::trim).find(|line| !line.is_empty() && !is_comment(line))?;
    let words: Vec<&str> = line.split_whitespace().take(3).collect();
    let after_name = line.trim_start_matches(|c: char| c.is_alphanumeric() || "_-$".contains(c));
    let is_iri = |word: &str| word.starts_with('<') && word.ends_with('>') && word.contains(':');
    Some(match words[0].to_ascii_lowercase().as_str() {
        "@prefix" | "@base" => Format::Turtle,
        "prefix" | "base" if line.ends_with('>') => Format::Turtle,
        word if word.starts_with("_:") || is_iri(word) && word.contains("://") && !word.contains("</") => {
            Format::Turtle
        }
        "---" | "%yaml" | "-" => Format::Yaml,
        _ if line.starts_with('<') => Format::Xml,
        _ if is_json_lines(text) => Format::JsonLines,
        _ if line.starts_with(['{', '[']) => Format::Json,
        _ if line.strip_prefix("des").is_some_and(|rest| rest.trim_start().starts_with('(')) => Format::Aut,
        _ if after_name.trim_start().starts_with('=') && !line.starts_with("sep=") => Format::Equations,
        _ if after_name == ":" || after_name.starts_with(": ") => Format::Yaml,
        _ if words.len() == 2 && words.iter().all(|word| word.parse::<u64>().is_ok()) => Format::Edges,
        _ if line.contains('\t') => Format::Tsv,
        _ if line.contains([',', ';']) => Format::Csv,
        _ if serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok() => Format::Json,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_format_follows_extension_and_content() {
        for (name, text, expected) in [
            ("D.XML.GZ", "", Some(Format::Xml)),
            ("d.wdb", "<a/>", Some(Format::Xml)),
            ("d.json", "{\"a\":1}\n{\"a\":2}", Some(Format::JsonLines)),
            ("d.json", "{\"a\":{}\n}", Some(Format::Json)),
            ("d", "<s:a>x</s:a>", Some(Format::Xml)),
            ("d", "<http://e/a> <http://e/b> <http://e/c> .", Some(Format::Turtle)),
            ("d", "-- note\ntop = {}", Some(Format::Equations)),
            ("d", "des (0,0,1)", Some(Format::Aut)),
            ("d", "# note\n1\t2", Some(Format::Edges)),
            ("d", "openapi: 3.0.0", Some(Format::Yaml)),
            ("d", "a;b\n1;2", Some(Format::Csv)),
            ("d", "\"text\"", Some(Format::Json)),
            ("d.txt", "plain words", None),
        ] {
            assert_eq!(Format::detect(Format::of_file_name(name), text), expected, "{name}: {text}");
        }
    }
}
