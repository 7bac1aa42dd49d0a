// Takes the picture that the README shows.

import { readFileSync } from "node:fs";
import { launch, withWorkbench } from "./workbench";

const SERVICES = readFileSync("../../examples/services.wdb", "utf8");
const QUERY = `-- The services that stop when the ledger does, however long the chain of calls.
separate {s in db/service where s.calls+.name == "ledger"}`;

const browser = await launch();
await withWorkbench(browser, { file: ["services.wdb", SERVICES], scale: 1.5 }, async (bench) => {
  await bench.page.getByRole("switch", { name: "Live" }).check();
  await bench.run(QUERY);
  bench.save(SERVICES.replace('name:"mail",', 'name:"mail", calls:billing,'));
  await bench.texts("#view .added");
  await bench.tab("Graph");
  await bench.tab("Examples");
  await bench.page.getByRole("textbox", { name: "Query" }).focus();
  await bench.page.mouse.move(0, 0);
  await bench.page.screenshot({ path: "../../docs/workbench.png" });
});
await browser.close();
