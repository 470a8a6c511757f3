// Details of whatever is under the pointer, or is stepped to by keyboard.

import { arrange, byId, h } from "./dom.js";

const GAP = 16;
const ANY = "[data-item]:not([data-pin])";
const LABELLED = `${ANY}:has(text)`;
const details = new WeakMap();
let lit;

export const detailsOf = (item) => details.get(item);

/** Puts a new drawing in its box. Its titles move to our tooltip, or the browser adds its own. */
export function adopt(box, svg) {
  for (const title of svg.querySelectorAll("[data-item] > title")) {
    details.set(title.parentNode, title.textContent.split("\n"));
    title.remove();
  }
  const old = box.querySelector("svg");
  const sameView = ["window", "frame"].every((name) => old?.dataset[name] === svg.dataset[name]);
  const key = lit;
  light();
  if (sameView) patch(old, svg);
  else box.replaceChildren(svg);
  light(key);
}

/** Changes only what differs, so that the browser paints one train again and not hundreds. */
function patch(old, fresh) {
  for (const { name } of [...old.attributes])
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  const keyOf = (node) => `${node.tagName} ${node.dataset.item} ${node.dataset.moves}`;
  const spare = Map.groupBy(old.children, keyOf);
  const children = [...fresh.children].map((node) => {
    const known = spare.get(keyOf(node))?.shift();
    if (known && (node.tagName === "svg" || node.dataset.moves)) patch(known, node);
    else if (!known?.isEqualNode(node)) return node;
    details.set(known, details.get(node));
    return known;
  });
  arrange(old, children);
}

/** Lights up an item in every picture, and dims the rest. Without a key, all is as before. */
export function light(key) {
  lit = key;
  for (const box of document.querySelectorAll(".picture")) {
    for (const item of box.querySelectorAll(".lit")) item.classList.remove("lit");
    const items = key ? box.querySelectorAll(`[data-item="${CSS.escape(key)}"]`) : [];
    for (const item of items) item.classList.add("lit");
    box.classList.toggle("pointing", items.length > 0);
  }
}

export function addPointing(box, onActivate) {
  box.addEventListener("pointermove", ({ target, clientX, clientY, buttons }) =>
    point(buttons ? null : target.closest("[data-item]"), clientX, clientY),
  );
  box.addEventListener("pointerleave", () => point(null));
  box.addEventListener("blur", () => point(null));
  box.addEventListener("keydown", (event) => {
    const key = event.key.toLowerCase();
    if (key === "escape") point(null);
    if (key === "n" || key === "p") stepThrough(box, key === "n" ? 1 : -1, [LABELLED, ANY]);
    if (key === "m") stepThrough(box, event.shiftKey ? -1 : 1, ["[data-pin]"]);
    if (key === "enter" && box.querySelector(".lit")) {
      event.preventDefault();
      onActivate(box.querySelector(".lit"));
    }
  });
}

/** Labelled items come first, since the pictures label what matters most. */
function stepThrough(box, step, selectors) {
  const all = selectors.flatMap((selector) => [...box.querySelectorAll(selector)]);
  const items = [...new Map(all.map((item) => [item.dataset.item, item])).values()];
  const index = items.findIndex((item) => item.dataset.item === lit);
  const item = items.at((Math.max(index, step > 0 ? -1 : 0) + step) % items.length);
  const { left, top } = box.getBoundingClientRect();
  point(item, left + box.clientWidth / 8, top + 2 * GAP);
}

function point(item, x, y) {
  const tooltip = byId("tooltip");
  if (item?.dataset.item !== lit) light(item?.dataset.item);
  tooltip.hidden = !item;
  if (!item) return;
  tooltip.replaceChildren(...details.get(item).map((line) => h("p", {}, line)));
  const beside = (at, size, room) => (at + GAP + size < room ? at + GAP : at - GAP - size);
  tooltip.style.left = `${Math.max(0, beside(x, tooltip.offsetWidth, innerWidth))}px`;
  tooltip.style.top = `${Math.max(0, beside(y, tooltip.offsetHeight, innerHeight))}px`;
}
