// A link that holds a query. It is all in the fragment, which a browser sends to no server.

import { isLanguage, type Query } from "./api";

export interface Link {
  query: Query;
  live: boolean;
  view?: string;
}

export function readLink(): Link | undefined {
  const parts = new URLSearchParams(location.hash.slice(1));
  const [text, language] = [parts.get("query"), parts.get("lang")];
  if (!text) return undefined;
  const query: Query = { text, language: isLanguage(language) ? language : "delta" };
  return { query, live: parts.get("live") === "true", view: parts.get("view") ?? undefined };
}

/** Puts a link in the address bar, or takes it out. */
export function showLink(link: Link | undefined): void {
  const address = new URL(location.href);
  const parts = new URLSearchParams();
  if (link && link.query.language !== "delta") parts.set("lang", link.query.language);
  if (link?.view) parts.set("view", link.view.toLowerCase());
  if (link?.live) parts.set("live", "true");
  if (link) parts.set("query", link.query.text);
  address.hash = parts.toString();
  if (address.href !== location.href) history.replaceState(null, "", address);
}
