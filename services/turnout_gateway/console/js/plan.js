// The plan's panel: its warnings and orders, its pins, and what-ifs.

import { openMeet } from "./amend.js";
import { download, planPath, post } from "./api.js";
import { NOTHING, briefingOf } from "./briefing.js";
import { byId, h, noteItem, show } from "./dom.js";
import { light } from "./pointing.js";
import { planRow } from "./sidebar.js";
import {
  baseOf,
  choose,
  isFound,
  mayDecide,
  planById,
  shownPlan,
  signature,
  stay,
  store,
  take,
} from "./store.js";
import { drawVerdict } from "./verdict.js";
import { count, sentence, when } from "./words.js";

const MOST_ACTIONS = 500;
// On a low screen, more would push the orders out of sight.
const OPEN_WARNINGS = innerHeight < 900 ? 1 : 3;
const DONE_AFTER_MS = 5 * 60_000;

byId("csv").addEventListener("click", () =>
  download(`${planPath(shownPlan())}/actions.csv`, `${shownPlan().id}.csv`),
);
byId("change").addEventListener("change", suggestAmount);
byId("what-if").addEventListener("submit", askWhatIf);
byId("actions").addEventListener("pointerover", ({ target }) =>
  light(target.closest("li")?.dataset.lights),
);
byId("actions").addEventListener("pointerleave", () => light());
byId("plan").addEventListener("pointerdown", stay);
byId("plan").addEventListener("keydown", ({ key }) => key === "Tab" && stay());

export function drawPlan() {
  const plan = shownPlan();
  byId("plan").hidden = !plan;
  if (!plan) return;
  const briefing = briefingOf(plan);
  drawVerdict(plan);
  byId("plan").querySelector("footer").hidden = Boolean(plan.path_request);
  byId("csv").disabled = briefing.actions.length === 0;
  byId("actions-title").textContent = ordersTitle(briefing);
  show(byId("warnings"), warningItems(plan, briefing));
  show(byId("actions"), actionItems(plan, briefing));
  const held = briefing.pins.filter(({ pinned }) => pinned).length;
  byId("pins-title").textContent =
    `${plan.kind === "timetable" ? "Meets and pins" : "Pins"}${held ? ` (${held} pinned)` : ""}`;
  show(byId("pins"), pinItems(plan, briefing));
  drawWhatIfs(baseOf(plan), briefing);
}

function ordersTitle({ actions, withdrawn }) {
  const all = [...actions, ...withdrawn];
  const changes = ["new", "changed", "withdrawn"].map((kind) => [
    all.filter(({ change }) => change === kind).length,
    kind,
  ]);
  const news = changes.filter(([number]) => number).map((pair) => pair.join(" "));
  return all.every(({ change }) => change === "new")
    ? count(actions.length, "order")
    : ["Orders", news.join(", ") || "unchanged"].join(": ");
}

function warningItems({ warnings }, { obstacles }) {
  const line = (tone, text) => h("li", { class: tone }, `▲ ${sentence(text)}`);
  const item = (tone) => (text) => ({ key: [tone, text], build: () => line(tone, text) });
  const rest = warnings.slice(OPEN_WARNINGS);
  const folded = () =>
    h(
      "li",
      { class: "major" },
      h(
        "details",
        {},
        h("summary", {}, count(rest.length, "more warning")),
        rest.map((text) => h("p", {}, sentence(text))),
      ),
    );
  return [
    ...obstacles.map(({ text }) => text).map(item("critical")),
    ...warnings.slice(0, OPEN_WARNINGS).map(item("major")),
    ...(rest.length ? [{ key: rest, build: folded }] : []),
  ];
}

function actionItems(plan, briefing) {
  const { actions, withdrawn, advice } = briefing;
  // What a plan in force asked for a while ago sinks to the end, so that the next step is on top.
  const done = ({ time, until }) =>
    plan.state === "in_force" &&
    Date.parse(store.pulse.now) - Date.parse(until ?? time) > DONE_AFTER_MS;
  const marked = withdrawn.length > 0 || actions.some(({ change }) => change !== "new");
  const item = (action, kind = action.change) => {
    const { time, text, reason, train } = action;
    const due = time ? when(time) : "–";
    const attributes = {
      class: `${kind}${done(action) ? " past" : ""}`,
      "data-lights": train && `train:${train}`,
    };
    const mark =
      kind !== "unchanged" && (marked || kind === "advice") && h("span", { class: "mark" }, kind);
    const words = [
      mark,
      h("span", { class: "order" }, sentence(text)),
      reason && h("span", { class: "reason" }, `, ${reason}`),
    ];
    return {
      key: [due, text, reason],
      state: [attributes.class, marked],
      build: () => h("li", attributes, h("time", {}, due), h("span", {}, words)),
    };
  };
  const coming = [...withdrawn, ...actions.filter((action) => !done(action))];
  const items = [
    ...coming.slice(0, MOST_ACTIONS).map((action) => item(action)),
    ...advice
      .filter((action) => !done(action))
      .slice(0, MOST_ACTIONS)
      .map((action) => item(action, "advice")),
    ...actions
      .filter(done)
      .slice(0, MOST_ACTIONS)
      .map((action) => item(action)),
  ];
  if (coming.length > MOST_ACTIONS) items.push(noteItem("The CSV file has the rest."));
  if (briefing !== NOTHING && isFound(plan) && !items.length)
    items.push(noteItem("Nothing to do."));
  return items;
}

function pinItems(plan, briefing) {
  const allowed = mayDecide() && plan.final && !plan.what_if;
  const items = briefing.pins.map(({ text, pin, pinned }) => {
    const [action, word] = pinned ? ["unpin", "Unpin"] : ["pin", "Pin"];
    const button = (name, onclick) =>
      h(
        "button",
        {
          type: "button",
          disabled: !allowed,
          "aria-label": `${name}: ${text}`,
          "data-focus": `${name === "Change" ? name : ""}${text}`,
          onclick,
        },
        name,
      );
    const decide = () =>
      post(
        "decisions",
        { plan: plan.id, action, pins: [pin], by: signature() },
        `${word}ned: ${text}`,
      );
    const build = () =>
      h(
        "li",
        {},
        h("span", { class: pinned && "pinned" }, pinned && "⚑ ", text),
        pin.type === "meet" && button("Change", () => openMeet(pin, text)),
        button(word, decide),
      );
    return { key: pin, state: [plan.id, pinned, allowed], build };
  });
  return items.length || briefing === NOTHING ? items : [noteItem("Nothing to pin.")];
}

function drawWhatIfs(base, { changes }) {
  const select = byId("change");
  const before = select.value;
  show(
    select,
    changes.map(({ text }) => ({ key: text, build: () => h("option", { value: text }, text) })),
  );
  if (select.value !== before) suggestAmount();
  for (const control of byId("what-if").elements)
    control.disabled = !mayDecide() || changes.length === 0;
  const asked = [...store.plans.values()].filter((p) => p.what_if && planById(p.replaces) === base);
  const row = (plan) => ({
    key: plan.request,
    state: [plan.state, plan.gain],
    build: () => h("li", {}, planRow(plan, "what-if", plan.name)),
  });
  show(byId("what-ifs"), asked.reverse().map(row));
}

const chosenChange = () => briefingOf(shownPlan()).changes[byId("change").selectedIndex]?.change;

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
  const asked = await post("what-ifs", {
    plan: baseOf(shownPlan()).id,
    changes: [{ ...change, ...amount }],
  });
  if (!asked) return;
  if (!store.plans.has(asked.request)) take("plan", asked);
  choose(asked.request);
}
