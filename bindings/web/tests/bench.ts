// Prints how quickly the page answers, as its example takes each preset and larger crowds.

import { command, HOME, saved, shows, visit } from "./browser";

/** From a control's change to the frame after the first figure, in the page. */
function timeChange([name, value]: readonly [string, string]): Promise<number> {
  const control = document.getElementsByName(name)[0] as HTMLInputElement;
  const answer = document.getElementById("answer")!;
  const began = performance.now();
  control.value = value;
  control.dispatchEvent(new Event("input"));
  return new Promise((give) => {
    const watcher = new MutationObserver(() => {
      if (answer.classList.contains("stale")) return;
      watcher.disconnect();
      requestAnimationFrame(() => setTimeout(() => give(performance.now() - began)));
    });
    watcher.observe(answer, { attributes: true });
  });
}

visit("speed", async (page) => {
  const timed = async (work: () => Promise<unknown>) => {
    const began = performance.now();
    await work();
    return Math.round(performance.now() - began);
  };
  console.log(
    "ms to open",
    await timed(() => page.goto(HOME).then(() => shows(page, "#answer", "%"))),
  );
  console.log("ms more to the last plot", await timed(() => shows(page, "#intervals", "verdict")));
  const own = JSON.parse(await saved(page, "Save results")) as ReturnType<typeof command>;
  const native = command(await saved(page, "Save scenario"), "run", "--threads=1");
  console.log("time over the command's on one thread", own.meta.wall_s / native.meta.wall_s);
  await page.click("#tune-button");
  console.log("ms to tune", await timed(() => shows(page, "#tuning", "largest")));

  const choices = async (name: string) => {
    const values = await page.locator(`[name="${name}"] option:not([value=""])`).allTextContents();
    return values.reverse().map((value) => [name, value] as const);
  };
  const changes = [
    ...(await choices("scanners.0.preset")),
    ...(await choices("target.preset")),
    ...["0", "100", "1000"].map((count) => ["crowd.0.count", count] as const),
  ];
  const stalls = await page.evaluateHandle(() => {
    const all: number[] = [];
    const observer = new PerformanceObserver((it) =>
      all.push(...it.getEntries().map((task) => task.duration)),
    );
    observer.observe({ type: "longtask" });
    return all;
  });
  const times = [];
  for (const [place, change] of changes.entries()) {
    times.push(Math.round(await page.evaluate(timeChange, change)));
    // So that a change meets each stage of the work before it.
    await page.waitForTimeout(100 + 700 * (place % 3));
  }
  times.sort((a, b) => a - b);
  console.log(
    `ms to a first figure, of ${times.length}: median`,
    times[times.length >> 1],
    "most",
    times.at(-1),
  );
  console.log("stalls of over 50 ms", await stalls.jsonValue());
});
