// Above the picture: what the plan is, what it gains, and the dispatcher's choice.

import { post } from "./api.js";
import { byId, h, show } from "./dom.js";
import { choose, isFound, isPast, mayDecide, planById, realPlans, stay } from "./store.js";
import { KINDS, amount, areaName, badge, when } from "./words.js";

// A click that comes sooner after a plan has appeared by itself was meant for the one before.
const SETTLE_MS = 700;

export function drawVerdict(plan, arrivedByItself) {
  const varied = plan.what_if ? planById(plan.replaces) : undefined;
  const newer = newerThan(plan);
  show(byId("headline"), [{ key: plan, state: facts(plan), build: () => headline(plan) }]);
  const bars = () => gainBars(plan, varied);
  show(byId("gain"), plan.gain ? [{ key: plan.gain, state: varied?.gain, build: bars }] : []);

  const open = mayDecide() && !plan.what_if && isFound(plan);
  const waits = open && plan.state === "proposed";
  const decision = (action, text, style) => ({
    key: [action, plan.id],
    build: () => decisionButton(plan, action, text, style, arrivedByItself),
  });
  const link = (text, to) => ({
    key: [text, to.request],
    build: () => h("button", { type: "button", onclick: () => choose(to.request) }, text),
  });
  const buttons = [
    varied && link("Close the what-if", varied),
    newer && link("Show the newer plan", newer),
    waits && decision("reject", "Reject"),
    waits && decision("accept", "Accept", "primary"),
  ];
  show(byId("decisions"), buttons.filter(Boolean));
}

function newerThan(plan) {
  if (plan.what_if || !plan.area) return undefined;
  const rivals = realPlans().filter(({ kind, area }) => kind === plan.kind && area === plan.area);
  return rivals.slice(0, rivals.indexOf(plan)).find((other) => other.status && !isPast(other));
}

function headline(plan) {
  const title = plan.what_if ? `What if ${plan.name ?? ""}` : KINDS[plan.kind];
  const words = plan.summary || (plan.state === "solving" ? "Looking for a first plan." : "");
  const heading = [h("h2", {}, title), badge(plan), h("span", { class: "note" }, facts(plan))];
  const attributes = { "data-plan": plan.id, "data-state": plan.state };
  return h("div", attributes, h("header", {}, heading), h("p", {}, words));
}

function facts(plan) {
  const cause = planById(plan.caused_by);
  return [
    areaName(plan.area),
    plan.time && `as of ${when(plan.time)}`,
    plan.status === "optimal" && "proven best",
    plan.solve_s !== null && `${plan.solve_s.toFixed(plan.solve_s < 1 ? 2 : 1)} s`,
    cause && `follows from the ${KINDS[cause.kind].toLowerCase()} plan`,
    reason(plan),
  ]
    .filter(Boolean)
    .join(" · ");
}

/** The detector names other plans by their ids, and a dispatcher knows them by their times. */
function reason(plan) {
  return plan.reason.replace(/plan-[\w.-]*\w/g, (id) => {
    const time = planById(id)?.time;
    return time ? `the plan of ${when(time)}` : id;
  });
}

function gainBars({ gain, what_if }, varied) {
  const rows = [
    ["Doing nothing", gain.without_plan, "bar"],
    [what_if ? "What-if plan" : "This plan", gain.with_plan, "bar ours"],
    ["As things stand", varied?.gain?.with_plan, "bar"],
  ].filter(([, value]) => value != null);
  const most = Math.max(...rows.map(([, value]) => value));
  const cells = rows.flatMap(([name, value, style]) => {
    const bar = h("div", { class: style });
    bar.style.width = `${most ? (100 * value) / most : 0}%`;
    return [h("span", {}, name), bar, h("strong", {}, amount(value, gain.unit))];
  });
  return h("div", { class: "gain" }, h("h3", {}, gain.measure), cells);
}

function decisionButton(plan, action, text, style, arrivedByItself) {
  async function onclick() {
    stay();
    button.disabled = true;
    await post("decisions", { plan: plan.id, action }, `Sent: ${action} the plan`);
    button.disabled = false;
  }
  const button = h("button", { type: "button", class: style, onclick }, text);
  button.disabled = arrivedByItself;
  setTimeout(() => (button.disabled = false), SETTLE_MS);
  return button;
}
