// Writing a query in the browser: completion, examples, the card of syntax, the history and links.

import assert from "node:assert/strict";
import { LANGUAGES } from "../src/api";
import { FORMS } from "../src/side/forms";
import { check } from "./check";
import type { Setup } from "./workbench";

const LIBRARY: Setup["file"] = [
  "library.xml",
  `<library>
    <book><title>Sets</title><pages>120</pages><kind>maths</kind><author><name>A</name><born>1900</born></author></book>
    <book><title>Graphs</title><pages>80</pages><kind>maths</kind></book>
    <book><title>Rivers</title><pages>300</pages><kind>travel</kind></book>
    <book><title>Hills</title><pages>45</pages><kind>travel</kind></book>
    <reader><name>B</name><card>7</card></reader>
  </library>`,
];

check(
  "completion offers what the data has where the path leads, in each language",
  async (bench) => {
    const { page } = bench;
    await bench.texts("#outline [role=treeitem]");
    const offers = async (before: string, typed: string, expected: string[]): Promise<void> => {
      await bench.write(before);
      await page.keyboard.type(typed);
      await bench.expect(".cm-completionLabel", expected);
    };
    await offers("db/library", "/", ["book", "reader"]);
    await offers("exists b in db/library/book, a in b/author . a", ".", ["born", "name"]);
    await offers("exists b in db//book . b.kind == ", '"', ["maths", "travel"]);
    await offers("", "confor", ["conforms"]);
    await page.getByLabel("Language").selectOption("unql");
    await offers("select X where {library: {reader", ".", ["card", "name"]);
    await page.getByLabel("Language").selectOption("xcerpt");
    await offers('GOAL x FROM in{resource{"db"}, desc author{{ ', "'", ["born", "name"]);
  },
  { file: LIBRARY },
);

const EXAMPLES: [Setup["file"] | undefined, Record<string, number>][] = [
  [undefined, { delta: 9, unql: 4, xcerpt: 3 }],
  [LIBRARY, { delta: 6, unql: 3, xcerpt: 3 }],
];

for (const [file, counts] of EXAMPLES) {
  check(
    `every example made from ${file?.[0] ?? "services.wdb"} runs and has an answer`,
    async (bench) => {
      await bench.tab("Examples");
      await bench.texts("#examples .choice");
      for (const [language, count] of Object.entries(counts)) {
        await bench.page.getByLabel("Language").selectOption(language);
        const examples = await bench.page.locator("#examples .choice").all();
        assert.equal(examples.length, count, language);
        for (const example of examples) {
          await example.click();
          await bench.settle();
          const said = (await bench.page.locator("#notice, #status").allTextContents()).join("");
          assert.match(said, /^[1-9]\d* (member|finding)/, await example.innerText());
        }
      }
    },
    file && { file },
  );
}

/** What makes a whole query of a form, by its heading. The card's `x` and `X` are variables that are bound already. */
const FRAMES: Record<string, (form: string) => string> = {
  "delta Binders": (form) => `exists x in db, ${form} . true`,
  "delta Conditions": (form) => `exists x in db . (${form})`,
  "delta Rules and checks": (form) => `rule Needs(1, 2); ${form} ${form.startsWith("rule") ? "db" : ""}`,
  delta: (form) => `collect {'row': ${form} where x in db}`,
  "unql Queries": (form) => form,
  unql: (form) => `select X where {_: X} in db, ${form}`,
  "xcerpt Programs": (form) => `${form} GOAL a FROM a END`,
  "xcerpt Building": (form) => `GOAL ${form} FROM in{resource{"db"}, a{{var X, var Y}} } END`,
  xcerpt: (form) => `GOAL a FROM in{resource{"db"}, ${form} } END`,
};

check("the card shows the chosen language, and the server accepts each of its forms", async (bench) => {
  await bench.tab("Syntax");
  for (const language of Object.keys(LANGUAGES) as (keyof typeof LANGUAGES)[]) {
    await bench.page.getByLabel("Language").selectOption(language);
    const shown: string[] = await bench.texts("#syntax dt");
    for (const [heading, forms] of Object.entries(FORMS[language])) {
      for (const [form] of forms) {
        assert.equal(shown.shift(), form);
        const body = (FRAMES[`${language} ${heading}`] ?? FRAMES[language])?.(form);
        const answer = await fetch(new URL(`check?lang=${language}`, bench.page.url()), { method: "POST", body });
        assert.doesNotMatch(await answer.text(), /"error"/, body);
      }
    }
  }
});

check("the history outlasts the page, and keeps a draft that is replaced", async (bench) => {
  await bench.tab("History");
  for (const query of ["db/service/team", "db/(", "db/service/name", "db/service/team"]) await bench.run(query);
  await bench.write("count(db/serv");
  await bench.page.reload();
  await bench.expect(".cm-line", ["count(db/serv"]);
  await bench.tab("History");
  await bench.expect("#history code", ["db/service/team", "db/service/name", "db/("]);
  assert.match((await bench.texts("#history small")).join(), /3 members,.*6 members,.*failed$/);
  await bench.page.locator("#history .choice", { hasText: "name" }).click();
  await bench.expect("#history code", ["db/service/name", "count(db/serv", "db/service/team", "db/("]);
  assert.equal((await bench.rows()).length, 6);
  await bench.page.getByRole("button", { name: "Clear" }).click();
  await bench.expect("#history code", []);
});

check("a link holds the query, its language, its view and whether it is live", async (bench) => {
  const { page } = bench;
  const lines = ["-- 100% & more + #größe", "select {name: N} where {service: {name: N, replicas: 4}} in db"];
  await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
  await page.getByLabel("Language").selectOption("unql");
  await page.getByRole("switch", { name: "Live" }).check();
  await bench.run(lines.join("\n"));
  await bench.tab("Table");
  await page.getByRole("button", { name: "Copy link" }).click();
  await bench.expect("#link", ["Copied"]);
  const link = await page.evaluate(() => navigator.clipboard.readText());

  await page.evaluate(() => localStorage.clear());
  await page.goto("about:blank");
  await page.goto(link);
  await bench.expect(".rows tr", ["name", "web"]);
  await bench.expect(".cm-line", lines);
  assert.match((await bench.texts("#status")).join(), /live/);

  await page.goto(new URL("#lang=none&view=none&query=count(db/service)", link).href);
  await bench.expect("#view", ['"6"']);
  await bench.write("db");
  assert.equal(new URL(page.url()).hash, "");
});
