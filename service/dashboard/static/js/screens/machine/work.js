// A machine's present work, in brief: the batch that it is on, or the one that is proposed for it.

import { get, path, withQuery } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { inPageTerms } from "../../core/sentences.js";
import { can } from "../../core/session.js";
import { link, roleNote } from "../../ui/buttons.js";
import { note, notice, warnings } from "../../ui/parts.js";
import { approveButton } from "../batch/actions.js";
import { batchProgress, reasonNotice } from "../batch/progress.js";
import { settingTiles } from "../batch/setting.js";
import { batchAddress, batchTitle, verdict } from "../batch/words.js";

const MOST_OPERATIONS = 2; // that fit on a tile
const BATCHES_SEARCHED = 10;

/** What `work` draws. `summary` is the batch that the machine is on, or else its newest proposal, if any. */
export async function readWork(machine, summary) {
  const [batch, [last]] = await Promise.all([
    summary && get(path`/batches/${summary.id}`),
    machine.batch ? [] : approvals(machine.id, BATCHES_SEARCHED),
  ]);
  const lost = ["failed", "expired"].includes(last?.status) && last;
  return { id: machine.id, isSetUp: Boolean(machine.setup), batch, lost };
}

/** Those of a machine's newest batches that were approved, the last approval first. */
export async function approvals(machine, limit) {
  const batches = await get("/batches", { machine, limit });
  return batches.filter((batch) => batch.approved_ns).sort((a, b) => b.approved_ns - a.approved_ns);
}

export function work({ id, isSetUp, batch, lost }, changed) {
  if (!isSetUp) {
    const setUp = link("Set up this machine", withQuery("#/setup/add/machines", { id }));
    return [
      note("This machine sends power, but has no limits yet, so no batch can be planned."),
      can("engineer") && setUp,
    ];
  }
  if (batch && batch.status !== "proposed") return underWay(batch);
  return [lost && lostApproval(lost), batch ? proposal(batch, changed) : nothingPlanned(id)];
}

/** Whoever approved it may be about to press Cycle Start, so it must not just vanish. */
function lostApproval(batch) {
  const name = h("a", { href: batchAddress(batch) }, `Batch ${batch.number}`);
  return notice("fault", [name, ` ${batch.status}: do not run it. ${inPageTerms(batch.reason)}`]);
}

function nothingPlanned(machine) {
  const plan = link("Plan the next batch", withQuery("#/next", { machine }), { look: "primary.large" });
  return [h("p.muted", "No batch is planned."), can("operator") && plan];
}

/** Nobody should approve what they have not seen, so a plan that does not fit here can only be reviewed. */
function proposal(batch, changed) {
  const { plan } = batch;
  const review = link("Review", batchAddress(batch));
  return [
    title(
      plan.operations.some(({ edited }) => edited) ? "Proposed next, with edits" : "Recommended next",
      batch,
    ),
    fits(plan) && values(plan),
    h("p.verdict", verdict(plan)),
    fits(plan) && warnings(plan.warnings),
    h(".actions.fill", fits(plan) && approveButton(batch, changed), review),
    roleNote("operator", "Approving"),
  ];
}

function underWay(batch) {
  return [
    title(`Batch ${batch.number}`, batch),
    batchProgress(batch),
    batch.status === "approved" ? note(batch.reason) : reasonNotice(batch),
    fits(batch.plan) && h(batch.status === "running" ? ".stack.settled" : ".stack", values(batch.plan)),
    h(".actions.fill", link("Open batch", batchAddress(batch))),
  ];
}

const title = (label, batch) => h("div", h("span.label", label), h("h3", batchTitle(batch)));
const fits = ({ operations }) =>
  operations.length <= MOST_OPERATIONS && operations.every(({ kind }) => kind === "milling");

export const values = ({ operations }) =>
  operations
    .filter(({ kind }) => kind === "milling")
    .map((operation) => [
      operations.length > 1 && note(`T${operation.tool_number} ${operation.name}`),
      settingTiles(operation),
    ]);
