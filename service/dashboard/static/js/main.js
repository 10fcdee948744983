// Signs in, and then hands the page to the router.

import { ApiError } from "./core/api.js";
import { fill, h } from "./core/dom.js";
import { dropAllDrafts } from "./core/drafts.js";
import { startRouter } from "./core/router.js";
import { loadSession } from "./core/session.js";
import { recall, remember, whenChangedInAnotherTab } from "./core/storage.js";
import { applyTheme } from "./core/theme.js";
import { ROUTES } from "./routes.js";
import { signInScreen } from "./screens/sign-in.js";
import { shell } from "./shell.js";
import { empty } from "./ui/parts.js";
import { clearToast } from "./ui/toast.js";

const RETRY_MS = 3000;
let signedIn = new AbortController();

async function start() {
  signedIn.abort();
  const { signal } = (signedIn = new AbortController());
  if (!recall("token")) return signOut();
  addEventListener("unauthorised", () => signOut("This token is not valid, or has been revoked."), {
    signal,
  });
  try {
    await loadSession();
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    if (signal.aborted) return;
    fill(document.body, h("main", empty("No connection", `${error.message} This page keeps trying.`)));
    return setTimeout(() => signal.aborted || start(), RETRY_MS);
  }
  if (signal.aborted) return;
  clearToast(); // it was meant for whoever was signed in before
  const main = h("main", { tabindex: -1 });
  fill(
    document.body,
    shell(main, () => signOut(), signal),
  );
  startRouter(main, ROUTES, signal);
}

function signOut(reason) {
  signedIn.abort();
  remember("token", null);
  dropAllDrafts();
  document.title = "Sign in · Chipwatt";
  fill(document.body, signInScreen(reason, signIn));
}

function signIn(token) {
  remember("token", encodeURIComponent(token)); // a real token is unchanged, and any other fits in a header
  return start();
}

/** A sign-in link's token is taken out of the address, where a bookmark or an onlooker would get it. */
function signInFromLink() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token) history.replaceState(null, "", "#/");
  return token && signIn(token);
}

applyTheme();
addEventListener("hashchange", signInFromLink);
whenChangedInAnotherTab("token", start); // no tab may act under a name other than the one it shows
if (!signInFromLink()) start();
