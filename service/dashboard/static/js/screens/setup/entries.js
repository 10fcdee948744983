// Lists, adds, edits and deletes jobs, tools, materials and machines.

import { ApiError, get, path, post, put, remove, withQuery } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { draftOf, dropDraft, hasEdits } from "../../core/drafts.js";
import { nameOf } from "../../core/format.js";
import { go } from "../../core/router.js";
import { can } from "../../core/session.js";
import { button, link, roleNote } from "../../ui/buttons.js";
import { confirm } from "../../ui/dialog.js";
import { Form } from "../../ui/form.js";
import { card, empty, heading, notice, table } from "../../ui/parts.js";
import { toast } from "../../ui/toast.js";
import { ACTIVE } from "../batch/words.js";
import { setupFrame } from "./frame.js";
import { ID_RULE, freeId, idProblem } from "./ids.js";
import { programsCard } from "./job.js";
import { KINDS } from "./kinds.js";

export async function entriesScreen({ collection = "jobs" }) {
  const { noun, advice, columns } = kindOf(collection);
  const shop = await get("/shop");
  const add = can("engineer")
    ? link(`Add a ${noun}`, `#/setup/add/${collection}`, { look: "primary", symbol: "plus" })
    : roleNote("engineer", "Changing the set-up");
  if (!shop[collection].length) return [setupFrame(collection), empty(`No ${collection} yet`, advice, add)];
  const name = ["Name", (entry) => h("a", { href: path`#/setup/${collection}/${entry.id}` }, nameOf(entry))];
  return [
    setupFrame(collection, add),
    card(null, table([name, ["Id", ({ id }) => id], ...columns(shop)], shop[collection])),
  ];
}

/** Without an `id` it adds an entry: a blank one, or a copy of the one that `query.like` names. */
export async function entryScreen({ collection, id, query, signal }) {
  const { noun, blank, fields } = kindOf(collection);
  const key = location.hash; // now, because it may have changed by the time that the answers come
  const [catalogue, handbook, saved] = await Promise.all([
    get("/shop"),
    get("/handbook"),
    id && get(path`/${collection}/${id}`),
  ]);
  const entry = collection === "machines" ? saved?.setup : saved; // a machine is read with its live state
  const like = catalogue[collection].find((each) => each.id === query.like);
  const draft = draftOf(
    key,
    entry ?? { ...(like ?? blank()), id: query.id, name: like && `${nameOf(like)} (copy)` },
  );
  const list = `#/setup/${collection}`;

  function leave() {
    dropDraft(key);
    if (location.hash === key) go(list); // a slow save must not pull a person off their next screen
  }

  async function save() {
    if (entry) await put(path`/${collection}/${id}`, draft);
    else
      await post(`/${collection}`, {
        ...draft,
        id: draft.id ?? freeId(draft.name, noun, catalogue[collection]),
      });
    toast(`The ${noun} is saved.`);
    leave();
  }

  const needsId = collection === "machines"; // it must match the agent's, so it cannot be made up
  const idHint = entry
    ? "An id cannot change"
    : needsId
      ? "As in its edge agent's config"
      : `For the API. ${ID_RULE}`;
  const form = new Form(draft, {
    fields: (f) => [
      f.text("name", "Name", { optional: Boolean(entry) && !entry.name }),
      f.text("id", "Id", {
        readonly: Boolean(entry),
        optional: !entry && !needsId,
        check: idProblem,
        hint: idHint,
      }),
      fields(f, { ...catalogue, handbook }),
    ],
    submit: save,
    label: `Save ${noun}`,
    needs: ["engineer", "Changing the set-up"],
    beside: button("Cancel", leave),
  });
  const erase = () =>
    confirm(
      `Delete ${nameOf(entry)}?`,
      "Finished batches and their savings are kept.",
      "Delete",
      () => remove(path`/${collection}/${id}`).then(leave),
      "danger",
    );
  const actions = entry &&
    can("engineer") && [
      link("Copy", withQuery(`#/setup/add/${collection}`, { like: id })),
      button("Delete", erase),
    ];
  return [
    heading(entry ? nameOf(entry) : `New ${noun}`, { back: [collection, list], actions }),
    entry && (await batchesAtRisk(collection, id, catalogue)),
    hasEdits(key) &&
      notice("info", "These are your earlier edits, which are not saved yet. Cancel drops them."),
    card(null, form.element),
    entry && collection === "jobs" && programsCard(entry, catalogue.machines, signal),
  ];
}

/** A plan holds only for the set-up that it was made on. */
async function batchesAtRisk(collection, id, { jobs }) {
  const uses = (batch) => {
    const job = jobs.find((each) => each.id === batch.job);
    const ids = {
      jobs: [batch.job],
      machines: [batch.machine],
      materials: [job?.material],
      tools: job?.operations.map(({ tool }) => tool),
    };
    return ids[collection]?.includes(id);
  };
  const numbers = (await get("/batches", { status: ACTIVE, limit: 1000 }))
    .filter(uses)
    .map(({ number }) => number);
  const consequence =
    "Saving a change withdraws a batch that has not started, and flags one that is running.";
  return (
    numbers.length > 0 &&
    notice(
      "warning",
      `In use by ${numbers.length > 1 ? "batches" : "batch"} ${numbers.join(", ")}. ${consequence}`,
    )
  );
}

function kindOf(collection) {
  if (Object.hasOwn(KINDS, collection)) return KINDS[collection];
  throw new ApiError(404, { message: "There is no screen at this address." });
}
