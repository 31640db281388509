// The text is the scenario. The form edits it, and everything else follows from it.

import { byId, save } from "./dom";
import * as editor from "./editor";
import * as form from "./form";
import { Engine, type Job, Refusal } from "./job";
import { linked, linkTo, remember, TOO_LONG } from "./link";
import * as results from "./results";
import * as tuning from "./tuning";

const EXAMPLE = `Scenario(
    name: "My room",
    scanners: [(preset: "android-13-balanced")],
    target: (
        adv_interval: "500ms",
        payload: 17,
        radio: "nrf52832",
        battery: "CR2032",
    ),
    crowd: [(count: 30, adv_interval: "250ms")],
    deadlines: ["3s"],
)
`;
const INTERVAL = "target.adv_interval";
/** Changes that come faster than this start one run between them. */
const PAUSE_MS = 30;
/** Browsers limit how often the address may change. */
const ADDRESS_PAUSE_MS = 350;

const saved = byId("saved", HTMLElement);

class Page {
  private deadline?: string;
  private timers: number[] = [];
  /** Each change starts from the text that the one before left. */
  private changes = Promise.resolve();
  private queued = 0;

  constructor(
    private readonly engine: Engine,
    private readonly reader: Job,
  ) {
    editor.onInput(() => this.change([]));
    form.onEdit((edits, typedIn) => this.change(edits, typedIn));
    const question = () => ({ scenario: editor.text(), deadline: this.deadline });
    tuning.listen(engine, question, (interval) => {
      form.focus(INTERVAL);
      this.change([[INTERVAL, interval]]);
    });
    window.onhashchange = () => this.open();
  }

  open(): void {
    try {
      editor.setText(linked() ?? EXAMPLE);
      this.change([]);
    } catch (error) {
      // The example is there to go on from, but its answer would pass for the link's.
      this.outdate();
      editor.setText(editor.text() || EXAMPLE);
      void this.fields().then((fields) => {
        this.show(fields);
        results.refuse(error);
      });
    }
  }

  private outdate(): void {
    this.timers.splice(0).forEach(clearTimeout);
    results.outdate();
    tuning.reset();
    saved.textContent = "";
  }

  private change(edits: form.Edit[], typedIn?: string): void {
    this.outdate();
    this.queued++;
    this.changes = this.changes.then(() => this.apply(edits, typedIn));
  }

  /** Only the last change in the queue is shown and run, so none undoes what was typed since. */
  private async apply(edits: form.Edit[], typedIn?: string): Promise<void> {
    try {
      const before = editor.text();
      let scenario = before;
      for (const edit of edits) scenario = await this.reader.call("withField", scenario, ...edit);
      if (scenario !== before && editor.text() === before) editor.setText(scenario);
      const fields = await this.fields();
      if (--this.queued > 0) return;
      this.show(fields, typedIn);
      this.timers = [
        window.setTimeout(() => void results.run(this.engine, editor.text()), PAUSE_MS),
        window.setTimeout(() => remember(editor.text()), ADDRESS_PAUSE_MS),
      ];
    } catch (error) {
      if (--this.queued === 0) results.refuse(error);
    }
  }

  /** If the text is not RON, the run says why. */
  private fields(): Promise<form.Fields | undefined> {
    return this.reader.call("fields", editor.text()).catch(() => undefined);
  }

  private show(fields?: form.Fields, typedIn?: string): void {
    form.show(fields, typedIn);
    editor.annotate();
    this.deadline = fields?.get("deadlines.0");
  }
}

async function copyLink(): Promise<string> {
  const link = linkTo(editor.text());
  if (link === undefined) return `This is ${TOO_LONG}. Save it instead.`;
  remember(editor.text());
  try {
    await navigator.clipboard.writeText(link);
    return "The link is copied. It holds the whole scenario.";
  } catch {
    return "Copy the link from the address bar.";
  }
}

async function start(): Promise<void> {
  byId("copy", HTMLButtonElement).onclick = async () => (saved.textContent = await copyLink());
  byId("save", HTMLButtonElement).onclick = () => {
    save("scenario.ron", editor.text());
    saved.textContent = "For the same figures, run: ble-des run scenario.ron";
  };
  const engine = await Engine.load().catch((error) => {
    const hint = location.protocol === "file:" ? "Open it through a web server" : String(error);
    throw new Refusal({ message: `error: the page cannot load its engine. ${hint}` });
  });
  const reader = engine.start();
  await form.stock(reader);
  byId("answer", HTMLElement).textContent = "No run has ended yet.";
  new Page(engine, reader).open();
}

start().catch(results.refuse);
