//! Reading an approximation. It only ever saves work, so a file that is not understood counts as absent.
//!
//! Only simple names are kept, so a file and its approximation may be moved, or served, together.

use percent_encoding::percent_decode_str;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::{Approximation, VERSION};

impl Approximation {
    /// Reads either form.
    pub fn parse(text: &str) -> Option<Approximation> {
        let (mut reader, mut approximation) = (Reader::from_str(text), None::<Approximation>);
        // The class of the name whose facts are being read.
        let mut subject = None;
        loop {
            let element = match reader.read_event().ok()? {
                Event::Start(element) | Event::Empty(element) => element,
                Event::End(end) if end.name().as_ref() == "simple-approximation" => return approximation,
                Event::Eof => return None,
                _ => continue,
            };
            match (element.name().as_ref(), &mut approximation) {
                ("simple-approximation", None) if attribute(&element, "version")? == VERSION => {
                    let (digest, reading) = (attribute(&element, "digest")?, decode(&attribute(&element, "reading")?)?);
                    approximation = Some(Approximation { digest, reading, ..Approximation::default() });
                }
                ("class", Some(approximation)) => approximation.read_class(&element)?,
                ("facts", Some(approximation)) => subject = Some(approximation.class_of(simple_name(&element)?)),
                ("fact", Some(approximation)) => approximation.read_fact(subject?, &element)?,
                _ => return None,
            }
        }
    }

    fn read_class(&mut self, element: &BytesStart) -> Option<()> {
        let class = attribute(element, "id")?.parse().ok()?;
        for name in attribute(element, "names")?.split(' ') {
            self.classes.insert(decode(name)?, class);
        }
        self.closed.extend(attribute(element, "closed").filter(|value| value == "yes").map(|_| class));
        for other in attribute(element, "differs").unwrap_or_default().split_whitespace() {
            self.part(class, other.parse().ok()?);
        }
        Some(())
    }

    fn read_fact(&mut self, subject: u32, element: &BytesStart) -> Option<()> {
        let name = simple_name(element)?;
        let class = self.class_of(name.clone());
        match &*attribute(element, "value")? {
            "yes" => _ = self.classes.insert(name, subject),
            "no" => self.part(subject, class),
            "unknown" => {}
            _ => return None,
        }
        Some(())
    }

    /// The class of a name, which starts with one of its own.
    fn class_of(&mut self, name: String) -> u32 {
        let fresh = self.classes.len() as u32;
        *self.classes.entry(name).or_insert(fresh)
    }

    fn part(&mut self, a: u32, b: u32) {
        self.apart.insert([a.min(b), a.max(b)]);
    }
}

fn attribute(element: &BytesStart, name: &str) -> Option<String> {
    Some(element.try_get_attribute(name).ok()??.value.into_owned())
}

fn simple_name(element: &BytesStart) -> Option<String> {
    decode(attribute(element, "set_name")?.rsplit_once('#')?.1)
}

fn decode(text: &str) -> Option<String> {
    Some(percent_decode_str(text).decode_utf8().ok()?.into_owned())
}
