// One picture on the stage. It is drawn by the gateway for the exact size and window, so labels
// and ticks suit every zoom; until the new drawing arrives, the old one is stretched to fit.

import { call, planPath } from "./api.js";
import { h } from "./dom.js";
import { addGestures } from "./gestures.js";
import { addPointing, adopt } from "./pointing.js";
import { store } from "./store.js";
import { geometry, preview } from "./viewport.js";

const RETRY_MS = 2000;

export class Pane {
  #plan;
  #window = null;
  #drawn;
  #loading = false;

  /** `onMove(window)` asks for another window, or with null for the first one again. */
  constructor(onMove, onDrawn = () => {}) {
    this.onMove = onMove;
    this.onDrawn = onDrawn;
    this.caption = h("figcaption");
    this.box = h("div", {
      class: "picture",
      tabindex: 0,
      role: "application",
      "aria-label": "The plan's picture. Arrows pan, plus and minus zoom, N and P give details.",
    });
    this.element = h("figure", { class: "pane" }, this.caption, this.box, addGestures(this));
    addPointing(this.box);
    new ResizeObserver(() => this.#refresh()).observe(this.box);
  }

  get svg() {
    return this.box.querySelector("svg");
  }

  get window() {
    return this.#window ?? geometry(this.svg).window;
  }

  show(plan, window, caption = "") {
    if (plan.request !== this.#plan?.request) this.box.replaceChildren();
    this.#plan = plan;
    this.#window = window;
    this.caption.textContent = caption;
    if (window && this.svg) preview(this.svg, window);
    this.#refresh();
  }

  #address() {
    const { clientWidth, clientHeight } = this.box;
    if (!this.#plan || !clientWidth) return null;
    const query = new URLSearchParams({
      width: Math.min(Math.max(clientWidth, 320), 8000),
      height: Math.min(Math.max(clientHeight, 200), 8000),
      theme: store.theme,
      heading: false,
    });
    this.#window?.forEach((edge, i) => query.set(["start", "end", "top", "bottom"][i], edge));
    return `${planPath(this.#plan)}/picture.svg?${query}`;
  }

  /** One request at a time: however fast the hand, only the latest wish is drawn next. */
  async #refresh() {
    const address = this.#address();
    const plan = this.#plan;
    const version = `${address} ${plan?.final} ${store.pulse.now}`;
    if (!address || this.#loading || (version === this.#drawn && this.svg)) return;
    this.#loading = true;
    const asked = this.#window;
    let pause = 0;
    try {
      const text = await (await call(address)).text();
      if (plan.request === this.#plan.request) this.#replace(text, plan, asked);
      this.#drawn = version;
    } catch (error) {
      if (!this.svg) this.box.replaceChildren(h("p", {}, `No picture: ${error.message}`));
      pause = RETRY_MS;
    }
    this.#loading = false;
    setTimeout(() => this.#refresh(), pause);
  }

  #replace(text, plan, asked) {
    const svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
    svg.dataset.plan = plan.id;
    adopt(this.box, svg);
    if (this.#window && this.#window !== asked) preview(svg, this.#window);
    this.onDrawn();
  }
}
