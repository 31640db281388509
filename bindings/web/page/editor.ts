// The scenario's text, with its line numbers and its error.

import { byId, element } from "./dom";
import type { Refusal } from "./job";

const area = byId("text", HTMLTextAreaElement);
const gutter = byId("lines", HTMLPreElement);
const error = byId("error", HTMLPreElement);

area.onscroll = () => (gutter.scrollTop = area.scrollTop);

export function text(): string {
  return area.value;
}

export function setText(scenario: string): void {
  area.value = scenario;
}

export function onInput(listener: () => void): void {
  area.oninput = listener;
}

/** Numbers the lines, and marks the one that is refused. */
export function annotate(refusal?: Refusal): void {
  const numbers = area.value.split("\n").map((_, place) => `${place + 1}\n`);
  const line = refusal?.line ?? 0;
  const marked =
    line > 0 ? [numbers.slice(0, line - 1).join(""), element("mark", `${line}\n`)] : [];
  gutter.replaceChildren(...marked, numbers.slice(line).join(""));
  gutter.scrollTop = area.scrollTop;
  error.textContent = refusal?.message ?? "";
  error.hidden = refusal === undefined;
  area.ariaInvalid = String(line > 0);
}

export function selectLine(line: number): void {
  const lines = area.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((sum, it) => sum + it.length + 1, 0);
  area.focus();
  area.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
  area.scrollTop = (line - 3) * parseFloat(getComputedStyle(area).lineHeight);
}
