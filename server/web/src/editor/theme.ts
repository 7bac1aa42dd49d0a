// The editor's look, in the page's colours, so that it follows light and dark with no work of its own.

import { HighlightStyle, syntaxHighlighting } from "@codemirror/language";
import type { Extension } from "@codemirror/state";
import { EditorView } from "@codemirror/view";
import { tags } from "@lezer/highlight";

export const theme: Extension = [
  EditorView.theme({
    "&": { maxHeight: "34vh" },
    "&.cm-focused": { outline: "none", boxShadow: "inset 3px 0 var(--accent)" },
    ".cm-scroller": { font: "var(--mono)", fontSize: "14px", overflow: "auto" },
    ".cm-content": { minHeight: "92px", padding: "10px 0", caretColor: "var(--text)" },
    ".cm-gutters": { padding: "0 6px 0 10px", border: "none", background: "none", color: "var(--faint)" },
    ".cm-placeholder": { color: "var(--faint)" },
    "&.cm-focused .cm-matchingBracket": { background: "var(--tint)" },
    ".cm-tooltip": { border: "1px solid var(--line)", borderRadius: "6px", background: "var(--card)" },
    ".cm-tooltip.cm-tooltip-autocomplete > ul": { font: "var(--mono)" },
    ".cm-tooltip-autocomplete ul li[aria-selected]": { background: "var(--tint)", color: "var(--text)" },
    ".cm-completionDetail": { marginLeft: "1.5em", color: "var(--faint)", fontSize: "11px", fontStyle: "normal" },
    ".cm-diagnostic": { maxWidth: "70ch" },
    ".cm-lintRange-warning": { backgroundColor: "var(--warning-tint)" },
    ".cm-lintRange-error": { backgroundColor: "var(--removed-tint)" },
  }),
  syntaxHighlighting(
    HighlightStyle.define([
      { tag: tags.keyword, color: "var(--accent)", fontWeight: "600" },
      { tag: tags.propertyName, color: "var(--label)" },
      { tag: [tags.string, tags.number, tags.regexp], color: "var(--atom)" },
      { tag: [tags.url, tags.function(tags.variableName)], color: "var(--cycle)" },
      { tag: tags.comment, color: "var(--faint)", fontStyle: "italic" },
      { tag: tags.punctuation, color: "var(--faint)" },
    ]),
  ),
];
