// Where the findings of assertions stand in the files. The server tells that apart from the result.

import type { Findings, Problem } from "../api";
import { counted } from "../dom";
import { groupBy } from "../group";
import { Result } from "./result";
import { fingerprint, type SetNode } from "./sets";

export interface Placed {
  message: string;
  /** `FILE:LINE:COLUMN`, unless it stands at its assertion. */
  place: string | null;
}

export class Places {
  /** By the fingerprint of the set that they are about. */
  readonly #bySet: Map<number | undefined, Placed[]>;
  /** A mark for each assertion that fails. */
  readonly problems: Problem[];

  constructor({ findings, sets }: Findings) {
    const subjects = new Map(new Result(sets).root.members.map(({ label, target }) => [Number(label), target]));
    const keyOf = (set: SetNode | undefined): number | undefined => set && fingerprint(set);
    const numbered = findings.map((finding, index) => ({ ...finding, key: keyOf(subjects.get(index)) }));
    this.#bySet = groupBy(numbered, ({ key }) => key);
    this.problems = [...groupBy(findings, ({ assertion }) => assertion)].map(([from, all]) => ({
      severity: "warning",
      message: `this assertion fails${all[0]?.place ? ` in ${counted(all.length, "place")}` : ""}`,
      from,
      to: from + "assert".length,
    }));
  }

  /** A finding whose message has no value takes any. */
  of(at: SetNode | undefined, message: string): Placed[] {
    const all = this.#bySet.get(at && !at.isBuilt ? fingerprint(at) : undefined) ?? [];
    return all.filter((placed) => message === "" || placed.message === message);
  }
}
