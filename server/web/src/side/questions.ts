// Everyday questions about one kind of record, in each language.

import type { Language } from "../api";
import { asStep, quote, steps, translateStep, unquote, xcerptPattern } from "../editor/labels";
import { type Field, type Subject, wholeValue } from "./subjects";

export interface Example {
  title: string;
  text: string;
  view: "Table" | "Graph" | "Findings";
}

/** A question that needs a field which the records lack is left out. */
type Questions = (Example | undefined)[];

function ask(title: string, text: string, view: Example["view"] = "Table"): Example {
  return { title, text, view };
}

/** What a field is called in a title, and as a column. An IRI goes by its last part. */
function heading({ steps }: Field): string {
  return steps.map((step) => unquote(step).replace(/^\w+:\/\/.*[/#](?=.)/, "")).join(".");
}

/** A pattern drops the records that lack one of its fields, so it asks only for those that nearly all have. */
function usualColumns({ columns, count, title }: Subject): Field[] {
  return columns.filter((field) => field === title || field.count >= 0.9 * count);
}

function atom(field: Field): string {
  return quote(wholeValue(field) ?? "", '"');
}

function delta({ path, title, columns, category, number, link, optional }: Subject): Questions {
  const initial =
    steps(path)
      .at(-1)
      ?.match(/^[a-mo-z]/i)?.[0]
      ?.toLowerCase() ?? "x";
  const x = path.startsWith(`${initial}/`) ? "each" : initial;
  const each = `${x} in ${path}`;
  const of = (field: Field, variable = x): string => [variable, ...field.steps].join(".");
  const cell = (field: Field): string => `${quote(heading(field))}: ${of(field)}`;
  const route = link && (link.steps.length > 1 ? `(${link.steps.join("/")})` : link.steps.join());
  const start = wholeValue(title) ? `${of(title)} == ${atom(title)}` : `not _:${x} in ${path}/${route}`;
  // The records of a map go by their keys.
  const isKeyed = path.endsWith("/_");
  const [keyed, key] = isKeyed ? [`key:${each}`, ["'key': {key: {}}"]] : [each, []];
  const required = optional ?? title;
  return [
    ask("A table of some fields", `collect {'row': {${[...key, ...columns.map(cell)].join(", ")}}\n  where ${keyed}}`),
    category &&
      ask(
        `Those whose ${heading(category)} is ${wholeValue(category)}`,
        `separate {${each} where ${of(category)} == ${atom(category)}}`,
      ),
    category &&
      ask(
        `How many for each ${heading(category)}`,
        `collect {'row': {${quote(heading(category))}: value, 'records': n}
  where value in ${category.path},
    n = count(separate {${each} where ${of(category)} == value})
  order by n desc}`,
      ),
    number &&
      ask(
        `The top ten by ${heading(number)}`,
        `collect {'row': {${cell(title)}, ${cell(number)}}\n  where ${each}\n  order by ${of(number)} desc limit 10}`,
      ),
    number &&
      ask(
        `The total and the mean of ${heading(number)}`,
        `{'total': sum {${of(number)} where ${each}},\n 'mean': round(avg {${of(number)} where ${each}}, 2)}`,
      ),
    link && ask(`The graph of ${heading(link)}`, path, "Graph"),
    link && ask(`Those on a cycle of ${heading(link)}`, `separate {${each} where _:${x} in ${x}/${route}+}`),
    link &&
      ask(
        `How many steps of ${heading(link)} from ${wholeValue(title) ?? "the top"}`,
        `rule Steps(${x}, min 0) :- ${each} and ${start};
rule Steps(next, min add(n, 1)) :- Steps(${x}, n), next in ${x}/${link.steps.join("/")};
collect {'row': {${cell(title)}, 'steps': n} where Steps(${x}, n) order by n}`,
      ),
    ask(
      `Check that each has ${heading(required)}`,
      `assert forall ${keyed} . ${x}/${required.steps.join("/")} != {}
  else concat(${isKeyed ? "key" : of(title)}, ${quote(` has no ${heading(required)}`, '"')});`,
      "Findings",
    ),
  ];
}

/** A variable of UnQL or Xcerpt for each column. */
function variables(columns: Field[]): Map<Field, string> {
  const names = new Map<Field, string>();
  for (const field of columns) {
    const letters = field.name.replace(/[^a-z]/gi, "").toLowerCase();
    const name = letters.length > 1 ? letters.charAt(0).toUpperCase() + letters.slice(1) : "Value";
    names.set(field, [...names.values()].includes(name) ? `${name}${names.size}` : name);
  }
  return names;
}

function unql(subject: Subject): Questions {
  const [{ path, title, category, link }, columns] = [subject, usualColumns(subject)];
  const [constant, ...below] = steps(path);
  const route = (path: string[]): string => path.map((step) => translateStep(step, "unql")).join(".");
  const names = variables(columns);
  const cells = (key: (field: Field) => string): string =>
    columns.map((field) => `${key(field)}: ${names.get(field)}`).join(", ");
  const each = `{${route(below)}: X} in ${constant}`;
  const [name, renamed] = [title.name, `${title.name}_new`].map((label) => asStep(label, "unql"));
  return [
    ask(
      "A table of some fields",
      `select {row: {${cells((field) => asStep(heading(field), "unql"))}}}
where {${route(below)}: {${cells((field) => route(field.steps))}}} in ${constant}`,
    ),
    category &&
      ask(
        `Those whose ${heading(category)} is ${wholeValue(category)}`,
        `select {row: X}\nwhere ${each}, {${route(category.steps)}: ${atom(category)}} in X`,
      ),
    link &&
      ask(`Those on a cycle of ${heading(link)}`, `select {row: X}\nwhere ${each}, {(${route(link.steps)})+: X} in X`),
    ask(
      `A copy with ${title.name} renamed at any depth`,
      `sfun copy({${name}: T}) = {${renamed}: T}\n   | copy({L: T}) = {L: copy(T)}\nselect {row: copy(X)} where ${each}`,
    ),
  ];
}

function xcerpt(subject: Subject): Questions {
  const [{ path, title, category }, columns] = [subject, usualColumns(subject)];
  const [constant = "", ...below] = steps(path);
  const names = variables(subject.columns);
  const variable = (field: Field): string => `var ${names.get(field)}`;
  const bind = (field: Field): string => xcerptPattern(field.steps, variable(field));
  const cell = (field: Field): string => `${asStep(heading(field), "xcerpt")}{${variable(field)}}`;
  const from = (patterns: string[]): string =>
    `FROM in{ resource{${quote(constant, '"')}},\n  ${xcerptPattern(below, patterns.join(", "))} }\nEND`;
  return [
    ask("A table of some fields", `GOAL row{ ${columns.map(cell).join(", ")} }\n${from(columns.map(bind))}`),
    category &&
      ask(
        `Those whose ${heading(category)} is ${wholeValue(category)}`,
        `GOAL ${cell(title)}\n${from([bind(title), xcerptPattern(category.steps, atom(category))])}`,
      ),
    category &&
      ask(
        `Grouped by ${heading(category)}`,
        `GOAL row{ ${cell(category)}, members{all ${variable(title)}}, size{count(all ${variable(title)})} }
${from([bind(title), bind(category)])}`,
      ),
  ];
}

export function examples(subject: Subject, language: Language): Example[] {
  return { delta, unql, xcerpt }[language](subject).filter((example) => example !== undefined);
}
