//! XML, with its DTD, and XML-WDB.

use hyperset_wdb::{Options, TextMode};

use crate::support::{check, check_with, mentions};

#[test]
fn elements_attributes_and_text() {
    for (text, expected) in [
        (
            "<?xml version='1.0'?><!-- c --><r xmlns='u' xmlns:p='v' p:a=' x\ny ' e=''/>",
            "r = {r:{'p:a':\"x y\", e:{}}}",
        ),
        (
            "<r> <![CDATA[a<b]]> &amp;<!-- gone --><?pi?> c <i>d</i > e&#x21;</r>\n",
            "r = {r:{'a<b & c':{}, i:\"d\", 'e!':{}}}",
        ),
        ("<r a='&#10;x&#9;&lt;>'/>", "r = {r:{a:\"x\\t<>\"}}"),
        ("<a>\n<b>\n</a>", "!d.xml:3:1…expected `</b>`, found `</a>`"),
        ("<a><b>text</b>", "!d.xml:1:1…`</a>`…ends"),
        ("<a/><b/>", "!d.xml:1:5…second"),
        ("<a/> x", "!d.xml:1:6…after the root"),
        ("</a>", "!ends no element"),
        ("", "!the root element"),
        ("<a>&nbsp;</a>", "!d.xml:1:4…`nbsp` is not declared"),
        ("<a>x & y</a>", "!d.xml:1:6…&amp;"),
        ("<a>1 < 2</a>", "!d.xml:1:6…&lt;"),
        ("<a b='1' b='2'/>", "!`b` is given twice"),
        ("<a b=1/>", "!in quotes"),
        ("<a b='<'/>", "!&lt;"),
        ("<a>\u{1}</a>", "!d.xml:1:4…U+0001"),
        ("<a>&#xD800;</a>", "!not a character"),
        ("<a><!-- x", "!d.xml:1:4"),
    ] {
        check("d.xml", text, expected);
    }
    let words = Options { text: Some(TextMode::Words), ..Options::default() };
    check_with(words, &[("d.xml", "<r a='b&#160;c'>to be  to</r>")], "r = {r:{to:{}, be:{}, a:{b:{}, c:{}}}}");
}

#[test]
fn the_internal_dtd() {
    for (dtd, root, expected) in [
        (
            "<!ENTITY c 'Os>lo'><!ATTLIST r l CDATA '&c;' m (a|b) #FIXED 'a'>",
            "<r>in &c;!</r>",
            "r = {r:{'in Os>lo!':{}, l:\"Os>lo\", m:\"a\"}}",
        ),
        (
            "<!ENTITY a 'x<i>&b;</i>y'><!ENTITY b '&#38;#60;'><!ENTITY b 'late'>",
            "<r>1&a;2</r>",
            "r = {r:{1x:{}, i:\"<\", y2:{}}}",
        ),
        ("<!ENTITY % d \"<!ENTITY e '100%'>\"> %d; <!-- it's -->", "<r>&e;</r>", "r = {r:\"100%\"}"),
        (
            "<!ATTLIST n i ID #IMPLIED t IDREFS #IMPLIED>",
            "<r><n i='a' t='a  b'/><n i='b'/></r>",
            "r = {r:{n:a, n:b}} a = {i:\"a\", t:a, t:b} b = {i:\"b\"}",
        ),
        ("<!ENTITY a '<i>'>", "<r>&a;</i></r>", "!`</i>`…ends"),
        ("<!ENTITY a '&b;'><!ENTITY b '&a;'>", "<r>&a;</r>", "!refers to itself"),
        ("<!ENTITY a SYSTEM 'd.xml'>", "<r>&a;</r>", "!`a` is an external entity"),
        ("<!ENTITY a SYSTEM 'd.xml'>", "<r/>", "r = {r:{}}"),
        ("%p;", "<r/>", "!`p` is not declared"),
        ("<!ATTLIST r a TEXT #IMPLIED>", "<r/>", "!d.xml:1:14…`TEXT`"),
    ] {
        check("d.xml", &format!("<!DOCTYPE r [{dtd}]>{root}"), expected);
    }
}

#[test]
fn a_dtd_file() {
    let dtd = "<?xml encoding='UTF-8'?><!ENTITY % on 'INCLUDE'><!ENTITY % more 'b CDATA \"2\"'><!ENTITY e 'file'>
               <![%on;[ <!ATTLIST r a CDATA '1' %more;> <![IGNORE[ <![INCLUDE[ ]]> <!ATTLIST r c CDATA '3'> ]]> ]]>";
    let document = "<!DOCTYPE r PUBLIC '-//x' 'sub/r.dtd' [<!ENTITY e 'own'>]><r>&e;</r>";
    check_with(Options::default(), &[("d.xml", document), ("sub/r.dtd", dtd)], "r = {r:{own:{}, a:\"1\", b:\"2\"}}");
    check_with(Options::default(), &[("d.xml", document), ("sub/r.dtd", "\n<!WHAT>")], "!r.dtd:2:1");
    mentions(&check("d.xml", document, "r = {r:\"own\"}"), "r.dtd is missing");
    check("d.xml", "<!DOCTYPE r SYSTEM 'r.dtd'><r>&e;</r>", "!`e` is not declared…r.dtd is missing");
    mentions(&check("d.xml", "<!DOCTYPE r SYSTEM 'http://example.org/r.dtd'><r/>", "r = {r:{}}"), "not a local file");
    let external = "<!DOCTYPE r [<!ENTITY % p SYSTEM 'r.dtd'>%p;]><r>&e;</r>";
    check_with(Options::default(), &[("d.xml", external), ("r.dtd", dtd)], "!`p` is never read");
}

#[test]
fn ids_by_option() {
    let check = |text, expected| {
        let options = Options { ids: vec!["id".into(), "key".into()], refs: vec!["to".into()], ..Options::default() };
        check_with(options, &[("d.xml", text)], expected)
    };
    let warning = check("<g id='g' to='g x y'/>", "r = {g:g} g = {id:\"g\", to:g, to:\"x\", to:\"y\"}");
    mentions(&warning, "d.xml:1:1…2 links lead nowhere…`x`");
    check("<g to='New York'><c id='New York'/></g>", "r = {g:{to:c, c:c}} c = {id:\"New York\"}");
    check("<g id='a' key='b' to='b'/>", "r = {g:g} g = {id:\"a\", key:\"b\", to:g}");
    let warning = check(
        "<g to='a'><x id='a'>1</x><x id='a'/></g>",
        "r = {g:{to:a, to:{id:\"a\"}, x:a, x:{id:\"a\"}}} a = {id:\"a\", 1:{}}",
    );
    mentions(&warning, "d.xml:1:26…`a` is given again");
}

fn system(equations: &str) -> String {
    format!("<s:eqns xmlns:s='http://www.csc.liv.ac.uk/~molyneux/XML-WDB'>\n{equations}</s:eqns>")
}

#[test]
fn xml_wdb() {
    for (equations, expected) in [
        (
            "<s:eqn s:id='a'><t k='v w'>two  words</t><u s:ref='b'>more</u><v s:ref='a'/><e/></s:eqn><s:eqn s:id='b'>Bob</s:eqn>",
            "a = {t:{k:{v:{}, w:{}}, two:{}, words:{}}, u:\"Bob\", u:\"more\", v:a, e:{}}",
        ),
        (
            r"<s:eqn s:id='a'><m s:label=' x&#10;'/><m s:label=''/><m s:escaped-label='\u{0}\\'/></s:eqn>",
            r"a = {' x\n':{}, '':{}, '\u{0}\\':{}}",
        ),
        ("<s:eqn s:id='a'><m xmlns:s='other' s:ref='b'/><n s:href='#a'/></s:eqn>", "a = {m:{'s:ref':\"b\"}, n:a}"),
        ("<s:eqn s:id='a'><b s:ref='7'/></s:eqn>", "!d.xml:2:17…`7`"),
        ("<s:eqn s:id='a'><b s:href='e.xml#x'/></s:eqn>", "!d.xml:2:17…e.xml"),
        ("<s:eqn s:id='a'/><s:eqn s:id='a'/>", "!defined twice"),
        ("<s:eqn/>", "!set:id"),
        ("<other/>", "!expected `set:eqn`"),
        ("<s:eqn s:id='a'><b s:id='c'/></s:eqn>", "!on a `set:eqn` only"),
    ] {
        check("d.xml", &system(equations), expected);
    }
    let unprefixed = "<eqns xmlns='http://www.csc.liv.ac.uk/~molyneux/XML-WDB'><eqn id='a'><n ref='a'/></eqn></eqns>";
    check("d.xml", unprefixed, "a = {n:a}");
    check("d.xml", "<eqns><eqn id='a'/></eqns>", "r = {eqns:{eqn:{id:\"a\"}}}");
    let first = system("<s:eqn s:id='emma'><friend s:href='sub/2.xml#mark'/></s:eqn>");
    let second = system("<s:eqn s:id='mark'><friend s:href='../1.xml#emma'/></s:eqn>");
    check_with(Options::default(), &[("1.xml", &first), ("sub/2.xml", &second)], "a = {friend:a}");
}
