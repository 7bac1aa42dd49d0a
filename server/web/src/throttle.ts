/** Has `work` done after each call of the function that it returns, but rests for so long between two times. */
export function throttle(restMilliseconds: number, work: () => Promise<unknown>): () => void {
  let [isBusy, isDue] = [false, false];
  const ask = async (): Promise<void> => {
    isDue = true;
    if (isBusy) return;
    for (isBusy = true; isDue; await new Promise((resolve) => setTimeout(resolve, restMilliseconds))) {
      isDue = false;
      // The run that asked for this tells of a server that has gone.
      await work().catch(() => undefined);
    }
    isBusy = false;
  };
  return () => void ask();
}
