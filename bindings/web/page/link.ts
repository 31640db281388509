// A link holds its scenario after the `#`, which a browser sends to no server.

import { Refusal } from "./job";

const KEY = "scenario";
/** Characters in a link's scenario. A longer one would make the editor slow. */
const LONGEST = 50_000;

export const TOO_LONG = "past the limit on a link's scenario, 50,000 characters";

/** The scenario in the page's address, if it has a `#` part. */
export function linked(): string | undefined {
  if (location.hash.length <= 1) return undefined;
  const scenario = new URLSearchParams(location.hash.slice(1)).get(KEY);
  if (scenario !== null && scenario.length <= LONGEST) return scenario;
  const cause = scenario === null ? `holds no \`#${KEY}=\`` : `is ${TOO_LONG}`;
  throw new Refusal({ message: `error: this link ${cause}` });
}

export function linkTo(scenario: string): string | undefined {
  if (scenario.length > LONGEST) return undefined;
  return new URL(`#${new URLSearchParams({ [KEY]: scenario }).toString()}`, location.href).href;
}

/** Keeps the scenario in the address, so that a reload loses nothing. */
export function remember(scenario: string): void {
  history.replaceState(null, "", linkTo(scenario) ?? location.pathname + location.search);
}
