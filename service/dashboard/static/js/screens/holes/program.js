// A program that Chipwatt has written: what it gains, what it left alone, and how to get it to a machine.

import { download, get, path, post } from "../../core/api.js";
import { h, region } from "../../core/dom.js";
import { asOptions, capitalised, count, duration, kjAsKwh } from "../../core/format.js";
import { poll } from "../../core/poll.js";
import { inPageTerms } from "../../core/sentences.js";
import { amount } from "../../core/units.js";
import { button } from "../../ui/buttons.js";
import { ask } from "../../ui/dialog.js";
import { note, table } from "../../ui/parts.js";
import { comparison, rowsOf } from "../batch/comparison.js";
import { deliveryNotice, isPending } from "../batch/delivery-notice.js";
import { pathCharts } from "./paths.js";

export function downloadButton({ id, file }) {
  const [label, part] = file ? ["Download program", "file"] : ["Download the order", "order.csv"];
  return button(label, () => download(path`/programs/${id}/${part}`), { symbol: "download" });
}

/** The button, and the element that follows the program to the machine's folder. */
export function sender(program, machines, signal, look = "primary") {
  const outcome = region("", deliveryNotice);
  let delivery; // the newest, so that an earlier success never stands for a later failure

  async function follow() {
    const asked = delivery;
    if (!asked || !isPending(asked)) return;
    const answer = await get(path`/deliveries/${asked.id}`);
    if (asked === delivery) show(answer);
  }

  const show = (latest) => outcome.show((delivery = latest));
  const send = (destination) => post(path`/programs/${program.id}/send`, destination).then(show);
  poll(follow, { everyMs: 1000, signal });

  const hint = "The program goes into the machine's Net Share folder, under a new name. Nothing is started.";
  const open = () =>
    ask("Send the program", {
      draft: { machine: machines.length === 1 ? machines[0].id : undefined },
      fields: (f) => f.choice("machine", "Machine", asOptions(machines), { hint, wide: true }),
      label: "Send",
      submit: send,
    });
  outcome.setAttribute("role", "status");
  return [
    button("Send to a machine", open, {
      look,
      needs: "operator",
      disabled: !program.file || !machines.length,
    }),
    outcome,
  ];
}

/** Nobody drills a table row by row, so a gain is claimed only against the better of its two plain orders. */
export function fairBefore({ before, tool_by_tool }) {
  return tool_by_tool?.time_s < before.time_s ? tool_by_tool : before;
}

export function sequenceView({ sequence }, signal) {
  const before = fairBefore(sequence);
  const row = rowsOf(before, sequence.after, true);
  const rows = [
    row("Time between holes", "time_s", duration),
    row("Rapid travel", "travel_mm", (mm) => amount(mm / 1000, "m")),
    row("Tool changes", "tool_changes", String),
    row("Energy between holes", "energy_kj", kjAsKwh),
  ];
  return [
    pathCharts(sequence, before !== sequence.before, signal),
    comparison(rows, [before === sequence.before ? "Before" : "As listed, tool by tool", "After"]),
    note(
      `Per part, by calculation. Cutting takes the same time in any order, and is left out.${sequence.exact ? " No order is quicker than this one." : ""}`,
    ),
    leftAlone(sequence.left_alone),
  ];
}

export function leftAlone(entries) {
  const columns = [
    ["Line", ({ line }) => line],
    ["Why", ({ reason }) => capitalised(inPageTerms(reason)), "prose"],
  ];
  return (
    entries.length > 0 && [
      h("h3", `Left alone: ${count(entries.length, "place")}`),
      table(columns, entries, { look: "plain" }),
    ]
  );
}
