// A tree as a flat list of rows, with one tab stop and the usual keys.

import { type Child, element } from "../dom";

export interface Row {
  depth: number;
  content: Child[];
  className?: string;
  /** Present where the row can fold. */
  fold?: { open: boolean };
  /** What a click or Enter does, where that is not to fold. */
  activate?: () => void;
}

export class RowList {
  readonly element = element("div");
  #rows: Row[] = [];
  #current = 0;

  /** `list` gives the rows that are not folded away. */
  constructor(
    name: string,
    readonly list: () => Row[],
  ) {
    this.element.role = "tree";
    this.element.ariaLabel = name;
    this.element.addEventListener("keydown", (event) => {
      if (!event.altKey && !event.ctrlKey && !event.metaKey && this.#press(event.key)) event.preventDefault();
    });
  }

  draw(): void {
    const hadFocus = this.element.contains(document.activeElement);
    this.#rows = this.list();
    this.#current = Math.max(0, Math.min(this.#current, this.#rows.length - 1));
    this.element.replaceChildren(...this.#rows.map((row, index) => this.#item(row, index)));
    if (hadFocus) this.#currentItem?.focus({ preventScroll: true });
  }

  get #currentItem(): HTMLElement | undefined {
    return this.element.children[this.#current] as HTMLElement | undefined;
  }

  #item(row: Row, index: number): HTMLElement {
    const twist = element("span", "twist");
    const item = element("div", row.className, twist, ...row.content);
    twist.ariaHidden = "true";
    item.role = "treeitem";
    item.ariaLevel = String(row.depth + 1);
    item.ariaExpanded = row.fold ? String(row.fold.open) : null;
    item.tabIndex = index === this.#current ? 0 : -1;
    item.style.setProperty("--depth", String(row.depth));
    item.addEventListener("click", (event) => {
      // A drag selects text to copy.
      if (this.element.contains(getSelection()?.anchorNode ?? null) && getSelection()?.toString()) return;
      this.#move(index);
      if (row.activate && event.target !== twist) row.activate();
      else this.#toggle(row);
    });
    return item;
  }

  #move(index: number): void {
    if (!this.#rows[index]) return;
    this.#currentItem?.setAttribute("tabindex", "-1");
    this.#current = index;
    this.#currentItem?.setAttribute("tabindex", "0");
    this.#currentItem?.focus();
  }

  #toggle({ fold }: Row): void {
    if (!fold) return;
    fold.open = !fold.open;
    this.draw();
  }

  #press(key: string): boolean {
    const at = this.#current;
    const row = this.#rows[at];
    if (!row) return false;
    const parent = (): number => this.#rows.findLastIndex(({ depth }, index) => index < at && depth < row.depth);
    const actions: Record<string, () => void> = {
      ArrowDown: () => this.#move(at + 1),
      ArrowUp: () => this.#move(at - 1),
      Home: () => this.#move(0),
      End: () => this.#move(this.#rows.length - 1),
      ArrowRight: () => (row.fold?.open ? this.#move(at + 1) : this.#toggle(row)),
      ArrowLeft: () => (row.fold?.open ? this.#toggle(row) : this.#move(parent())),
      Enter: () => (row.activate ? row.activate() : this.#toggle(row)),
      " ": () => this.#toggle(row),
    };
    actions[key]?.();
    return key in actions;
  }
}
