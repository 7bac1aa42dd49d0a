// What the tokens of a query tell of its result.

import type { Query } from "../api";
import { unquote } from "./labels";
import { code, type Token } from "./syntax";

export interface Survey {
  /** The labels of the records that it builds, in the order in which they are written. */
  keys: string[];
  /** Whether it is a run of assertions, whose members are findings. */
  asserts: boolean;
  /** Whether it ends in a `collect` with `order by`, so that its members come in an order. */
  orders: boolean;
}

function endsInOrder(all: Token[]): boolean {
  const end = all.findLastIndex(({ text }) => text !== ";" && text !== "endlet");
  let depth = 0;
  for (const { text, style } of all.slice(0, end + 1).reverse()) {
    depth += Number(text === "}") - Number(text === "{");
    if (depth === 0) return false;
    if (depth === 1 && text === "by" && style === "keyword") return true;
  }
  return false;
}

export function survey(query: Query): Survey {
  const all = code(query);
  const keys = all.filter(({ style, inPath }, index) => {
    if (style !== "propertyName" || inPath) return false;
    if (query.language === "xcerpt") return all[index + 1]?.text === "{" && all[index - 1]?.text !== "GOAL";
    return all[index + 1]?.text === ":" && all[index - 2]?.text !== "collect";
  });
  return {
    keys: [...new Set(keys.map(({ text }) => unquote(text)))],
    asserts: all.some(({ text, style }) => text === "assert" && style === "keyword"),
    orders: query.language === "delta" && endsInOrder(all),
  };
}
