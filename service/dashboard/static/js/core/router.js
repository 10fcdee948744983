// Shows the screen that the address names, such as #/machines/vf3.

import { button, link } from "../ui/buttons.js";
import { empty } from "../ui/parts.js";
import { ApiError } from "./api.js";
import { LATE_MS, markAllLive, markLive } from "./connection.js";
import { fill, refill } from "./dom.js";

const RETRY_MS = 3000;

export function go(address) {
  if (location.hash === address) reload();
  else location.hash = address;
}

/** Go to the address that `action` gives, unless the person has moved on while it ran. */
export async function goAfter(action) {
  const from = location.hash;
  const address = await action();
  if (location.hash === from) go(address);
}

export const reload = () => dispatchEvent(new Event("reload"));

/**
 * `routes` pairs patterns such as "machines/:id" with screens. A screen is an async function of
 * `{ id, query, signal }` that gives its nodes. `signal` ends its timers and sockets when it is left.
 */
export function startRouter(main, routes, signal) {
  let leave = new AbortController();
  let shownAddress;

  async function show() {
    leave.abort();
    const visit = (leave = new AbortController());
    const [address, search] = location.hash.replace(/^#\/?/, "").split("?");
    main.setAttribute("aria-busy", "true");
    main.inert = address !== shownAddress; // or a second tap would repeat what led away from this screen
    const late = setTimeout(() => visit.signal.aborted || markLive(main, false), LATE_MS);
    const nodes = await open(routes, address, search, visit.signal).catch((error) =>
      failure(error, visit.signal),
    );
    clearTimeout(late);
    if (visit.signal.aborted) return;
    main.inert = false;
    if (address === shownAddress) refill(main, nodes);
    else arrive(main, nodes);
    shownAddress = address;
    main.removeAttribute("aria-busy");
    markAllLive();
    document.title = `${main.querySelector("h1, h2").textContent} · Chipwatt`;
  }

  addEventListener("hashchange", show, { signal });
  addEventListener("reload", show, { signal });
  signal.addEventListener("abort", () => leave.abort());
  reload();
}

/** A new screen starts at its top, for the eye and for the keyboard. */
function arrive(main, nodes) {
  fill(main, nodes).focus({ preventScroll: true });
  scrollTo(0, 0);
}

async function open(routes, address, search, signal) {
  const query = Object.fromEntries(new URLSearchParams(search));
  for (const [pattern, screen] of Object.entries(routes)) {
    const match = new RegExp(`^${pattern.replace(/:(\w+)/g, "(?<$1>[\\w-]+)")}$`).exec(address);
    if (match) return screen({ ...match.groups, query, signal });
  }
  throw new ApiError(404, { message: "There is no screen at this address." });
}

function failure(error, signal) {
  if (!(error instanceof ApiError)) reportError(error);
  if (error.status === 0 || error.status === 429 || error.status === 503) {
    setTimeout(() => signal.aborted || reload(), RETRY_MS);
    return empty("No connection", `${error.message} This page keeps trying.`, button("Try now", reload));
  }
  return empty("This cannot be shown", error.message, link("Back to the shop", "#/"));
}
