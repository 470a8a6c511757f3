// The log of who did what, and the summary for the next shift.

import { download, get, post } from "./api.js";
import { mayUndo, reject } from "./deciding.js";
import { byId, h, noteItem, show, tell } from "./dom.js";
import { Resource } from "./resource.js";
import { mayDecide, planById, signature, store, update } from "./store.js";
import { KINDS, SEVERITIES, count, day, headlineOf, punctuality, when } from "./words.js";

const MOST_ENTRIES = 300;
const TYPES = { decision: "Decision", note: "Note", report: "Report", cleared: "Cleared" };

const log = new Resource(300);

byId("log-types").addEventListener("change", () => update());
byId("log-csv").addEventListener("click", () => download("log.csv", "log.csv"));
byId("handover-button").addEventListener("click", () =>
  get("handover").then(showHandover, (error) => tell(error.message)),
);
byId("note").addEventListener("submit", async (event) => {
  event.preventDefault();
  if (await post("notes", { text: byId("note-text").value.trim(), by: signature() }))
    byId("note-text").value = "";
});

export function drawLog() {
  if (store.page !== "log") return;
  for (const control of [...byId("note").elements].slice(0, 2)) control.disabled = !mayDecide();
  const types = byId("log-types")
    .value.split(" ")
    .filter(Boolean)
    .map((type) => ["type", type]);
  const page = log.read(`log?${new URLSearchParams([...types, ["limit", MOST_ENTRIES]])}`, [
    store.pulse.log,
    store.link,
  ]);
  const undoable = ({ action, plan }) =>
    action === "accept" && planById(plan) && mayUndo(planById(plan));
  const items = (page?.items ?? []).map((entry) => ({
    key: entry.id,
    state: [undoable(entry), when(entry.time)],
    build: () => entryRow(entry, undoable(entry)),
  }));
  if (page?.total === 0)
    items.push(noteItem("Decisions, notes, reports and cleared disruptions will be listed here."));
  if (page?.next) items.push(noteItem("The CSV file has the earlier ones."));
  show(byId("entries"), items);
}

function entryRow({ time, type, by, text, note, plan }, undoable) {
  return h(
    "li",
    { class: `entry ${type}` },
    h("time", {}, when(time)),
    h("span", { class: "note" }, TYPES[type]),
    h("span", {}, by && h("strong", {}, `${by}: `), text, note && h("q", {}, note)),
    undoable && h("button", { type: "button", onclick: () => reject(planById(plan)) }, "Undo…"),
  );
}

function showHandover(handover) {
  const { since, time, disruptions, plans, pins, late_trains, cleared } = handover;
  const part = (title, rows) => [
    h("h3", {}, title),
    rows.length ? h("ul", {}, rows) : h("p", { class: "note" }, "None."),
  ];
  const line = (...words) => h("li", {}, ...words);
  const planLines = (state) =>
    plans
      .filter((plan) => plan.state === state)
      .map((plan) => line(h("strong", {}, `${KINDS[plan.kind]}: `), headlineOf(plan)));
  const button = (text, onclick) => h("button", { type: "button", onclick }, text);
  const open = (shown) => {
    byId("handover").hidden = !shown;
    byId("log-list").hidden = shown;
    byId(shown ? "handover" : "handover-button").focus();
  };
  byId("handover").replaceChildren(
    h(
      "div",
      { class: "toolbar" },
      button("← The log", () => open(false)),
      h("span", { class: "spacer" }),
      button("Print", () => print()),
    ),
    h(
      "div",
      {},
      h("h2", {}, `Handover at ${when(time)}`),
      h(
        "p",
        { class: "note" },
        `${store.overview.railway} · ${day(time)} · ${count(cleared, "disruption")} cleared since ${when(since)}`,
      ),
      part("Waiting for a decision", planLines("proposed")),
      part(
        "Open disruptions",
        disruptions.map(({ severity, text }) =>
          line(h("strong", {}, `${SEVERITIES[severity]}: `), text),
        ),
      ),
      part("Plans in force", planLines("in_force")),
      part(
        "Pins that hold",
        pins.map((text) => line(text)),
      ),
      part(
        "Late trains",
        late_trains.map((t) =>
          line(
            `${t.number} is ${t.position}, ${punctuality(t.delay_s)}, and expected at ${t.destination} at ${when(t.arrival)}`,
          ),
        ),
      ),
      part(
        "Decisions, notes and reports",
        handover.log.map((entry) => entryRow(entry, false)),
      ),
    ),
  );
  open(true);
}
