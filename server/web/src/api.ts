// The server's routes. A request that is refused for want of a token asks for one, and is sent again.

import { createParser } from "eventsource-parser";
import { find } from "./dom";

export type Language = "delta" | "unql";

export interface Query {
  text: string;
  language: Language;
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

export async function check(query: Query): Promise<Problem[]> {
  const { items }: { items: Item[] } = await (await post("check", query, {})).json();
  const bytes = new TextEncoder().encode(query.text);
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  return items.map(({ severity, message, help, file, start, end }) => {
    // A fault may lie in a library that the query calls.
    const offset = (byte: number): number => (file === "<query>" ? decoder.decode(bytes.subarray(0, byte)).length : 0);
    return { severity, message: help ? `${message}; ${help}` : message, from: offset(start), to: offset(end) };
  });
}

export async function explain(query: Query, live: boolean): Promise<string> {
  return (await post("explain", query, { watch: String(live), expand: "true" })).text();
}

/** The whole result, from one run. */
export async function edges(query: Query, signal: AbortSignal): Promise<Line> {
  return (await post("edges", query, {}, signal)).json();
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
