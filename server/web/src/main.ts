// Joins the parts of the page: the editor, the outline, the runner and the result pane.

import { describeFailure, type Language, overview } from "./api";
import { find, isShortcut, remember } from "./dom";
import { asStep } from "./editor/completion";
import { Editor } from "./editor/editor";
import { Outline, steps } from "./outline";
import { Runner } from "./runner";
import { Pane } from "./views/pane";

/** An outline takes a pass over all data, so it is not asked for after every revision. */
const OUTLINE_MILLISECONDS = 3000;

const [language, theme] = [find<HTMLSelectElement>("language"), find<HTMLSelectElement>("theme")];
const live = find<HTMLInputElement>("live");
remember(language, () => editor.languageChanged());
remember(theme, applyTheme);

const pane = new Pane();
const editor = new Editor(() => language.value as Language);
const outline = new Outline(choosePath);
const runner = new Runner(pane, scheduleOverview);
let isOverviewDue = false;

function run(): void {
  if (editor.query.text.trim()) void runner.start(editor.query, live.checked);
}

function applyTheme(): void {
  document.documentElement.dataset.theme = theme.value;
  pane.draw();
}

/** Runs the path, unless the editor holds a query of the user's own, into which it is then put. */
function choosePath(path: string): void {
  const text = editor.query.text.trim();
  if (text === "" || outline.has(text)) {
    language.value = "delta";
    language.dispatchEvent(new Event("change"));
    editor.replace(path);
    run();
  } else if (language.value === "unql") {
    const unqlStep = (step: string): string => (/^(_$|')/.test(step) ? step : asStep(step, "unql"));
    editor.insert(steps(path).slice(1).map(unqlStep).join(".") || path);
  } else {
    editor.insert(path);
  }
}

async function loadOverview(): Promise<void> {
  editor.overview = await overview();
  outline.show(editor.overview);
}

function scheduleOverview(): void {
  if (isOverviewDue) return;
  isOverviewDue = true;
  setTimeout(async () => {
    // The run that asked for this tells of a server that has gone.
    await loadOverview().catch(() => undefined);
    isOverviewDue = false;
  }, OUTLINE_MILLISECONDS);
}

function pressShortcut(event: KeyboardEvent): void {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) run();
  else if (event.code === "KeyL" && isShortcut(event)) live.click();
  else return;
  event.preventDefault();
  event.stopPropagation();
}

find("run").onclick = run;
live.onchange = run;
addEventListener("keydown", pressShortcut, { capture: true });
matchMedia("(prefers-color-scheme: dark)").onchange = applyTheme;
applyTheme();
loadOverview().catch((error) => pane.notify(describeFailure(error)));
