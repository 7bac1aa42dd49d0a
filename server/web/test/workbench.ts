// A server on a scratch folder and a page of headless Chromium that shows it.
//
// HYPERSET names the binary, and CHROMIUM the browser if it is not `chromium` on the PATH. With PAGE=dist, the page
// comes from this folder and not from the binary, which then need not be built again.

import assert from "node:assert/strict";
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { setTimeout } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import type { Core } from "cytoscape";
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

/** Answers the page's own files from this folder, with the server's headers. */
async function useLocalPage(page: Page, url: string): Promise<void> {
  const files = { "/": "src/index.html", "/workbench.js": "dist/workbench.js", "/workbench.css": "dist/workbench.css" };
  for (const [route, file] of Object.entries(files)) {
    await page.route(url + route, async (it) => it.fulfill({ response: await it.fetch(), body: readFileSync(file) }));
  }
}

export interface Setup {
  /** The name and the content of the one data file. */
  file: [string, string];
  /** Further options of `serve`. */
  options?: string[];
  token?: string;
  scale?: number;
}

function tidy(text: string): string {
  return text.replace(/\s+/g, " ").trim();
}

export async function eventually<Value>(read: () => Promise<Value>, expected: Value): Promise<void> {
  const deadline = Date.now() + HANG;
  while (!isDeepStrictEqual(await read(), expected) && Date.now() < deadline) await setTimeout(50);
  assert.deepEqual(await read(), expected);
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
    return (await this.page.locator(selector).allInnerTexts()).map(tidy);
  }

  /** Waits until the texts of the elements that match are these. */
  async expect(selector: string, expected: string[]): Promise<void> {
    await eventually(async () => (await this.page.locator(selector).allInnerTexts()).map(tidy), expected);
  }

  /** The boxes of the graph, which is drawn on a canvas: their texts, and where their middles are on the page. */
  boxes(): Promise<{ text: string; x: number; y: number }[]> {
    return this.page.locator(".drawing").evaluate((drawing) => {
      const { left, top } = drawing.getBoundingClientRect();
      const { cy } = (drawing as unknown as { _cyreg: { cy: Core } })._cyreg;
      return cy.nodes().map((node) => ({
        text: node.data("text"),
        x: left + node.renderedPosition().x,
        y: top + node.renderedPosition().y,
      }));
    });
  }

  async clickBox(text: RegExp): Promise<void> {
    const box = (await this.boxes()).find((it) => text.test(it.text));
    assert(box, `no box reads ${text}`);
    await this.page.mouse.click(box.x, box.y);
  }

  /** The content of the file that an item of the Export menu gives. */
  async export(item: RegExp): Promise<string> {
    await this.page.getByText("Export").click();
    const download = this.page.waitForEvent("download");
    await this.page.getByRole("button", { name: item }).click();
    return readFileSync(await (await download).path(), "utf8");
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
    ...(setup.options ?? []),
  ];
  const server = spawn(BINARY, options, { env: { ...process.env, HYPERSET_TOKEN: setup.token } });
  const page = await browser.newPage({ viewport: { width: 1180, height: 700 }, deviceScaleFactor: setup.scale });
  try {
    const [url, faults] = [await address(server), [] as string[]];
    page.setDefaultTimeout(HANG);
    page.on("pageerror", (error) => faults.push(String(error.stack)));
    page.on("console", (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()));
    page.on("request", (request) => request.url().startsWith(url) || faults.push(`asked for ${request.url()}`));
    if (process.env.PAGE === "dist") await useLocalPage(page, url);
    await page.goto(url);
    await use(new Workbench(page, path));
    assert.deepEqual(faults, []);
  } finally {
    await page.close();
    if (server.kill("SIGKILL")) await once(server, "exit");
    rmSync(folder, { recursive: true });
  }
}
