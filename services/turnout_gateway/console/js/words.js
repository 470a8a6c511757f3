// How times, numbers and states are put. Times are always in the railway's zone.

import { h } from "./dom.js";
import { isFound, store } from "./store.js";

export const KINDS = {
  timetable: "Timetable",
  locomotive: "Locomotives",
  rerouting: "Re-routing",
  redirection: "Redirection",
};

export const titleOf = (plan) => (plan.path_request ? "Path" : KINDS[plan.kind]);

export const SEVERITIES = { critical: "▲ Critical", major: "◆ Major", minor: "● Minor" };

const STATES = {
  solving: "◌ Solving",
  improving: "↻ Improving",
  final: "■ Final",
  proposed: "◆ To decide",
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

/** The time, with its date unless that is the railway's today. */
export function when(time) {
  const today = !store.pulse.now || day(time) === day(store.pulse.now);
  return today ? clock(time) : `${format(time, { day: "numeric", month: "short" })} ${clock(time)}`;
}

/** Nothing for a railway that is all one area. */
export const areaName = (area) => (area === "main" ? null : area);

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export function amount(value, unit = "") {
  if (unit === "min" && value >= 59.5) return hoursAndMinutes(Math.round(value));
  const digits = Math.abs(value) < 10 ? 1 : 0;
  const figure = value.toLocaleString("en-GB", { maximumFractionDigits: digits });
  return `${figure} ${figure === "1" ? unit.replace(/s$/, "") : unit}`.trim();
}

export function badge(plan) {
  if (plan.final && plan.status && !isFound(plan) && plan.state !== "superseded") {
    return h("span", { class: "badge failed" }, "! No plan");
  }
  return h("span", { class: `badge ${plan.state}` }, STATES[plan.state]);
}

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const placeName = (id) =>
  store.directory.sections.find((section) => section.id === id)?.name ?? id;

/** A summary leads with the decision and its gain. What is left follows in further sentences. */
const SENTENCE_END = /(?<=\p{L}{3}\.|\d\.|\)\.|\d [hs]\.) (?=[\p{Lu}\d])/u;

export const headlineOf = ({ summary, state, reason }) =>
  summary.split(SENTENCE_END)[0].replace(/\.$/, "") ||
  (state === "solving" ? "Looking for a first plan" : sentence(reason));

export const restOf = ({ summary }) => summary.split(SENTENCE_END).slice(1).join(" ");

function hoursAndMinutes(minutes) {
  const rest = minutes % 60 ? ` ${String(minutes % 60).padStart(2, "0")} min` : "";
  return `${Math.floor(minutes / 60)} h${rest}`;
}

export function punctuality(seconds) {
  if (Math.abs(seconds) < 60) return "on time";
  return `${amount(Math.round(Math.abs(seconds) / 60), "min")} ${seconds > 0 ? "late" : "early"}`;
}

/** What a dispatcher types for a time: `+45` minutes, the next `14:30`, or `2026-03-05 06:00`. */
export function instant(text, now) {
  const from = Date.parse(now);
  if (/^\+\d{1,5}$/.test(text)) return new Date(from + Number(text) * 60_000).toISOString();
  const [, date, hours, minutes] =
    text.trim().match(/^(?:(\d{4}-\d\d-\d\d)[ T])?([01]?\d|2[0-3])[:.]?([0-5]\d)$/) ?? [];
  const wall = (time) => {
    const [d, m, y] = format(time, { day: "2-digit", month: "2-digit", year: "numeric" }).split(
      "/",
    );
    return Date.parse(`${y}-${m}-${d}T${clock(time)}Z`);
  };
  const today = new Date(wall(from)).toISOString().slice(0, 10);
  let wanted = hours && Date.parse(`${date ?? today}T${hours.padStart(2, "0")}:${minutes}Z`);
  if (!wanted || (date && new Date(wanted).toISOString().slice(0, 10) !== date)) {
    throw new RangeError(`“${text}” is no time; write 14:30, +45 or 2026-03-05 06:00`);
  }
  if (!date && wanted < wall(from)) wanted += 24 * 3_600_000;
  // Twice, since the zone's offset at the first guess may lie on the other side of a clock change.
  const corrected = (guess) => guess + wanted - wall(guess);
  return new Date(corrected(corrected(wanted))).toISOString();
}
