// Signing in, dead letters and the list of keys.

import { hasToken, post, setToken } from "./api.js";
import { byId, h, show } from "./dom.js";
import { mayDecide, store, update } from "./store.js";
import { when } from "./words.js";

const MOST_LETTERS = 100;
const resent = new Set();

for (const button of document.querySelectorAll("[data-close]")) {
  button.addEventListener("click", () => button.closest("dialog").close());
}
byId("help-button").addEventListener("click", () => byId("help").showModal());
byId("letters-button").addEventListener("click", () => {
  byId("letters").showModal();
  drawLetters();
});

/** Resolves when the dialog is closed, with a token or without. */
export function signIn() {
  const dialog = byId("sign-in");
  byId("sign-in-note").textContent = hasToken()
    ? "That token does not open the console."
    : "Enter the token for reading, or the one for deciding.";
  dialog.querySelector("form").onsubmit = (event) => {
    event.preventDefault();
    setToken(byId("token").value.trim());
    byId("token").value = "";
    dialog.close();
  };
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
}

export function drawLetters() {
  if (!byId("letters").open) return;
  const newest = [...store.letters.values()].slice(-MOST_LETTERS).reverse();
  const item = (letter) => ({
    key: letter.id,
    state: [resent.has(letter.id), mayDecide()],
    build: () => letterRow(letter),
  });
  show(byId("letter-list"), newest.map(item));
}

function letterRow({ id, topic, time, reason, preview }) {
  async function onclick() {
    if (await post(`dead-letters/${encodeURIComponent(id)}/resend`, {})) resent.add(id);
    update();
  }
  const attributes = { type: "button", disabled: resent.has(id) || !mayDecide(), onclick };
  const button = h("button", attributes, resent.has(id) ? "✓ Sent again" : "Send again");
  const origin = h("span", { class: "note" }, `${topic} · ${when(time)}`);
  const heading = h("div", { class: "heading" }, origin, button);
  return h("li", {}, heading, h("p", {}, reason), h("code", { class: "note" }, preview));
}
