// Runs a query, once or live. Starting a run ends the one before, which then touches the page no more.

import { describeFailure, edges, findings, type Line, type Problem, type Query, Refusal, warnings, watch } from "./api";
import { type Survey, survey } from "./editor/survey";
import { Places } from "./result/findings";
import { Result } from "./result/result";
import { orderOf } from "./result/selection";
import { throttle } from "./throttle";
import type { Pane } from "./views/pane";

const RETRY_MILLISECONDS = 2000;
const REST_MILLISECONDS = 3000;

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

/** One press of Run. */
export interface Run {
  query: Query;
  survey: Survey;
  live: boolean;
  result?: Result;
  /** The place that `order by` gives each member. */
  order?: Map<number, number>;
  places?: Places;
  milliseconds?: number;
  explanation?: Promise<string>;
}

export interface Listener {
  /** The data may have changed. */
  onData(): void;
  /** A run has its first result, or has failed. */
  onAnswer(run: Run): void;
  onProblems(query: Query, problems: Problem[]): void;
}

export class Runner {
  #controller = new AbortController();
  /** Asks the server for what else there is to know of the present result. */
  #inspect = (): void => undefined;

  constructor(
    readonly pane: Pane,
    readonly listener: Listener,
  ) {}

  async start(query: Query, live: boolean, view?: string): Promise<void> {
    this.#controller.abort();
    this.#controller = new AbortController();
    const { signal } = this.#controller;
    const run: Run = { query, survey: survey(query), live };
    this.#inspect = this.#inspector(run, signal);
    this.pane.begin(run, view);
    try {
      await (live ? this.#follow(run, signal) : this.#once(run, signal));
    } catch (error) {
      if (signal.aborted) return;
      run.live = false;
      this.pane.notify(describeFailure(error));
      this.pane.draw();
      this.listener.onAnswer(run);
    }
  }

  /** Change lines have no warnings, order or places, so those are asked for again as revisions pass. */
  #inspector(run: Run, signal: AbortSignal): () => void {
    let warned: Problem[] = [];
    const mark = (): void => this.listener.onProblems(run.query, [...warned, ...(run.places?.problems ?? [])]);
    const warn = throttle(REST_MILLISECONDS, async () => {
      warned = await warnings(run.query, signal);
      mark();
    });
    const locate = throttle(REST_MILLISECONDS, async () => {
      run.places = run.result?.root.size ? new Places(await findings(run.query, signal)) : undefined;
      if (signal.aborted) return;
      mark();
      this.pane.draw();
    });
    const reorder = throttle(REST_MILLISECONDS, async () => {
      const order = orderOf(new Result(await edges(run.query, signal)).root);
      if ([...order].every(([key, place]) => run.order?.get(key) === place)) return;
      run.order = order;
      this.pane.draw();
    });
    return () => {
      warn();
      if (run.survey.asserts) locate();
      if (run.live && run.survey.orders) reorder();
    };
  }

  async #once(run: Run, signal: AbortSignal): Promise<void> {
    const started = performance.now();
    const line = await edges(run.query, signal);
    run.milliseconds = performance.now() - started;
    if (run.survey.orders) run.order = orderOf(new Result(line).root);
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
    const [[first = {}, ...rest], isFirst, last] = [lines, !run.result, lines.at(-1)];
    if (startsAfresh) run.result = new Result(first);
    const changed = run.result?.apply(startsAfresh ? rest : lines);
    this.pane.notify(last?.error ?? last?.warning, last?.error ? "error" : "warning");
    if (startsAfresh || changed) this.pane.draw();
    else this.pane.drawStatus();
    this.#inspect();
    if (isFirst) this.listener.onAnswer(run);
    this.listener.onData();
  }
}
