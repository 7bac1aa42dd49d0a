// What the tokens of a query tell of its result.

import type { Query } from "../api";
import { unquote } from "./labels";
import { code } from "./syntax";

export interface Survey {
  /** The labels of the records that it builds, in the order in which they are written. */
  keys: string[];
  /** Whether it is a run of assertions, whose members are findings. */
  asserts: boolean;
  /** Whether it has `order by`, so that its members may come in an order. */
  orders: boolean;
}

export function survey(query: Query): Survey {
  const all = code(query);
  const keys = all.filter(({ style, inPath }, index) => {
    if (style !== "propertyName" || inPath) return false;
    if (query.language === "xcerpt") return all[index + 1]?.text === "{" && all[index - 1]?.text !== "GOAL";
    return all[index + 1]?.text === ":" && all[index - 2]?.text !== "collect";
  });
  const has = (keyword: string): boolean =>
    query.language === "delta" && all.some(({ text, style }) => text === keyword && style === "keyword");
  return { keys: [...new Set(keys.map(({ text }) => unquote(text)))], asserts: has("assert"), orders: has("by") };
}
