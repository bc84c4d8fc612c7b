// Every format that the model can be saved in, each with its proof and losses.

import { diagnosticsOf, post, postForFile } from "./api.js";
import { byId, fill, h, save } from "./dom.js";
import { failedBlocks } from "./pictures.js";
import { downloadButton, notes } from "./messages.js";

// Below this size, every format is tried before it is asked for.
const SMALL_BYTES = 100_000;
const TITLES = {
  rbd: "Native",
  mef: "Open-PSA MEF",
  dot: "Graphviz",
  drawio: "draw.io",
  mermaid: "Mermaid",
  repyability: "RePyability",
  pfta: "PFTA",
  sbe: "XFTA",
  equations: "Equations",
  storm: "Storm",
  galileo: "Galileo",
  ftap: "FTAP, CAFTA",
  mard: "SAPHIRE",
  saphsolve: "SAPHSOLVE",
  xlsx: "Workbook",
  csv: "Table",
};

const bytesOf = (base64) => Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));

class Target {
  #format;
  #model;
  #outcome = h("div.outcome", h("span.muted", "proved when downloaded"));
  #answer = null;
  #options = {};

  constructor(format, model) {
    [this.#format, this.#model] = [format, model];
    const label = [h("span", TITLES[format.name] ?? format.title), h("span.extension", format.extensions[0])];
    const attributes = { "aria-label": `Download as ${format.name}`, title: `Download as ${format.title}` };
    const button = h("button.download", { ...attributes, onclick: () => this.#download() }, label);
    this.row = h("li", { "data-format": format.name }, button, this.#outcome);
  }

  get #fields() {
    return { ...this.#model.fields, ...this.#options, to: this.#format.name };
  }

  /** The service's answer, or null if there is no file. */
  convert() {
    if (this.#answer) return this.#answer;
    fill(this.#outcome, h("span.waiting", "Proving"));
    return (this.#answer = post("internal/convert", this.#fields, this.#model.signal).then(
      (answer) => this.#proved(answer),
      (failure) => this.#refused(failure),
    ));
  }

  #proved(answer) {
    const known = new Set(this.#model.diagnostics.map((each) => each.message));
    const said = answer.diagnostics.filter((each) => each.loss || !known.has(each.message));
    const { tone, word, text } = answer.document.verdict;
    const [first, ...method] = word.split(" ");
    const proof = h("span.good", { title: word }, `✓ ${first}`, h("span.method", ` ${method.join(" ")}`));
    const line = [proof, " · ", h(tone === "good" ? "span.muted" : "b.unsure", text)];
    fill(this.#outcome, said.length ? h("details", h("summary", line), notes(said)) : line);
    return answer;
  }

  #refused(failure) {
    this.#answer = null;
    const diagnostics = diagnosticsOf(failure)?.filter((each) => each.severity === "error") ?? [];
    const freeze = () => {
      this.#options = { time: this.#model.topFields.time };
      this.#download();
    };
    const remedy =
      diagnostics.some((each) => each.code === "needs-time") &&
      h("button", { onclick: freeze }, "Download with values frozen at the mission time");
    const line = h("summary.refused", h("span.bad", "✕ refused"), " ", h("span.muted", diagnostics[0]?.message));
    fill(this.#outcome, h("details", line, notes(diagnostics), remedy));
    return null;
  }

  async #download() {
    const answer = await this.convert();
    if (answer?.files.length === 1) {
      const [name] = answer.files;
      save(new Blob([answer.content ?? bytesOf(answer.base64[name])]), name);
    } else if (answer) {
      const zip = await postForFile("v1/convert", { ...this.#fields, reply: "file" }).catch((e) => this.#refused(e));
      if (zip) save(zip, zip.name);
    }
    this.#outcome.querySelector("details")?.setAttribute("open", "");
  }
}

function exportButtons(model, exports) {
  const trouble = h("div");
  const view = h("select", { "aria-label": "View to draw" }, [
    h("option", { value: "rbd" }, "Diagram"),
    h("option", { value: "tree" }, "Tree"),
  ]);
  view.value = model.view;
  const buttons = exports.map(({ name, title }) => {
    const fields = () => ({ ...model.fields, to: name, reply: "file", view: view.value, highlight: failedBlocks() });
    const button = downloadButton(name.toUpperCase(), "v1/convert", fields, trouble);
    button.title = title;
    return button;
  });
  const report = downloadButton(
    "Report",
    "v1/report",
    () => ({ ...model.topFields, highlight: failedBlocks() }),
    trouble,
  );
  report.title = "One printable HTML file on this top";
  const sheets = () => ({ ...model.topFields, top: null, importance: true, reply: "xlsx" });
  const results = downloadButton("Results", "v1/analyze", sheets, trouble);
  results.title = "A workbook with the figures, cut sets and importance of all tops and sequences";
  return [h("div.exports", view, buttons, report, results), trouble];
}

export async function showConversions(model, { formats, exports }) {
  if (!model) return fill(byId("conversions"));
  const otherView = model.view === "rbd" ? "mef" : "rbd";
  const writable = formats.filter((each) => each.write).sort((a, b) => (b.name === otherView) - (a.name === otherView));
  const targets = writable.map((format) => new Target(format, model));
  const list = h(
    "ul.targets",
    targets.map((each) => each.row),
  );
  fill(byId("conversions"), h("h3", "Download as"), list, exportButtons(model, exports));
  if (model.topFields.set.length) list.before(h("p.muted", "The model as it is typed, without the what-if."));
  const size = model.fields.model.reduce((sum, file) => sum + file.size, 0);
  for (const target of size < SMALL_BYTES ? targets : []) {
    if (!model.signal.aborted) await target.convert();
  }
}
