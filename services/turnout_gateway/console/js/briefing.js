// What the gateway has to say about a plan: its orders, and what can be done with it.

import { get, planPath } from "./api.js";
import { Resource } from "./resource.js";
import { shownPlan, store } from "./store.js";

const LISTS = [
  "actions",
  "withdrawn",
  "advice",
  "obstacles",
  "pins",
  "changes",
  "alternatives",
  "trains",
];

export const NOTHING = Object.fromEntries(LISTS.map((name) => [name, []]));

const briefing = new Resource();

/** Of the plan that is shown. It is `NOTHING` until it has come. */
export function briefingOf(plan) {
  const version = [plan.final, plan.pins, plan.gain, store.link];
  return briefing.read(`${planPath(plan)}/briefing`, version, plan.request) ?? NOTHING;
}

/** For a dialog, which is built only once. */
export async function awaitBriefing(plan) {
  const known = plan.request === shownPlan()?.request ? briefingOf(plan) : NOTHING;
  return known === NOTHING ? get(`${planPath(plan)}/briefing`).catch(() => NOTHING) : known;
}
