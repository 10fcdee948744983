// The kinds of field. Each is bound to one key of a form's draft, which stays metric whatever is shown.

import { upload } from "../core/api.js";
import { h, newId, refill } from "../core/dom.js";
import { readNumber } from "../core/numbers.js";
import { unitFor } from "../core/units.js";
import { button } from "./buttons.js";
import { acceptDrops, chooseFile } from "./files.js";

const REQUIRED = "Fill this in.";

export class Fields {
  #form;
  #keys;

  constructor(form, keys) {
    this.#form = form;
    this.#keys = keys;
  }

  /** The fields of a part of the draft. */
  at(key) {
    return new Fields(this.#form, [...this.#keys, key]);
  }

  get(key) {
    return [...this.#keys, key].reduce((part, name) => part?.[name], this.#form.draft);
  }

  /** `undefined` leaves the key out of the request, so the service's default applies. */
  set(key, value) {
    this.#keys.reduce((part, name) => (part[name] ??= {}), this.#form.draft)[key] = value;
    this.#form.changed?.();
  }

  /** Set a value that decides which other fields there are. */
  reshape(key, value) {
    this.set(key, value);
    this.#form.draw();
  }

  /** `read` and `write` turn the draft's value into text, and back. `check(text)` gives a problem. */
  text(key, label, { read = String, write = String, check, suggestions, type, readonly, ...options } = {}) {
    const list =
      suggestions &&
      h(
        "datalist",
        { id: newId() },
        suggestions.map((value) => h("option", { value })),
      );
    const oninput = () => this.set(key, input.value.trim() ? write(input.value.trim()) : undefined);
    const value = read(this.get(key) ?? "");
    const input = h("input", {
      type,
      value,
      readonly,
      oninput,
      list: list?.id,
      placeholder: options.example,
      autocomplete: "off",
    });
    const problem = () => (input.value.trim() ? check?.(input.value.trim()) : !options.optional && REQUIRED);
    return this.#field(key, label, [input, list], problem, options);
  }

  /** `unit` is the API's. It must be above zero, unless it may be `zero` or is `signed`. */
  number(key, label, options = {}) {
    const { input, problem } = numberInput(this.get(key), (value) => this.set(key, value), options);
    return this.#field(key, label, withUnit(options.unit, input), problem, options);
  }

  /** A pair of the lowest and the highest. */
  range(key, label, options = {}) {
    const pair = (this.get(key) ?? []).slice();

    const ends = ["lowest", "highest"].map((end, index) => {
      const keep = (value) => {
        pair[index] = value;
        this.set(key, pair.some((each) => each !== undefined) ? pair : undefined);
      };
      const made = numberInput(pair[index], keep, { ...options, optional: false });
      made.input.setAttribute("aria-label", `${label}, ${end}`);
      return made;
    });
    const problem = () => {
      if (options.optional && !this.get(key)) return null;
      return ends[0].problem() || ends[1].problem() || (pair[0] > pair[1] && "Put the lowest first.");
    };
    return this.#field(
      key,
      label,
      withUnit(options.unit, ends[0].input, h("span", "to"), ends[1].input),
      problem,
      options,
    );
  }

  /**
   * `choices` are pairs of a value and its label. `chosen(value)` may change other keys: the form is
   * redrawn.
   */
  choice(key, label, choices, { chosen, ...options } = {}) {
    const known = choices.some(([value]) => value === this.get(key));
    const all =
      options.optional || !known ? [[undefined, options.optional || "Choose…"], ...choices] : choices;
    const onchange = () => {
      const [value] = all[select.selectedIndex];
      this.set(key, value);
      if (!chosen) return;
      chosen(value);
      this.#form.draw();
    };
    const select = h(
      "select",
      { onchange },
      all.map(([value, text]) => h("option", { selected: value === this.get(key) }, text)),
    );
    const problem = () => !options.optional && all[select.selectedIndex][0] === undefined && "Choose one.";
    return this.#field(key, label, select, problem, { ...options, optional: false });
  }

  /** A choice that needs explaining: each is a value, a title and a sentence. */
  cards(key, label, choices) {
    const option = ([value, title, sentence]) => {
      const properties = { type: "radio", name: this.#path(key), checked: value === this.get(key) };
      const input = h("input", { ...properties, onchange: () => this.set(key, value) });
      return h("label.option", input, h("span", h("strong", title), h("span.note", sentence)));
    };
    return h("fieldset.wide", h("legend.label", label), h(".options", choices.map(option)));
  }

  /** With `on`, ticking it sets the key to that value and clearing it removes the key. */
  tick(key, label, { on } = {}) {
    const onchange = () =>
      on ? this.reshape(key, input.checked ? on : undefined) : this.set(key, input.checked);
    const input = h("input", {
      type: "checkbox",
      name: this.#path(key),
      checked: Boolean(this.get(key)),
      onchange,
    });
    return h("label.tick.wide", input, label);
  }

  /**
   * A file that is chosen or dropped. It is uploaded at once, unless `store(file)` gives something else
   * to keep.
   */
  file(key, label, { store = (file) => upload("/files", file), chosen, ...options } = {}) {
    let uploads = 0;
    const take = async (file) => {
      if (!file) return;
      uploads++;
      try {
        this.set(key, await store(file));
      } finally {
        uploads--;
      }
      // Its own row only, if it can, because another field may be half typed by now.
      if (row.isConnected) refill(row, controls(this.get(key)));
      else this.#form.draw();
      field.querySelector(".error").textContent = "";
      chosen?.();
    };
    const controls = (stored) => [
      button(stored ? "Replace file" : "Choose file", () => chooseFile().then(take), { symbol: "upload" }),
      stored && h("span.file-name", stored.name),
      stored &&
        options.optional &&
        button("Remove file", () => this.reshape(key, undefined), { look: "quiet" }),
    ];
    const problem = () =>
      uploads ? "Wait until the file is uploaded." : !this.get(key) && !options.optional && "Choose a file.";
    const row = h(".row", controls(this.get(key)));
    const field = this.#field(key, label, row, problem, { ...options, wide: true });
    return acceptDrops(field, take);
  }

  /** A titled group of the fields under `key`, which also shows an error about them as a whole. */
  group(key, title, fields, { hint, action } = {}) {
    const [error, id] = [h("p.error"), newId()];
    this.#form.register(this.#path(key), (message) => (error.textContent = message));
    return h(
      "section.group.wide",
      { role: "group", "aria-labelledby": id },
      h("header.spread", h("div", h("h3", { id }, title), hint && h("p.note", hint)), action),
      error,
      h(".fields", fields(this.at(key))),
    );
  }

  /** Any number of groups. `adds` pairs each button's label with the item that it adds. */
  list(key, title, fields, adds, { required } = {}) {
    const items = this.get(key) ?? [];
    const error = h("p.error");
    this.#form.register(
      this.#path(key),
      (message) => (error.textContent = message),
      () => !items.length && required,
    );
    const groups = items.map((item, index) => {
      const others = items.filter((other) => other !== item);
      const drop = () => this.reshape(key, others);
      const action = button(`Remove ${title(item, index)}`, drop, { look: "square.quiet", symbol: "close" });
      return this.at(key).group(index, title(item, index), fields, { action });
    });
    const add = ([label, item]) =>
      button(label, () => this.reshape(key, [...items, item]), { symbol: "plus" });
    return h(".stack.wide.list", groups, h("div", h(".actions", adds.map(add)), error));
  }

  #path(key) {
    return [...this.#keys, key].join(".");
  }

  #field(key, label, control, check, { hint, optional, wide, look = "" }) {
    const [id, error] = [newId(), h("p.error", { id: newId() })];
    const caption = h("label.label", { for: id }, label, optional && h("span.optional", " optional"));
    const field = h(
      `.field.${wide ? "wide" : ""}.${look}`,
      caption,
      control,
      error,
      hint && h("p.note", hint),
    );
    const inputs = [...field.querySelectorAll("input, select")];
    const show = (message) => {
      error.textContent = message;
      for (const input of inputs) input.setAttribute("aria-invalid", Boolean(message));
    };
    inputs.forEach((input, index) => {
      Object.assign(input, { id: index ? newId() : id, name: this.#path(key) });
      input.setAttribute("aria-describedby", error.id);
      input.addEventListener("input", () => show(""));
    });
    this.#form.register(this.#path(key), show, check);
    return field;
  }
}

/**
 * Only an edit stores a value, so a field that is shown in inches and left alone keeps its exact millimetres.
 * Text that is no number is stored as it is, so that it survives a redraw.
 */
function numberInput(value, store, { unit: metric, optional, whole, zero, signed, example }) {
  const unit = unitFor(metric);
  function shown(number) {
    const rounded = Number(unit.fromMetric(number).toPrecision(unit.name === metric ? 12 : 6));
    return rounded < 1e8 ? String(rounded) : rounded.toExponential().replace("+", "");
  }
  const input = h("input", {
    value: typeof value === "number" ? shown(value) : value,
    placeholder: example !== undefined && shown(example),
    inputmode: signed ? "text" : whole ? "numeric" : "decimal", // a tablet's number pad has no minus
    autocomplete: "off",
    oninput() {
      const { value: typed, problem } = readNumber(input.value);
      store(problem ? input.value.trim() || undefined : unit.toMetric(typed));
    },
  });
  function problem() {
    if (!input.value.trim()) return !optional && REQUIRED;
    const { value: typed, problem: unreadable } = readNumber(input.value);
    if (unreadable) return unreadable;
    if (whole && !Number.isInteger(typed)) return "Enter a whole number.";
    if (signed || typed > 0 || (zero && typed === 0)) return null;
    return zero ? "Enter zero or more." : "Enter a number above zero.";
  }
  return { input, problem };
}

const withUnit = (metric, ...inputs) => h(".with-unit", inputs, metric && h("span", unitFor(metric).name));
