// The pictures: the live graph, and under it the network and a station, or a plan's own chart.

import { moveMeet, openMeet, openTrain, stationsFor } from "./amend.js";
import { planPath } from "./api.js";
import { briefingOf } from "./briefing.js";
import { byId, h, show } from "./dom.js";
import { addMeetDragging } from "./dragging.js";
import { Pane } from "./pane.js";
import { detailsOf } from "./pointing.js";
import { fitsGraph, isFound, planById, shownPlan, stay, store, update } from "./store.js";
import { amount, placeName } from "./words.js";

// Beside the graph, the other pictures follow the news at a slower pace, and leave it the time.
const ASIDE_MS = 2000;
const TALL_PIXELS = 900;
const DIAGRAM_PLACES = 120;

const remembered = JSON.parse(localStorage.getItem("stage") ?? "{}");
const tall = innerHeight >= TALL_PIXELS;
const view = {
  graph: true,
  network: tall,
  station: tall,
  territory: null,
  place: null,
  ...remembered,
};
let followed;

const pane = (name, label, onMove) => new Pane(name, label, activate, onMove);
const graph = pane("graph", "The graph of all trains", drawStage);
const network = pane("network", "The network");
const station = pane("station", "The station's tracks");
const chart = pane("chart", "The plan's chart", drawStage);
const beside = pane("beside", "The chart as things stand", () => chart.move(beside.chosen));
chart.onDrawn = drawStage;
byId("upper").append(graph.element);
byId("lower").append(network.element, station.element, beside.element, chart.element);
addMeetDragging(graph, stationsFor, moveMeet);

byId("territory").addEventListener("change", ({ target }) => look({ territory: target.value }));
byId("station").addEventListener("change", ({ target }) =>
  look({ place: target.value, station: true }),
);
for (const button of byId("panes").children) {
  const name = button.dataset.pane;
  button.addEventListener("click", () => {
    const others = ["graph", "network", "station"].some((other) => other !== name && view[other]);
    look({ [name]: !view[name], ...(others ? {} : { graph: true }) });
  });
}

export const focusPicture = () =>
  [graph, chart, network, station].find(({ element }) => !element.hidden)?.box.focus();

function look(changes) {
  Object.assign(view, changes);
  localStorage.setItem("stage", JSON.stringify(view));
  update();
}

/** A click on an item of a picture, or Enter while it is pointed at. */
function activate(item) {
  const [, kind, id] = item.dataset.item.match(/^(\w+):(.*)$/s);
  if (kind === "station") return look({ place: id, station: true });
  stay();
  if (kind === "train") openTrain(id);
  if (kind === "meet") openMeet(JSON.parse(item.dataset.pin), detailsOf(item)[0]);
}

export function drawStage() {
  const { directory, pulse } = store;
  const plan = shownPlan();
  const known = directory.territories.length > 0;
  const charted = Boolean(plan) && !fitsGraph(plan) && (store.chosen !== null || !known);
  const varied = charted && plan.what_if ? planById(plan.replaces) : undefined;
  byId("toolbar").hidden = !known;
  byId("next-step").hidden = !pulse.next_step || charted;
  show(byId("next-step"), [{ key: pulse.next_step, build: () => withCode(pulse.next_step ?? "") }]);
  graph.element.hidden = byId("upper").hidden = !(known && view.graph);
  network.element.hidden = !(known && view.network) || charted;
  station.element.hidden = !(known && view.station) || charted;
  chart.element.hidden = !charted;
  beside.element.hidden = !varied;
  byId("lower").hidden = [network, station, chart].every(({ element }) => element.hidden);
  byId("lower").classList.toggle("charted", charted);
  if (known) drawRailway(fitsGraph(plan) && isFound(plan) ? plan : undefined);
  if (charted) drawChart(plan, varied);
}

function drawRailway(plan) {
  const territory = chosenTerritory(plan);
  const place = chosenPlace(territory);
  const version = [store.pulse.traffic, store.pulse.now, plan?.state];
  network.newsMs = station.newsMs = view.graph ? ASIDE_MS : graph.newsMs;
  const laid = plan ? { plan: plan.id } : {};
  // The diagram has a line's surroundings too, unless there are too many places to tell apart.
  const whole = store.directory.territories.find(({ id }) => id === "railway");
  const small = whole.places.length <= DIAGRAM_PLACES && !territory.id.startsWith("area:");
  const around = small ? whole.id : territory.id;
  graph.show(
    "graph.svg",
    { territory: territory.id, ...laid },
    { subject: territory.id, version, plan },
  );
  network.show(
    "network.svg",
    { territory: view.graph ? around : "railway" },
    { subject: `${around} ${view.graph}`, version },
  );
  station.show(
    "tracks.svg",
    { place, ...laid },
    { subject: place, version, caption: `Tracks at ${placeName(place)}` },
  );
  for (const button of byId("panes").children)
    button.setAttribute("aria-pressed", view[button.dataset.pane]);
}

/** When a dispatcher picks a plan that lies elsewhere, the graph goes to where most of it is. */
function chosenTerritory(plan) {
  const { territories } = store.directory;
  let territory = territories.find(({ id }) => id === view.territory) ?? territories[0];
  const places = plan && store.chosen ? briefingOf(plan).actions.map(({ place }) => place) : [];
  if (places.length && followed !== plan.request) {
    followed = plan.request;
    const share = (one) => places.filter((place) => one.places.includes(place)).length;
    const lines = territories.filter(({ id }) => id.startsWith("line:"));
    if (!share(territory))
      territory = lines.reduce((best, one) => (share(one) > share(best) ? one : best), territory);
    view.territory = territory.id;
  }
  fill(byId("territory"), territories, territory.id);
  return territory;
}

function chosenPlace(territory) {
  const here = new Set([...territory.places, view.place]);
  const places = store.directory.sections.filter(({ id }) => here.has(id));
  const largest = places.reduce((best, one) =>
    one.tracks.length > best.tracks.length ? one : best,
  );
  const { id } = places.find((one) => one.id === view.place) ?? largest;
  fill(
    byId("station"),
    places.toSorted((a, b) => a.name.localeCompare(b.name)),
    id,
  );
  return id;
}

function fill(select, items, value) {
  show(
    select,
    items.map(({ id, name }) => ({
      key: [id, name],
      build: () => h("option", { value: id }, name),
    })),
  );
  if (select.value !== value) select.value = value;
}

/** A zoom outlasts re-planning, as long as the kind of plan and the area stay the same. */
function drawChart(plan, varied) {
  const subject = `${plan.kind} ${plan.area ?? plan.request}`;
  const draw = (target, one, title) => {
    const result = one.gain && `: ${amount(one.gain.with_plan, one.gain.unit)} ${one.gain.measure}`;
    const caption = varied && `${title}${result ?? ""}`;
    target.show(
      `${planPath(one)}/picture.svg`,
      {},
      { subject, version: [one.final, store.pulse.now], plan: one, caption },
    );
  };
  draw(chart, plan, `If ${plan.name}`);
  if (varied && chart.svg) {
    beside.chosen = chart.window;
    draw(beside, varied, "As things stand");
  }
}

const withCode = (text) =>
  h(
    "span",
    {},
    text.split("`").map((part, i) => (i % 2 ? h("code", {}, part) : part)),
  );
