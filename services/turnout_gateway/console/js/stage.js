// The plan that is shown. A what-if stands beside the plan that it varies, in the same window.

import { drawBriefing } from "./briefing.js";
import { byId } from "./dom.js";
import { Pane } from "./pane.js";
import { planById, shownPlan, stay, store } from "./store.js";
import { drawVerdict } from "./verdict.js";
import { briefGain } from "./words.js";

// A zoom outlasts re-planning, as long as the kind of plan and the area stay the same.
let subject;
let chosenWindow = null;

const main = new Pane(move, drawPictures);
const beside = new Pane(move);
byId("pictures").append(beside.element, main.element);
byId("plan").addEventListener("pointerdown", stay);
byId("plan").addEventListener("focusin", stay);

export const focusPicture = () => main.box.focus();

export function drawStage() {
  const plan = shownPlan();
  byId("calm").hidden = Boolean(plan);
  byId("plan").hidden = !plan;
  if (!plan) return;
  const now = `${plan.kind} ${plan.area ?? plan.request}`;
  if (now !== subject || store.chosen === null) chosenWindow = null;
  subject = now;
  drawVerdict(plan, store.chosen === null);
  drawBriefing(plan);
  drawPictures();
}

function move(window) {
  stay();
  chosenWindow = window;
  drawPictures();
}

function drawPictures() {
  const plan = shownPlan();
  if (!plan) return;
  const varied = plan.what_if ? planById(plan.replaces) : undefined;
  const caption = (title, one) => [title, briefGain(one)].filter(Boolean).join(": ");
  beside.element.hidden = !varied;
  main.show(plan, chosenWindow, varied ? caption(`If ${plan.name}`, plan) : "");
  if (varied && main.svg) beside.show(varied, main.window, caption("As things stand", varied));
}
