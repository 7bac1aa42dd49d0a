// Which members of the result are on show.

import { digits, find } from "../dom";
import type { SetNode } from "../result/sets";
import { PAGE_SIZE, type Page } from "./view";

export class Pager {
  readonly #number = find<HTMLInputElement>("page");
  readonly #onlyChanges = find<HTMLInputElement>("changes");
  #index = 0;

  constructor(onTurn: () => void) {
    const turn = (index: number): void => {
      this.#index = Math.max(0, Math.floor(index) || 0);
      onTurn();
    };
    find("previous").onclick = () => turn(this.#index - 1);
    find("next").onclick = () => turn(this.#index + 1);
    this.#number.onchange = () => turn(this.#number.valueAsNumber - 1);
    this.#onlyChanges.onchange = () => turn(0);
  }

  reset(): void {
    this.#index = 0;
  }

  hide(): void {
    find("pager").hidden = true;
  }

  /** The present page of a set. The controls are brought up to date with it. */
  page(root: SetNode, live: boolean): Page {
    const all = live && this.#onlyChanges.checked ? root.entries.filter(({ mark }) => mark) : root.entries;
    const pages = Math.max(1, Math.ceil(all.length / PAGE_SIZE));
    this.#index = Math.min(this.#index, pages - 1);
    const start = this.#index * PAGE_SIZE;
    const entries = all.slice(start, start + PAGE_SIZE);

    find("pager").hidden = pages === 1 && !live;
    find("changes-label").hidden = !live;
    for (const id of ["range", "previous", "page", "next"]) find(id).hidden = pages === 1;
    find("range").textContent = `${digits(start + 1)}–${digits(start + entries.length)} of ${digits(all.length)}`;
    find<HTMLButtonElement>("previous").disabled = this.#index === 0;
    find<HTMLButtonElement>("next").disabled = this.#index === pages - 1;
    Object.assign(this.#number, { max: pages, value: this.#index + 1 });
    return { root, entries };
  }
}
