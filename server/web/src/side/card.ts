// The card of syntax.

import type { Language } from "../api";
import { element, find } from "../dom";
import { codeView } from "./code";
import { FORMS } from "./forms";

export function showCard(language: Language): void {
  const sections = Object.entries(FORMS[language]).flatMap(([heading, forms]) => {
    const items = forms.flatMap(([text, meaning]) => [
      element("dt", "", codeView({ text, language })),
      element("dd", "faint", meaning),
    ]);
    return [element("h2", "", heading), element("dl", "", ...items)];
  });
  find("syntax").replaceChildren(...sections);
}
