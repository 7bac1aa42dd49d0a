import type { Member } from "../result/sets";
import { PAGE_SIZE } from "./view";

/** What the reader has done to one place in a view. It lasts for as long as its member is in the result. */
export class Fold {
  open = false;
  /** How many of the set's members are listed. */
  shown = PAGE_SIZE;
  /** The cells of the set that are unfolded, by column or label, and how many items each lists. */
  readonly cells = new Map<string, number>();
  readonly #below = new WeakMap<Member, Fold>();

  below(member: Member): Fold {
    const fold = this.#below.get(member) ?? new Fold();
    this.#below.set(member, fold);
    return fold;
  }
}
