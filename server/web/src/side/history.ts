// The queries that were run in this browser, latest first.

import { isLanguage, isSame, LANGUAGES, type Query } from "../api";
import { button, element, find, hint, store } from "../dom";
import { shorten } from "../views/values";
import { codeView } from "./code";

/** The key has the version of the format. */
const KEY = "history-1";
const MOST_ENTRIES = 100;
/** Browsers give a site about 5 million characters. */
const MOST_CHARACTERS = 1_000_000;

interface Entry extends Query {
  time: number;
  /** How it ended, such as `3 members`. */
  outcome: string;
}

function isEntry(entry: Partial<Entry> | null): entry is Entry {
  const { text, language, time, outcome } = entry ?? {};
  return typeof text === "string" && isLanguage(language) && typeof time === "number" && typeof outcome === "string";
}

/** They are read each time, since other tabs add theirs. */
function entries(): Entry[] {
  try {
    return JSON.parse(localStorage.getItem(KEY) ?? "[]").filter(isEntry);
  } catch {
    return [];
  }
}

function when(time: number): string {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString(undefined, isToday ? { timeStyle: "short" } : { dateStyle: "medium" });
}

export class History {
  constructor(readonly onChoose: (query: Query) => void) {
    addEventListener("storage", ({ key }) => key === KEY && this.#draw());
    this.#draw();
  }

  has(query: Query): boolean {
    return entries().some((entry) => isSame(entry, query));
  }

  /** Moves a query to the top. */
  add(query: Query, outcome: string): void {
    if (query.text.length > MOST_CHARACTERS / 10) return;
    const all = [{ ...query, time: Date.now(), outcome }, ...entries().filter((entry) => !isSame(entry, query))];
    let characters = 0;
    const fits = ({ text }: Entry): boolean => {
      characters += text.length;
      return characters <= MOST_CHARACTERS;
    };
    this.#save(all.slice(0, MOST_ENTRIES).filter(fits));
  }

  #save(all: Entry[]): void {
    store(KEY, JSON.stringify(all));
    this.#draw();
  }

  #item({ text, language, time, outcome }: Entry): HTMLElement {
    const note = [when(time), language === "delta" ? "" : LANGUAGES[language], outcome].filter(Boolean).join(" · ");
    const content = [codeView({ text: shorten(text.trim(), 400), language }), element("small", "faint", note)];
    return button("choice", () => this.onChoose({ text, language }), ...content);
  }

  #draw(): void {
    const [panel, items] = [find("history"), entries().map((entry) => this.#item(entry))];
    const hadFocus = panel.contains(document.activeElement);
    const clear = button("clear", () => this.#save([]), "Clear the history");
    panel.replaceChildren(...items, items.length > 0 ? clear : hint("The queries that you run are kept here."));
    if (hadFocus) items[0]?.focus();
  }
}
