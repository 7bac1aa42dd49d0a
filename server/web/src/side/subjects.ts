// The kinds of record in an outline, with the fields that make good examples.

import type { OutlineEntry, Overview } from "../api";
import { steps, unquote } from "../editor/labels";
import { TITLES } from "../result/sets";

const MOST_SUBJECTS = 15;
/** The outline looks at so many values of a path. */
const SAMPLE = 100;
/** Numbers that nobody adds up. */
const CODES = /(^|[_-])(id|year|version|zip|code|port|lat|lon|latitude|longitude)$/i;

/** A path below a record. */
export interface Field extends OutlineEntry {
  steps: string[];
  /** The label of its last step. */
  name: string;
}

export interface Subject {
  path: string;
  count: number;
  /** The field that tells the records apart. */
  title: Field;
  /** The title, and a few more fields with values. */
  columns: Field[];
  /** A field with few different values. */
  category?: Field;
  number?: Field;
  /** A path that leads to records of the same kind. */
  link?: Field;
  /** A field that only some records have. */
  optional?: Field;
}

function best(fields: Field[], score: (field: Field) => number): Field | undefined {
  return fields.toSorted((a, b) => score(b) - score(a))[0];
}

function isNumber({ examples }: Field): boolean {
  return examples.every((text) => /^-?(0|[1-9]\d*)(\.\d+)?$/.test(text));
}

/** A value of the field that the outline has not cut short. */
export function wholeValue({ examples }: Field): string | undefined {
  return examples.find((text) => !text.endsWith("…"));
}

function fieldsBelow({ path }: OutlineEntry, entries: OutlineEntry[]): Field[] {
  return entries
    .filter((entry) => entry.path.startsWith(`${path}/`))
    .map((entry) => {
      const below = steps(entry.path.slice(path.length + 1));
      return { ...entry, steps: below, name: unquote(below.at(-1) ?? "") };
    })
    .filter((field) => field.steps.length <= 3 && !field.steps.includes("_"));
}

function subject({ path, count }: OutlineEntry, fields: Field[]): Subject | undefined {
  const values = fields.filter((field) => field.examples.length > 0 && !field.see);
  const own = values.filter((field) => field.steps.length === 1);
  /** From 0 to 1: how near a field is to having one value in each record. */
  const evenness = (field: Field): number => Math.min(field.count / count, count / field.count);
  const variety = (field: Field): number => field.variety / Math.min(field.count, SAMPLE);
  const fame = (field: Field): number => (TITLES.includes(field.name) ? 2 - TITLES.indexOf(field.name) / 10 : 0);

  const title = best(
    own,
    (field) => evenness(field) * (fame(field) + variety(field) * (isNumber(field) || !wholeValue(field) ? 0.5 : 1)),
  );
  // Sets that have no label in common are maps, and not records.
  if (!title || title.count < count / 3) return undefined;
  const isCategory = (field: Field): boolean =>
    field !== title && !isNumber(field) && field.variety > 1 && variety(field) <= 0.5 && !!wholeValue(field);
  const category = best(values.filter(isCategory), (field) => evenness(field) - field.steps.length / 10);
  const isAmount = (field: Field): boolean => field !== title && isNumber(field) && !CODES.test(field.name);
  const number = best(own.filter(isAmount), (field) => evenness(field) + variety(field) / 10);
  const interest = (field: Field): number => evenness(field) + Math.min(field.variety, 3) / 2 - variety(field) / 10;
  const others = own.toSorted((a, b) => interest(b) - interest(a));
  const columns = [...new Set([title, category ?? title, number ?? title, ...others])].slice(0, 4);
  const link = best(
    fields.filter((field) => field.see === path && field.steps.length <= 2),
    (field) => Math.min(field.count, count) - field.steps.length + (field.name === steps(path).at(-1) ? 0 : 0.5),
  );
  const optional = best(
    fields.filter((field) => field.steps.length === 1 && field.count < count),
    (field) => field.count,
  );
  return { path, count, title, columns, category, number, link, optional };
}

/** Those with many records and fields near the top of the data come first. */
export function subjects({ outlines }: Overview): Subject[] {
  const entries = Object.values(outlines).flatMap((outline) => outline.entries);
  const rated = entries.flatMap((entry) => {
    const [fields, depth] = [fieldsBelow(entry, entries), steps(entry.path).length - 1];
    const found = depth > 0 && !entry.see ? subject(entry, fields) : undefined;
    const width = fields.filter((field) => field.steps.length === 1).length;
    return found ? { found, score: (width * Math.log2(entry.count + 0.1)) / depth } : [];
  });
  return rated
    .sort((a, b) => b.score - a.score)
    .slice(0, MOST_SUBJECTS)
    .map(({ found }) => found);
}
