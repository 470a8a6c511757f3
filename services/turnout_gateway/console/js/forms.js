// A dialog that asks something, and the fields for it.

import { Refusal } from "./api.js";
import { h } from "./dom.js";
import { sentence } from "./words.js";

let lists = 0;

export const field = (label, ...controls) =>
  h("label", { class: "field" }, h("span", {}, label), controls);

export const select = (name, options, chosen) =>
  h(
    "select",
    { name },
    options.map(([value, text]) => h("option", { value, selected: value === chosen }, text)),
  );

/** A text box that offers names as one types. `offer` may be called again with more. */
export function picker(name, attributes = {}) {
  const list = h("datalist", { id: `list-${++lists}` });
  const input = h("input", {
    name,
    list: list.id,
    maxlength: 200,
    autocomplete: "off",
    ...attributes,
  });
  const ids = new Map();
  return {
    parts: [input, list],
    input,
    /** The id of the name that is typed. Anything else goes as typed, for the gateway to judge. */
    id: () => ids.get(input.value.trim().toLowerCase()) ?? input.value.trim(),
    offer(items) {
      for (const { id, name: text, note } of items) {
        const value = ids.has(text.toLowerCase()) ? `${text} (${id})` : text;
        ids.set(value.toLowerCase(), id);
        list.append(h("option", { value, label: note }));
      }
    },
  };
}

/**
 * Shows a form. Each action is `{text, run, primary}`; Enter runs the first. The dialog closes
 * when `run` succeeds, and otherwise stays and says why.
 */
export function ask(title, content, actions) {
  const fault = h("p", { class: "fault", role: "alert" });
  let busy = false;
  async function attempt(run) {
    if (busy) return;
    busy = true;
    try {
      const after = await run();
      dialog.close();
      if (typeof after === "function") after();
    } catch (error) {
      const plain = error instanceof Refusal || error instanceof RangeError;
      fault.textContent = plain ? sentence(error.message) : "The gateway did not answer.";
    }
    busy = false;
  }
  const buttons = actions.filter(Boolean).map(({ text, run, primary }, index) => {
    const behaviour = index ? { type: "button", onclick: () => attempt(run) } : { type: "submit" };
    return h("button", { class: primary && "primary", ...behaviour }, text);
  });
  function onsubmit(event) {
    event.preventDefault();
    if (buttons.length) attempt(actions.find(Boolean).run);
  }
  const cancel = h(
    "button",
    { type: "button", class: "quiet", onclick: () => dialog.close() },
    "Close",
  );
  const footer = h("div", { class: "buttons" }, buttons, cancel);
  const form = h("form", { onsubmit }, h("h2", {}, title), content, fault, footer);
  const dialog = h(
    "dialog",
    { class: "ask", "aria-label": title, onclose: () => dialog.remove() },
    form,
  );
  document.body.append(dialog);
  dialog.showModal();
  return form;
}
