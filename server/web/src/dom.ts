// Elements are only ever made here, from elements and strings, so no data can be read as markup.

export type Child = Node | string;

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className = "",
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** An element of index.html. */
export function find<Type extends HTMLElement = HTMLElement>(id: string): Type {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found as Type;
}

export function button(className: string, onclick: () => void, ...children: Child[]): HTMLButtonElement {
  return Object.assign(element("button", className, ...children), { type: "button", onclick });
}

export function hint(text: string): HTMLElement {
  return element("p", "hint", text);
}

export const digits: (count: number) => string = new Intl.NumberFormat("en").format;

export function counted(count: number, noun: string): string {
  return `${digits(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Keeps a text between visits, unless the browser has no room for it. */
export function store(key: string, text: string): void {
  try {
    localStorage.setItem(key, text);
  } catch {
    // The page works without it.
  }
}

export function download(name: string, content: Blob): void {
  const href = URL.createObjectURL(content);
  Object.assign(element("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Keeps the value of a `select` between visits. */
export function remember(select: HTMLSelectElement, onChange: () => void): void {
  select.value = localStorage.getItem(select.id) ?? select.value;
  select.selectedIndex = Math.max(select.selectedIndex, 0);
  select.addEventListener("change", () => {
    store(select.id, select.value);
    onChange();
  });
}

/** Whether a key was pressed with Alt, and not to type a character such as `{` or `|`, as some keyboards need. */
export function isShortcut(event: KeyboardEvent): boolean {
  return event.altKey && !event.ctrlKey && !event.metaKey && !/^[^\p{L}\p{N}\P{ASCII}]$/u.test(event.key);
}
