// A form that edits a draft of an API request, and puts each error beside the field that it is about.

import { ApiError } from "../core/api.js";
import { fill, h, refill } from "../core/dom.js";
import { inPageTerms } from "../core/sentences.js";
import { can } from "../core/session.js";
import { roleNote, whileBusy } from "./buttons.js";
import { Fields } from "./fields.js";
import { notice } from "./parts.js";
import { toastError } from "./toast.js";

export class Form {
  #fields;
  #body = h("fieldset.fields");
  #problems = h(".stack", { role: "alert" });
  #places = new Map();

  /**
   * `fields(f)` lays the form out with a `Fields`. `submit(draft)` sends it; `changed()` hears of each edit.
   * `needs` is the role that may submit, and what that is called. `beside` stands next to the button,
   * and so does `busy` while a slow request runs.
   */
  constructor(draft, { fields, submit, label, look = "primary", needs, beside, busy, changed }) {
    this.draft = draft;
    this.changed = changed;
    this.#fields = fields;
    const locked = (this.#body.disabled = Boolean(needs) && !can(needs[0]));
    const send = h(`button.button.${look}`, { type: "submit", disabled: locked }, label);
    const onsubmit = (event) => {
      event.preventDefault();
      whileBusy(send, () => this.#submit(submit));
    };
    const actions = h(
      ".actions",
      send,
      beside,
      busy && h("p.note.while-busy", busy),
      needs && roleNote(...needs),
    );
    this.element = h("form.stack", { novalidate: true, onsubmit }, this.#body, this.#problems, actions);
    this.draw();
  }

  /** Again, after a change that adds or removes fields. */
  draw() {
    this.#places.clear();
    refill(this.#body, this.#fields(new Fields(this, [])));
  }

  /**
   * `show(message)` marks the field or group at a dotted path. `check()` gives what is plainly wrong
   * with it.
   */
  register(path, show, check) {
    this.#places.set(path, { show, check });
  }

  /** What is wrong before the service is even asked. */
  get faults() {
    const checked = [...this.#places].map(([field, { check }]) => ({ field, message: check?.() }));
    return checked.filter(({ message }) => message);
  }

  /** Take down what was said of the form as a whole. */
  clearProblems() {
    fill(this.#problems);
  }

  async #submit(submit) {
    if (this.#mark(this.faults)) return;
    try {
      await submit(this.draft);
    } catch (error) {
      // The person has moved on, and would otherwise take it that all went well.
      if (!this.element.isConnected) return toastError(error);
      if (!(error instanceof ApiError)) reportError(error);
      const placed = error.fields?.length && error.fields.every(({ field }) => this.#placeOf(field));
      if (placed) this.#mark(error.fields);
      else
        fill(this.#problems, notice("fault", inPageTerms(error.message))).scrollIntoView({
          block: "nearest",
        });
    }
  }

  #mark(faults) {
    this.clearProblems();
    for (const { show } of this.#places.values()) show("");
    for (const { field, message } of faults) this.#placeOf(field).show(inPageTerms(message));
    const marked = [...this.#body.querySelectorAll(".error:not(:empty)")];
    for (const details of this.#body.querySelectorAll("details")) {
      details.open ||= marked.some((error) => details.contains(error));
    }
    marked[0]?.parentElement.querySelector("input, select, button")?.focus({ preventScroll: true });
    marked[0]?.scrollIntoView({ block: "center" });
    return marked.length > 0;
  }

  /** The field itself, or else the nearest group around it. */
  #placeOf(path) {
    if (this.#places.has(path) || !/^\w+(\.\w+)+$/.test(path)) return this.#places.get(path);
    return this.#placeOf(path.slice(0, path.lastIndexOf(".")));
  }
}
