// Looking at a result in the browser: the table, the graph, warnings and findings.

import assert from "node:assert/strict";
import { check, SERVICES } from "./check";
import { eventually, type Setup } from "./workbench";

const FIRST_CELLS = ".rows > tbody > tr > td:nth-child(2)";

const SHOPS: Setup["file"] = [
  "shops.json",
  JSON.stringify([
    { name: "north", staff: 9, zip: "10115", tags: ["tea", "cake"], owner: { name: "=Ltd", seat: { city: "Ulm" } } },
    { name: "south, old", staff: 10, tags: ["a", "b", "c", "d", "e"] },
    { name: "east", staff: 100, zip: "01067" },
    { name: "west" },
  ]),
];

check(
  "the table sorts, filters, opens cells and exports what it lists",
  async (bench) => {
    const { page } = bench;
    await bench.run("db");
    await bench.tab("Table");
    await bench.expect("thead th", ["name", "staff", "tags", "zip", "owner"]);
    const sorted = [
      ["north", "south, old", "east", "west"],
      ["east", "south, old", "north", "west"],
    ];
    for (const names of sorted) {
      await page.getByRole("button", { name: "staff" }).click();
      await bench.expect(FIRST_CELLS, names);
    }

    await page.getByRole("button", { name: "=Ltd" }).click();
    await page.getByRole("button", { name: "city: Ulm" }).click();
    await bench.expect(".record .record tr", ["city Ulm"]);
    await page.getByRole("button", { name: "2 more" }).click();
    await bench.expect(".unfolded .text", ["a", "b", "c", "d", "e"]);

    await page.getByLabel("Filter").fill("ULM");
    await bench.expect(FIRST_CELLS, ["north"]);
    await bench.expect(".record .record tr", ["city Ulm"]);
    await page.getByLabel("Filter").fill("staff<=10 name:th");
    await bench.expect(FIRST_CELLS, ["south, old", "north"]);
    assert.match((await bench.texts("#status")).join(), /^2 of 4 members/);

    assert.deepEqual((await bench.export(/^CSV 2 rows/)).split("\n"), [
      "name,staff,tags,zip,owner",
      '"south, old",10,"[""a"",""b"",""c"",""d"",""e""]",,',
      'north,9,"[""cake"",""tea""]",10115,"{""name"":""=Ltd"",""seat"":{""city"":""Ulm""}}"',
      "",
    ]);
    assert.match(await bench.export(/^JSON Lines 2 rows/), /^\{"name":"south, old","staff":"10",.*"zip":null/);
    assert.match(await bench.export(/^Whole result/), /^\{"name":"east","staff":100,"zip":"01067"\}$/m);

    await bench.run("collect {'row': {'zip': s.zip, 'list': s/tags, 'name': s.name} where s in db and s.staff = 9}");
    await bench.expect(".rows tr", ["zip list name", "10115 cake tea north"]);
  },
  { file: SHOPS },
);

check("`order by` orders the rows, also as they change", async (bench) => {
  await bench.tab("Table");
  await bench.run("collect {'row': {'name': s.name} where s in db/service order by s.replicas desc, s.name limit 3}");
  await bench.expect(FIRST_CELLS, ["web", "orders", "billing"]);
  await bench.page.getByRole("switch", { name: "Live" }).check();
  await bench.settle();
  await bench.expect(FIRST_CELLS, ["web", "orders", "billing"]);
  // The same members in another order are no change to the set.
  bench.save(SERVICES.replace('replicas:"3"', 'replicas:"30"'));
  await bench.expect(FIRST_CELLS, ["orders", "web", "billing"]);
});

const PREFIX = "pkg:golang/example.org/a-long-name-of-an-owner/";
const PACKAGES = Array.from({ length: 40 }, (_, index) => ({
  ref: `${PREFIX}part-${index}@v1.0.0`,
  needs: (index === 7 ? Array.from({ length: 25 }, (_, other) => other + 10) : index === 20 ? [7] : []).map(
    (other) => `${PREFIX}part-${other}@v1.0.0`,
  ),
}));

check(
  "a large graph opens around a set, with labels that differ, and goes where it is told",
  async (bench) => {
    const { page } = bench;
    const texts = async (): Promise<string[]> => (await bench.boxes()).map(({ text }) => text);
    const centre = async (): Promise<string | undefined> => (await texts())[0];
    const needed = (from: number): string[] => Array.from({ length: 10 }, (_, at) => `…part-${from + at}@v1.0.0`);
    await bench.run("db");
    await bench.tab("Graph");
    assert.deepEqual(await texts(), [
      "…part-7@v1.0.0",
      ...needed(10),
      "1–10 of 25 · next ›",
      "Result",
      "…part-20@v1.0.0",
    ]);
    await bench.clickBox(/next/);
    await eventually(async () => (await texts())[11], "11–20 of 25 · next ›");
    assert.match((await bench.texts(".legend")).join(), /^12 of 41 sets, 12 edges ━ 2 edges on a cycle/);

    await bench.clickBox(/part-21/);
    await eventually(centre, "…part-21@v1.0.0");
    await page.getByLabel("Go to a set").fill("PART-39");
    await page.keyboard.press("Enter");
    assert.match((await centre()) ?? "", /^pkg:golang/);
    await page.getByRole("button", { name: "Back" }).click();
    assert.equal(await centre(), "…part-21@v1.0.0");
    await page.getByRole("button", { name: "Whole", exact: true }).click();
    assert.equal(new Set(await texts()).size, 41);

    await bench.tab("Table");
    await page.getByLabel("Filter").fill("ref:part-20");
    await page.getByRole("button", { name: "Show in the graph" }).click();
    assert.equal(await centre(), "…part-20@v1.0.0");
  },
  { file: ["packages.json", JSON.stringify(PACKAGES)], options: ["--id", "ref", "--ref", "needs"] },
);

check(
  "a warning about a run is marked in the query, and goes with its cause",
  async (bench) => {
    await bench.page.getByRole("switch", { name: "Live" }).check();
    await bench.run("{'größe': sum {r.amount where r in db}}");
    assert.match(
      (await bench.texts("#problems .warning")).join(),
      /^1:\d+ warning: .*sales\.csv:3:\d+: `sum` passes over/,
    );
    assert.match((await bench.texts(".cm-lintRange-warning")).join(""), /amount$/);
    bench.save("item,amount\ntea,3\ncake,4\n");
    await bench.expect("#problems li", []);
  },
  { file: ["sales.csv", "item,amount\ntea,3\ncake,$4\n"] },
);

check(
  "findings with one message each get the line of their own set",
  async (bench) => {
    await bench.run("assert forall p in db . p.port < 1024;");
    await bench.texts(".place");
    const findings = await bench.texts(".findings li");
    assert.deepEqual(findings.map((text) => text.replace(/^assert forall .*ports\.jsonl:(\d+):\d+/, "$1")).sort(), [
      "1 z",
      "3 a",
    ]);
  },
  { file: ["ports.jsonl", '{"name":"z","port":8080}\n{"name":"m","port":80}\n{"name":"a","port":9000}\n'] },
);

check("assertions show their findings", async (bench) => {
  await bench.run(`assert count(db/service) > 0;
assert forall s in db/service . s.replicas >= 2 else concat(s.name, " has no spare");`);
  await bench.expect(".findings .text", ["ledger has no spare", "mail has no spare"]);
  assert.match((await bench.texts("#status")).join(), /^2 findings/);
  await bench.expect("#problems li", ["2:1 warning: this assertion fails in 2 places"]);
  assert.match((await bench.texts(".place")).join(), /^\S*services\.wdb:\d+:\d+,\S*services\.wdb:\d+:\d+$/);
  await bench.page.locator(".findings .opener").first().click();
  await bench.expect(".record tr", ["name ledger", "replicas 1", "team finance"]);

  await bench.run("assert count(db/service) > 0;");
  await bench.expect("#view", ["No findings: every assertion holds."]);
  await bench.run("db/service");
  await bench.expect("#tabs [role=tab]:visible", ["Tree", "Table", "Graph", "Rules", "Plan"]);
});
