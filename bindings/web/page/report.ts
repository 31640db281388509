// The parts of one of the library's reports, in which it has escaped the user's text.

export interface Report {
  answer: string;
  /** Says that the study is not finished. */
  caveat?: string;
  /** Its size, seed and time. */
  facts: string;
  notes: Element[];
  tables: Element[];
  figures: Element[];
  /** What was run, with its defaults filled in. */
  scenario: string;
}

export function parts(html: string): Report {
  const template = document.createElement("template");
  template.innerHTML = html.slice(html.indexOf("<body>"));
  const all = (selector: string) => [...template.content.querySelectorAll(selector)];
  const caveat = all(".note").find((note) => note.firstChild?.textContent === "partial:");
  caveat?.remove();
  const [facts] = all("h2 + p");
  facts?.remove();
  const tables = all(".wide");
  // So that the arrow keys can scroll them.
  tables.forEach((table) => table.setAttribute("tabindex", "0"));
  return {
    answer: all(".answer")[0]?.textContent ?? "",
    caveat: caveat?.lastChild?.textContent?.trim(),
    facts: facts?.textContent ?? "",
    notes: all("p:not(.answer)"),
    tables,
    figures: all("figure"),
    scenario: all("pre")[0]?.textContent ?? "",
  };
}
