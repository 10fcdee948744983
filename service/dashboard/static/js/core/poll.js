// Keeps a screen up to date, and says so when it cannot.

import { ApiError } from "./api.js";
import { LATE_MS, markLive } from "./connection.js";
import { reload } from "./router.js";

/**
 * Run `refresh` now, and again `everyMs` after each run until `signal` ends it. The first run's error is the
 * caller's. A later run that fails or hangs calls `lost`, so old figures never pass for live ones.
 * Gives a function that refreshes at once, for after an action.
 */
export async function poll(refresh, { everyMs, signal, lost }) {
  let queue = refresh(); // one run at a time, so a slow answer cannot overwrite a newer one
  await queue;

  function report(connected) {
    if (signal.aborted) return;
    if (!connected) lost?.();
    markLive(refresh, connected);
  }

  async function attempt() {
    if (signal.aborted) return;
    const late = setTimeout(report, LATE_MS, false);
    try {
      await refresh();
      report(true);
    } catch (error) {
      // It was deleted, and the screen will say so.
      if (error.status === 404 && !signal.aborted) return reload();
      report(false);
      if (!(error instanceof ApiError)) reportError(error);
    } finally {
      clearTimeout(late);
    }
  }

  const again = () => (queue = queue.then(attempt));
  const later = () => signal.aborted || setTimeout(() => again().then(later), everyMs);
  later();
  return again;
}
