// The engine, off the page's thread. The first message is its module, and each later one a call.

import * as engine from "../target/glue/engine";
import type { Problem, Reply } from "./job";

/** Characters in a report. Laying a longer one out would freeze the page. */
const LONGEST_REPORT = 1_000_000;

let steps: engine.Study | engine.Intervals | undefined;

class TooLarge extends Error {}

function checked<T extends string | undefined>(report: T): T {
  if (report !== undefined && report.length > LONGEST_REPORT) throw new TooLarge();
  return report;
}

const calls = {
  presets: engine.presets,
  fields: engine.fields,
  withField: engine.withField,
  study: (scenario: string): void => void (steps = new engine.Study(scenario)),
  intervals: (scenario: string): void => void (steps = new engine.Intervals(scenario)),
  step: (): string | undefined => checked(steps?.step()),
  json: (): string | undefined => (steps instanceof engine.Study ? steps.json() : undefined),
  tune: (scenario: string, share: string, within: string) => {
    const { html, best, sure } = new engine.Tuning(scenario, share, within);
    return { html: checked(html), best, sure };
  },
};

export type Calls = typeof calls;

function problem(error: unknown): Problem {
  if (error instanceof engine.Refusal) return { message: error.message, line: error.line };
  const cause =
    error instanceof TooLarge
      ? "the results are past this page's limit of 1 MB"
      : `the engine stopped, most likely at this page's limit of 1 GiB of memory (${String(error)})`;
  return { message: `error: ${cause}. Save the scenario, and give it to \`ble-des run\`` };
}

function reply(message: Reply): void {
  self.postMessage(message);
}

Object.assign(self, { showProgress: (done: number) => reply({ done }) });

self.onmessage = ({ data }: MessageEvent<WebAssembly.Module | [keyof Calls, unknown[]]>) => {
  if (data instanceof WebAssembly.Module) return void engine.initSync({ module: data });
  const [name, values] = data;
  try {
    reply({ value: Reflect.apply(calls[name], undefined, values) });
  } catch (error) {
    reply({ problem: problem(error) });
  }
};
