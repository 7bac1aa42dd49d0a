// A server on a scratch folder and a page of headless Chromium that shows it.
//
// HYPERSET names the binary, and CHROMIUM the browser if it is not `chromium` on the PATH.

import assert from "node:assert/strict";
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { type Browser, chromium, type Page } from "playwright-core";

const BINARY = resolve(process.env.HYPERSET ?? "../../target/debug/hyperset");
/** A test gives up after this long. Nothing is expected to come near it. */
const HANG = 180_000;

export function launch(): Promise<Browser> {
  const onPath = process.env.PATH?.split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath?.find((path) => existsSync(path));
  assert(executablePath, "install chromium, or set CHROMIUM");
  const args = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
  ];
  return chromium.launch({ executablePath, args });
}

function address(server: ChildProcess): Promise<string> {
  return new Promise((resolve, reject) => {
    let log = "";
    server.stderr?.on("data", (chunk) => {
      log += chunk;
      const url = log.match(/listening on (http:\S+)\n/)?.[1];
      if (url) resolve(url);
    });
    server.on("error", reject).on("exit", () => reject(new Error(`the server ended: ${log}`)));
  });
}

export interface Setup {
  /** The name and the content of the one data file. */
  file: [string, string];
  token?: string;
  scale?: number;
}

export class Workbench {
  constructor(
    readonly page: Page,
    readonly path: string,
  ) {}

  /** Saves the data file anew. */
  save(content: string): void {
    writeFileSync(`${this.path}.new`, content);
    renameSync(`${this.path}.new`, this.path);
  }

  async write(query: string): Promise<void> {
    const editor = this.page.getByRole("textbox", { name: "Query" });
    // Typing over coloured text makes Chromium copy its style, which the policy refuses, to no harm but a report.
    for (const key of ["ControlOrMeta+a", "Backspace"]) await editor.press(key);
    await this.page.keyboard.insertText(query);
  }

  async run(query: string): Promise<void> {
    await this.write(query);
    await this.page.keyboard.press("Control+Enter");
    await this.settle();
  }

  async settle(): Promise<void> {
    await this.page.locator("#view:not([aria-busy])").waitFor();
  }

  async tab(name: string): Promise<void> {
    await this.page.getByRole("tab", { name }).click();
  }

  /** The text of each element that matches, once there is one. */
  async texts(selector: string): Promise<string[]> {
    await this.page.locator(selector).first().waitFor();
    return (await this.page.locator(selector).allInnerTexts()).map((text) => text.replace(/\s+/g, " ").trim());
  }

  rows(): Promise<string[]> {
    return this.texts("#view [role=treeitem]");
  }
}

/** Runs `use`, and fails if the page threw, broke its content security policy or asked any other server. */
export async function withWorkbench(
  browser: Browser,
  setup: Setup,
  use: (workbench: Workbench) => Promise<void>,
): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "workbench-"));
  const path = join(folder, setup.file[0]);
  writeFileSync(path, setup.file[1]);
  const options = [
    "serve",
    "--listen",
    "127.0.0.1:0",
    "--data",
    join(folder, "state"),
    "--db",
    path,
    "--max-time",
    "170",
  ];
  const server = spawn(BINARY, options, { env: { ...process.env, HYPERSET_TOKEN: setup.token } });
  const page = await browser.newPage({ viewport: { width: 1180, height: 700 }, deviceScaleFactor: setup.scale });
  try {
    const [url, faults] = [await address(server), [] as string[]];
    page.setDefaultTimeout(HANG);
    page.on("pageerror", (error) => faults.push(String(error.stack)));
    page.on("console", (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()));
    page.on("request", (request) => request.url().startsWith(url) || faults.push(`asked for ${request.url()}`));
    await page.goto(url);
    await use(new Workbench(page, path));
    assert.deepEqual(faults, []);
  } finally {
    await page.close();
    if (server.kill("SIGKILL")) await once(server, "exit");
    rmSync(folder, { recursive: true });
  }
}
