// One model: how good it is, its shape, its versions, and how to teach it more.

import { download, get, path } from "../../core/api.js";
import { h, region } from "../../core/dom.js";
import { NONE, capitalised, fixed, nameIn, percent } from "../../core/format.js";
import { poll } from "../../core/poll.js";
import { reload } from "../../core/router.js";
import { moment, toMs } from "../../core/time.js";
import { amount, unitFor } from "../../core/units.js";
import { button } from "../../ui/buttons.js";
import {
  badge,
  card,
  disclosure,
  heading,
  note,
  notice,
  simulated,
  stat,
  table,
  warnings,
} from "../../ui/parts.js";
import { SETTING } from "../batch/setting.js";
import { ACTIVE } from "../batch/words.js";
import { accuracyCard, surfaceCard } from "./charts.js";
import { isSimulated, modelBadge, modelRoute, modelTitle } from "./list.js";
import { calibrationStatus, importsCard } from "./teaching.js";

const VERSIONS_OPEN = 5;

export async function modelScreen({ signal, ...key }) {
  const route = modelRoute(key);
  const [model, cuts, shop] = await Promise.all([get(route), get(`${route}/cuts`), get("/shop")]);
  const calibration = region("section.card", calibrationStatus);

  async function read() {
    const [latest, batch] = await Promise.all([get(route), calibrationBatch(key)]);
    const isOutdated = latest.version !== model.version || latest.trusted !== model.trusted;
    if (isOutdated && !signal.aborted && !document.querySelector("dialog")) reload();
    calibration.show(latest, shop.jobs, batch);
  }

  await poll(read, { everyMs: 3000, signal });
  return [
    heading(modelTitle(model, shop), {
      back: ["Models", "#/models"],
      detail: nameIn(shop.machines, model.machine),
      marks: [modelBadge(model), simulated(isSimulated(model, shop))],
      actions:
        cuts.length > 0 && button("Export cuts", () => download(`${route}/cuts.csv`), { symbol: "download" }),
    }),
    !model.summary &&
      notice(
        "info",
        "No fitted version is in use, so recommendations rest on a handbook estimate. Plan trial cuts, or import some.",
      ),
    !model.trusted &&
      notice(
        "fault",
        "No recommendation comes from this model. Take back a faulty import, or plan trial cuts.",
      ),
    model.summary && [warnings(model.summary.warnings), summaryCard(model.summary)],
    model.summary &&
      cuts.length > 0 &&
      h(".columns.even", accuracyCard(cuts, signal), surfaceCard(route, cuts, signal)),
    h(".columns.even", calibration, importsCard(model)),
    model.versions.length > 0 && versionsCard(route, model.versions),
  ];
}

async function calibrationBatch({ machine, tool, material }) {
  const [active] = await get("/batches", { machine, status: ACTIVE });
  const batch = active?.purpose === "calibration" && (await get(path`/batches/${active.id}`));
  return (
    batch && batch.plan.operations[0].tool === tool && batch.plan.operations[0].material === material && batch
  );
}

function summaryCard({
  form,
  cuts,
  settings,
  r2_adjusted,
  cv_mape_pct,
  evidence,
  coefficients,
  p_values,
  comparison,
}) {
  const quantities = [...SETTING, { key: "depth_of_cut_mm", unit: "mm", name: "Depth of cut" }];
  const reach = ({ key, unit }) => {
    const [low, high] = evidence[key];
    return (low === high ? "" : `${unitFor(unit).text(low)} to `) + amount(high, unit);
  };
  const pValue = (term) => (p_values[term] < 0.001 ? "< 0.001" : fixed(p_values[term], 3));
  const terms = [
    ["Term, in metric units", ([term]) => term],
    ["Coefficient", ([, value]) => value.toPrecision(4), "number"],
    ["p", ([term]) => pValue(term), "number"],
  ];
  const forms = [
    ["Form tried", (each) => each.form],
    [
      "Typical error",
      (each) => (each.cv_mape_pct === null ? capitalised(each.note) : percent(each.cv_mape_pct)),
      "number",
    ],
  ];
  return card(
    null,
    h(
      ".stats",
      stat("Typical error", percent(cv_mape_pct), "on cuts left out of the fit"),
      stat("Adjusted R²", fixed(r2_adjusted, 3)),
      stat("Cuts in the fit", cuts, `at ${settings} settings`),
      stat("Form", capitalised(form)),
    ),
    note(
      `Recommendations stay within what was measured: ${quantities.map((each) => `${each.name.toLowerCase()} ${reach(each)}`).join(", ")}.`,
    ),
    disclosure(
      "Coefficients, and the forms that were tried",
      h(
        ".columns.even.apart",
        table(terms, Object.entries(coefficients), { look: "plain" }),
        table(forms, comparison, { look: "plain" }),
      ),
    ),
  );
}

function versionsCard(route, versions) {
  const save = ({ version }) =>
    button(`Download version ${version}`, () => download(`${route}/versions/${version}`), {
      look: "square.quiet",
      symbol: "download",
    });
  const columns = [
    [
      "Version",
      (each) => h(".row.unbroken", `Version ${each.version}`, each.in_use && badge("In use", "good")),
    ],
    ["Fitted", (each) => moment(toMs(each.fitted_ns))],
    ["Form", (each) => capitalised(each.form)],
    ["Cuts", (each) => each.cuts, "number"],
    ["Typical error", (each) => percent(each.cv_mape_pct), "number"],
    ["Why", (each) => each.reason || NONE, "prose"],
    ["", save, "number"],
  ];
  const older = versions.slice(VERSIONS_OPEN);
  return card(
    "Versions",
    table(columns, versions.slice(0, VERSIONS_OPEN)),
    older.length > 0 && disclosure("Older versions", table(columns, older)),
  );
}
