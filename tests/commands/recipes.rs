//! The recipes, on files with the traps that real ones have.

use super::Scratch;

/// The rows of a recipe on a file.
fn rows(recipe: &str, file: (&str, &str), options: &str) -> Vec<String> {
    let command = format!("query examples/recipes/{recipe}.delta --db {} --format lines --quiet {options}", file.0);
    Scratch::new(&[file]).output(&command).lines().map(String::from).collect()
}

#[test]
fn an_sbom_may_list_a_package_twice_or_not_at_all() {
    let sbom = r#"{
        "vulnerabilities": [{"affects": [{"ref": "lib"}]}],
        "dependencies": [
            {"ref": "app", "dependsOn": ["lib"]}, {"ref": "lib", "dependsOn": ["log"]},
            {"ref": "lib", "dependsOn": ["zip"]}, {"ref": "zip", "dependsOn": ["squeeze", "lib"]},
            {"ref": "log"}, {"ref": "tool", "dependsOn": ["log"]}]}"#;
    let options = "--id dependencies/ref --ref dependsOn";
    assert_eq!(rows("affected", ("sbom.json", sbom), options), ["app", "lib", "zip"]);
    assert_eq!(rows("cycles", ("sbom.json", sbom), options), ["lib", "zip"]);
}

#[test]
fn the_example_in_the_help_follows_an_sbom_to_any_depth() {
    let scratch = Scratch::new(&[]);
    let help = scratch.output("query --help");
    let example = help.lines().find_map(|line| line.trim().strip_prefix("hyperset query cycles.delta --db sbom.json"));
    let command = format!("query examples/recipes/cycles.delta --db examples/recipes/sbom.json{}", example.unwrap());
    assert_eq!(scratch.output(&command), "value\nrouter\nviews\n");
}

#[test]
fn schemas_are_used_by_name_and_through_discriminators() {
    let api = "
paths:
  /a: {get: {responses: {'200': {$ref: '#/components/responses/Pets'}}, parameters: [{schema: {$ref: '#/components/schemas/Box/properties/id'}}]}}
components:
  responses: {Pets: {schema: {$ref: '#/components/schemas/Pet'}}, Spare: {schema: {$ref: '#/components/schemas/Lost'}}}
  schemas:
    Pet: {properties: {n: {$ref: '#/components/schemas/Name'}}, discriminator: {mapping: {d: '#/components/schemas/HotDog', c: Cat}}}
    HotDog: {properties: {bun: {$ref: '#/components/schemas/Alias'}}}
    Cat: {type: object}
    Fish: {allOf: [{$ref: '#/components/schemas/Pet'}]}
    Alias: {$ref: '#/components/schemas/Bun'}
    Bun: {type: string}
    Box: {properties: {id: {type: integer}}}
    Name: {type: string}
    Dog: {type: object}
    Lost: {type: number}
    OtherAlias: {$ref: '#/components/schemas/Bun'}
    Twin: {type: string}
";
    assert_eq!(rows("unused", ("api.yaml", api), "--keys schemas"), ["Dog", "Lost", "OtherAlias", "Twin"]);
}

#[test]
fn duplicates_may_have_one_number_or_numbers_that_are_text() {
    let customers = "number,name\nA-1,x\n2,x\n3,y\n3,y\n4,z\n";
    let expected = [r#"{"records":2,"numbers":[2,"A-1"]}"#, r#"{"records":2,"numbers":[3]}"#];
    assert_eq!(rows("duplicates", ("c.csv", customers), "--exact=repeats"), expected);
}

#[test]
fn a_group_may_be_listed_twice_or_not_at_all() {
    let access = "
groups: [{id: a, users: [ann], includes: [b, gone]}, {id: b, users: [bo]}, {id: b, users: [cy], includes: [a]}]
resources: [{name: wiki, allows: [b]}, {name: vault, allows: []}]";
    let expected = [r#"{"key":"vault","value":[]}"#, r#"{"key":"wiki","value":["ann","bo","cy"]}"#];
    assert_eq!(rows("access", ("a.yaml", access), "--id id --ref allows --ref includes"), expected);
}

/// Each need that a library finds in a file, as `a > b`.
fn needs(library: &str, file: (&str, &str)) -> Vec<String> {
    let query = r#"collect {'need':concat(a, " > ", b) where Needs(a, b)}"#;
    let options = format!("--library examples/libraries/{library}.delta --format lines --quiet");
    let printed = Scratch::new(&[file, ("query", query)]).output(&format!("query query --db {} {options}", file.0));
    printed.lines().map(|line| line.replace("node_modules", "_")).collect()
}

#[test]
fn npm_finds_the_nearest_copy_of_a_package() {
    let lock = r#"{"packages": {
        "": {"dependencies": {"@s/a": "1", "c": "1"}, "peerDependencies": {"d": "1"}},
        "node_modules/@s/a": {"dependencies": {"b": "1", "absent": "1"}},
        "node_modules/@s/a/node_modules/b": {"dependencies": {"c": "2", "d": "1"}},
        "node_modules/@s/a/node_modules/c": {"version": "2"},
        "node_modules/c": {"version": "1"}, "node_modules/d": {"version": "1"},
        "node_modules/own": {"link": true, "resolved": "packages/own"},
        "packages/own": {"devDependencies": {"c": "1"}}}}"#;
    let expected = [
        " > _/@s/a",
        " > _/c",
        "_/@s/a > _/@s/a/_/b",
        "_/@s/a/_/b > _/@s/a/_/c",
        "_/@s/a/_/b > _/d",
        "_/own > packages/own",
        "packages/own > _/c",
    ];
    assert_eq!(needs("npm", ("package-lock.json", lock)), expected);
}

#[test]
fn cargo_tells_packages_apart_by_version() {
    let lock = r#"package = [{name = "a", version = "1", dependencies = ["b 2 (git+x)", "c"]},
        {name = "b", version = "1"}, {name = "b", version = "2"}, {name = "c", version = "3", dependencies = ["b 1"]}]"#;
    assert_eq!(needs("cargo", ("lock.toml", lock)), ["a 1 > b 2", "a 1 > c 3", "c 3 > b 1"]);
}

#[test]
fn a_job_may_not_wait_for_itself() {
    let workflow = "jobs:\n  a: {needs: b}\n  b: {needs: [a]}\n  c: {needs: a}\n";
    let other = "jobs:\n  a: {needs: c}\n  c: {name: last}\n";
    let scratch = Scratch::new(&[("flows/one.yml", workflow), ("flows/two.yml", other)]);
    let found = scratch.run("lint examples/libraries/workflows.delta --db flows --quiet", "").out;
    assert_eq!(found, "flows/one.yml:2:6: the job a waits for itself\nflows/one.yml:3:6: the job b waits for itself\n");
}

#[test]
fn keys_are_single_and_links_are_answered() {
    let people =
        r#"all = {p:a, p:b, p:c}  a = {id:"a", spouse:b}  b = {id:"b", spouse:a}  c = {id:"c", id:"d", spouse:a}"#;
    let query = "collect {'unkeyed':p.id where p in Unkeyed(db, 'id')} U \
                 collect {'unanswered':p.id where p in Unanswered(db, 'spouse', 'spouse')}";
    let scratch = Scratch::new(&[("people.wdb", people), ("query", query)]);
    let printed = scratch.output("query query --db people.wdb --library examples/libraries/constraints.delta");
    assert_eq!(printed, "Result = {'unanswered':res0, 'unkeyed':res0}\nres0 = {'c':{}, 'd':{}}\n");
}

#[test]
fn ctl_tells_some_runs_from_all() {
    let system = "des (0, 4, 4)\n(0, go, 1)\n(1, spin, 1)\n(1, on, 2)\n(2, stop, 3)\n";
    let cases = [
        ("EF(Deadlock)", true),
        ("AF(Deadlock)", false),
        ("EG(Not(Deadlock))", true),
        ("AU(Enabled('go'), Enabled('spin'))", true),
        ("EU(Enabled('go'), Enabled('stop'))", false),
        ("AG(Implies(Enabled('stop'), AX(Deadlock)))", true),
    ];
    let query: String = cases.iter().map(|(formula, _)| format!("Holds({formula});")).collect();
    let scratch = Scratch::new(&[("system.aut", system), ("query", &query)]);
    let printed = scratch.output("query query --db system.aut --library examples/libraries/ctl.delta");
    assert_eq!(printed, cases.map(|(_, holds)| format!("{holds}\n")).concat());
}
