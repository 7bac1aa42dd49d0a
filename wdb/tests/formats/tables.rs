use hyperset_wdb::Options;

use crate::{check, check_errors, check_with};

const PEOPLE: &str = r#"{row:{name:"Li, W.", size:"1.5"}, row:{name:"Al"}}"#;

#[test]
fn every_dialect_gives_the_same_rows() {
    let texts = [
        "name,size\n\"Li, W.\",1.5\nAl,\n",
        "\n name , size ,\n \"Li, W.\" , 1.5,\n,,\n\nAl",
        "name;size\nLi, W.;1,5\n;\nAl;\n",
        "sep=|\nname|size\nLi, W.|1.5\nAl|",
        "name\tsize\nLi, W.\t1.5\nAl\t",
    ];
    texts.iter().for_each(|text| check("d.csv", &[(text, PEOPLE)]));
    check("d.tsv", &[(texts[4], PEOPLE), ("a\tb\n\"Al\" Y\t\"x\ty\"", r#"{row:{a:"\"Al\" Y", b:"x\ty"}}"#)]);
}

#[test]
fn cells_keep_their_text() {
    check(
        "d.csv",
        &[
            ("a,,a\n\"x\"\"\ny\",5\" nail,007", r#"{row:{a:"x\"\ny", c2:"5\" nail", a:"007"}}"#),
            ("a,b\n\"k,l\",x;y\n2,u;v", r#"{row:{a:"k,l", b:"x;y"}, row:{a:2, b:"u;v"}}"#),
            (",b\n0,x\n1,y", r#"{row:{c1:0, b:"x"}, row:{c1:1, b:"y"}}"#),
            ("only\nx\ny|z\nw", r#"{row:{only:"x"}, row:{only:"y|z"}, row:{only:"w"}}"#),
            ("a,b\n", "{}"),
            ("", "{}"),
        ],
    );
    let options = Options { no_header: true, ..Options::default() };
    check_with(
        "d.csv",
        &options,
        &[("x\n1,5;2,5\n3;4", r#"{row:{c1:"x"}, row:{c1:1.5, c2:2.5}, row:{c1:3, c2:4}}"#, "")],
    );
}

#[test]
fn guesses_come_with_a_warning() {
    check_with(
        "d.csv",
        &Options::default(),
        &[
            ("Staff\nname,size\n\"Li, W.\",1.5\nAl,", PEOPLE, "2:1: this row is read as the header"),
            ("Staff, 2024;\n;\nname;size\nLi, W.;1,5\nAl;", PEOPLE, "3:1: this row is read as the header"),
            ("Staff, 2024\n\na,b,c\n1,2,3", "{row:{a:1, b:2, c:3}}", "3:1: this row is read as the header"),
            ("a;b\n1.234,5;1.2.2024\n2.000;x", r#"{row:{a:1234.5, b:"1.2.2024"}, row:{a:2000, b:"x"}}"#, ""),
            ("a;b\n1,234;x", r#"{row:{a:1.234, b:"x"}}"#, "2:1: `1,234` is read as having a decimal comma"),
            ("a;b\n1,5;1.234", "{row:{a:1.5, b:1.234}}", "2:5: `1.234` is read as written"),
            ("a;b\n1,2;x\n1,2,3;y", r#"{row:{a:"1,2", b:"x"}, row:{a:"1,2,3", b:"y"}}"#, "2:1: `1,2` is read as text"),
        ],
    );
}

#[test]
fn what_would_spoil_a_sum_is_kept_with_a_warning() {
    check_with(
        "d.csv",
        &Options::default(),
        &[
            ("a\n\"1,234.5\"", r#"{row:{a:"1,234.5"}}"#, "2:1: `1,234.5` is read as text"),
            ("a\tb\n1,5\tx", r#"{row:{a:"1,5", b:"x"}}"#, "2:1: `1,5` is read as text"),
            ("a\n(3.5)", r#"{row:{a:"(3.5)"}}"#, "2:1: `(3.5)` is read as text"),
            ("a\n2024-02-01\n1.2.3", r#"{row:{a:"2024-02-01"}, row:{a:"1.2.3"}}"#, ""),
            ("a,b\nx,1\nTotal,1", r#"{row:{a:"x", b:1}, row:{a:"Total", b:1}}"#, "3:1: this row is read as data"),
            ("a\nkg\n1\n1\n1", r#"{row:{a:"kg"}, row:{a:1}}"#, "2:1: this row is read as data"),
        ],
    );
}

#[test]
fn faults_are_placed() {
    check_errors(
        "d.csv",
        &[
            ("a,b\n1,\"x\n2,y", "2:3: this quote is never closed"),
            ("a,b\n1,\"x\n2,\"y\"", "2:3: this cell goes on after its closing quote"),
            ("a,b\n1,2\n1,2,3", "3:5: this row has 3 cells, but the header has 2"),
            ("price\n1,5\n2,5", "2:3: this row has 2 cells, but the header has 1"),
        ],
    );
}
