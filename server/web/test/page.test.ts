// The page as a user meets it.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { check, SERVICES } from "./check";

const CYCLES = readFileSync("../../examples/cycles.delta", "utf8");

check("a query runs, and shows in every view", async (bench) => {
  await bench.run(CYCLES);
  assert.deepEqual(await bench.rows(), ['service "billing"', 'service "orders"']);
  await bench.run("count(db/service) = 6");
  assert.deepEqual(await bench.texts("#view"), ["true"]);
  await bench.run("collect {'team': {'name': s.team} where s in db/service}");
  assert.equal((await bench.rows()).length, 3);

  await bench.run("db/service");
  await bench.tab("Table");
  const table = await bench.texts(".rows tr");
  assert.deepEqual(table.slice(0, 2), ["name replicas team calls", "billing 2 trade ledger orders"]);
  await bench.tab("Graph");
  assert.match((await bench.texts(".legend")).join(), /^7 sets, 11 edges ━ 2 edges on a cycle/);
  await bench.tab("Rules");
  assert.match((await bench.texts("#view pre")).join(), /:- edge\(/);
  await bench.tab("Plan");
  assert.match((await bench.texts("#view pre")).join(), /output %\d+/);
});

check("errors and warnings are marked in place, in Δ and UnQL", async (bench) => {
  await bench.run("{'größe😀': count(bd)}");
  assert.deepEqual(await bench.texts(".cm-lintRange-error"), ["bd"]);
  assert.match((await bench.texts("#notice")).join(), /<query>:1:18/);
  await bench.write("db/servise");
  assert.match((await bench.texts("#problems .warning")).join(), /^1:4 warning: .* did you mean 'service'/);

  await bench.page.getByLabel("Language").selectOption("unql");
  await bench.run('select {name: N} where {service: {name: N, team: "finance"}} in db');
  assert.deepEqual(await bench.rows(), ['name "ledger"']);
  await bench.page.locator("#problems li").waitFor({ state: "detached" });
});

check("the keyboard alone completes, runs, unfolds a cycle and changes the view", async (bench) => {
  const { keyboard } = bench.page;
  await bench.texts("#outline [role=treeitem]");
  await keyboard.type("db/service/cal");
  await bench.page.getByRole("option", { name: "calls", selected: true }).waitFor();
  // CodeMirror takes no choice in the first moments of a list.
  await bench.page.waitForTimeout(200);
  for (const key of ["Enter", "Control+Enter"]) await keyboard.press(key);
  assert.equal((await bench.rows()).length, 4);
  for (const key of ["Alt+1", "ArrowRight", "ArrowDown", "ArrowDown", "ArrowRight"]) await keyboard.press(key);
  assert.match((await bench.rows())[3] ?? "", /^calls billing ↻ cycle/);
  for (const key of ["Shift+Tab", "Shift+Tab", "Shift+Tab", "ArrowRight"]) await keyboard.press(key);
  assert.equal((await bench.texts(".rows > tbody > tr")).length, 4);
});

check("a path of the outline runs", async (bench) => {
  await bench.page.locator("#outline").getByText("team").click();
  assert.deepEqual(await bench.rows(), ['team "finance"', 'team "front"', 'team "trade"']);
});

check("live, an edit to the file is marked, and a broken file keeps the result", async (bench) => {
  await bench.run(CYCLES);
  await bench.page.getByRole("switch", { name: "Live" }).check();
  await bench.settle();
  bench.save(SERVICES.replace("calls:orders, calls:ledger", "calls:billing"));
  assert.deepEqual(await bench.texts("#view .removed"), ['service "orders"']);
  bench.save(SERVICES.replace("calls:orders, calls:ledger", "calls:web"));
  assert.deepEqual(await bench.texts("#view .added"), ['service "orders"', 'service "web"']);
  bench.save("shop = {");
  assert.match((await bench.texts("#notice")).join(), /services\.wdb:1:\d+/);
  assert.deepEqual(await bench.rows(), ['service "billing"', 'service "orders"', 'service "web"']);
});

const MARKUP = '<img src=x onerror="document.title=1"><b>';

check(
  "markup in data stays text",
  async (bench) => {
    await bench.run("db");
    assert.deepEqual(await bench.rows(), [`${MARKUP} {${MARKUP}: ${JSON.stringify(MARKUP)}}`]);
    for (const [tab, selector] of Object.entries({ Table: "table", Graph: ".legend", Rules: "pre" })) {
      await bench.tab(tab);
      await bench.texts(`#view ${selector}`);
      assert.equal(await bench.page.locator("img[src=x], b").count(), 0);
    }
    for (const tab of ["Examples", "History"]) await bench.tab(tab);
    assert.equal(await bench.page.locator("img[src=x], b").count(), 0);
    await bench.write("db");
    await bench.page.keyboard.type("/");
    assert.deepEqual(await bench.texts(".cm-completionLabel"), [MARKUP]);
    assert.equal(await bench.page.title(), "hyperset workbench");
  },
  { file: ["markup.json", JSON.stringify({ [MARKUP]: { [MARKUP]: MARKUP } })] },
);

function records(last: string): string {
  return JSON.stringify(Array.from({ length: 100_000 }, (_, id) => ({ id, state: id === 99_999 ? last : "old" })));
}

check(
  "100,000 members are drawn a page at a time, and a change among them can be found",
  async (bench) => {
    await bench.run("db");
    assert.match((await bench.texts("#status")).join(), /^100,000 members/);
    await bench.page.getByRole("spinbutton", { name: "Page" }).fill("1000");
    await bench.page.keyboard.press("Enter");
    assert.equal((await bench.rows()).at(-1), 'item {id: "99999", state: "old"}');
    for (const tab of ["Table", "Graph", "Tree"]) {
      await bench.tab(tab);
      assert((await bench.page.locator("*").count()) < 3000, tab);
    }

    await bench.page.getByRole("switch", { name: "Live" }).check();
    await bench.settle();
    await bench.page.getByLabel("Only changes").check();
    bench.save(records("new"));
    assert.deepEqual(await bench.texts("#view .added"), ['state: "new"']);
    assert.equal((await bench.rows()).length, 1);
  },
  { file: ["records.json", records("old")] },
);

check(
  "a server with a token asks for it until it is right",
  async (bench) => {
    for (const token of ["wrong", "open-sesame"]) {
      await bench.page.getByLabel("bearer token").fill(token);
      const answer = bench.page.waitForResponse(/outline/);
      await bench.page.keyboard.press("Enter");
      assert.equal((await answer).ok(), token !== "wrong");
    }
    await bench.page.getByRole("switch", { name: "Live" }).check();
    await bench.run(CYCLES);
    assert.equal((await bench.rows()).length, 2);
  },
  { token: "open-sesame" },
);

check("the theme follows the system until one is chosen", async ({ page }) => {
  const ground = (): Promise<string> => page.evaluate("getComputedStyle(document.body).backgroundColor");
  const light = await ground();
  await page.emulateMedia({ colorScheme: "dark" });
  assert.notEqual(await ground(), light);
  await page.getByLabel("Theme").selectOption("light");
  await page.reload();
  assert.equal(await ground(), light);
});
