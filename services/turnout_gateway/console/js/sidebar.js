// The open disruptions by severity, each with its plans.

import { byId, h, noteItem, show } from "./dom.js";
import {
  choose,
  isLive,
  isPast,
  openDisruptions,
  planById,
  realPlans,
  shownPlan,
  stay,
  store,
} from "./store.js";
import { KINDS, SEVERITIES, areaName, badge, briefGain, count, when } from "./words.js";

const MOST_CARDS = 200;
const MOST_EARLIER = 20;
const unfolded = new Set();

byId("follow").addEventListener("change", ({ target }) => (target.checked ? choose(null) : stay()));

export function drawSidebar() {
  const open = openDisruptions();
  const plans = realPlans();
  const plansOf = new Map(open.map(({ id }) => [id, []]));
  for (const plan of plans) for (const id of plan.disruptions) plansOf.get(id)?.push(plan);
  const cards = open.slice(0, MOST_CARDS).map((one) => disruptionCard(one, plansOf.get(one.id)));
  if (open.length > MOST_CARDS) cards.push(noteItem(`and ${open.length - MOST_CARDS} more`));
  if (open.length === 0 && store.link === "live") cards.push(noteItem("✓ No open disruptions"));
  const unasked = [...store.plans.values()].filter((p) => p.what_if && !planById(p.replaces));
  const others = plans.filter((plan) => !plan.disruptions.some((id) => plansOf.has(id)));
  cards.push(otherCard("Other plans", others), otherCard("What-ifs", unasked.reverse()));
  show(byId("disruptions"), cards.filter(Boolean));
  byId("follow").checked = store.chosen === null;
}

/** Marks the rows of the plan on the stage, without rebuilding any. */
export function markShown() {
  const shown = shownPlan();
  const requests = [shown?.request, shown?.what_if && planById(shown.replaces)?.request];
  for (const row of document.querySelectorAll(".plan-row")) {
    row.setAttribute("aria-current", requests.includes(row.dataset.request));
  }
}

/** Moves to the next plan in the list, or with -1 to the previous. */
export function stepThroughPlans(step) {
  const rows = [...byId("disruptions").querySelectorAll(".plan-row")];
  const listed = rows.filter((row) => !row.closest("details:not([open])"));
  const requests = [...new Set(listed.map((row) => row.dataset.request))];
  const next = requests.at((requests.indexOf(shownPlan()?.request) + step) % requests.length);
  if (!next) return;
  choose(next);
  listed.find((row) => row.dataset.request === next).focus();
}

export function planRow(plan, owner, title = KINDS[plan.kind]) {
  const attributes = {
    type: "button",
    class: "plan-row",
    "data-request": plan.request,
    "data-focus": `${owner} ${plan.request}`,
    onclick: () => choose(plan.request),
  };
  const note = isPast(plan) && plan.time ? when(plan.time) : briefGain(plan);
  const parts = [h("span", {}, title), h("span", { class: "note" }, note), badge(plan)];
  return h("button", attributes, parts);
}

function disruptionCard(disruption, plans) {
  const { id, severity, started, until, text, area } = disruption;
  const period = until ? `${when(started)} – ${when(until)}` : `since ${when(started)}`;
  const place = [areaName(area), period].filter(Boolean).join(" · ");
  const build = () =>
    h(
      "li",
      { class: `card ${severity}`, "data-disruption": id },
      h("header", {}, h("strong", {}, SEVERITIES[severity]), h("span", {}, place)),
      h("h3", {}, text),
      planRows(id, plans),
    );
  return { key: id, state: [disruption, period, plans.map(version)], build };
}

function otherCard(title, plans) {
  const heading = h("header", {}, h("strong", {}, title));
  const build = () => h("li", { class: "card minor" }, heading, planRows(title, plans));
  return plans.length > 0 && { key: title, state: plans.map(version), build };
}

const version = (plan) => [plan.id, plan.state, plan.gain];

/** What counts now stands open: live plans, and each kind's newest. The rest is folded away. */
function planRows(owner, plans) {
  const newest = (plan) => plans.find((other) => other.kind === plan.kind) === plan;
  const current = plans.filter((plan) => isLive(plan) || newest(plan));
  const earlier = plans.filter((plan) => !current.includes(plan));
  const order = Object.keys(KINDS);
  current.sort((a, b) => order.indexOf(a.kind) - order.indexOf(b.kind));
  const ontoggle = ({ target }) => (target.open ? unfolded.add(owner) : unfolded.delete(owner));
  const folded = () =>
    h(
      "details",
      { open: unfolded.has(owner), ontoggle },
      h("summary", { "data-focus": owner }, count(earlier.length, "earlier plan")),
      earlier.slice(0, MOST_EARLIER).map((plan) => planRow(plan, owner)),
    );
  return [...current.map((plan) => planRow(plan, owner)), earlier.length > 0 && folded()];
}
