// Wires the views to the store, and the store to the gateway.

import { get } from "./api.js";
import { drawLetters, signIn } from "./dialogs.js";
import { byId } from "./dom.js";
import { drawSidebar, markShown, stepThroughPlans } from "./sidebar.js";
import { drawStage, focusPicture } from "./stage.js";
import { onChange, store, take, update } from "./store.js";
import { follow } from "./stream.js";
import { drawTop } from "./top.js";

const RETRY_MS = 1000;

const shortcuts = {
  j: () => stepThroughPlans(1),
  k: () => stepThroughPlans(-1),
  f: () => byId("follow").click(),
  g: focusPicture,
  "?": () => byId("help").showModal(),
};

document.addEventListener("keydown", ({ key, target, ctrlKey, metaKey, altKey }) => {
  const typing = target.closest("dialog, select, input:not([type=checkbox])");
  if (!typing && !ctrlKey && !metaKey && !altKey) shortcuts[key.toLowerCase()]?.();
});

function chooseFromAddress() {
  const chosen = new URLSearchParams(location.hash.slice(1)).get("plan");
  if (chosen) update({ chosen });
}

async function loadOverview() {
  update({ overview: await get("overview") });
}

function onEvent(event, data) {
  // A gateway that was not given the railway learns its zone from the first problem.
  if (event === "plan" && store.overview.time_zone === "UTC" && !store.plans.size) {
    loadOverview().catch(() => {});
  }
  take(event, data);
}

async function stayConnected() {
  for (;;) {
    try {
      await loadOverview();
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

for (const view of [drawTop, drawSidebar, drawStage, markShown, drawLetters]) onChange(view);
addEventListener("hashchange", chooseFromAddress);
chooseFromAddress();
update();
stayConnected();
