// Which members of the result are on show.

import { digits, find } from "../dom";
import type { Entry } from "../result/sets";
import { PAGE_SIZE } from "./view";

export class Pager {
  readonly #number = find<HTMLInputElement>("page");
  #index = 0;

  constructor(onTurn: () => void) {
    const turn = (index: number): void => {
      this.#index = Math.max(0, Math.floor(index) || 0);
      onTurn();
    };
    find("previous").onclick = () => turn(this.#index - 1);
    find("next").onclick = () => turn(this.#index + 1);
    this.#number.onchange = () => turn(this.#number.valueAsNumber - 1);
  }

  reset(): void {
    this.#index = 0;
  }

  hide(): void {
    find("pager").hidden = true;
  }

  /** The present page of some members. The controls are brought up to date with it. */
  page(all: Entry[]): Entry[] {
    const pages = Math.max(1, Math.ceil(all.length / PAGE_SIZE));
    this.#index = Math.min(this.#index, pages - 1);
    const start = this.#index * PAGE_SIZE;
    const entries = all.slice(start, start + PAGE_SIZE);

    find("pager").hidden = pages === 1;
    find("range").textContent = `${digits(start + 1)}–${digits(start + entries.length)} of ${digits(all.length)}`;
    find<HTMLButtonElement>("previous").disabled = this.#index === 0;
    find<HTMLButtonElement>("next").disabled = this.#index === pages - 1;
    Object.assign(this.#number, { max: pages, value: this.#index + 1 });
    return entries;
  }
}
