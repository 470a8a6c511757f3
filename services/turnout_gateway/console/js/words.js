// How times, numbers and states are put. Times are always in the railway's zone.

import { h } from "./dom.js";
import { isFound, store } from "./store.js";

export const KINDS = {
  timetable: "Timetable",
  locomotive: "Locomotives",
  rerouting: "Re-routing",
  redirection: "Redirection",
};

export const SEVERITIES = { critical: "▲ Critical", major: "◆ Major", minor: "● Minor" };

const STATES = {
  solving: "◌ Solving",
  improving: "↻ Improving",
  final: "■ Final",
  proposed: "◆ Final, to decide",
  in_force: "✓ In force",
  superseded: "→ Superseded",
  stale: "○ Stale",
  rejected: "✕ Rejected",
  completed: "✓ Completed",
  unneeded: "○ Not needed",
  failed: "! Failed",
};

const formats = new Map();

function format(time, options) {
  const settings = { ...options, timeZone: store.overview.time_zone, hourCycle: "h23" };
  const key = JSON.stringify(settings);
  if (!formats.has(key)) formats.set(key, new Intl.DateTimeFormat("en-GB", settings));
  return formats.get(key).format(new Date(time));
}

export const clock = (time) => format(time, { hour: "2-digit", minute: "2-digit" });
export const day = (time) => format(time, { weekday: "short", day: "numeric", month: "short" });

/** The time, with its weekday unless that is the railway's today. */
export function when(time) {
  const today = !store.pulse.now || day(time) === day(store.pulse.now);
  return today ? clock(time) : `${format(time, { weekday: "short" })} ${clock(time)}`;
}

/** Nothing for a railway that is all one area. */
export const areaName = (area) => (area === "main" ? null : area);

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export function amount(value, unit = "") {
  const digits = Math.abs(value) < 10 ? 1 : 0;
  return `${value.toLocaleString("en-GB", { maximumFractionDigits: digits })} ${unit}`.trim();
}

export function badge(plan) {
  if (plan.final && plan.status && !isFound(plan) && plan.state !== "superseded") {
    return h("span", { class: "badge failed" }, "! No plan");
  }
  return h("span", { class: `badge ${plan.state}` }, STATES[plan.state]);
}

/** The gain in a few characters: `120 → 45 min`. */
export function briefGain({ gain }) {
  if (!gain) return "";
  const ours = amount(gain.with_plan, gain.unit || gain.measure);
  const known = gain.without_plan !== null && gain.without_plan !== gain.with_plan;
  return known ? `${amount(gain.without_plan)} → ${ours}` : ours;
}
