import type { Column } from "../result/columns";
import type { Places } from "../result/findings";
import type { Sorting } from "../result/selection";
import type { Entry, SetNode } from "../result/sets";

/** How many members are shown at a time. */
export const PAGE_SIZE = 100;

/** The part of a result that is shown. */
export interface Page {
  root: SetNode;
  entries: Entry[];
  columns: () => Column[];
  sorting: Sorting | undefined;
  places: Places | undefined;
}

/** One way to list a set. `draw` gives the same element for as long as it can, so that focus and scrolling stay. */
export interface View {
  draw(page: Page): HTMLElement;
}
