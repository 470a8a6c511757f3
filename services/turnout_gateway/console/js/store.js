// What the console knows, and what it shows. Views draw from this.

const KEPT = 1000;
const READ_MS = 30 * 60_000;
const SEVERITIES = ["critical", "major", "minor"];

export const store = {
  overview: { railway: "", time_zone: "UTC", rights: [], user: null },
  directory: { sections: [], territories: [], locomotives: [], categories: [] },
  pulse: { now: null, connected: true, problems: [], next_step: null },
  link: "connecting",
  theme: localStorage.getItem("theme") === "light" ? "light" : "dark",
  /** The name that a dispatcher gives where the gateway does not know it. */
  name: localStorage.getItem("name"),
  disruptions: new Map(),
  /** By request, in the order in which they were first heard of. */
  plans: new Map(),
  letters: new Map(),
  page: "graph",
  /** The run whose page is open. */
  train: null,
  /** The request that the dispatcher has chosen; "" for none, and null while plans are followed. */
  chosen: null,
  /** The train for which this console has asked for a path. */
  pathWanted: null,
};

const views = [];
let due = false;

export const onChange = (view) => views.push(view);

/** Changes the store, and has the views drawn once for however many changes come together. */
export function update(changes = {}) {
  Object.assign(store, changes);
  if (due) return;
  due = true;
  queueMicrotask(() => {
    due = false;
    for (const view of views) view();
  });
}

/** Changes what is shown, and the address with it, so that it can be sent to a colleague. */
export function go(changes) {
  update(changes);
  const { page, train, chosen } = store;
  const parts = { page: page !== "graph" && page, train: page === "trains" && train, plan: chosen };
  const named = Object.entries(parts).filter(([, value]) => value);
  history.replaceState(null, "", `#${new URLSearchParams(named)}`);
}

export function take(event, data) {
  if (event === "reset") {
    for (const items of [store.disruptions, store.plans, store.letters]) items.clear();
  } else if (event === "synced") store.link = "live";
  else if (event === "pulse") store.pulse = data;
  else if (event === "plan") takePlan(data);
  else if (event === "disruption") keep(store.disruptions, data.id, data, isOpen);
  else if (event === "dead_letter") keep(store.letters, data.id, data, () => false);
  update();
}

/** The answer to a path request from this console is shown as soon as it comes. */
function takePlan(plan) {
  const answers =
    plan.path_request && plan.path_request === store.pathWanted && !store.plans.has(plan.request);
  keep(store.plans, plan.request, plan, isLive);
  if (answers) go({ chosen: plan.request, page: "graph", pathWanted: null });
}

/** A console stays open for months, so the oldest items that no longer matter are dropped. */
function keep(items, key, item, matters) {
  items.set(key, item);
  for (const [oldKey, old] of items) {
    if (items.size <= KEPT) return;
    if (oldKey !== key && (!matters(old) || items.size > 10 * KEPT)) items.delete(oldKey);
  }
}

export const isOpen = (disruption) => disruption.state !== "cleared";
export const isLive = (plan) => plan.state === "proposed" || plan.state === "in_force";
/** An answer that there is no path gets no ruling, and is past when it has had time to be read. */
export const isPast = (plan) =>
  ["superseded", "stale", "rejected", "completed"].includes(plan.state) ||
  (plan.state === "final" &&
    Boolean(plan.path_request) &&
    Date.parse(store.pulse.now) - Date.parse(plan.time) > READ_MS);
export const isFound = (plan) => plan.status === "optimal" || plan.status === "feasible";
export const mayDecide = () => store.overview.rights.includes("decide") && store.link === "live";
export const planById = (id) => store.plans.get(id?.replace(/^plan-/, ""));
export const signature = () => store.overview.user ?? store.name ?? undefined;

/** Plans with the same subject replace one another. */
export const subjectOf = (plan) => `${plan.kind} ${plan.area} ${plan.path_request}`;

/** The plan that a what-if varies; any other plan is its own. */
export const baseOf = (plan) => (plan?.what_if && planById(plan.replaces)) || plan;

/** Whether a plan's paths can be laid over the railway's graph. */
export const fitsGraph = (plan) =>
  plan?.kind === "timetable" && Boolean(plan.area) && store.directory.territories.length > 0;

export function openDisruptions() {
  const rank = (disruption) => SEVERITIES.indexOf(disruption.severity);
  return [...store.disruptions.values()]
    .filter(isOpen)
    .sort((a, b) => rank(a) - rank(b) || Date.parse(b.started) - Date.parse(a.started));
}

/** Plans that are no what-ifs, the newest first. One without a time counts as made just now. */
export function realPlans() {
  const time = (plan) => (plan.time ? Date.parse(plan.time) : Number.MAX_SAFE_INTEGER);
  const plans = [...store.plans.values()].filter((plan) => !plan.what_if).reverse();
  return plans.sort((a, b) => time(b) - time(a));
}

/** The plans that wait for a decision, the most urgent first. */
export function waitingPlans() {
  const deadline = (plan) => Date.parse(plan.accept_by) || Number.MAX_SAFE_INTEGER;
  const waiting = realPlans().filter((plan) => plan.state === "proposed" && isFound(plan));
  return waiting.sort((a, b) => deadline(a) - deadline(b));
}

/** The chosen plan, or else the one that most needs looking at. */
export function shownPlan() {
  if (store.chosen === "") return undefined;
  if (store.plans.has(store.chosen)) return store.plans.get(store.chosen);
  // A plan that gains nothing is of interest only where a dispatcher's pins have led to it.
  const wanted = (plan) => plan.state !== "unneeded" || plan.pins.length > 0;
  const current = realPlans().filter((plan) => plan.status && !isPast(plan) && wanted(plan));
  return waitingPlans()[0] ?? current.find(fitsGraph) ?? current[0];
}

export const choose = (request) => go({ chosen: request });

/** Stops newer plans from replacing the one that the dispatcher is working with. */
export function stay() {
  if (store.chosen === null && shownPlan()) choose(shownPlan().request);
}
