// Reporting by hand what no feed has told: by telephone, or from the window.

import { get, send } from "./api.js";
import { byId, h, tell } from "./dom.js";
import { ask, field, picker, select } from "./forms.js";
import { mayDecide, signature, store, update } from "./store.js";
import { instant, when } from "./words.js";

const section = (status) => ({ type: "section_status", status });
const yard = (status) => ({ type: "yard_status", status });
const position = (event) => ({ type: "train_position", event });
const locomotive = (status) => ({ type: "locomotive_status", status });

/** What each kind of report is called, its event, and its fields. Those with `?` may stay empty. */
const REPORTS = {
  blocked: ["A line or station is blocked", section("blocked"), "section tracks? start? until?"],
  restricted: [
    "A speed restriction",
    section("restricted"),
    "section tracks? speed_kmh length_m start? until?",
  ],
  open: ["A line or station is open again", section("open"), "section tracks?"],
  closed: ["A yard is closed", yard("closed"), "yard start? until?"],
  reopened: ["A yard is open again", yard("open"), "yard"],
  failed: [
    "A train has failed, or cannot leave",
    position("forecast"),
    "train place on_line? until",
  ],
  cancelled: ["A train is cancelled", position("cancelled"), "train place"],
  removed: ["A train is off the tracks", position("removed"), "train place"],
  engine: ["A locomotive has failed", locomotive("failed"), "locomotive place? until?"],
  repaired: ["A locomotive is fit for work", locomotive("available"), "locomotive place?"],
  path: [
    "A path for an extra train",
    { type: "path_request" },
    "number from to category length_m? not_before? arrive_by?",
  ],
};

byId("report-button").addEventListener("click", () => openReport());

/** Opens the form, with a kind of report and a train if they are known. */
export function openReport(kind = "blocked", train) {
  if (!mayDecide()) return;
  const fields = makeFields();
  const kinds = select(
    "kind",
    Object.entries(REPORTS).map(([key, [text]]) => [key, text]),
    kind,
  );
  const holder = h("div", { class: "fields" });
  const names = () => `${REPORTS[kinds.value][2]} cause?`.split(" ");
  const arrange = () =>
    holder.replaceChildren(
      ...names().map((name) => {
        const { label, parts } = fields[name.replace("?", "")];
        parts[0].required = !name.endsWith("?");
        return field(label, ...parts);
      }),
    );
  kinds.addEventListener("change", arrange);
  arrange();
  if (train) fields.train.choose(train);

  async function run() {
    const time = (await get("overview")).now ?? new Date().toISOString();
    const event = { ...REPORTS[kinds.value][1], time };
    for (const name of names())
      Object.assign(event, await fields[name.replace("?", "")].read(time));
    if (event.type === "path_request") update({ pathWanted: event.train });
    const by = signature() ? `?${new URLSearchParams({ by: signature() })}` : "";
    tell(`Reported: ${(await send(`reports${by}`, event)).text}`);
  }
  ask("Report", [field("What", kinds), holder], [{ text: "Send the report", run, primary: true }]);
}

/** Each field has a label, its elements, and `read`, which gives its part of the event. */
function makeFields() {
  const { sections, locomotives, categories } = store.directory;
  const places = sections.filter(({ type }) => type !== "line");
  const fields = {
    section: listed(
      "section",
      "Line or station",
      sections.filter(({ type }) => type !== "yard"),
    ),
    yard: listed(
      "yard",
      "Yard",
      sections.filter(({ type }) => type === "yard"),
    ),
    place: listed("place", "At", places),
    from: listed("from", "From", places),
    to: listed("to", "To", places),
    locomotive: listed(
      "locomotive",
      "Locomotive",
      locomotives.map((id) => ({ id, name: id })),
    ),
    category: listed(
      "category",
      "Category",
      categories.map((id) => ({ id, name: id })),
    ),
    number: typed("train", "Train number", { maxlength: 200 }),
    speed_kmh: typed("speed_kmh", "Speed, km/h", { type: "number", min: 1 }, Number),
    length_m: typed("length_m", "Length, m", { type: "number", min: 1 }, Number),
    start: timed("start", "From (if not now)"),
    until: timed("until", "Until"),
    not_before: timed("not_before", "Not before"),
    arrive_by: timed("arrive_by", "Arrive by"),
    cause: typed("cause", "Cause", { maxlength: 1000 }),
  };
  fields.category.box.input.value = categories[0] ?? "freight";
  return { ...fields, tracks: tracksOf(fields.section.box), ...trainFields(fields.place.box) };
}

function listed(name, label, items) {
  const box = picker(name);
  box.offer(items);
  return { label, box, parts: box.parts, read: () => ({ [name]: box.id() || undefined }) };
}

function typed(name, label, attributes, convert = String) {
  const input = h("input", { name, autocomplete: "off", ...attributes });
  const read = (now) => ({
    [name]: input.value.trim() ? convert(input.value.trim(), now) : undefined,
  });
  return { label, parts: [input], read };
}

const timed = (name, label) =>
  typed(name, label, { placeholder: "14:30, +45 or 2026-03-05 06:00", maxlength: 20 }, instant);

function tracksOf(sectionBox) {
  const tracks = select("tracks", [["", "All tracks"]]);
  sectionBox.input.addEventListener("input", () => {
    const known = store.directory.sections.find(({ id }) => id === sectionBox.id())?.tracks ?? [];
    const options = known.map((track) => h("option", { value: track }, `Track ${track}`));
    tracks.replaceChildren(tracks.options[0], ...options);
  });
  return {
    label: "Track",
    parts: [tracks],
    read: () => (tracks.value ? { tracks: [tracks.value] } : {}),
  };
}

/** The train, and whether it stands on a line. Choosing one fills in where it was last seen. */
function trainFields(placeBox) {
  const train = listed("train", "Train", []);
  const onLine = h("input", { type: "checkbox", name: "on_line" });
  const detail = () => get(`trains/${encodeURIComponent(train.box.id())}`);
  const lastCall = (calls) =>
    calls.findLastIndex(({ state }) => ["arrived", "departed"].includes(state));
  const entry = ({ id, number, origin, destination, departure }) => ({
    id,
    name: number,
    note: `${origin} ${when(departure)} → ${destination}`,
  });
  async function locate() {
    const { calls } = await detail();
    const call = calls[Math.max(lastCall(calls), 0)];
    if (placeBox.input.value || document.activeElement === placeBox.input) return;
    placeBox.input.value = call.name;
    onLine.checked = call.state === "departed";
  }
  const pages = ["running", "due"].map((state) => get(`trains?state=${state}&limit=1000`));
  Promise.all(pages).then(
    (all) => train.box.offer(all.flatMap(({ items }) => items).map(entry)),
    () => {},
  );
  train.box.input.addEventListener("change", () => locate().catch(() => {}));
  train.choose = (chosen) => {
    train.box.offer([entry(chosen)]);
    train.box.input.value = chosen.number;
    locate().catch(() => {});
  };
  async function read() {
    if (!onLine.checked) return {};
    const { calls } = await detail();
    const index = calls.findIndex(
      ({ place }, i) => i >= lastCall(calls) && place === placeBox.id(),
    );
    if (index < 0 || !calls[index + 1])
      throw new RangeError("the train has no line after that place");
    return { event: "between", next_place: calls[index + 1].place, speed_kmh: 0 };
  }
  return { train, on_line: { label: "It stands on the line after that", parts: [onLine], read } };
}
