//! Files as they are saved.

use std::io::Write;

use hyperset_wdb::Options;

use crate::support::{Scene, mentions};

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn savings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    let mut all = vec![encoding_rs::WINDOWS_1252.encode(text).0.into_owned(), gzip(text.as_bytes())];
    all.extend(["\r\n", "\r"].map(|end| text.replace('\n', end).into_bytes()));
    all.push(marked.chars().flat_map(|character| u32::from(character).to_le_bytes()).collect());
    for text in [text, &marked] {
        all.push(text.into());
        all.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        all.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
    }
    all
}

fn read(name: &str, bytes: &[u8], expected: &str) -> Result<String, String> {
    let mut scene = Scene::new(Options::default(), &[]);
    scene.write(name, bytes);
    let root = scene.resolve(name).map_err(|error| error.to_string())?;
    scene.expect(root, expected);
    Ok(scene.store.take_warnings().concat())
}

#[test]
fn every_way_of_saving_gives_the_same_set() {
    for (name, text, expected) in [
        ("my file.WDB", "a = {\nk:\"blå\n€\"}\n", "a = {k:\"blå\\n€\"}"),
        ("D.XML.GZ", "<?xml version='1.0' encoding='UTF-8'?>\n<k>blå\n€</k>", "a = {k:\"blå\\n€\"}"),
        ("no extension", "des (0,1,1)\n(0,\"blå\",0)\n", "a = {blå:a}"),
        ("d.edges", "# x\nå å\n", "r = {node:a} a = {id:\"å\", edge:a}"),
    ] {
        for bytes in savings(text) {
            read(name, &bytes, expected).unwrap();
        }
    }
}

#[test]
fn a_declared_encoding_holds() {
    let declared = |name: &str, body: &[u8]| {
        [format!("<?xml version='1.0' encoding='{name}'?><k>").as_bytes(), body, b"</k>"].concat()
    };
    assert_eq!(read("d.xml", &declared("koi8-r", b"\xc4\xc1"), "a = {k:\"да\"}").unwrap(), "");
    assert_eq!(read("d.xml", &declared("UTF-16", "да".as_bytes()), "a = {k:\"да\"}").unwrap(), "");
    mentions(&read("d.xml", &declared("ISO-8859-1", "å".as_bytes()), "a = {k:\"Ã¥\"}").unwrap(), "looks like UTF-8");
    mentions(&read("d.xml", &declared("martian", b""), "").unwrap_err(), "d.xml:1:31…`martian`");
}

#[test]
fn damage_is_named() {
    mentions(&read("d.wdb", b"a = {k:\"\xc3\xa5\",\nl:\"\xe5\"}", "").unwrap_err(), "d.wdb:2:4…not UTF-8");
    mentions(&read("d.wdb", b"\xff\xfea\0=\0\0\xd8a\0", "").unwrap_err(), "d.wdb:1:3…not UTF-16");
    let packed = gzip(b"1 2\n3 4\n");
    mentions(&read("d.edges.gz", &packed[..packed.len() - 3], "").unwrap_err(), "cut short");
}
