// Dragging a meet up or down the graph, to another station.

import { h } from "./dom.js";
import { mayDecide, stay } from "./store.js";

const LEAST_PIXELS = 5;

/** `stationsFor(pin)` gives the stations at which it may be dropped. */
export function addMeetDragging(pane, stationsFor, onDrop) {
  const { box } = pane;
  const guide = h("div", { class: "guide", hidden: true });
  pane.element.append(guide);
  let drag = null;

  box.addEventListener("pointerdown", ({ target, clientY, button }) => {
    const meet = target.closest("[data-pin]");
    drag =
      meet && button === 0 && mayDecide()
        ? { pin: JSON.parse(meet.dataset.pin), from: clientY }
        : null;
    if (drag) stay();
  });
  box.addEventListener("pointermove", ({ clientY }) => {
    if (!drag || (!drag.to && Math.abs(clientY - drag.from) < LEAST_PIXELS)) return;
    const allowed = [drag.pin.section, ...stationsFor(drag.pin)];
    const y = clientY - box.getBoundingClientRect().top;
    const rows = [...box.querySelectorAll("[data-place]")].map(({ dataset }) => dataset);
    const nearest = rows
      .filter(({ place }) => allowed.includes(place))
      .sort((a, b) => Math.abs(a.y - y) - Math.abs(b.y - y))[0];
    if (!nearest) return;
    drag.to = nearest.place;
    guide.textContent = `Meet at ${nearest.name}`;
    guide.style.top = `${box.offsetTop + Number(nearest.y)}px`;
    guide.hidden = false;
  });
  box.addEventListener("pointerup", () => drag?.to && onDrop(drag.pin, drag.to));
  const end = () => {
    drag = null;
    guide.hidden = true;
  };
  box.addEventListener("lostpointercapture", end);
  document.addEventListener("keydown", ({ key }) => key === "Escape" && end());
}
