// Under the picture: the plan's actions in words, its pins, and what-ifs.

import { download, get, planPath, post } from "./api.js";
import { byId, h, noteItem, show } from "./dom.js";
import { light } from "./pointing.js";
import { planRow } from "./sidebar.js";
import { choose, isFound, mayDecide, planById, store, take, update } from "./store.js";
import { when } from "./words.js";

const MOST_ACTIONS = 500;
const DONE_AFTER_MS = 5 * 60_000;
const NOTHING = { actions: [], warnings: [], obstacles: [], pins: [], changes: [] };

let shown;
let briefing = NOTHING;
let loadedFor;

byId("csv").addEventListener("click", () =>
  download(`${planPath(shown)}/actions.csv`, `${shown.id}.csv`),
);
byId("change").addEventListener("change", suggestAmount);
byId("what-if").addEventListener("submit", askWhatIf);
byId("actions").addEventListener("pointerover", ({ target }) =>
  light(target.closest("li")?.dataset.lights),
);
byId("actions").addEventListener("pointerleave", () => light());

export function drawBriefing(plan) {
  if (plan.request !== shown?.request) briefing = NOTHING;
  shown = plan;
  load(plan);
  byId("csv").disabled = briefing.actions.length === 0;
  show(byId("actions"), actionItems());
  show(byId("pins"), pinItems(plan));
  drawWhatIfs(plan.what_if ? (planById(plan.replaces) ?? plan) : plan);
}

async function load(plan) {
  const version = JSON.stringify([plan.id, plan.final, plan.pins, plan.gain, store.link]);
  if (version === loadedFor) return;
  loadedFor = version;
  const loaded = await get(`${planPath(plan)}/briefing`).catch(() => null);
  if (version !== loadedFor || !loaded) return;
  briefing = loaded;
  update();
}

function actionItems() {
  const { actions, warnings, obstacles } = briefing;
  const alert = (tone) => (text) => ({
    key: [tone, text],
    build: () => h("li", { class: tone }, h("time", {}, "▲"), h("span", {}, text)),
  });
  // What a plan in force asked for a while ago sinks to the end, so that the next step is on top.
  const done = ({ time }) =>
    shown.state === "in_force" && Date.parse(store.pulse.now) - Date.parse(time) > DONE_AFTER_MS;
  const ordered = [...actions.filter((action) => !done(action)), ...actions.filter(done)];
  const items = ordered.slice(0, MOST_ACTIONS).map(({ time, text, train }) => {
    const due = time ? when(time) : "";
    const past = done({ time });
    const attributes = { class: past && "past", "data-lights": train && `train:${train}` };
    const build = () => h("li", attributes, h("time", {}, due || "–"), h("span", {}, text));
    return { key: [due, text], state: past, build };
  });
  if (actions.length > MOST_ACTIONS) items.push(noteItem("The CSV file has the rest."));
  if (briefing !== NOTHING && isFound(shown) && !items.length) items.push(noteItem("Nothing to do."));
  const stoppers = obstacles.map(({ text }) => text).map(alert("critical"));
  return [...stoppers, ...warnings.map(alert("major")), ...items];
}

function pinItems(plan) {
  const allowed = mayDecide() && plan.final && !plan.what_if;
  const items = briefing.pins.map(({ text, pin, pinned }) => {
    const [action, word] = pinned ? ["unpin", "Unpin"] : ["pin", "Pin"];
    const button = {
      type: "button",
      disabled: !allowed,
      "aria-label": `${word}: ${text}`,
      "data-focus": text,
      onclick: () => post("decisions", { plan: plan.id, action, pins: [pin] }, `Sent: ${action}`),
    };
    const label = h("span", { class: pinned && "pinned" }, pinned && "⚑ ", text);
    const build = () => h("li", {}, label, h("button", button, word));
    return { key: pin, state: [plan.id, pinned, allowed], build };
  });
  return items.length || briefing === NOTHING ? items : [noteItem("Nothing to pin.")];
}

function drawWhatIfs(base) {
  const select = byId("change");
  const before = select.value;
  const option = ({ text }) => ({ key: text, build: () => h("option", { value: text }, text) });
  show(select, briefing.changes.map(option));
  if (select.value !== before) suggestAmount();
  for (const control of byId("what-if").elements) {
    control.disabled = !mayDecide() || briefing.changes.length === 0;
  }
  const asked = [...store.plans.values()].filter((p) => p.what_if && planById(p.replaces) === base);
  const row = (plan) => ({
    key: plan.request,
    state: [plan.state, plan.gain],
    build: () => h("li", {}, planRow(plan, "what-if", plan.name)),
  });
  show(byId("what-ifs"), asked.reverse().map(row));
}

const chosenChange = () => briefing.changes[byId("change").selectedIndex]?.change;

function suggestAmount() {
  const change = chosenChange();
  const timed = change && "by_s" in change;
  byId("unit").textContent = timed ? "min" : change ? "t" : "";
  byId("amount").value = timed ? change.by_s / 60 : (change?.free_tonnes ?? "");
}

async function askWhatIf(event) {
  event.preventDefault();
  const change = chosenChange();
  const value = byId("amount").valueAsNumber;
  const amount = "by_s" in change ? { by_s: Math.round(value * 60) } : { free_tonnes: value };
  const base = (shown.what_if && planById(shown.replaces)) || shown;
  const asked = await post("what-ifs", { plan: base.id, changes: [{ ...change, ...amount }] });
  if (!asked) return;
  if (!store.plans.has(asked.request)) take("plan", asked);
  choose(asked.request);
}
