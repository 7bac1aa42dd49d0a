// How labels and paths are written in queries.

import type { Language } from "../api";
import { RESERVED, WORD } from "./syntax";

const PLAIN = new RegExp(`^${WORD.source}$`, "u");
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t" };

/** A label between single quotes, or an atom between double ones. */
export function quote(text: string, mark: "'" | '"' = "'"): string {
  const escaped = text
    .replace(mark === "'" ? /[\\'*]/g : /[\\"]/g, "\\$&")
    .replace(/\p{Cc}/gu, (character) => `\\u{${character.charCodeAt(0).toString(16)}}`);
  return mark + escaped + mark;
}

/** The label that a step or a quoted text stands for. */
export function unquote(written: string): string {
  if (!/^['"]/.test(written)) return written;
  const character = (_: string, code: string | undefined, escaped: string): string =>
    code ? String.fromCodePoint(Math.min(Number.parseInt(code, 16), 0x10ffff)) : (ESCAPES[escaped] ?? escaped);
  return written.slice(1, -1).replace(/\\(?:u\{([\da-fA-F]+)\}|(.))/gs, character);
}

/** A label as a step of a path. In UnQL a capital letter would start a variable. */
export function asStep(label: string, language: Language): string {
  const isReserved = language !== "delta" && RESERVED[language].includes(label);
  const isVariable = language === "unql" && /^[\p{Lu}\p{Lt}]/u.test(label);
  return PLAIN.test(label) && label !== "_" && !isReserved && !isVariable ? label : quote(label);
}

/** The constant and the steps of an outline's path, each as it is written in Δ. */
export function steps(path: string): string[] {
  return path.match(/'(?:\\.|[^'\\])*'|[^/]+/gs) ?? [];
}

/** A step of an outline's path in any language. */
export function translateStep(step: string, language: Language): string {
  if (step === "_") return language === "xcerpt" ? "/.*/" : step;
  return asStep(unquote(step), language);
}

/** The Xcerpt pattern that goes down some steps and has `content` at their end. */
export function xcerptPattern(path: string[], content: string): string {
  return path.reduceRight((inner, step) => `${translateStep(step, "xcerpt")}{{ ${inner} }}`, content);
}
