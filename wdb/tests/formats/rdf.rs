use crate::{check, check_errors};

#[test]
fn triples_become_members() {
    let expected =
        r#"{resource:a, resource:b} a = {'@id':"e:a", 'e:p':b, 'e:p':{'@id':"e:c"}} b = {'e:p':a, 'e:q':"07"}"#;
    check("d.ttl", &[("@prefix : <e:> . :a :p [ :p :a ; :q 07 ], :c .", expected), ("", "{}")]);
    check("d.nt", &[("<e:a> <e:p> _:b .\n<e:a> <e:p> <e:c> .\n_:b <e:p> <e:a> .\n_:b <e:q> \"07\"@en .", expected)]);
}

#[test]
fn a_subject_may_come_back_and_may_follow_its_use() {
    let expected = r#"{resource:a, resource:b} a = {'@id':"e:a", 'e:p':b, 'e:q':2} b = {'@id':"e:b", 'e:p':1}"#;
    check("d.ttl", &[("@prefix : <e:> . :a :p :b . :b :p 1 . :a :q 2 .", expected)]);
}

#[test]
fn reading_ahead_loses_no_triple_and_no_fault() {
    for count in [63, 64, 65, 128, 129] {
        let triples: String = (0..count).map(|n| format!("<e:a> <e:p> \"{n}\" .\n")).collect();
        let members: String = (0..count).map(|n| format!(", 'e:p':{n}")).collect();
        check("d.nt", &[(&triples, &format!("{{resource:{{'@id':\"e:a\"{members}}}}}"))]);
        check_errors("d.nt", &[(&format!("{triples}<e:a> <e:p> 1 ."), &format!("{}:13: ", count + 1))]);
    }
}

#[test]
fn faults_are_placed() {
    check_errors("d.ttl", &[("<e:é> <e:p> 1 .\n<e:é> x:p 2 .", "2:7: ")]);
    check_errors("d.nt", &[("<e:a> <e:p> <e:b> .\n<e:a> <e:p> 1 .", "2:13: ")]);
}
