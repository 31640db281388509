// The form. Each control is named by its field's path, and shows what the text says there.

import { byId } from "./dom";
import type { Job } from "./job";

export type Fields = Map<string, string>;
/** A field's path and its new value, or none to remove it. */
export type Edit = [path: string, value: string | undefined];
type Control = HTMLInputElement | HTMLSelectElement;

interface Named {
  name: string;
  confidence: string;
  source: string;
}

interface Catalogue {
  presets: (Named & { window_s: number; interval_s: number; also: string })[];
  device_presets: (Named & { fields: string })[];
  radios: Named[];
  batteries: Named[];
}

interface Preset {
  description: string;
  /** By the last word of their paths. */
  fields: Fields;
}

const SCANNER = "scanners.0.preset";
const DEVICE = "target.preset";
const CROWD_INTERVAL = "crowd.0.adv_interval";
/** These do not change the room. */
const BESIDE_THE_POINT = ["name", "version"];
const MOST_UNSHOWN = 8;

const form = byId("form", HTMLFormElement);
const controls = new Map([...form.querySelectorAll<Control>("[name]")].map((it) => [it.name, it]));
const sources = new Map([
  [SCANNER, byId("scanner-source", HTMLElement)],
  [DEVICE, byId("device-source", HTMLElement)],
]);
const presets = new Map<string, Preset>();
let shown: Fields = new Map();

/** Fills the lists with the library's presets. */
export async function stock(reader: Job): Promise<void> {
  const all = JSON.parse(await reader.call("presets")) as Catalogue;
  const offer = (path: string, named: Named[]) =>
    controls.get(path)?.append(...named.map((it) => new Option(it.name)));
  offer(SCANNER, all.presets);
  offer(DEVICE, all.device_presets);
  offer("target.radio", all.radios);
  offer("target.battery", all.batteries);

  const add = async (path: string, it: Named, written: string, said: string) => {
    const description = [said, `${it.source} (${it.confidence.toLowerCase()} confidence)`];
    presets.set(`${path}=${it.name}`, {
      description: description.filter(Boolean).join(" · "),
      fields: await reader.call("fields", `(${written})`),
    });
  };
  const time = (seconds: number) => `"${Math.round(seconds * 1e6) / 1e3}ms"`;
  await Promise.all([
    ...all.presets.map((it) =>
      add(SCANNER, it, `window: ${time(it.window_s)}, interval: ${time(it.interval_s)}`, it.also),
    ),
    ...all.device_presets.map((it) => add(DEVICE, it, it.fields, it.fields)),
  ]);
}

function preset(path: string): Preset | undefined {
  return presets.get(`${path}=${shown.get(path)}`);
}

/** Shows the text's fields. With none, the text is not RON, and the form cannot change it. */
export function show(fields?: Fields, typedIn?: string): void {
  form.querySelectorAll("fieldset").forEach((set) => (set.disabled = fields === undefined));
  if (fields === undefined) return;
  shown = fields;
  for (const [path, control] of controls) {
    const value = fields.get(path) ?? "";
    if (control instanceof HTMLSelectElement) choose(control, value);
    else if (path !== typedIn) control.value = value;
    if (control instanceof HTMLInputElement && control.dataset.preset) {
      const field = path.slice(path.lastIndexOf(".") + 1);
      control.placeholder = preset(control.dataset.preset)?.fields.get(field) ?? "";
    }
  }
  sources.forEach((hint, path) => (hint.textContent = preset(path)?.description ?? ""));

  const others = [...fields.keys()].filter(
    (it) => !controls.has(it) && !BESIDE_THE_POINT.includes(it),
  );
  const more = others.length > MOST_UNSHOWN ? " and more" : "";
  const note = byId("unshown", HTMLElement);
  note.textContent = `The text also sets ${others.slice(0, MOST_UNSHOWN).join(", ")}${more}.`;
  note.hidden = others.length === 0;
}

/** A value that is not on the list, such as a variable, joins it while the text has it. */
function choose(list: HTMLSelectElement, value: string): void {
  list.querySelector(".written")?.remove();
  if (![...list.options].some((option) => option.value === value)) {
    list.prepend(Object.assign(new Option(value || "none", value), { className: "written" }));
  }
  list.value = value;
}

/** What a control's change does to the text, with what must change beside it. */
function edits(control: Control): Edit[] {
  const all: Edit[] = [[control.name, control.value.trim() || undefined]];
  for (const other of form.querySelectorAll<HTMLInputElement>(`[data-preset="${control.name}"]`)) {
    // Left as it is, it would override the new preset. With no preset, it is needed.
    const kept = other.value || other.placeholder || other.dataset.usual;
    all.push([other.name, control.value ? undefined : kept]);
  }
  const isFirstOfCrowd = ![...shown.keys()].some((path) => path.startsWith("crowd.0"));
  if (control.name === "crowd.0.count" && control.value && isFirstOfCrowd) {
    all.push([CROWD_INTERVAL, controls.get(CROWD_INTERVAL)?.dataset.usual]);
  }
  return all;
}

export function onEdit(listener: (edits: Edit[], typedIn: string) => void): void {
  form.onsubmit = (event) => event.preventDefault();
  controls.forEach((control) => (control.oninput = () => listener(edits(control), control.name)));
}

export function focus(path: string): void {
  controls.get(path)?.focus();
}
