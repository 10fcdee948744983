// Calls the public API with this browser's token.

import { h } from "./dom.js";
import { untilLifted } from "./press.js";
import { recall } from "./storage.js";

export const PREFIX = "/api/v1";
const READ_TIMEOUT_MS = 30_000;
const UNREACHABLE = "Chipwatt does not answer. Check the network, and that the service is running.";

export class ApiError extends Error {
  /** The status is 0 when no answer came. */
  constructor(status, { message, fields = [] }) {
    super(message);
    Object.assign(this, { status, fields });
  }
}

/** A template tag for paths: each value is one segment, whatever it holds. */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

export function withQuery(address, query = {}) {
  const pairs = Object.entries(query).flatMap(([key, values]) =>
    [values].flat().map((value) => [key, value]),
  );
  const given = pairs.filter(([, value]) => (value ?? "") !== "");
  return given.length ? `${address}?${new URLSearchParams(given)}` : address;
}

export const get = (route, query) => json("GET", withQuery(route, query));
export const post = (route, body = {}) => json("POST", route, body);
export const put = (route, body) => json("PUT", route, body);
export const remove = (route) => json("DELETE", route);
export const upload = (route, file, query) =>
  json("POST", withQuery(route, { name: file.name, ...query }), file);

/** A link cannot carry the token, so the file is fetched first. */
export async function download(route, query) {
  const response = await send("GET", withQuery(route, query));
  const name = /filename="(.+)"/.exec(response.headers.get("Content-Disposition"))[1];
  const href = URL.createObjectURL(await response.blob().catch(unreachable));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** An answer may redraw the screen, so it waits for a tap to end. It is only for the one who asked. */
async function json(method, route, body) {
  const asker = recall("token");
  const signal = method === "GET" ? AbortSignal.timeout(READ_TIMEOUT_MS) : undefined;
  const answer = await send(method, route, body, signal)
    .then((response) => (response.status === 204 ? null : response.json().catch(unreachable)))
    .finally(untilLifted);
  return asker === recall("token") ? answer : signedOut();
}

async function send(method, route, body, signal) {
  const token = recall("token");
  if (!token) signedOut(); // a screen may still be between two requests when its user signs out
  const headers = { Authorization: `Bearer ${token}` };
  if (body && !(body instanceof Blob)) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(body);
  }
  const request = { method, headers, body, signal, cache: "no-store" };
  const response = await fetch(PREFIX + route, request).catch(unreachable);
  if (response.ok) return response;
  if (response.status === 401 && token === recall("token")) dispatchEvent(new Event("unauthorised"));
  const problem = await response.json().catch(() => null); // a proxy's own error page is not JSON
  throw problem?.error ? new ApiError(response.status, problem.error) : unreachable();
}

function signedOut() {
  throw new ApiError(401, { message: "Sign in again." });
}

function unreachable() {
  throw new ApiError(0, { message: UNREACHABLE });
}
