// Joins the parts of the page: the editor, the panels at its side, the runner and the result pane.

import { describeFailure, isSame, type Language, overview, type Query } from "./api";
import { find, isShortcut, remember } from "./dom";
import { Editor } from "./editor/editor";
import { steps, translateStep, xcerptPattern } from "./editor/labels";
import { readLink, showLink } from "./link";
import { Runner } from "./runner";
import { showCard } from "./side/card";
import { Examples } from "./side/examples";
import { History } from "./side/history";
import { Outline } from "./side/outline";
import { throttle } from "./throttle";
import { outcome, Pane } from "./views/pane";
import { Tabs } from "./views/tabs";

/** An outline takes a pass over all data, so it is not asked for after every revision. */
const OUTLINE_MILLISECONDS = 3000;

const [languages, theme] = [find<HTMLSelectElement>("language"), find<HTMLSelectElement>("theme")];
const live = find<HTMLInputElement>("live");
const language = (): Language => languages.value as Language;
remember(languages, applyLanguage);
remember(theme, applyTheme);

const pane = new Pane(() => location.hash && putLink());
const editor = new Editor(language, () => showLink(undefined));
const outline = new Outline(choosePath);
const history = new History(open);
const examples = new Examples(language, ({ text, view }) => open({ text, language: language() }, view));
const runner = new Runner(pane, {
  onData: throttle(OUTLINE_MILLISECONDS, loadOverview),
  onAnswer: (run) => history.add(run.query, outcome(run)),
  onProblems: (query, problems) => editor.annotate(query, problems),
});

/** The address holds a query for as long as the editor does. */
function putLink(): void {
  showLink({ query: editor.query, live: live.checked, view: pane.tab });
}

function run(view?: string): void {
  if (!editor.query.text.trim()) return;
  void runner.start(editor.query, live.checked, view);
  putLink();
}

/** Runs another query. What the editor held goes to the history, if it is not there. */
function open(query: Query, view?: string): void {
  const draft = editor.query;
  if (draft.text.trim() && !isSame(draft, query) && !history.has(draft)) history.add(draft, "not run");
  languages.value = query.language;
  languages.dispatchEvent(new Event("change"));
  editor.replace(query.text);
  run(view);
}

function openLink(): void {
  const link = readLink();
  if (!link) return;
  live.checked = link.live;
  open(link.query, link.view);
}

async function copyLink(): Promise<void> {
  putLink();
  // There is no clipboard on a page that is neither local nor encrypted.
  const isCopied = await navigator.clipboard?.writeText(location.href).then(
    () => true,
    () => false,
  );
  find("link").textContent = isCopied ? "Copied" : "It is in the address bar";
  setTimeout(() => find("link").replaceChildren("Copy link"), 2500);
}

function applyLanguage(): void {
  editor.languageChanged();
  examples.draw();
  showCard(language());
  showLink(undefined);
}

function applyTheme(): void {
  document.documentElement.dataset.theme = theme.value;
  pane.draw();
}

/** Runs the path, unless the editor holds a query of the user's own, into which it is then put. */
function choosePath(path: string): void {
  const [text, below] = [editor.query.text.trim(), steps(path).slice(1)];
  if (text === "" || outline.has(text) || examples.has(text)) open({ text: path, language: "delta" });
  else if (language() === "delta" || below.length === 0) editor.insert(path);
  else if (language() === "unql") editor.insert(below.map((step) => translateStep(step, "unql")).join("."));
  else editor.insert(xcerptPattern(below, "var X"));
}

async function loadOverview(): Promise<void> {
  const described = await overview();
  editor.completer.learn(described);
  outline.show(described);
  examples.show(described);
}

function pressShortcut(event: KeyboardEvent): void {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) run();
  else if (event.code === "KeyL" && isShortcut(event)) live.click();
  else return;
  event.preventDefault();
  event.stopPropagation();
}

new Tabs(
  find("side-tabs"),
  ["Data", "Examples", "History", "Syntax"],
  (name) => find(name === "Data" ? "outline" : name.toLowerCase()),
  () => undefined,
);
find("run").onclick = live.onchange = () => run();
find("link").onclick = copyLink;
addEventListener("keydown", pressShortcut, { capture: true });
addEventListener("hashchange", openLink);
matchMedia("(prefers-color-scheme: dark)").onchange = applyTheme;
applyTheme();
showCard(language());
openLink();
loadOverview().catch((error) => pane.notify(describeFailure(error)));
