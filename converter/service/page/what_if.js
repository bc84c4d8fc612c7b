// Changes that the user tries on the model. They are sent as `set`, and the model's text stays as it is.

import { byId, fill, h } from "./dom.js";

const WORDS = { true: "has failed", false: "never fails" };

export class WhatIf {
  #bar = byId("what-if");
  #form = this.#bar.querySelector("form");
  #changes = new Map();
  #data = {};
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
    const { target, data } = this.#form.elements;
    byId("ask-what-if").addEventListener("click", () => {
      this.pick(this.#form.hidden ? "" : undefined);
      target.focus();
    });
    for (const button of this.#form.querySelectorAll("[value]")) {
      button.addEventListener("click", () => target.reportValidity() && this.#set(target.value, button.value));
    }
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#set(target.value, data.value);
    });
  }

  get assignments() {
    return [...this.#changes].map(([name, value]) => `${name}=${value}`);
  }

  /** The data of each block, as it would be typed. */
  set data(data) {
    this.#data = data;
  }

  /** With no name, the form is put away. */
  pick(name) {
    this.#form.hidden = name === undefined;
    this.#form.elements.target.value = name ?? "";
    this.#form.elements.data.value = Object.hasOwn(this.#data, name) ? this.#data[name] : "";
    this.#show();
  }

  clear() {
    this.#changes.clear();
    this.pick();
  }

  #set(name, value) {
    if (value === undefined) this.#changes.delete(name);
    else this.#changes.set(name, value);
    this.pick();
    this.#onChange();
  }

  #show() {
    this.#bar.hidden = this.#form.hidden && !this.#changes.size;
    const chips = [...this.#changes].map(([name, value]) => {
      const attributes = { "aria-label": `Undo the change to ${name}`, title: "Undo", onclick: () => this.#set(name) };
      return h("button", attributes, h("b", name), ` ${Object.hasOwn(WORDS, value) ? WORDS[value] : value} ✕`);
    });
    fill(byId("changes"), chips);
  }
}
