// Runs a query, once or live. Starting a run ends the one before, which then touches the page no more.

import { describeFailure, edges, type Line, type Query, Refusal, watch } from "./api";
import { Result } from "./result/result";
import type { Pane, Run } from "./views/pane";

const RETRY_MILLISECONDS = 2000;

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
      try {
        for await (const lines of watch(run.query, signal)) {
          this.#receive(run, lines, !last);
          last = lines.at(-1);
        }
      } catch (error) {
        if (signal.aborted || error instanceof Refusal) throw error;
      }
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
