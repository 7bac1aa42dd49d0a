// Short forms of texts that are shown side by side. They are cut where they agree, and stay apart where they differ.

import { groupBy } from "../group";

/** Where a start that two texts share may be cut: between the parts of a path, a URL or a prefixed name. */
const MAJOR = /^[/\\:#]\S/;
/** Where one that most texts share may be. */
const MINOR = /^[^\p{L}\p{N}\p{M}-]/u;
/** The least room for the part in which some texts differ. */
const LEAST_WIDTH = 12;

/** A text as its characters, so that none is cut in two. */
type Characters = string[];

function sharedLength(a: Characters, b: Characters): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

function window(text: Characters, start: number, width: number): string {
  const room = width - Number(start > 0);
  const rest = text.length - start <= room ? text.slice(start) : [...text.slice(start, start + room - 1), "…"];
  return (start > 0 ? "…" : "") + rest.join("");
}

/** Where to start: past as few shared parts as make the text fit, or else past all. */
function startOf(text: Characters, withOne: number, withMost: number, width: number): number {
  let start = 0;
  for (let index = 2; index < Math.min(withOne, text.length - 1); index++) {
    if (text.length - start + Number(start > 0) <= width) break;
    // A word or two in common do no harm.
    const isInLongRun = index < withMost && withMost - start > width / 2;
    if ((isInLongRun ? MINOR : MAJOR).test(text.slice(index, index + 2).join(""))) start = index + 1;
  }
  return start;
}

/** Texts whose first forms are alike keep the head of that, and go on from the word in which they part. */
function tellApart(texts: Characters[], start: number, width: number): string[] {
  const [first = []] = texts;
  if (texts.length === 1) return [window(first, start, width)];
  const parting = Math.min(...texts.map((text) => sharedLength(text, first)));
  const boundary =
    first.findLastIndex((character, index) => index < parting && (character === "-" || MINOR.test(character))) + 1;
  const resume = Math.max(boundary, parting - LEAST_WIDTH / 3);
  const head = resume > start ? window(first.slice(0, resume), start, Math.max(width - LEAST_WIDTH, 2)) : "";
  const lead = head || (resume > 0 ? "…" : "");
  const rests = texts.map((text) => text.slice(resume));
  const room = Math.max(width - [...lead].length, LEAST_WIDTH);
  return distinguish(
    rests,
    rests.map(() => 0),
    room,
  ).map((rest) => lead + rest);
}

function distinguish(texts: Characters[], starts: number[], width: number): string[] {
  const forms = texts.map((text, index) => window(text, starts[index] ?? 0, width));
  for (const alike of groupBy(forms.keys(), (index) => forms[index]).values()) {
    if (alike.length === 1) continue;
    const start = Math.min(...alike.map((index) => starts[index] ?? 0));
    const apart = tellApart(
      alike.map((index) => texts[index] ?? []),
      start,
      width,
    );
    for (const [place, index] of alike.entries()) forms[index] = apart[place] ?? "";
  }
  return forms;
}

/** The form of each text. It has at most `width` characters, unless more are needed to tell it from another. */
export function abbreviate(all: Iterable<string>, width: number): Map<string, string> {
  const sorted = [...new Set(all)].sort();
  const texts = sorted.map((text) => [...text]);
  // Sorted texts have as much in common as the first and the last of them.
  const shared = (distance: number): ((index: number) => number) => {
    const runs = texts.map((text, index) => sharedLength(text, texts[index + distance] ?? []));
    return (index) => Math.max(...runs.slice(Math.max(index - distance, 0), index + 1));
  };
  const [withOne, withMost] = [shared(1), shared(Math.max(2, Math.floor(texts.length / 2)))];
  const starts = texts.map((text, index) => startOf(text, withOne(index), withMost(index), width));
  const forms = distinguish(texts, starts, width);
  // Texts that repeat themselves can come out alike by different cuts.
  const uses = groupBy(forms, (form) => form);
  const formOf = (text: string, form = text): string => (uses.get(form)?.length === 1 ? form : text);
  return new Map(sorted.map((text, index) => [text, formOf(text, forms[index])]));
}
