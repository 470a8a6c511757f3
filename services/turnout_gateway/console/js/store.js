// What the console knows, and which plan it shows. Views draw from this and hold nothing else.

const KEPT = 1000;
const SEVERITIES = ["critical", "major", "minor"];

export const store = {
  overview: { railway: "", time_zone: "UTC", rights: [] },
  pulse: { now: null, connected: true },
  link: "connecting",
  theme: localStorage.getItem("theme") === "light" ? "light" : "dark",
  disruptions: new Map(),
  /** By request, in the order in which they were first heard of. */
  plans: new Map(),
  letters: new Map(),
  /** The request that the dispatcher has chosen; null while the newest plan is shown. */
  chosen: null,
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

export function take(event, data) {
  if (event === "reset") {
    for (const items of [store.disruptions, store.plans, store.letters]) items.clear();
  } else if (event === "synced") store.link = "live";
  else if (event === "pulse") store.pulse = data;
  else if (event === "plan") keep(store.plans, data.request, data, isLive);
  else if (event === "disruption") keep(store.disruptions, data.id, data, isOpen);
  else if (event === "dead_letter") keep(store.letters, data.id, data, () => false);
  update();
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
export const isPast = (plan) => ["superseded", "stale", "rejected"].includes(plan.state);
export const isFound = (plan) => plan.status === "optimal" || plan.status === "feasible";
export const mayDecide = () => store.overview.rights.includes("decide") && store.link === "live";
export const planById = (id) => store.plans.get(id?.replace(/^plan-/, ""));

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

export function shownPlan() {
  if (store.plans.has(store.chosen)) return store.plans.get(store.chosen);
  const plans = realPlans();
  return plans.find((plan) => plan.status && !isPast(plan)) ?? plans[0];
}

export function choose(request) {
  history.replaceState(null, "", request ? `#plan=${encodeURIComponent(request)}` : "#");
  update({ chosen: request });
}

/** Stops newer plans from replacing the one that the dispatcher is working with. */
export function stay() {
  if (store.chosen === null && shownPlan()) choose(shownPlan().request);
}
