// The server's routes. A request that is refused for want of a token asks for one, and is sent again.

import { createParser } from "eventsource-parser";
import { find } from "./dom";

export const LANGUAGES = { delta: "Δ", unql: "UnQL", xcerpt: "Xcerpt" };

export type Language = keyof typeof LANGUAGES;

export function isLanguage(name: unknown): name is Language {
  return typeof name === "string" && Object.hasOwn(LANGUAGES, name);
}

export interface Query {
  text: string;
  language: Language;
}

export function isSame(a: Query, b: Query): boolean {
  return a.text === b.text && a.language === b.language;
}

export type Edge = { set: string; label: string } & ({ atom: string } | { ref: string });

/** A line of `hyperset watch`. */
export interface Line {
  revision?: number;
  insert?: Edge[];
  delete?: Edge[];
  value?: boolean;
  warning?: string;
  error?: string;
}

/** `from` and `to` count UTF-16 code units, as strings do here. */
export interface Problem {
  severity: "error" | "warning";
  message: string;
  from: number;
  to: number;
}

export interface OutlineEntry {
  path: string;
  count: number;
  examples: string[];
  /** How many different values the first hundred have. */
  variety: number;
  see: string | null;
}

export interface Overview {
  outlines: Record<string, { entries: OutlineEntry[]; truncated: boolean }>;
  labels: string[];
  names: string[];
}

/** An answer from the server that says no. */
export class Refusal extends Error {}

let asking: Promise<boolean> | undefined;

/** Whether the user gave a token. Requests that are refused together share one dialog. */
function askForToken(): Promise<boolean> {
  asking ??= new Promise((resolve) => {
    const [dialog, input] = [find<HTMLDialogElement>("sign-in"), find<HTMLInputElement>("token")];
    dialog.oncancel = () => {
      input.value = "";
    };
    dialog.onclose = () => {
      if (input.value) sessionStorage.setItem("token", input.value.trim());
      resolve(input.value !== "");
      input.value = "";
      asking = undefined;
    };
    dialog.showModal();
  });
  return asking;
}

async function request(route: string, init: RequestInit = {}): Promise<Response> {
  for (;;) {
    const token = sessionStorage.getItem("token");
    const response = await fetch(route, { ...init, headers: token ? { Authorization: `Bearer ${token}` } : {} });
    if (response.ok) return response;
    if (response.status === 401 && (token !== sessionStorage.getItem("token") || (await askForToken()))) continue;
    const body: { error?: string } = await response.json().catch(() => ({}));
    throw new Refusal(body.error ?? `the server answered with status ${response.status}`);
  }
}

function post(route: string, query: Query, options: Record<string, string>, signal?: AbortSignal): Promise<Response> {
  const parameters = new URLSearchParams({ lang: query.language, ...options });
  return request(`${route}?${parameters}`, { method: "POST", body: query.text, signal });
}

export async function overview(): Promise<Overview> {
  return (await request("outline")).json();
}

/** A fault as the server reports it, at a range of bytes. */
interface Item {
  severity: Problem["severity"];
  message: string;
  help: string | null;
  file: string;
  start: number;
  end: number;
}

/** Turns offsets in bytes into places in the text. A place may also lie in a library that the query calls. */
function offsets({ text }: Query): (file: string, byte: number) => number {
  const [bytes, decoder] = [new TextEncoder().encode(text), new TextDecoder("utf-8", { ignoreBOM: true })];
  return (file, byte) => (file === "<query>" ? decoder.decode(bytes.subarray(0, byte)).length : 0);
}

async function problems(route: string, query: Query, signal?: AbortSignal): Promise<Problem[]> {
  const { items }: { items: Item[] } = await (await post(route, query, {}, signal)).json();
  const offset = offsets(query);
  return items.map(({ severity, message, help, file, start, end }) => ({
    severity,
    message: help ? `${message}; ${help}` : message,
    from: offset(file, start),
    to: offset(file, end),
  }));
}

export interface Findings {
  /** `assertion` is where that starts in the query. */
  findings: { message: string; place: string | null; assertion: number }[];
  /** The set that each finding is about, under its number. */
  sets: Line;
}

export async function findings(query: Query, signal: AbortSignal): Promise<Findings> {
  const answer: Findings = await (await post("findings", query, {}, signal)).json();
  const [offset, starts] = [offsets(query), new Set(answer.findings.map(({ assertion }) => assertion))];
  const places = new Map([...starts].map((byte) => [byte, offset("<query>", byte)]));
  for (const finding of answer.findings) finding.assertion = places.get(finding.assertion) ?? 0;
  return answer;
}

/** What can be told of a query without running it. */
export function check(query: Query): Promise<Problem[]> {
  return problems("check", query);
}

/** Where a query meets data that may make its answer another than was meant. */
export function warnings(query: Query, signal: AbortSignal): Promise<Problem[]> {
  return problems("warnings", query, signal);
}

/** The rows as `hyperset query --format jsonl` prints them. */
export async function jsonLines(query: Query): Promise<Blob> {
  return (await post("query", query, { format: "jsonl" })).blob();
}

export async function explain(query: Query, live: boolean): Promise<string> {
  return (await post("explain", query, { watch: String(live), expand: "true" })).text();
}

/** The whole result, from one run. One that is larger than `mostBytes` is not read, and has no edges. */
export async function edges(query: Query, signal?: AbortSignal, mostBytes = Number.POSITIVE_INFINITY): Promise<Line> {
  const response = await post("edges", query, {}, signal);
  if (Number(response.headers.get("content-length")) <= mostBytes) return response.json();
  await response.body?.cancel();
  return {};
}

/** Hands over the whole result and then its changes, until the stream ends. */
export async function watch(query: Query, signal: AbortSignal, onLine: (line: Line) => void): Promise<void> {
  const { body } = await post("watch", query, { expand: "true" }, signal);
  const parser = createParser({ onEvent: (event) => onLine(JSON.parse(event.data)) });
  await body?.pipeThrough(new TextDecoderStream()).pipeTo(new WritableStream({ write: (text) => parser.feed(text) }));
}

export function describeFailure(error: unknown): string {
  return error instanceof Refusal ? error.message : `No answer from the server (${error}).`;
}
