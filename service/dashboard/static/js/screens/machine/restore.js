// Puts back the recipe that a control held before its last one. That is an approval, so its values are shown.

import { ApiError, get, path, post } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { goAfter } from "../../core/router.js";
import { button } from "../../ui/buttons.js";
import { ask } from "../../ui/dialog.js";
import { batchAddress, batchTitle } from "../batch/words.js";
import { approvals, values } from "./work.js";

const BATCHES_SEARCHED = 200;

export function restoreButton(machine) {
  return button("Restore the previous recipe", () => offer(machine), { needs: "operator" });
}

async function offer(machine) {
  const previous = await previousRecipe(machine);
  const restore = () => post(path`/machines/${machine}/restore`, { batch: previous.id }).then(batchAddress);
  const consequence = `These values of batch ${previous.number} go to the control, as a new and approved batch. A batch that has not started is dropped.`;
  return ask("Restore the previous recipe?", {
    fields: () =>
      h(".stack.wide.settled", h("h3", batchTitle(previous)), values(previous.plan), h("p", consequence)),
    label: "Restore",
    submit: () => goAfter(restore),
  });
}

/** The batch that the service would restore, by the rule in docs/api.md. */
async function previousRecipe(machine) {
  const [, ...earlier] = await approvals(machine, BATCHES_SEARCHED);
  for (const { id, status, purpose, by_hand } of earlier) {
    if (status !== "done" || purpose !== "production" || by_hand) continue;
    const batch = await get(path`/batches/${id}`);
    if (batch.on_controller) return batch;
  }
  throw new ApiError(409, { message: "This control has been sent no recipe before its last one." });
}
