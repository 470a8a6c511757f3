// The top bar and the banners under it.

import { byId, h, show } from "./dom.js";
import { isFound, openDisruptions, realPlans, store, update } from "./store.js";
import { SEVERITIES, clock, count, day } from "./words.js";

const LINKS = { connecting: "◌ Connecting", live: "● Live", lost: "✕ Offline" };

byId("theme").addEventListener("click", () => {
  update({ theme: store.theme === "dark" ? "light" : "dark" });
  localStorage.setItem("theme", store.theme);
});

export function drawTop() {
  const { overview, pulse, link, letters, theme } = store;
  const open = openDisruptions();
  const waiting = realPlans().filter((plan) => plan.state === "proposed" && isFound(plan)).length;
  document.documentElement.dataset.theme = theme;
  document.title = `${waiting ? `(${waiting}) ` : ""}Turnout`;
  byId("theme").textContent = theme === "dark" ? "Light" : "Dark";
  byId("railway").textContent = overview.railway;
  byId("link").textContent = LINKS[link];
  byId("link").className = `link ${link}`;
  byId("letters-button").hidden = letters.size === 0;
  byId("letters-button").textContent = count(letters.size, "unusable message");
  if (pulse.now) {
    byId("clock").textContent = clock(pulse.now);
    byId("date").textContent = `${day(pulse.now)}\n${overview.time_zone}`;
  }
  const totals = Object.entries(SEVERITIES).map(([severity, word]) => {
    const number = open.filter((disruption) => disruption.severity === severity).length;
    return number && [severity, word.toLowerCase().replace(" ", ` ${number} `)];
  });
  totals.push(waiting && ["final", `${count(waiting, "plan")} to decide`]);
  show(byId("tally"), lines(totals, (tone, text) => h("li", { class: `badge ${tone}` }, text)));
  show(byId("banners"), lines(warnings(open), (tone, text) => h("p", { class: tone }, text)));
}

function warnings(open) {
  const old = "What you see may be out of date.";
  const silent = open.filter((disruption) => disruption.type === "feed_silent");
  return [
    store.link === "lost" && ["critical", `✕ The gateway does not answer. ${old}`],
    !store.pulse.connected && ["critical", `✕ The gateway has lost the broker. ${old}`],
    ...silent.map(({ text }) => ["major", `▲ Silent feed: ${text}`]),
  ];
}

function lines(pairs, build) {
  return pairs.filter(Boolean).map((pair) => ({ key: pair, build: () => build(...pair) }));
}
