// The button that tunes the target's interval.

import { action, byId, element, save } from "./dom";
import { type Engine, type Job, Refusal } from "./job";
import { parts } from "./report";

export interface Question {
  scenario: string;
  deadline?: string;
}

const form = byId("tune", HTMLFormElement);
const share = byId("share", HTMLInputElement);
const button = byId("tune-button", HTMLButtonElement);
const progress = byId("progress", HTMLProgressElement);
const output = byId("tuning", HTMLElement);

let job: Job | undefined;

/** Ends any tuning, and shows this instead of its answer. */
export function reset(...content: Element[]): void {
  job?.end();
  job = undefined;
  progress.hidden = true;
  button.textContent = "Tune";
  output.replaceChildren(...content);
}

async function tune(
  engine: Engine,
  question: Question,
  use: (interval: string) => void,
): Promise<void> {
  if (question.deadline === undefined)
    return reset(element("p", "Give a deadline first.", "failed"));
  reset();
  job = engine.start();
  job.onProgress = (done) => (progress.value = done);
  Object.assign(progress, { value: 0, hidden: false });
  button.textContent = "Stop tuning";
  try {
    const tuning = await job.call("tune", question.scenario, share.value, question.deadline);
    const { answer, facts, notes, tables, scenario } = parts(tuning.html);
    const intervals = new Set([tuning.sure, tuning.best].filter((it) => it !== undefined));
    const buttons = [...intervals].map((interval) =>
      action(`Use ${interval}${interval === tuning.sure ? "" : " (not sure)"}`, () =>
        use(interval),
      ),
    );
    const details = element("details", "");
    details.append(
      element("summary", "The runners-up, and what was tried"),
      element("p", facts),
      ...tables,
      action("Save for ble-des tune", () => save("tuning.ron", scenario)),
    );
    reset(element("p", answer, "answer"), ...buttons, ...notes, details);
  } catch (error) {
    reset(element("pre", Refusal.of(error).message, "failed"));
  }
}

export function listen(engine: Engine, ask: () => Question, use: (interval: string) => void): void {
  share.oninput = () => reset();
  form.onsubmit = (event) => {
    event.preventDefault();
    if (job) reset();
    else void tune(engine, ask(), use);
  };
  button.disabled = false;
}
