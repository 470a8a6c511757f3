// Accepting, rejecting and undoing, and telling the dispatcher what came of it.

import { post, send } from "./api.js";
import { awaitBriefing } from "./briefing.js";
import { byId, h, tell } from "./dom.js";
import { ask, field } from "./forms.js";
import { choose, isFound, mayDecide, signature, stay, store } from "./store.js";
import { KINDS, headlineOf } from "./words.js";

const OUTCOMES = {
  in_force: "is in force",
  rejected: "is rejected",
  stale: "was overtaken by events",
  superseded: "was replaced",
};

/** The verdict that has been sent, until the detector has ruled on it. */
let awaited = null;

export const mayAccept = (plan) =>
  mayDecide() && !plan.what_if && isFound(plan) && ["proposed", "unneeded"].includes(plan.state);
export const mayUndo = (plan) => mayDecide() && plan.state === "in_force";
export const isAwaited = (plan) => awaited?.request === plan.request;

const verdict = (plan, action) => ({
  plan: plan.id,
  action,
  by: signature(),
  if_state: plan.state === "unneeded" ? undefined : plan.state,
});

export async function accept(plan) {
  stay();
  byId("plan").focus();
  if (await post("decisions", verdict(plan, "accept"))) expect(plan, "in_force");
}

/** Asks first. A rejection may ask for another plan, with one of this one's decisions ruled out. */
export async function reject(plan) {
  if (!mayAccept(plan) && !mayUndo(plan)) return;
  stay();
  const undoing = plan.state === "in_force";
  const alternatives = undoing ? [] : (await awaitBriefing(plan)).alternatives;
  const choice = (text, value) =>
    h(
      "label",
      { class: "choice" },
      h("input", { type: "radio", name: "instead", value, checked: value === 0 }),
      text,
    );
  const choices =
    alternatives.length > 0 &&
    h(
      "fieldset",
      {},
      h("legend", {}, "Ask for another plan, in which"),
      alternatives.map(({ text }, i) => choice(text, i)),
      choice("No other plan", -1),
    );
  const note = h("input", { name: "note", maxlength: 1000, autocomplete: "off" });
  async function run() {
    const pin = alternatives[form.elements.instead?.value]?.pin;
    const instead = pin ? { alternative: true, pins: [pin] } : {};
    await send("decisions", {
      ...verdict(plan, "reject"),
      note: note.value.trim() || undefined,
      ...instead,
    });
    expect(plan, "rejected");
    if (pin || undoing) choose(null);
    return () => byId("plan").focus();
  }
  const word = undoing ? "Undo" : "Reject";
  const effect =
    undoing &&
    h("p", { class: "note" }, "The plan before it comes back, as far as it still holds.");
  const content = [h("p", {}, headlineOf(plan)), effect, choices, field("Why (for the log)", note)];
  const form = ask(`${word} this plan?`, content, [
    { text: `${word} the plan`, run, primary: true },
  ]);
}

function expect(plan, wanted) {
  awaited = { request: plan.request, from: plan.state, wanted };
  tell("Sent to the detector.");
  followVerdict();
}

/** Another gateway may have taken an opposite verdict first, which only the ruling shows. */
export function followVerdict() {
  const plan = store.plans.get(awaited?.request);
  if (!plan || plan.state === awaited.from) return;
  const outcome = `The ${KINDS[plan.kind].toLowerCase()} plan ${OUTCOMES[plan.state] ?? "is over"}`;
  const first = plan.by ? `: ${plan.by} decided first` : "";
  tell(plan.state === awaited.wanted ? `${outcome}.` : `Not done. ${outcome}${first}.`);
  awaited = null;
}
