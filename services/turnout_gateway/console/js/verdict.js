// The head of the plan's panel: the decision, what it gains, and the dispatcher's choice.

import { keepTrial, triedPins } from "./amend.js";
import { accept, isAwaited, mayAccept, mayUndo, reject } from "./deciding.js";
import { byId, h, show } from "./dom.js";
import {
  baseOf,
  choose,
  fitsGraph,
  go,
  isFound,
  isPast,
  mayDecide,
  planById,
  realPlans,
  store,
  subjectOf,
} from "./store.js";
import {
  KINDS,
  amount,
  areaName,
  badge,
  headlineOf,
  restOf,
  sentence,
  titleOf,
  when,
} from "./words.js";

// A click that comes sooner after a plan has appeared by itself was meant for the one before.
const SETTLE_MS = 700;

export function drawVerdict(plan) {
  const varied = plan.what_if ? planById(plan.replaces) : undefined;
  const newer = newerThan(plan);
  const state = [facts(plan), varied?.gain];
  show(byId("headline"), [{ key: plan, state, build: () => headline(plan, varied) }]);
  const bars = () => gainBars(plan, varied);
  show(byId("gain"), plan.gain ? [{ key: plan.gain, state: varied?.gain, build: bars }] : []);

  const button = (text, onclick, style) => ({
    key: [text, plan.request, newer?.request, plan.final],
    build: () => settling(text, style, onclick),
  });
  const current = () => store.plans.get(plan.request);
  const open = mayAccept(plan) && !isAwaited(plan);
  const trial = varied && triedPins(plan).length > 0;
  const buttons = [
    open && button("Accept", () => accept(current()), "primary"),
    open && button("Reject…", () => reject(current())),
    mayUndo(plan) && button("Undo…", () => reject(current())),
    trial &&
      mayDecide() &&
      isFound(plan) &&
      button("Keep it", () => keepTrial(current()), "primary"),
    varied && button(trial ? "Drop it" : "Close the what-if", () => choose(varied.request)),
    newer && button("Show the newer plan", () => choose(newer.request)),
    store.chosen === null &&
      !fitsGraph(plan) &&
      store.directory.territories.length > 0 &&
      button("Show its chart", () => go({ chosen: plan.request, page: "graph" })),
  ];
  show(byId("decisions"), buttons.filter(Boolean));
}

function newerThan(plan) {
  if (plan.what_if || !plan.area) return undefined;
  const rivals = realPlans().filter((other) => subjectOf(other) === subjectOf(plan));
  return rivals.slice(0, rivals.indexOf(plan)).find((other) => other.status && !isPast(other));
}

function headline(plan, varied) {
  const title = plan.what_if ? `What if ${plan.name ?? ""}` : headlineOf(plan);
  const words = plan.what_if ? `${consequence(plan, varied)} ${headlineOf(plan)}` : restOf(plan);
  const close = {
    type: "button",
    class: "quiet",
    "aria-label": "Close the plan",
    onclick: () => choose(""),
  };
  const deadline = plan.state === "proposed" && plan.accept_by;
  return h(
    "div",
    { "data-plan": plan.id, "data-state": plan.state },
    h(
      "header",
      {},
      h("strong", {}, titleOf(plan)),
      badge(plan),
      deadline && h("span", { class: "deadline" }, `by ${when(deadline)}`),
      h("button", close, "✕"),
    ),
    h("h2", {}, title),
    words && h("p", {}, words),
    h("p", { class: "note" }, facts(plan)),
  );
}

function consequence({ gain }, varied) {
  if (!gain || gain.measure !== varied?.gain?.measure) return "";
  const more = gain.with_plan - varied.gain.with_plan;
  if (Math.abs(more) < 0.5) return "It makes no difference in all.";
  return `It ${more > 0 ? "costs" : "saves"} ${amount(Math.abs(more), gain.unit)}.`;
}

function facts(plan) {
  const cause = planById(plan.caused_by);
  const parts = [
    areaName(plan.area),
    plan.time && `as of ${when(plan.time)}`,
    plan.status === "optimal" && "proven best",
    cause && `follows from the ${KINDS[cause.kind].toLowerCase()} plan`,
    plan.by && !plan.reason.includes(plan.by) && `decided by ${plan.by}`,
    reason(plan),
  ];
  return sentence(parts.filter(Boolean).join(" · "));
}

/** The detector names other plans by their ids, and a dispatcher knows them by their times. */
function reason(plan) {
  return plan.reason.replace(/plan-[\w.-]*\w/g, (id) => {
    const time = planById(id)?.time;
    return time ? `the plan of ${when(time)}` : "another plan";
  });
}

function gainBars(plan, varied) {
  const { gain, what_if } = plan;
  const rows = [
    varied
      ? ["As things stand", baseOf(plan).gain?.with_plan, "bar"]
      : ["Doing nothing", gain.without_plan, "bar"],
    [what_if ? "What-if plan" : "This plan", gain.with_plan, "bar ours"],
  ].filter(([, value]) => value != null);
  const most = Math.max(...rows.map(([, value]) => value));
  const cells = rows.flatMap(([name, value, style]) => {
    const bar = h("div", { class: style });
    bar.style.width = `${most ? (100 * value) / most : 0}%`;
    return [h("span", {}, name), bar, h("strong", {}, amount(value, gain.unit))];
  });
  return most > 0
    ? h("div", { class: "gain" }, h("h3", {}, sentence(gain.measure)), cells)
    : h("div");
}

function settling(text, style, onclick) {
  const ready = () => button.getAttribute("aria-disabled") !== "true";
  const attributes = {
    type: "button",
    class: style,
    "data-focus": text,
    onclick: () => ready() && onclick(),
  };
  const button = h(
    "button",
    { ...attributes, "aria-disabled": String(store.chosen === null) },
    text,
  );
  setTimeout(() => button.setAttribute("aria-disabled", "false"), SETTLE_MS);
  return button;
}
