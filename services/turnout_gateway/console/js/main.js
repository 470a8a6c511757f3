// Wires the views to the store, and the store to the gateway.

import { get } from "./api.js";
import { followVerdict, reject } from "./deciding.js";
import { drawLetters, signIn } from "./dialogs.js";
import { byId } from "./dom.js";
import { drawLog } from "./log.js";
import { drawPlan } from "./plan.js";
import { openReport } from "./report.js";
import { drawSidebar, markShown, stepThroughPlans } from "./sidebar.js";
import { drawStage, focusPicture } from "./stage.js";
import { choose, go, onChange, shownPlan, store, take, update, waitingPlans } from "./store.js";
import { follow } from "./stream.js";
import { drawTop } from "./top.js";
import { drawTrains } from "./trains.js";

const RETRY_MS = 1000;
const PAGES = ["graph", "trains", "log"];

/** Views are drawn in a microtask, so what they show can take the focus in the next. */
function open(page, focus) {
  go({ page, train: null });
  queueMicrotask(focus);
}

function goToAccept() {
  const shown = shownPlan();
  const waiting = waitingPlans();
  const plan = shown?.what_if || waiting.includes(shown) ? shown : (waiting[0] ?? shown);
  if (!plan) return;
  choose(plan.request);
  queueMicrotask(() => (byId("decisions").querySelector(".primary") ?? byId("plan")).focus());
}

const shortcuts = {
  a: goToAccept,
  x: () => shownPlan() && reject(shownPlan()),
  j: () => stepThroughPlans(1),
  k: () => stepThroughPlans(-1),
  f: () => byId("follow").click(),
  r: () => openReport(),
  g: () => open("graph", focusPicture),
  t: () => open("trains", () => byId("train-states").focus()),
  l: () => open("log", () => byId("note-text").focus()),
  "/": () => byId("search").select(),
  "?": () => byId("help").showModal(),
};

byId("skip").addEventListener("click", goToAccept);
document.addEventListener("keydown", (event) => {
  const { key, target, ctrlKey, metaKey, altKey } = event;
  const typing = target.closest("dialog, select, input:not([type=checkbox])");
  if (key === "Escape" && typing && !target.closest("dialog")) target.blur();
  const shortcut = !typing && !ctrlKey && !metaKey && !altKey && shortcuts[key.toLowerCase()];
  if (!shortcut) return;
  event.preventDefault();
  shortcut();
});

function readAddress() {
  const parts = new URLSearchParams(location.hash.slice(1));
  const page = PAGES.find((name) => name === parts.get("page")) ?? "graph";
  update({ page, train: parts.get("train"), chosen: parts.get("plan") });
}

async function loadRailway() {
  const [overview, directory] = await Promise.all([get("overview"), get("directory")]);
  update({ overview, directory });
}

function onEvent(event, data) {
  // A gateway that was not given the railway learns its zone from the first problem.
  const learnsZone = event === "plan" && store.overview.time_zone === "UTC" && !store.plans.size;
  const changed = event === "pulse" && data.railway !== (store.pulse.railway ?? data.railway);
  if (learnsZone || changed) loadRailway().catch(() => {});
  take(event, data);
}

async function stayConnected() {
  for (;;) {
    try {
      await loadRailway();
      await follow(onEvent);
    } catch (error) {
      if (error.status === 401 || error.status === 403) {
        await signIn();
        continue;
      }
    }
    update({ link: "lost" });
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

const views = [
  followVerdict,
  drawTop,
  drawSidebar,
  drawPlan,
  drawStage,
  drawTrains,
  drawLog,
  markShown,
  drawLetters,
];
for (const view of views) onChange(view);
addEventListener("hashchange", readAddress);
readAddress();
stayConnected();
