// The warning that what is on the screen is not live. It stands while any part of the screen is out of date.

export const LATE_MS = 5000;

const outdated = new Set();
const show = () => document.body.classList.toggle("disconnected", outdated.size > 0);

/** `part` is any object that stands for one source of figures. */
export function markLive(part, isLive) {
  if (isLive) outdated.delete(part);
  else outdated.add(part);
  show();
}

/** For a screen that has just been read afresh. */
export function markAllLive() {
  outdated.clear();
  show();
}
