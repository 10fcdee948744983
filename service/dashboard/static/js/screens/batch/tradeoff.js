// The settings that trade time and energy against spindle load. Tapping one chooses it.

import { post } from "../../core/api.js";
import { fill, h, region } from "../../core/dom.js";
import { KJ_PER_KWH, duration } from "../../core/format.js";
import { inPageTerms } from "../../core/sentences.js";
import { can } from "../../core/session.js";
import { themed } from "../../core/theme.js";
import { amount } from "../../core/units.js";
import { button, whileBusy } from "../../ui/buttons.js";
import { card, note } from "../../ui/parts.js";
import { plot } from "../../ui/plot.js";
import { toastError } from "../../ui/toast.js";
import { SETTING, settingOf } from "./setting.js";

const SLOWEST_SHOWN = 2; // times the slower of current and chosen; the gentlest cuts would squash the rest
const SAME = 0.002; // the share by which two times may differ and count as one point

/** An element with `show(operation)`. `choose(setting)` edits the plan. */
export function tradeoffCard(batch, number, signal, choose) {
  const known = {}; // the front and the operation, which come in either order
  const pick = (figures) => choose(settingOf(figures));
  const chart = plot(
    "Energy per part against spindle load, for each setting worth choosing",
    signal,
    ({ customdata }) => {
      // A tap is reported twice.
      if (can("operator")) whileBusy(chart, () => pick(customdata)).catch(toastError);
    },
  );
  const steps = region(".spread", (faster, gentler) => [
    button("Gentler", () => pick(gentler), { symbol: "left", needs: "operator", disabled: !gentler }),
    button("Faster", () => pick(faster), {
      symbol: "right",
      look: "reversed",
      needs: "operator",
      disabled: !faster,
    }),
  ]);
  const caption = note("Looking for them…");
  const body = h(".stack.tight.tradeoff", caption, chart, steps);

  function draw(news) {
    const { front, operation } = Object.assign(known, news);
    if (!front || !operation) return;
    const { chosen, current } = operation;
    const shown = front.filter(
      ({ time_s }) => time_s <= SLOWEST_SHOWN * Math.max(chosen.time_s, current.time_s),
    );
    const beyond = front.length - shown.length;
    caption.textContent = `Tap a point to use it.${beyond ? ` ${beyond} more lie to the left.` : ""}`;
    chart.show(() => describe(shown, operation));
    steps.show(
      front.findLast(({ time_s }) => time_s < chosen.time_s * (1 - SAME)),
      front.find(({ time_s }) => time_s > chosen.time_s * (1 + SAME)),
    );
  }

  post("/tradeoff", { machine: batch.machine, job: batch.job, operation: number }).then(
    ({ front }) => draw({ front }),
    (error) => fill(body, note(inPageTerms(error.message))),
  );
  return Object.assign(card("Other choices", body), { show: (operation) => draw({ operation }) });
}

function describe(front, { chosen, current }) {
  const points = (settings, marker, more) => ({
    x: settings.map(({ power_high_kw }) => power_high_kw),
    y: settings.map(({ energy_kj }) => energy_kj / KJ_PER_KWH),
    customdata: settings,
    hovertext: settings.map(
      (each) =>
        `${SETTING.map(({ key, unit }) => amount(each[key], unit)).join(", ")}<br>${duration(each.time_s)} per part`,
    ),
    hoverinfo: "text",
    marker,
    cliponaxis: false,
    ...more,
  });
  const named = (text, textposition) => ({
    mode: "markers+text",
    text,
    textposition,
    textfont: { color: themed("ink"), size: 14 },
  });
  const data = [
    points(
      front,
      { size: 14, color: themed("surface"), line: { color: themed("accent"), width: 2 } },
      { mode: "lines+markers", line: { color: themed("line"), width: 2 } },
    ),
    points([current], { size: 15, symbol: "diamond", color: themed("ink") }, named("Current", "top right")),
    points([chosen], { size: 22, color: themed("accent") }, named("This plan", "bottom left")),
  ];
  return {
    data,
    layout: {
      hoverdistance: 40,
      xaxis: { title: "Spindle load at most, kW" },
      yaxis: { title: "Energy per part, kWh" },
    },
  };
}
