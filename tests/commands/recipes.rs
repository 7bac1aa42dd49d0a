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
