// Something that is fetched, and fetched again when it may have changed.

import { get } from "./api.js";
import { update } from "./store.js";

const RETRY_MS = 2000;

export class Resource {
  #wanted = [];
  #loaded;
  #loading = false;
  #pauseMs;
  value;
  error;

  /** It leaves `pauseMs` between two requests for one address, however often things change. */
  constructor(pauseMs = 0) {
    this.#pauseMs = pauseMs;
  }

  /** Gives what it has now, which is dropped if the `subject` is another. Views are drawn again
   * when more comes. */
  read(path, version, subject = path) {
    if (subject !== this.#wanted[2]) this.value = this.error = undefined;
    this.#wanted = [path, JSON.stringify(version), subject];
    this.#load();
    return this.value;
  }

  async #load() {
    const [path, version, subject] = this.#wanted;
    const pausing = this.#loading === path;
    if (this.#loading === true || pausing || `${path} ${version}` === this.#loaded) return;
    this.#loading = true;
    let outcome;
    try {
      outcome = { value: await get(path), error: undefined };
      this.#loaded = `${path} ${version}`;
    } catch (error) {
      outcome = { error };
      this.#loaded = error.status === 404 ? `${path} ${version}` : undefined;
    }
    if (subject === this.#wanted[2]) Object.assign(this, outcome);
    else this.#loaded = undefined;
    this.#loading = path;
    update();
    const resume = () => {
      if (this.#loading === path) this.#loading = false;
      this.#load();
    };
    setTimeout(resume, outcome.error ? RETRY_MS : this.#pauseMs);
  }
}
