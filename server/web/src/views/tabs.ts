// A row of tabs with one tab stop, along which the arrows move.

import { element } from "../dom";

export class Tabs<Name extends string> {
  readonly #buttons: Map<Name, HTMLButtonElement>;
  #current: Name;

  /** `panel` gives the element that a tab shows. */
  constructor(
    list: HTMLElement,
    names: readonly [Name, ...Name[]],
    readonly panel: (name: Name) => HTMLElement,
    readonly onChange: () => void,
  ) {
    const tab = (name: Name): HTMLButtonElement =>
      Object.assign(element("button", "", name), { id: `tab-${name}`, role: "tab", onclick: () => this.choose(name) });
    this.#buttons = new Map(names.map((name) => [name, tab(name)]));
    this.#current = names[0];
    list.append(...this.#buttons.values());
    list.addEventListener("keydown", ({ key }) => {
      const [step, { offered }] = [{ ArrowLeft: -1, ArrowRight: 1 }[key], this];
      if (step) this.choose(offered.at((offered.indexOf(this.#current) + step) % offered.length));
    });
    this.set(names[0]);
  }

  get current(): Name {
    return this.#current;
  }

  get offered(): Name[] {
    return [...this.#buttons].flatMap(([name, button]) => (button.hidden ? [] : [name]));
  }

  offer(name: Name, isOffered: boolean): void {
    this.#buttons.get(name)?.toggleAttribute("hidden", !isOffered);
  }

  /** As the user does: the tab gets the focus, and `onChange` is called. */
  choose(name: Name | undefined): void {
    if (!name) return;
    this.set(name);
    this.#buttons.get(name)?.focus();
    this.onChange();
  }

  set(name: Name): void {
    this.#current = name;
    for (const [other, button] of this.#buttons) {
      button.ariaSelected = String(other === name);
      button.tabIndex = other === name ? 0 : -1;
      this.panel(other).hidden = this.panel(other) !== this.panel(name);
    }
    this.panel(name).setAttribute("aria-labelledby", `tab-${name}`);
  }
}
