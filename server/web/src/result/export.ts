// The rows of the table as a file. A set has no types, so every value is a text.

import { groupBy } from "../group";
import { type Column, type Item, itemsOf } from "./columns";
import { isNumber } from "./order";
import type { Entry, SetNode } from "./sets";

/** A set with more in it than this is written once in a cell. */
const LARGE = 64;

type Json = string | null | Json[] | { [key: string]: Json };

function isPresent({ mark }: Entry): boolean {
  return mark !== "removed";
}

/** Writes one cell. A set that has a name is that name; one that lies within itself, or is large and comes again, is a `$ref`. */
class CellWriter {
  readonly #pointers = new Map<number, string>();
  #written = 0;

  items(items: Item[], pointer: string): Json {
    const write = ({ text, member }: Item, at: string): Json => text ?? this.#set(member.target, at);
    const [only] = items;
    this.#written += items.length;
    if (items.length > 1) return items.map((item, index) => write(item, `${pointer}/${index}`));
    return only ? write(only, pointer) : null;
  }

  record(entries: Entry[], pointer: string): Json {
    const byLabel = groupBy(entries.filter(isPresent), ({ member }) => member.label);
    const field = ([label, group]: [string, Entry[]]): [string, Json] => {
      const at = `${pointer}/${label.replaceAll("~", "~0").replaceAll("/", "~1")}`;
      return [label, this.items(group.flatMap(itemsOf).filter(isPresent), at)];
    };
    return Object.fromEntries([...byLabel].map(field));
  }

  #set(set: SetNode, pointer: string): Json {
    if (set.isEmpty || set.shortName) return set.shortName ?? null;
    const [$ref, before] = [this.#pointers.get(set.key), this.#written];
    if ($ref) return { $ref };
    this.#pointers.set(set.key, pointer);
    const record = this.record(set.entries, pointer);
    if (this.#written - before <= LARGE) this.#pointers.delete(set.key);
    return record;
  }
}

function cells(rows: Entry[], columns: Column[]): Json[][] {
  return rows.filter(isPresent).map(({ member }) =>
    columns.map(({ cell, isMixed }) => {
      const items = cell(member).filter(isPresent);
      return isMixed && items.length > 0 ? new CellWriter().record(items, "#") : new CellWriter().items(items, "#");
    }),
  );
}

/** What a spreadsheet would run as a formula gets a `'` in front, as in `--format csv`. */
function csvCell(value: Json): string {
  const text = typeof value === "string" ? value : value === null ? "" : JSON.stringify(value);
  const guarded = /^[=+\-@\t\r]/.test(text) && !isNumber(text) ? `'${text}` : text;
  return /[",\n\r]/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

export function toCsv(rows: Entry[], columns: Column[]): string {
  const lines = [columns.map(({ heading }) => heading), ...cells(rows, columns)];
  return lines.map((line) => `${line.map(csvCell).join(",") || '""'}\n`).join("");
}

export function toJsonLines(rows: Entry[], columns: Column[]): string {
  const record = (line: Json[]): Json =>
    Object.fromEntries(columns.map(({ heading }, at) => [heading, line[at] ?? null]));
  return cells(rows, columns)
    .map((line) => `${JSON.stringify(record(line))}\n`)
    .join("");
}
