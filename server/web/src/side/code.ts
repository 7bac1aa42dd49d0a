// A query outside the editor, in the same colours.

import type { Query } from "../api";
import { type Child, element } from "../dom";
import { tokens } from "../editor/syntax";

export function codeView(query: Query): HTMLElement {
  const parts: Child[] = [];
  let end = 0;
  for (const { text, from, style } of tokens(query)) {
    parts.push(query.text.slice(end, from), element("span", style.replace(".", " "), text));
    end = from + text.length;
  }
  return element("code", "", ...parts);
}
