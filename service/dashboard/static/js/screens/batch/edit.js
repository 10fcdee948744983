// An operator's own values, judged as they are typed.

import { post } from "../../core/api.js";
import { fill, h } from "../../core/dom.js";
import { capitalised, duration, kjAsKwh, kw } from "../../core/format.js";
import { amount } from "../../core/units.js";
import { button } from "../../ui/buttons.js";
import { dialog } from "../../ui/dialog.js";
import { Form } from "../../ui/form.js";
import { notice, stat } from "../../ui/parts.js";
import { SETTING, passesOf, settingOf } from "./setting.js";

const PAUSE_MS = 250;

export function editValues(batch, number, operation, choose) {
  return dialog("Edit the values", (close) => {
    const preview = h(".stack.judgement", { role: "status" });
    let timer;

    async function assess() {
      const asked = timer;
      const question = { machine: batch.machine, job: batch.job, operation: number, ...form.draft };
      // A fault or a refusal is reported when the values are saved.
      const nodes = form.faults.length ? null : await post("/assess", question).then(judgement, () => null);
      if (asked === timer) fill(preview, nodes).removeAttribute("aria-busy");
    }

    function changed() {
      // What was said of the values before does not hold for these.
      preview.setAttribute("aria-busy", "true");
      form.clearProblems();
      clearTimeout(timer);
      timer = setTimeout(assess, PAUSE_MS);
    }

    const form = new Form(
      { setting: settingOf(operation.chosen) },
      {
        fields: (f) => {
          const preset = (label, figures) => button(label, () => f.reshape("setting", settingOf(figures)));
          return [
            SETTING.map(({ key, name, unit }) => f.at("setting").number(key, name, { unit })),
            h(
              ".actions.wide",
              h("span.label", "Fill in"),
              preset("Recommended", operation.recommended),
              preset("Current", operation.current),
            ),
            h(".wide", preview),
          ];
        },
        changed,
        submit: ({ setting }) => choose(setting).then(close),
        label: "Use these values",
        beside: button("Cancel", close),
      },
    );
    fill(preview, judgement(operation.chosen));
    return form.element;
  });
}

function judgement(figures) {
  const breach = ({ limit, value, bound, unit }) =>
    notice(
      "fault",
      `${capitalised(limit)}: ${amount(value, unit)} is past the limit of ${amount(bound, unit)}.`,
    );
  return [
    h(
      ".stats.small",
      stat(
        "Time per part",
        duration(figures.time_s),
        `${passesOf(figures)} of ${amount(figures.width_of_cut_mm, "mm")}`,
      ),
      stat("Energy per part", kjAsKwh(figures.energy_kj)),
      stat("Power", kw(figures.power_kw), `up to ${kw(figures.power_high_kw)}`),
    ),
    figures.broken.length ? figures.broken.map(breach) : notice("good", "Within every limit."),
  ];
}
