// The label paths of the data, as a tree from which a path can be chosen.

import type { OutlineEntry, Overview } from "../api";
import { digits, element, find, hint } from "../dom";
import { steps } from "../editor/labels";
import { type Row, RowList } from "../views/rows";

/** Paths start folded from the depth at which they would make more rows than this. */
const FIRST_ROWS = 40;

function content({ path, count, examples, see }: OutlineEntry): HTMLElement[] {
  const note = see ? `→ ${see}` : examples.join(", ");
  return [
    Object.assign(element("span", "label", steps(path).at(-1) ?? ""), { title: path }),
    Object.assign(element("span", "faint example", note), { title: note }),
    element("span", "faint end", digits(count)),
  ];
}

export class Outline {
  readonly #list = new RowList("Paths of the data", () => this.#rows());
  readonly #note = hint("");
  readonly #folds = new Map<string, { open: boolean }>();
  #entries: OutlineEntry[] = [];

  constructor(readonly onChoose: (path: string) => void) {
    find("outline").append(this.#list.element, this.#note);
  }

  has(path: string): boolean {
    return this.#entries.some((entry) => entry.path === path);
  }

  show({ outlines }: Overview): void {
    const all = Object.values(outlines);
    this.#entries = all.flatMap(({ entries }) => entries);
    this.#note.textContent = all.length > 0 ? "The data has further paths." : "The server was started with no --db.";
    this.#note.hidden = all.length > 0 && !all.some(({ truncated }) => truncated);
    this.#list.draw();
  }

  #rows(): Row[] {
    let foldedAt = Number.POSITIVE_INFINITY;
    return this.#entries.flatMap((entry, index) => {
      const { path } = entry;
      const depth = steps(path).length - 1;
      if (depth > foldedAt) return [];
      const fold = this.#entries[index + 1]?.path.startsWith(`${path}/`) ? this.#fold(path, depth) : undefined;
      foldedAt = fold?.open === false ? depth : Number.POSITIVE_INFINITY;
      return { depth, fold, content: content(entry), activate: () => this.onChoose(path) };
    });
  }

  #fold(path: string, depth: number): { open: boolean } {
    const rowsIfOpen = (): number => this.#entries.filter((entry) => steps(entry.path).length <= depth + 2).length;
    const fold = this.#folds.get(path) ?? { open: depth === 0 || rowsIfOpen() <= FIRST_ROWS };
    this.#folds.set(path, fold);
    return fold;
  }
}
