// Tests of the page, each with a server of its own. Those of one file share a browser.

import { readFileSync } from "node:fs";
import { after, before, test } from "node:test";
import type { Browser } from "playwright-core";
import { launch, type Setup, type Workbench, withWorkbench } from "./workbench";

export const SERVICES = readFileSync("../../examples/services.wdb", "utf8");

let browser: Browser;
before(async () => {
  browser = await launch();
});
after(() => browser.close());

export function check(name: string, use: (workbench: Workbench) => Promise<void>, setup: Partial<Setup> = {}): void {
  test(name, () => withWorkbench(browser, { file: ["services.wdb", SERVICES], ...setup }, use));
}
