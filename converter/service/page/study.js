// The tab "More results": whatever else the command line gives for the top that is drawn.

import { post } from "./api.js";
import { show } from "./document.js";
import { byId, fill, h, waiting } from "./dom.js";
import { downloadButton, news, showIn } from "./messages.js";

const LISTED = 100;
const ALONE = { "no-cut-sets": true };
// Each kind has its requests, made from what is typed in the fieldset of its name.
const KINDS = {
  measures: ["SIL, availability, MTTF", (typed) => [["analyze", { ...ALONE, measures: true }], ["plot", typed]]],
  importance: ["Importance", () => [["analyze", { ...ALONE, importance: true }]]],
  sets: ["Sets and cut-offs", (typed) => [["analyze", typed]]],
  bounds: ["Bounds and cross-check", () => [["analyze", { ...ALONE, bounds: true, "cross-check": true }]]],
  uncertainty: ["Uncertainty", (typed) => [["analyze", { ...ALONE, uncertainty: true, ...typed }]]],
  tops: ["All tops", () => [["analyze", { top: null, sequences: null }]]],
  steps: ["Worked steps", () => [["explain", {}]]],
  simulation: ["Simulation", (typed) => [["simulate", typed]]],
};

export class StudyPanel {
  #form = byId("study").querySelector("form");
  #area = byId("study").querySelector(".finding-area");
  #kind = "measures";
  #model = null;
  #behind = true;
  #running = new AbortController();

  constructor() {
    const buttons = Object.entries(KINDS).map(([kind, [title]]) => {
      const choose = () => {
        this.#kind = kind;
        this.#run();
      };
      return h("button", { type: "button", value: kind, onclick: choose }, title);
    });
    fill(this.#form.querySelector(".choices"), buttons);
    this.#form.addEventListener("change", () => this.#run());
    this.#form.addEventListener("submit", (event) => event.preventDefault());
  }

  show(model) {
    this.#model = model;
    this.#run();
  }

  /** Nothing is computed while the tab is out of sight. */
  catchUp() {
    if (this.#behind) this.#run();
  }

  #run() {
    this.#running.abort();
    this.#behind = byId("study").hidden;
    for (const button of this.#form.querySelectorAll(".choices button")) button.ariaPressed = button.value === this.#kind;
    for (const each of this.#form.querySelectorAll("fieldset")) each.hidden = each.disabled = each.name !== this.#kind;
    const [model, actions] = [this.#model, fill(this.#form.querySelector(".actions"))];
    fill(this.#area);
    if (this.#behind || !model) return;
    const { signal } = (this.#running = new AbortController());
    const requests = KINDS[this.#kind][1](Object.fromEntries(new FormData(this.#form)));
    for (const [command, options] of requests) {
      const sequences = command === "analyze" && !model.topFields.top ? true : null;
      const fields = { ...model.topFields, sequences, ...options };
      const place = this.#area.appendChild(h("div.finding-area", waiting("Working")));
      showIn(place, async () => {
        const answer = await post(`internal/${command}`, { ...fields, limit: command === "analyze" ? LISTED : null }, signal);
        const { parts, verdict } = answer.document;
        return [[...parts, verdict].filter(Boolean).map((part) => show(part, model)), news(answer, model)];
      });
      if (command !== "analyze") continue;
      const trouble = h("div");
      fill(actions, downloadButton("These as a workbook", "v1/analyze", () => ({ ...fields, reply: "xlsx" }), trouble), trouble);
    }
  }
}
