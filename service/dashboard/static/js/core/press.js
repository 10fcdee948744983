// A control that is replaced or moved under a finger loses the tap, so news waits until the finger lifts.

const CONTROLS = "a, button, input, label, summary, .chart";
const CLICK_FOLLOWS_MS = 50; // on a touch screen, the click comes a moment after the lift
const LONGEST_PRESS_MS = 4000; // something may be lying on the screen

let press = null;
let lift;
let timer;

/** Resolves at once, unless a control is being pressed. */
export const untilLifted = async () => press;

function endIn(ms) {
  clearTimeout(timer);
  timer = setTimeout(() => {
    lift?.();
    press = null;
  }, ms);
}

function begin({ target }) {
  if (!target.closest(CONTROLS)) return;
  press ??= new Promise((resolve) => (lift = resolve));
  endIn(LONGEST_PRESS_MS);
}

addEventListener("pointerdown", begin, { capture: true });
for (const type of ["pointerup", "pointercancel"]) {
  addEventListener(type, () => endIn(CLICK_FOLLOWS_MS), { capture: true });
}
