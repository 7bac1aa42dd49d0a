//! A bill of materials: a tree of assemblies in XML, and the same tree as a table for tools that read no XML.

use std::io::{self, Write};

use fastrand::Rng;

use super::draw::Draw;
use super::{Family, Generator};

/// Products, which are assemblies of assemblies and parts.
pub const PARTS: Family = Family { name: "parts", write };

const PRODUCTS: usize = 5;
const MATERIALS: &[&str] = &["aluminium", "brass", "glass", "nylon", "rubber", "steel"];

struct Writer<'w> {
    random: Rng,
    xml: &'w mut dyn Write,
    csv: &'w mut dyn Write,
    /// The last serial number given.
    serial: usize,
    /// How many sizes parts come in.
    sizes: usize,
}

fn write(generator: &mut Generator) -> io::Result<()> {
    let (random, parts) = (generator.random.fork(), (generator.size / 8).max(6));
    generator.file("parts.xml", |xml| {
        generator.file("parts.csv", |csv| {
            writeln!(xml, "<catalogue>")?;
            writeln!(csv, "serial,parent,element,supplier,cost,material,size")?;
            let mut writer = Writer { random, xml, csv, serial: 0, sizes: parts };
            (0..PRODUCTS).try_for_each(|_| writer.assembly(0, parts))?;
            writeln!(xml, "</catalogue>")
        })
    })
}

impl Writer<'_> {
    /// The serial number and the supplier of a new element.
    fn next(&mut self) -> (usize, String) {
        self.serial += 1;
        (self.serial, format!("supplier{}", self.random.skewed(200, 2)))
    }

    /// An assembly that has so many parts, at all depths.
    fn assembly(&mut self, parent: usize, mut parts: usize) -> io::Result<()> {
        let (serial, supplier) = self.next();
        writeln!(self.xml, r#"<assembly serial="{serial}" supplier="{supplier}">"#)?;
        writeln!(self.csv, "{serial},{parent},assembly,{supplier},,,")?;
        let most = (parts * 2 / 3).max(1);
        while parts > 0 {
            let share = self.random.usize(1..=most).min(parts);
            if share < 3 {
                (0..share).try_for_each(|_| self.part(serial))?;
            } else {
                self.assembly(serial, share)?;
            }
            parts -= share;
        }
        writeln!(self.xml, "</assembly>")
    }

    fn part(&mut self, parent: usize) -> io::Result<()> {
        let ((serial, supplier), cost) = (self.next(), self.random.price(80));
        let material = if self.random.percent(4) { "lead" } else { self.random.pick(MATERIALS) };
        let size = 1 + self.random.skewed(self.sizes, 2);
        write!(self.xml, r#"<part serial="{serial}" supplier="{supplier}"><cost>{cost}</cost>"#)?;
        writeln!(self.xml, r#"<spec material="{material}" size="{size}"/></part>"#)?;
        writeln!(self.csv, "{serial},{parent},part,{supplier},{cost},{material},{size}")
    }
}
