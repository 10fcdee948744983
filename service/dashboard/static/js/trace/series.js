// A stretch of power, in the page's own terms: milliseconds, and plain arrays.

import { get, path } from "../core/api.js";
import { toMs, toNs } from "../core/time.js";

const interval = ({ start_ns, end_ns }) => ({ start: toMs(start_ns), end: toMs(end_ns) });

export function toSeries(power) {
  return {
    ...interval(power),
    times: power.time_ns.map(toMs),
    kw: power.power_kw,
    gaps: power.gaps.map(interval),
    spans: power.spans.map((span) => ({ ...interval(span), state: span.state, kw: span.mean_power_kw })),
  };
}

/** The last minute, unless a range is given. The service thins it to `points`, and keeps the peaks. */
export async function readSeries(machine, points, range) {
  const query = {
    max_points: points,
    ...(range && { start_ns: toNs(range.start), end_ns: toNs(range.end) }),
  };
  return toSeries(await get(path`/machines/${machine}/power`, query));
}
