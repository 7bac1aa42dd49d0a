// Takes the picture that the README shows.

import { readFileSync } from "node:fs";
import { launch, withWorkbench } from "./workbench";

const SERVICES = readFileSync("../../examples/services.wdb", "utf8");
const QUERY = `-- The services that stop when the ledger does, however long the chain of calls.
separate { s in db/service where 'name':"ledger" in s/calls+/name }`;

const browser = await launch();
await withWorkbench(browser, { file: ["services.wdb", SERVICES], scale: 1.5 }, async (bench) => {
  await bench.page.getByRole("switch", { name: "Live" }).check();
  await bench.run(QUERY);
  bench.save(SERVICES.replace('name:"mail",', 'name:"mail", calls:billing,'));
  await bench.texts("#view .added");
  await bench.tab("Graph");
  await bench.page.locator("#outline [role=treeitem]", { hasText: /^calls.*6$/ }).waitFor();
  await bench.page.getByRole("textbox", { name: "Query" }).focus();
  await bench.page.screenshot({ path: "../../docs/workbench.png" });
});
await browser.close();
