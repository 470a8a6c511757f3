// Builds elements. Strings only ever become text nodes, so no name from a feed can be markup.

export const byId = (id) => document.getElementById(id);

/** An element. Attributes that are functions listen; children that are falsy are left out. */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...children.flat(3).filter(Boolean));
  return element;
}

/** Makes these the children of `parent`, and leaves alone those that are in place already. */
export function arrange(parent, children) {
  const kept = new Set(children);
  for (const child of [...parent.children]) if (!kept.has(child)) child.remove();
  let next = parent.firstElementChild;
  for (const child of children) {
    if (child === next) next = child.nextElementSibling;
    else parent.insertBefore(child, next);
  }
}

const builtFrom = new WeakMap();

/**
 * Makes `parent` show `items`, each `{key, state, build}`.
 *
 * A child is rebuilt only when its `state` differs, and the focus follows its `data-focus`. So a
 * live update takes neither a click nor the keyboard away from the dispatcher.
 */
export function show(parent, items) {
  const focus = parent.contains(document.activeElement) && document.activeElement.dataset.focus;
  const known = new Map([...parent.children].map((child) => [builtFrom.get(child), child]));
  const children = items.map(({ key, state, build }) => {
    const source = JSON.stringify([key, state]);
    const child = known.get(source) ?? build();
    builtFrom.set(child, source);
    known.delete(source);
    return child;
  });
  arrange(parent, children);
  if (focus && !parent.contains(document.activeElement)) {
    parent.querySelector(`[data-focus="${CSS.escape(focus)}"]`)?.focus({ preventScroll: true });
  }
}

/** An item for `show` that is one line of quiet text. */
export const noteItem = (text) => ({ key: text, build: () => h("li", { class: "note" }, text) });

let noticeTimer;

/** Says how a request went, for a few seconds. */
export function tell(text) {
  byId("notice").textContent = text;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => byId("notice").replaceChildren(), 8000);
}
