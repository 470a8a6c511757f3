// The top bar, and the banners that say when the screen cannot be trusted.

import { get } from "./api.js";
import { byId, h, show, tell } from "./dom.js";
import { ask, field } from "./forms.js";
import { go, mayDecide, openDisruptions, signature, store, update, waitingPlans } from "./store.js";
import { KINDS, clock, day, sentence } from "./words.js";

const LINKS = {
  connecting: "◌ Connecting",
  live: "● Live",
  impaired: "▲ Not all is working",
  lost: "✕ Offline",
};

byId("theme").addEventListener("click", () => {
  update({ theme: store.theme === "dark" ? "light" : "dark" });
  localStorage.setItem("theme", store.theme);
});
byId("link").addEventListener("click", () =>
  get("status").then(showStatus, () => tell("The gateway does not answer.")),
);
byId("user").addEventListener("click", askName);
for (const tab of byId("tabs").children)
  tab.addEventListener("click", () => go({ page: tab.dataset.page, train: null }));

export function drawTop() {
  const { overview, pulse, letters, theme, page } = store;
  const waiting = waitingPlans().length;
  const banners = warnings();
  const link = store.link === "live" && banners.length ? "impaired" : store.link;
  document.documentElement.dataset.theme = theme;
  document.title = `${waiting ? `(${waiting}) ` : ""}Turnout`;
  const texts = {
    theme: theme === "dark" ? "Light" : "Dark",
    railway: overview.railway || "Turnout",
    link: LINKS[link],
    user: signature() ?? "Your name",
    "letters-button": `${letters.size} unusable`,
    clock: pulse.now ? clock(pulse.now) : "--:--",
    date: pulse.now ? `${day(pulse.now)}\n${overview.time_zone}` : "",
  };
  for (const [id, text] of Object.entries(texts))
    if (byId(id).textContent !== text) byId(id).textContent = text;
  byId("link").className = `quiet link ${link}`;
  byId("letters-button").hidden = letters.size === 0;
  byId("report-button").disabled = !mayDecide();
  for (const tab of byId("tabs").children) {
    tab.setAttribute("aria-current", tab.dataset.page === page);
    byId(`${tab.dataset.page}-page`).hidden = tab.dataset.page !== page;
  }
  show(
    byId("banners"),
    banners.map(([tone, text]) => ({ key: text, build: () => h("p", { class: tone }, text) })),
  );
}

function warnings() {
  if (store.link === "lost")
    return [["critical", "✕ The gateway does not answer. What you see may be out of date."]];
  const { problems } = store.pulse;
  const told = openDisruptions().filter(
    ({ type }) => type === "feed_silent" || type === "timetable_ended",
  );
  return [
    ...(problems.length ? [["critical", `✕ ${problems.join(" ")}`]] : []),
    ...told.map(({ text }) => ["major", `▲ ${text}`]),
  ];
}

function showStatus({ services, feeds }) {
  const seconds = (value) =>
    Math.abs(value) < 120
      ? `${Math.round(Math.abs(value))} s`
      : `${Math.round(Math.abs(value) / 60)} min`;
  const service = ({ service: name, working, silent_s }) => [
    name === "detector" ? "Detector" : `${KINDS[name]} solver`,
    working
      ? "✓ Working"
      : silent_s === null
        ? "✕ Has not started"
        : `✕ Silent for ${seconds(silent_s)}`,
  ];
  const feed = ({ feed: name, age_s, skew_s, stale }) => [
    sentence(name.replaceAll("_", " ")),
    `${stale ? "✕" : "✓"} Last heard ${seconds(age_s)} ago, stamped ${seconds(skew_s)} ${skew_s > 0 ? "ahead" : "behind"}`,
  ];
  const rows = [...services.map(service), ...feeds.map(feed)];
  ask(
    "Services and feeds",
    h(
      "dl",
      {},
      rows.flatMap(([name, state]) => [h("dt", {}, name), h("dd", {}, state)]),
    ),
    [],
  );
}

function askName() {
  if (store.overview.user) {
    const signOut = () => {
      sessionStorage.removeItem("token");
      location.reload();
    };
    return ask(
      `Signed in as ${store.overview.user}`,
      [],
      [sessionStorage.getItem("token") && { text: "Sign out", run: signOut }],
    );
  }
  const name = h("input", {
    name: "name",
    value: store.name,
    maxlength: 100,
    required: true,
    pattern: ".*\\S.*",
  });
  function run() {
    localStorage.setItem("name", name.value.trim());
    update({ name: name.value.trim() });
  }
  ask("Your name", field("For the log", name), [{ text: "Use this name", run, primary: true }]);
}
