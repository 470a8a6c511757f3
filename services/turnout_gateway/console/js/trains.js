// The list of trains, and each train's page.

import { openTrain } from "./amend.js";
import { byId, h, show } from "./dom.js";
import { Resource } from "./resource.js";
import { go, mayDecide, store, update } from "./store.js";
import { count, day, punctuality, sentence, when } from "./words.js";

const MOST_ROWS = 300;
const LATE_S = 180;
const COLUMNS = [
  ["Train", "number"],
  ["Category", "category"],
  ["From", "origin"],
  ["Leaves", "departure"],
  ["To", "destination"],
  ["Arrives", "arrival"],
  ["Delay", "delay"],
  ["Where"],
];

const list = new Resource(1500);
const page = new Resource(500);
const order = { sort: "departure", descending: false };

byId("train-states").addEventListener("change", () => update());
byId("search").addEventListener("input", () => go({ page: "trains", train: null }));
byId("find").addEventListener("submit", (event) => {
  event.preventDefault();
  go({ page: "trains", train: null });
  const typed = byId("search").value.trim();
  const found = list.value?.items ?? [];
  if (found.length === 1) openTrainPage(found[0].id);
  else if (typed && (!found.length || found.some(({ number }) => number === typed)))
    openTrainPage(typed);
  else byId("train-rows").querySelector("button")?.focus();
});

export function openTrainPage(train) {
  go({ page: "trains", train });
  queueMicrotask(() => byId("train").focus());
}

export function drawTrains() {
  if (store.page !== "trains") return;
  byId("train").hidden = !store.train;
  byId("train-list").hidden = Boolean(store.train);
  const version = [store.pulse.traffic, store.pulse.now, store.link];
  if (store.train) drawPage(version);
  else drawList(version);
}

function drawList(version) {
  const search = byId("search").value.trim();
  // Someone who asks for a train wants it whether or not it has arrived.
  const states = search ? [] : byId("train-states").value.split(" ").filter(Boolean);
  const query = new URLSearchParams([
    ...Object.entries({ ...order, search, limit: MOST_ROWS }),
    ...states.map((state) => ["state", state]),
  ]);
  const { items = [], total } = list.read(`trains?${query}`, version, `${search} ${states}`) ?? {};
  const some = total > items.length ? `The first ${items.length} of ` : "";
  byId("train-states").disabled = Boolean(search);
  byId("train-count").textContent =
    total === undefined ? "" : `${some}${count(total, "train")}${search && ` for “${search}”`}`;
  show(byId("train-head"), [{ key: order, build: () => h("tr", {}, COLUMNS.map(columnHead)) }]);
  show(
    byId("train-rows"),
    items.map((train) => ({
      key: train,
      state: when(train.departure),
      build: () => trainRow(train),
    })),
  );
}

function columnHead([title, sort]) {
  const active = order.sort === sort;
  function onclick() {
    Object.assign(order, { sort, descending: active ? !order.descending : sort === "delay" });
    update();
  }
  const direction = order.descending ? "descending" : "ascending";
  const button = () =>
    h(
      "button",
      { type: "button", class: "plain", "data-focus": sort, onclick },
      title,
      active && (order.descending ? " ↓" : " ↑"),
    );
  return h("th", { scope: "col", "aria-sort": active && direction }, sort ? button() : title);
}

function trainRow(train) {
  const { id, number, category, origin, destination, departure, arrival, position } = train;
  const cells = [
    category,
    origin,
    when(departure),
    destination,
    when(arrival),
    delay(train),
    [sentence(position), ...flags(train)].join(", "),
  ];
  const name = h(
    "th",
    { scope: "row" },
    h("button", { type: "button", class: "plain", "data-focus": id }, number),
  );
  return h(
    "tr",
    { onclick: () => openTrainPage(id) },
    name,
    cells.map((cell) => h("td", {}, cell)),
  );
}

const flags = ({ diverted, unscheduled, state, position }) =>
  [
    diverted && "diverted",
    unscheduled && "unscheduled",
    state === "cancelled" && position !== state && state,
  ].filter(Boolean);

const delay = ({ delay_s, state }) =>
  h(
    "span",
    { class: delay_s >= LATE_S ? "late" : "note" },
    state === "due" && Math.abs(delay_s) < 60 ? "" : punctuality(delay_s),
  );

function drawPage(version) {
  const inForce = [...store.plans.values()]
    .filter(({ state }) => state === "in_force")
    .map(({ id }) => id);
  const train = page.read(`trains/${encodeURIComponent(store.train)}`, [version, inForce]);
  const button = (text, onclick) =>
    h("button", { type: "button", "data-focus": text, onclick }, text);
  const tools = () =>
    h(
      "div",
      { class: "toolbar" },
      button("← All trains", () => go({ train: null })),
      h("span", { class: "spacer" }),
      train && mayDecide() && button("Hold or report…", () => openTrain(train.id)),
      train && button("Print", () => print()),
    );
  const body = () => (train ? sheet(train) : h("p", {}, sentence(page.error?.message ?? "")));
  show(byId("train"), [
    { key: "tools", state: [train?.id, mayDecide()], build: tools },
    { key: train ?? page.error?.message ?? "", state: store.pulse.now, build: body },
  ]);
}

function sheet(train) {
  const { number, category, origin, destination, position, arrival, published_arrival, length_m } =
    train;
  const published =
    published_arrival && when(published_arrival) !== when(arrival)
      ? ` (published ${when(published_arrival)})`
      : "";
  const stopped = ["cancelled", "removed"].includes(train.state);
  const facts = [
    ["Where", [sentence(position), ...flags(train)].join(", ")],
    ["Delay", sentence(punctuality(train.delay_s))],
    ["Cause", train.cause],
    [
      train.state === "arrived" ? "Arrived" : "Expected",
      !stopped && `${destination} at ${when(arrival)}${published}`,
    ],
    ["Train", [sentence(category), length_m && `${length_m} m`].filter(Boolean).join(", ")],
    ["Locomotive", train.locomotives.join(", ")],
    ["Load", train.load.join("; ")],
    ["Conflict", train.conflict],
    [
      "Trouble",
      train.disruptions
        .filter(({ type }) => !(train.conflict && type === "conflict"))
        .map(({ text }) => text)
        .join("; "),
    ],
  ].filter(([, value]) => value);
  const instruction = ({ time, text, reason }) =>
    h(
      "li",
      {},
      h("time", {}, time ? when(time) : "–"),
      sentence(reason ? `${text}, ${reason}` : text),
    );
  return h(
    "div",
    {},
    h("h2", {}, `${number} ${origin} → ${destination}`),
    h(
      "p",
      { class: "note" },
      `${store.overview.railway} · leaves ${day(train.departure)}`,
      store.pulse.now && ` · as of ${when(store.pulse.now)}`,
    ),
    h(
      "dl",
      {},
      facts.flatMap(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]),
    ),
    h("h3", {}, "Instructions in force"),
    train.instructions.length
      ? h("ol", { class: "timed" }, train.instructions.map(instruction))
      : h("p", { class: "note" }, "None."),
    h("h3", {}, "Times"),
    h(
      "table",
      {},
      h(
        "thead",
        {},
        h(
          "tr",
          {},
          ["Place", "Track", "Published", "Arrival", "Departure", ""].map((text) =>
            h("th", { scope: "col" }, text),
          ),
        ),
      ),
      h("tbody", {}, train.calls.map(callRow)),
    ),
  );
}

function callRow(call) {
  const time = (value) => (value ? when(value) : "");
  const published = [...new Set([time(call.published_arrival), time(call.published_departure)])]
    .filter(Boolean)
    .join(" – ");
  const word = { ahead: "expected", arrived: "is here", departed: "✓", cancelled: "cancelled" }[
    call.state
  ];
  const cells = [call.track, published, time(call.arrival), time(call.departure), word];
  return h(
    "tr",
    { class: `call-${call.state}` },
    h("th", { scope: "row" }, call.name),
    cells.map((cell) => h("td", {}, cell)),
  );
}
