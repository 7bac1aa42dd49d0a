// A row of tabs with one tab stop. The arrows move along it, and Alt with a digit chooses a tab from anywhere.

import { element, find, isShortcut } from "../dom";

export class Tabs<Name extends string> {
  readonly #buttons: HTMLButtonElement[];
  #index = 0;

  constructor(
    readonly names: readonly [Name, ...Name[]],
    readonly onChange: () => void,
  ) {
    this.#buttons = names.map((name, index) =>
      Object.assign(element("button", "", name), {
        id: `tab-${index}`,
        role: "tab",
        title: `Alt+${index + 1}`,
        onclick: () => this.#choose(index),
      }),
    );
    find("tabs").append(...this.#buttons);
    find("tabs").addEventListener("keydown", ({ key }) => {
      const step = { ArrowLeft: names.length - 1, ArrowRight: 1 }[key];
      if (step) this.#choose((this.#index + step) % names.length);
    });
    addEventListener("keydown", (event) => {
      const index = names.findIndex((_, place) => event.code === `Digit${place + 1}`);
      if (index < 0 || !isShortcut(event)) return;
      event.preventDefault();
      this.#choose(index);
    });
    this.#show();
  }

  get current(): Name {
    return this.names[this.#index] ?? this.names[0];
  }

  #choose(index: number): void {
    this.#index = index;
    this.#show();
    this.#buttons[index]?.focus();
    this.onChange();
  }

  #show(): void {
    this.#buttons.forEach((button, index) => {
      button.ariaSelected = String(index === this.#index);
      button.tabIndex = index === this.#index ? 0 : -1;
    });
    find("view").setAttribute("aria-labelledby", `tab-${this.#index}`);
  }
}
