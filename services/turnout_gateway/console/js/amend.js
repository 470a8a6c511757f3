// Working on the graph. Each change is tried as a what-if first, and then kept or dropped.

import { get, post, send } from "./api.js";
import { awaitBriefing, briefingOf } from "./briefing.js";
import { byId, h, tell } from "./dom.js";
import { ask, field, select } from "./forms.js";
import { openReport } from "./report.js";
import {
  baseOf,
  choose,
  go,
  isLive,
  mayDecide,
  realPlans,
  shownPlan,
  signature,
  store,
  subjectOf,
  take,
} from "./store.js";
import { openTrainPage } from "./trains.js";
import { clock, instant, placeName, punctuality, sentence, when } from "./words.js";

const TRIAL_S = 1;
const RAISED_PRIORITY = 10;
const HOLD_MS = 10 * 60_000;

const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

/** The pins that a what-if has, and the plan that it varies has not. */
export const triedPins = (plan) =>
  plan.what_if ? plan.pins.filter((pin) => !baseOf(plan).pins.some((old) => same(old, pin))) : [];

/** The timetable plan that is shown, if it can be amended. */
function amendable() {
  const plan = shownPlan();
  return (
    mayDecide() &&
    plan?.kind === "timetable" &&
    !plan.path_request &&
    baseOf(plan).final &&
    !baseOf(plan).what_if &&
    plan
  );
}

/** A change on top of a what-if adds to it. */
async function tryPin(plan, pin) {
  const asked = await send("what-ifs", {
    plan: baseOf(plan).id,
    pins: [...triedPins(plan), pin],
    time_limit_s: TRIAL_S,
  });
  if (!store.plans.has(asked.request)) take("plan", asked);
  go({ chosen: asked.request, page: "graph" });
  return () => byId("plan").focus();
}

/** Makes a what-if's pins hold. The detector then plans again with them. */
export async function keepTrial(plan) {
  const base = baseOf(plan);
  const newest = realPlans().find((p) => isLive(p) && subjectOf(p) === subjectOf(base));
  const decision = {
    plan: (newest ?? base).id,
    action: "pin",
    pins: triedPins(plan),
    by: signature(),
  };
  if (await post("decisions", decision, `Kept: ${plan.name}. A new plan is on its way.`))
    choose(null);
}

export function moveMeet(pin, section) {
  const plan = amendable();
  if (!plan || section === pin.section) return;
  tryPin(plan, { ...pin, section }).then(
    (after) => after(),
    (error) => tell(`Not done: ${error.message}`),
  );
}

/** The stations that both trains of a meet have yet to leave. */
export function stationsFor(pin, briefing = briefingOf(shownPlan())) {
  const trains = pin.trains.map((id) => briefing.trains.find((train) => train.id === id));
  const isYard = (id) =>
    store.directory.sections.some((one) => one.id === id && one.type === "yard");
  const [first, second] = trains.map((train) => Object.keys(train?.departures ?? {}));
  return first.filter((id) => second.includes(id) && !isYard(id));
}

export async function openMeet(pin, title) {
  const plan = amendable();
  if (!plan) return;
  const others = stationsFor(pin, await awaitBriefing(plan)).filter((id) => id !== pin.section);
  const station = select(
    "station",
    others.map((id) => [id, placeName(id)]),
  );
  ask(title, others.length > 0 && field("Meet instead at", station), [
    others.length > 0 && {
      text: "Try it there",
      primary: true,
      run: () => tryPin(plan, { ...pin, section: station.value }),
    },
    { text: "Forbid it here", run: () => tryPin(plan, { ...pin, type: "no_meet" }) },
  ]);
}

export async function openTrain(id) {
  const plan = amendable();
  const trains = plan ? (await awaitBriefing(plan)).trains : [];
  const planned = trains.find((train) => train.id === id);
  const train = await get(`trains/${encodeURIComponent(id)}`).catch(() => null);
  if (!train && !planned) return;
  const facts = train && [
    h(
      "p",
      {},
      `${train.origin} ${when(train.departure)} → ${train.destination} ${when(train.arrival)}`,
    ),
    h(
      "p",
      {},
      `${sentence(train.position)}, ${punctuality(train.delay_s)}`,
      train.cause && ` (${train.cause})`,
    ),
  ];
  const amending = planned && amendments(plan, planned, trains, train?.calls ?? []);
  ask(`Train ${(train ?? planned).number}`, [facts, amending?.fields].flat(), [
    ...(amending?.actions ?? []),
    train && { text: "Open its page", run: () => () => openTrainPage(train.id) },
    train && mayDecide() && { text: "Report…", run: () => () => openReport("failed", train) },
  ]);
}

function amendments(plan, train, trains, calls) {
  // The train may have moved on since the plan was made.
  const visits = (id) => calls.filter(({ place }) => place === id);
  const gone = (id) =>
    visits(id).length > 0 && visits(id).every(({ state }) => state === "departed");
  const ahead = Object.keys(train.departures).filter((id) => !gone(id));
  if (!ahead.length) return undefined;
  const place = select(
    "place",
    ahead.map((id) => [id, placeName(id)]),
  );
  const until = h("input", { name: "until", required: true, maxlength: 20, autocomplete: "off" });
  const other = select("other", []);
  function suggest() {
    const leaves = (one) => Date.parse(one.departures[place.value]);
    until.value = clock(Math.max(leaves(train), Date.parse(store.pulse.now) || 0) + HOLD_MS);
    const before = trains.filter((one) => leaves(one) <= leaves(train) && one !== train);
    const options = before
      .sort((a, b) => leaves(b) - leaves(a))
      .map(({ id, number }) => h("option", { value: id }, number));
    other.replaceChildren(...options);
  }
  place.addEventListener("change", suggest);
  suggest();
  const hold = () => ({
    type: "hold",
    train: train.id,
    section: place.value,
    until: instant(until.value, store.pulse.now ?? plan.time),
  });
  const priority = {
    type: "priority",
    train: train.id,
    weight: Math.min(Math.max(train.weight, 1) * RAISED_PRIORITY, 1e6),
  };
  function order() {
    if (!other.value) throw new RangeError("no train leaves there before this one");
    return { type: "order", trains: [train.id, other.value], section: place.value };
  }
  return {
    fields: [field("At", place), field("Hold until", until), field("Or come ahead of", other)],
    actions: [
      { text: "Try the hold", primary: true, run: () => tryPin(plan, hold()) },
      { text: "Try it ahead", run: () => tryPin(plan, order()) },
      { text: "Try priority", run: () => tryPin(plan, priority) },
    ],
  };
}
