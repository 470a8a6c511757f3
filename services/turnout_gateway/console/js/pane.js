// One picture. It is drawn by the gateway for the exact size and window, so labels and ticks suit
// every zoom; until the new drawing arrives, the old one is stretched to fit.

import { call } from "./api.js";
import { h } from "./dom.js";
import { addGestures } from "./gestures.js";
import { addPointing, adopt } from "./pointing.js";
import { store } from "./store.js";
import { geometry, preview } from "./viewport.js";

const RETRY_MS = 2000;

export class Pane {
  #source;
  #drawn = {};
  #loading = false;
  #timer;
  /** The window that the dispatcher has moved to; null for the picture's own first view. */
  chosen = null;
  onDrawn = () => {};
  /** News alone has it drawn again no more often than this. A gesture need not wait. */
  newsMs = 250;

  /** `onActivate(item)` is for a click on an item, and `onMove()` follows a change of window. */
  constructor(name, label, onActivate, onMove = () => {}) {
    this.onActivate = onActivate;
    this.onMove = onMove;
    this.caption = h("figcaption");
    const keys = "Arrows pan, plus and minus zoom, N and P give details, Enter acts.";
    this.box = h("div", {
      class: "picture",
      tabindex: 0,
      role: "application",
      "aria-label": `${label}. ${keys}`,
    });
    this.element = h(
      "figure",
      { id: `${name}-pane`, class: "pane", hidden: true },
      this.caption,
      this.box,
      addGestures(this),
    );
    addPointing(this.box, onActivate);
    new ResizeObserver(() => this.#refresh()).observe(this.box);
  }

  get svg() {
    return this.box.querySelector("svg");
  }

  get window() {
    return this.chosen ?? geometry(this.svg).window;
  }

  /** Another `subject` starts from its first view. Another `version` is fetched again. */
  show(path, query, { subject, version, plan, caption }) {
    if (this.#source && subject !== this.#source.subject) {
      this.box.replaceChildren();
      this.chosen = null;
    }
    this.#source = { path, query, subject, version: JSON.stringify(version), plan };
    this.caption.textContent = caption || "";
    this.#refresh();
  }

  move(window) {
    this.chosen = window;
    if (window && this.svg) preview(this.svg, window);
    this.#refresh();
    this.onMove();
  }

  #address() {
    const { clientWidth, clientHeight } = this.box;
    if (!this.#source || !clientWidth) return null;
    const query = new URLSearchParams({
      ...this.#source.query,
      width: Math.min(Math.max(clientWidth, 320), 8000),
      height: Math.min(Math.max(clientHeight, 120), 8000),
      theme: store.theme,
      heading: false,
    });
    this.chosen?.forEach((edge, i) => query.set(["start", "end", "top", "bottom"][i], edge));
    return `${this.#source.path}?${query}`;
  }

  /** One request at a time: however fast the hand, only the latest wish is drawn next. */
  async #refresh() {
    const [address, source, asked] = [this.#address(), this.#source, this.chosen];
    if (!address || this.#loading) return;
    if (address === this.#drawn.address && this.box.firstChild) {
      if (source.version === this.#drawn.version) return;
      const early = this.#drawn.next - performance.now();
      if (early > 0) return this.#later(early);
    }
    this.#loading = true;
    this.#drawn = { address, version: source.version, next: performance.now() + this.newsMs };
    try {
      const text = await (await call(address)).text();
      if (source.subject === this.#source.subject) this.#replace(text, source, asked);
    } catch (error) {
      if (!this.svg) this.box.replaceChildren(h("p", {}, `No picture: ${error.message}`));
      this.#drawn = { address, next: performance.now() + RETRY_MS };
    }
    this.#loading = false;
    this.#later(0);
  }

  #later(pause) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#refresh(), pause);
  }

  #replace(text, { plan }, asked) {
    const svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
    if (plan) svg.dataset.plan = plan.id;
    adopt(this.box, svg);
    if (this.chosen && this.chosen !== asked) preview(this.svg, this.chosen);
    this.onDrawn();
  }
}
