// Zooming and panning a pane, by wheel, drag, keys and buttons.

import { h } from "./dom.js";
import { geometry, panned, zoomed } from "./viewport.js";

const STEP_PIXELS = 80;
const CLICK_PIXELS = 5;
const STEP_FACTOR = 1.5;

/** Listens on the pane's picture, and gives the buttons that do the same. */
export function addGestures(pane) {
  const { box } = pane;
  const pan = (right, down) =>
    pane.svg && pane.move(panned(geometry(pane.svg), pane.window, right, down));
  const zoom = (
    factor,
    at = [presentX() ?? box.clientWidth / 2, box.clientHeight / 2],
    axes = "xy",
  ) => pane.svg && pane.move(zoomed(geometry(pane.svg), pane.window, factor, at, axes));
  // Keys and buttons zoom about the present, so that it stays in view.
  function presentX() {
    const now = box.querySelector("[data-now]")?.dataset.now;
    if (!now) return undefined;
    const [{ left, width }, [start, end]] = [geometry(pane.svg).frame, pane.window];
    return left + (width * (now - start)) / (end - start);
  }
  const reset = () => pane.move(null);

  box.addEventListener("wheel", onWheel, { passive: false });
  function onWheel(event) {
    if (!pane.svg) return;
    event.preventDefault();
    const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
    const [across, down] = [event.deltaX * pixels, event.deltaY * pixels];
    // A list of rows scrolls, as lists do, and zooms with Ctrl or a pinch.
    const scrolls = !geometry(pane.svg).zooms.includes("y") && !event.ctrlKey;
    if (scrolls || (Math.abs(across) > Math.abs(down) && !event.shiftKey)) pan(-across, -down);
    else {
      const { left, top } = box.getBoundingClientRect();
      const at = [event.clientX - left, event.clientY - top];
      zoom(Math.exp(-(down || across) / 400), at, event.shiftKey ? "x" : "xy");
    }
  }

  let held = null;
  let pressed = null;
  box.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !event.isPrimary) return;
    held = event;
    pressed = event;
    box.setPointerCapture(event.pointerId);
  });
  box.addEventListener("pointermove", (event) => {
    if (event.pointerId !== held?.pointerId) return;
    const far = Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY);
    if (held === pressed && far < CLICK_PIXELS) return;
    // A meet that is dragged moves by itself, and the picture stays.
    if (!pressed.target.closest("[data-pin]"))
      pan(event.clientX - held.clientX, event.clientY - held.clientY);
    held = event;
  });
  box.addEventListener("pointerup", () => {
    const item = held && held === pressed && pressed.target.closest("[data-item]");
    if (item) pane.onActivate(item);
  });
  box.addEventListener("lostpointercapture", () => (held = null));
  box.addEventListener("dblclick", reset);

  const keys = {
    ArrowLeft: () => pan(STEP_PIXELS, 0),
    ArrowRight: () => pan(-STEP_PIXELS, 0),
    ArrowUp: () => pan(0, STEP_PIXELS),
    ArrowDown: () => pan(0, -STEP_PIXELS),
    "+": () => zoom(STEP_FACTOR),
    "=": () => zoom(STEP_FACTOR),
    "-": () => zoom(1 / STEP_FACTOR),
    0: reset,
  };
  box.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });

  const button = (text, label, onclick) =>
    h("button", { type: "button", "aria-label": label, onclick }, text);
  return h(
    "div",
    { class: "zoom" },
    button("−", "Zoom out", keys["-"]),
    button("+", "Zoom in", keys["+"]),
    button("Reset", "Reset the view", reset),
  );
}
