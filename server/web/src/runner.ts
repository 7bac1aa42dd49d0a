// Runs a query, once or live. Starting a run ends the one before, which then touches the page no more.

import { describeFailure, edges, type Line, type Query, Refusal, watch } from "./api";
import { Result } from "./result/result";
import type { Pane, Run } from "./views/pane";

const RETRY_MILLISECONDS = 2000;

/** Gathers items, and rests after each batch for twice as long as it took, so that a busy stream leaves the page usable. */
class Batcher<Item> {
  readonly #waiting: Item[] = [];
  #restsUntil = 0;

  constructor(readonly take: (items: Item[]) => void) {}

  add(item: Item): void {
    if (this.#waiting.push(item) === 1) setTimeout(() => this.flush(), this.#restsUntil - performance.now());
  }

  flush(): void {
    if (this.#waiting.length === 0) return;
    const started = performance.now();
    this.take(this.#waiting.splice(0));
    this.#restsUntil = performance.now() + 2 * (performance.now() - started);
  }
}

export class Runner {
  #controller = new AbortController();

  /** `onData` is called whenever the data may have changed. */
  constructor(
    readonly pane: Pane,
    readonly onData: () => void,
  ) {}

  async start(query: Query, live: boolean): Promise<void> {
    this.#controller.abort();
    this.#controller = new AbortController();
    const { signal } = this.#controller;
    const run: Run = { query, live };
    this.pane.begin(run);
    try {
      await (live ? this.#follow(run, signal) : this.#once(run, signal));
    } catch (error) {
      if (signal.aborted) return;
      run.live = false;
      this.pane.notify(describeFailure(error));
      this.pane.draw();
    }
  }

  async #once(run: Run, signal: AbortSignal): Promise<void> {
    const started = performance.now();
    const line = await edges(run.query, signal);
    run.milliseconds = performance.now() - started;
    this.#receive(run, [line], true);
  }

  /** Connects again, from a fresh snapshot, for as long as the server does not refuse the query. */
  async #follow(run: Run, signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      let last: Line | undefined;
      const batches = new Batcher<Line>((lines) => {
        if (!signal.aborted) this.#receive(run, lines, !last);
        last = lines.at(-1);
      });
      await watch(run.query, signal, (line) => batches.add(line)).catch((error) => {
        if (signal.aborted || error instanceof Refusal) throw error;
      });
      batches.flush();
      this.pane.notify(`${last?.error ?? "The connection to the server is lost."}\nTrying again…`);
      await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
    }
  }

  #receive(run: Run, lines: Line[], startsAfresh: boolean): void {
    const [first = {}, ...rest] = lines;
    if (startsAfresh) run.result = new Result(first);
    const changed = run.result?.apply(startsAfresh ? rest : lines);
    this.pane.notify(lines.at(-1)?.error ?? lines.at(-1)?.warning);
    if (startsAfresh || changed) this.pane.draw();
    else this.pane.drawStatus();
    this.onData();
  }
}
