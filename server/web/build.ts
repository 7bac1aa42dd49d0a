// Bundles src/ into dist/, which is committed so that the server builds without Node. `--check` only compares.

import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { build, type Metafile } from "esbuild";

function manifest(folder: string): { name: string; version: string; dependencies?: Record<string, string> } {
  return JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
}

/** The licence of each package that has code in the bundle, and of its dependencies, which it may have inlined. */
function notices(metafile: Metafile): string {
  const inputs = Object.keys(metafile.inputs);
  const folders = new Set(inputs.flatMap((input) => input.match(/^node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? []));
  for (const folder of folders) {
    for (const name of Object.keys(manifest(folder).dependencies ?? {})) folders.add(`node_modules/${name}`);
  }
  const notice = (folder: string): string => {
    const { name, version } = manifest(folder);
    const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
    if (!licence) throw new Error(`${name} has no licence file`);
    return `== ${name} ${version} ==\n\n${readFileSync(`${folder}/${licence}`, "utf8").trim()}\n`;
  };
  return ["The workbench includes these packages.\n", ...[...folders].sort().map(notice)].join("\n");
}

const { outputFiles, metafile } = await build({
  entryPoints: [
    { in: "src/main.ts", out: "workbench" },
    { in: "src/style.css", out: "workbench" },
  ],
  outdir: "dist",
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  metafile: true,
  write: false,
});

for (const { path, text } of [...outputFiles, { path: "dist/notices.txt", text: notices(metafile) }]) {
  if (!process.argv.includes("--check")) {
    writeFileSync(path, text);
  } else if (!existsSync(path) || readFileSync(path, "utf8") !== text) {
    console.error(`${path} is out of date: run \`npm run build\` in server/web`);
    process.exitCode = 1;
  }
}
