// The built page in Chromium, on loopback, and the command to hold it against.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";
import { context } from "esbuild";
import { chromium, type Page } from "playwright-core";

export interface Results {
  meta: { wall_s: number };
  points: { simulated: unknown; verdict: string }[];
  best?: string;
}

const server = await context({});
const { port } = await server.serve({ host: "127.0.0.1", port: 0, servedir: "dist" });
const browser = await chromium.launch({
  executablePath:
    process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
  args: [
    "--disable-gpu",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  ],
});
after(() => Promise.all([browser.close(), server.dispose()]));

export const HOME = `http://127.0.0.1:${port}/`;
const FILES = ["", "page.css", "main.js", "worker.js", "engine.wasm"].map((file) => HOME + file);

export function link(scenario: string): string {
  return `${HOME}#${new URLSearchParams({ scenario }).toString()}`;
}

/** Gives what was amiss in the meantime: any word on the console, or a request for anything else. */
export async function watched(use: (page: Page) => Promise<void>): Promise<string[]> {
  const window = await browser.newContext({ permissions: ["clipboard-read", "clipboard-write"] });
  window.setDefaultTimeout(120_000);
  const amiss: string[] = [];
  window.on("console", (message) => amiss.push(message.text()));
  window.on("weberror", (error) => amiss.push(String(error.error())));
  window.on("request", (request) => {
    const url = request.url();
    if (!FILES.includes(url) && !url.startsWith("blob:")) amiss.push(url);
  });
  try {
    await use(await window.newPage());
  } finally {
    await window.close();
  }
  return amiss;
}

export function visit(name: string, use: (page: Page) => Promise<void>): void {
  void test(name, { timeout: 600_000 }, async () => assert.deepEqual(await watched(use), []));
}

/** What the command prints of a scenario, given on its standard input. */
export function command(scenario: string, name = "run", ...flags: string[]): Results {
  const program = process.env.BLE_DES ?? "../../target/release/ble-des";
  const output = execFileSync(program, [name, "-", "--format=json", ...flags], {
    input: scenario,
    encoding: "utf8",
    stdio: "pipe",
    maxBuffer: 1 << 26,
  });
  return JSON.parse(output) as Results;
}

export async function saved(page: Page, button: string): Promise<string> {
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("button", { name: button }).click(),
  ]);
  return readFileSync(await download.path(), "utf8");
}

/** Waits for the whole answer, which must be the command's for the file that the page saves. */
export async function assertCommandsFigures(page: Page): Promise<void> {
  const figures = ({ points }: Results) => points.map((it) => [it.simulated, it.verdict]);
  const own = JSON.parse(await saved(page, "Save results")) as Results;
  assert.deepEqual(figures(own), figures(command(await saved(page, "Save scenario"))));
}

export async function shows(page: Page, selector: string, text: string | RegExp): Promise<void> {
  await page.locator(`${selector}:not(.stale)`, { hasText: text }).first().waitFor();
}
