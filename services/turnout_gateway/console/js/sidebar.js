// The plans that wait for a decision, and then the open disruptions, grouped by their plans.

import { byId, h, noteItem, show } from "./dom.js";
import {
  baseOf,
  choose,
  go,
  isLive,
  isPast,
  openDisruptions,
  planById,
  realPlans,
  shownPlan,
  stay,
  store,
  subjectOf,
  waitingPlans,
} from "./store.js";
import { openTrainPage } from "./trains.js";
import { KINDS, SEVERITIES, areaName, badge, count, headlineOf, titleOf, when } from "./words.js";

const MOST_CARDS = 100;
const MOST_EARLIER = 20;
const OPEN_DISRUPTIONS = 4;
const unfolded = new Set();

byId("follow").addEventListener("change", ({ target }) => {
  if (target.checked) choose(null);
  else if (shownPlan()) stay();
  else choose("");
});

export function drawSidebar() {
  const open = openDisruptions();
  const plans = realPlans();
  const groups = grouped(open, plans);
  const cards = [waitingCard(waitingPlans()), ...groups.slice(0, MOST_CARDS).map(groupCard)];
  if (groups.length > MOST_CARDS) cards.push(noteItem(`and ${groups.length - MOST_CARDS} more`));
  if (open.length === 0 && store.link === "live") cards.push(noteItem("✓ No open disruptions"));
  const listed = new Set(groups.flatMap((group) => group.plans));
  const unasked = [...store.plans.values()].filter((p) => p.what_if && !planById(p.replaces));
  cards.push(
    otherCard(
      "Other plans",
      plans.filter((plan) => !listed.has(plan)),
    ),
    otherCard("What-ifs", unasked.reverse()),
  );
  show(byId("disruptions"), cards.filter(Boolean));
  byId("follow").checked = store.chosen === null;
  const totals = Object.entries(SEVERITIES).flatMap(([severity, word]) => {
    const number = open.filter((disruption) => disruption.severity === severity).length;
    const text = word.toLowerCase().replace(" ", ` ${number} `);
    return number
      ? [{ key: text, build: () => h("li", { class: `badge ${severity}` }, text) }]
      : [];
  });
  show(byId("tally"), totals);
}

/** Disruptions that share a plan that counts now are one group. The most severe comes first. */
function grouped(open, plans) {
  const groupOf = new Map(open.map((one) => [one.id, [one]]));
  for (const plan of current(plans)) {
    const joined = new Set(plan.disruptions.flatMap((id) => groupOf.get(id) ?? []));
    const together = open.filter((one) => joined.has(one));
    for (const { id } of together) groupOf.set(id, together);
  }
  const groups = new Map([...groupOf.values()].map((disruptions) => [disruptions, []]));
  for (const plan of plans) {
    const home = plan.disruptions.map((id) => groupOf.get(id)).find(Boolean);
    groups.get(home)?.push(plan);
  }
  return [...groups].map(([disruptions, own]) => ({ disruptions, plans: own }));
}

/** What counts now: live plans, and the newest of each kind and area unless it is over. */
function current(plans) {
  const seen = new Set();
  return plans.filter((plan) => {
    const newest = !seen.has(subjectOf(plan));
    seen.add(subjectOf(plan));
    return isLive(plan) || (newest && !isPast(plan));
  });
}

/** Marks the rows of the plan that is shown, without rebuilding any. */
export function markShown() {
  const requests = [shownPlan()?.request, baseOf(shownPlan())?.request];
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

export function planRow(plan, owner, title = titleOf(plan), words = null) {
  const attributes = {
    type: "button",
    class: "plan-row",
    "data-request": plan.request,
    "data-focus": `${owner} ${plan.request}`,
    onclick: () => go({ chosen: plan.request, page: "graph" }),
  };
  const warned =
    plan.warnings.length > 0 &&
    !isPast(plan) &&
    h("span", { class: "warned", title: count(plan.warnings.length, "warning") }, "▲");
  const state =
    words && plan.accept_by
      ? h("span", { class: "deadline" }, `by ${when(plan.accept_by)}`)
      : !words && badge(plan);
  const note = isPast(plan) && plan.time ? when(plan.time) : plan.gain?.text;
  return h(
    "button",
    attributes,
    h("strong", {}, title),
    warned,
    state,
    (words ?? note) && h("span", { class: "note" }, words ?? note),
  );
}

function waitingCard(plans) {
  const heading = h("header", {}, h("strong", {}, `◆ ${count(plans.length, "plan")} to decide`));
  const rows = () => plans.map((plan) => planRow(plan, "waiting", titleOf(plan), headlineOf(plan)));
  return (
    plans.length > 0 && {
      key: "waiting",
      state: plans.map(version),
      build: () => h("li", { class: "card waiting proposed" }, heading, rows()),
    }
  );
}

function groupCard({ disruptions, plans }) {
  const [{ id, severity }] = disruptions;
  const rest = disruptions.slice(OPEN_DISRUPTIONS);
  const build = () =>
    h(
      "li",
      { class: `card ${severity}` },
      disruptions.slice(0, OPEN_DISRUPTIONS).map(disruptionPart),
      rest.length > 0 &&
        fold(`${id} more`, count(rest.length, "more disruption"), rest.map(disruptionPart)),
      planRows(id, plans),
    );
  return { key: id, state: [disruptions, disruptions.map(period), plans.map(version)], build };
}

function period({ type, started, until }) {
  return until && type !== "conflict"
    ? `${when(started)} – ${when(until)}`
    : `since ${when(started)}`;
}

function disruptionPart(disruption) {
  const { id, severity, text, area, cause, train } = disruption;
  const place = [areaName(area), period(disruption)].filter(Boolean).join(" · ");
  const link = {
    type: "button",
    class: "plain",
    "data-focus": id,
    onclick: () => openTrainPage(train),
  };
  return h(
    "div",
    { class: `disruption ${severity}`, "data-disruption": id },
    h("header", {}, h("strong", {}, SEVERITIES[severity]), h("span", {}, place)),
    h("h3", {}, train ? h("button", link, text) : text),
    cause && !text.includes(cause) && h("p", { class: "note" }, `Cause: ${cause}`),
  );
}

function otherCard(title, plans) {
  const heading = h("header", {}, h("strong", {}, title));
  const build = () => h("li", { class: "card minor" }, heading, planRows(title, plans));
  return plans.length > 0 && { key: title, state: plans.map(version), build };
}

const version = (plan) => [plan.id, plan.state, plan.gain, plan.accept_by];

function planRows(owner, plans) {
  const order = Object.keys(KINDS);
  const standing = current(plans).sort((a, b) => order.indexOf(a.kind) - order.indexOf(b.kind));
  const earlier = plans.filter((plan) => !standing.includes(plan));
  const rows = (some) => some.map((plan) => planRow(plan, owner));
  return [
    ...rows(standing),
    earlier.length > 0 &&
      fold(owner, count(earlier.length, "earlier plan"), rows(earlier.slice(0, MOST_EARLIER))),
  ];
}

function fold(key, title, children) {
  const ontoggle = ({ target }) => (target.open ? unfolded.add(key) : unfolded.delete(key));
  return h(
    "details",
    { open: unfolded.has(key), ontoggle },
    h("summary", { "data-focus": `fold ${key}` }, title),
    children,
  );
}
