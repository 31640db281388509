// Runs a scenario, and shows its answer as that sharpens.

import { byId, element, save } from "./dom";
import * as editor from "./editor";
import { type Engine, type Job, Refusal } from "./job";
import { parts, type Report } from "./report";

const answer = byId("answer", HTMLElement);
const status = byId("status", HTMLElement);
const study = byId("study", HTMLElement);
const plots = byId("plots", HTMLElement);
const intervals = byId("intervals", HTMLElement);
const stopButton = byId("stop", HTMLButtonElement);
const lineButton = byId("show-line", HTMLButtonElement);
const saveButton = byId("save-results", HTMLButtonElement);

/** The answer has the machine to itself for this long, before other intervals are tried. */
const HEAD_START_MS = 1_000;

const jobs = new Set<Job>();
let headStart: number | undefined;

/** Ends all work, and fades what it showed. */
export function outdate(): void {
  end();
  [answer, study, plots, intervals].forEach((part) => part.classList.add("stale"));
  saveButton.disabled = true;
  status.textContent = "Working…";
}

function end(): void {
  jobs.forEach((job) => job.end());
  jobs.clear();
  clearTimeout(headStart);
  answer.ariaBusy = "false";
}

function say(sentence: string, refusal?: Refusal): void {
  if (answer.textContent !== sentence) answer.textContent = sentence;
  answer.className = refusal ? "answer failed" : "answer";
  lineButton.hidden = refusal?.line === undefined;
}

/** Shows why there is no answer. */
export function refuse(error: unknown): void {
  const refusal = Refusal.of(error);
  outdate();
  const [cause = "", ...rest] = refusal.message.split("\n");
  say(cause, refusal);
  status.textContent = rest.at(-1)?.replace(/^\s*= /, "") ?? "";
  editor.annotate(refusal);
  lineButton.textContent = `Line ${refusal.line}`;
  lineButton.onclick = () => editor.selectLine(refusal.line ?? 1);
  stopButton.hidden = true;
}

function fill(section: HTMLElement, content: Element[]): void {
  const old = section.querySelector<HTMLElement>(".wide");
  const [left, top, hadFocus] = [old?.scrollLeft, old?.scrollTop, old === document.activeElement];
  section.replaceChildren(...content);
  // A reader keeps their place in the table while it sharpens.
  const table = section.querySelector<HTMLElement>(".wide");
  if (left || top) table?.scrollTo({ left, top });
  if (hadFocus) table?.focus({ preventScroll: true });
  section.classList.remove("stale");
}

async function* reports(job: Job): AsyncGenerator<Report> {
  for (let html; (html = await job.call("step")) !== undefined;) yield parts(html);
}

async function showStudy(job: Job, scenario: string): Promise<void> {
  await job.call("study", scenario);
  for await (const report of reports(job)) {
    say(report.answer);
    status.textContent = report.caveat ?? report.facts;
    fill(study, [...report.notes, ...report.tables]);
    fill(plots, report.figures);
  }
  const json = (await job.call("json")) ?? "";
  saveButton.onclick = () => save("results.json", json);
  saveButton.disabled = false;
  answer.ariaBusy = "false";
}

async function showIntervals(job: Job, scenario: string): Promise<void> {
  const show = (...content: Element[]) =>
    fill(intervals, [element("h2", "At other intervals"), ...content]);
  try {
    await job.call("intervals", scenario);
    for await (const { figures, notes, caveat, answer } of reports(job)) {
      const plots = figures.length > 0 ? figures : [element("p", answer)];
      show(...plots, ...(caveat ? [element("p", caveat)] : notes));
    }
  } catch (error) {
    show(element("p", Refusal.of(error).message.replace(/^error:/, "There is no plot:") + "."));
  }
}

export async function run(engine: Engine, scenario: string): Promise<void> {
  outdate();
  answer.ariaBusy = "true";
  offer("Stop", () => {
    end();
    if (answer.classList.contains("stale")) say("No run had ended.");
    status.textContent = `Stopped. ${status.textContent.replace("Working…", "")}`;
    offer("Run again", () => void run(engine, scenario));
  });
  const work = async (show: typeof showStudy): Promise<void> => {
    const job = engine.start();
    jobs.add(job);
    await show(job, scenario);
    job.end();
  };
  try {
    const answered = work(showStudy);
    await Promise.race([
      answered,
      new Promise((go) => (headStart = window.setTimeout(go, HEAD_START_MS))),
    ]);
    await Promise.all([answered, work(showIntervals)]);
    stopButton.hidden = true;
  } catch (error) {
    refuse(error);
  }
}

function offer(label: string, action: () => void): void {
  Object.assign(stopButton, { textContent: label, onclick: action, hidden: false });
}
