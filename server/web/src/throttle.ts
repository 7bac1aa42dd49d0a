/** Work that takes long rests so many times as long. */
const REST_RATIO = 4;

/** Has `work` done after each call of the function that it returns, but rests for at least so long between two times. */
export function throttle(restMilliseconds: number, work: () => Promise<unknown>): () => void {
  let [isBusy, isDue] = [false, false];
  const loop = async (): Promise<void> => {
    isBusy = true;
    while (isDue) {
      isDue = false;
      const started = performance.now();
      // The run that asked for this tells of a server that has gone.
      await work().catch(() => undefined);
      const rest = Math.max(restMilliseconds, REST_RATIO * (performance.now() - started));
      await new Promise((resolve) => setTimeout(resolve, rest));
    }
    isBusy = false;
  };
  return () => {
    isDue = true;
    if (!isBusy) void loop();
  };
}
