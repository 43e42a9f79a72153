// The page's controls. Names and SSIDs are only ever set as text.

import { axesOf95Percent } from "./drawing.js";
import { NUMBER_FIELD, numberIn } from "./numbers.js";
import { PlanView, SILENT_S } from "./plan.js";
import { request, uploadAddress } from "./server.js";
import { Survey } from "./survey.js";

const POLL_MS = 250;
const RETRY_MS = 1000;
const STALE_S = 2;
const EDGES = ["x_min", "y_min", "x_max", "y_max"];
const HINTS = { survey: "stand still, face the way you would walk, and tap where you are", remove: "tap a point to pick it" };

const byId = (id) => document.getElementById(id);
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const say = (text) => (byId("notice").textContent = sentence(text));

export const plan = new PlanView(byId("plan"), (x, y) => {
  if (mode === "survey") attempt(() => survey.record(byId("phone").value, x, y));
  if (mode === "remove") survey.pick(x, y);
});
const survey = new Survey(plan, { say, onChange: showAction });
let latest = { asked: Date.now() };
let mode = "locate";
let floors = [];
let declared = [];
let shown = {};
let followed = "";

async function attempt(action) {
  try {
    await action();
  } catch (problem) {
    say(problem.message);
  }
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function offer(select, values) {
  const present = [...select.options].map((option) => option.value);
  if (JSON.stringify(present) === JSON.stringify(values)) return;
  const chosen = select.value;
  select.replaceChildren(...values.map((value) => new Option(value, value, false, value === chosen)));
}

function list(id, lines) {
  byId(id).replaceChildren(...(lines.length ? lines : ["nothing"]).map((line) => element("li", {}, line)));
}

function setMode(chosen) {
  mode = chosen;
  survey.leave();
  for (const button of document.querySelectorAll("nav button")) button.ariaPressed = button.dataset.mode === mode;
  byId("settings-panel").hidden = mode !== "settings";
  const lacksPlan = mode === "survey" && !plan.picture;
  say((HINTS[mode] ?? "") + (lacksPlan ? ". A floor plan can be loaded under Settings" : ""));
  if (mode === "settings") attempt(() => configure());
}

function showAction() {
  const action = survey.action(mode);
  byId("undo").hidden = !action;
  byId("undo").textContent = action?.label ?? "";
  byId("undo").onclick = () => attempt(action.run);
}

function settingRow({ name, unit, description, value, choices }) {
  let control = element("input", NUMBER_FIELD);
  if (typeof value === "boolean") control = element("input", { type: "checkbox" });
  if (choices.length) control = element("select", {}, ...choices.map((choice) => new Option(choice)));
  const property = control.type === "checkbox" ? "checked" : "value";
  Object.assign(control, { name, [property]: value });
  control.onchange = () => attempt(() => configure({ [name]: control.type === "text" ? numberIn(control) : control[property] }));
  const title = sentence(name.replaceAll("_", " ")) + (unit ? ` (${unit})` : "");
  return element("label", {}, element("span", {}, title, element("small", {}, description.replaceAll("`", ""))), control);
}

async function configure(values) {
  try {
    declared = (await request(values ? "PUT" : "GET", "settings", values)).settings;
    if (values) say("saved");
  } finally {
    byId("settings").replaceChildren(...declared.map(settingRow));
  }
}

async function showFloor(area, phone) {
  const isChanged = area.revision !== shown.revision;
  if (isChanged) {
    floors = (await request("GET", "floors", { area: area.name })).floors;
    offer(byId("floor"), floors.map(({ floor }) => String(floor)));
    byId("floor-choice").hidden = floors.length < 2;
  }
  if (mode === "locate" && phone?.area === area.name && phone.position && phone.position.floor !== shown.phoneFloor) {
    byId("floor").value = phone.position.floor;
  }
  plan.floor = floors.find(({ floor }) => String(floor) === byId("floor").value);
  const place = { area: area.name, floor: plan.floor?.floor };
  const picture = JSON.stringify([place, plan.floor?.picture_bounds, plan.floor?.picture_checksum]);
  if (place.area === byId("area").value) survey.show(place);
  if (picture !== shown.picture) {
    plan.picture = null;
    plan.fit();
    const edges = plan.floor?.picture_bounds ?? plan.floor?.bounds ?? [];
    EDGES.forEach((name, i) => (byId("new-plan").elements[name].value = edges[i]?.toFixed(2) ?? ""));
    if (plan.floor?.picture_bounds) plan.picture = await createImageBitmap(await request("GET", "picture", place));
  }
  shown = { ...place, picture, revision: area.revision, phoneFloor: phone?.position?.floor };
}

// `waited` is the time since the server was asked, which every age has grown by.
function describe(phone, waited) {
  if (!phone) return "No phone is sending.";
  if (phone.silent_s + waited > SILENT_S) return `Silent for ${(phone.silent_s + waited).toFixed(0)} s.`;
  const scan = phone.scan_age_s === null ? "" : ` · scan ${Math.max(phone.scan_age_s + waited, 0).toFixed(0)} s ago`;
  if (!phone.position) return `No position yet${scan}`;
  const { x, y, covariance: [[xx, xy], [, yy]] } = phone.position;
  return `${x.toFixed(1)}, ${y.toFixed(1)} ± ${axesOf95Percent([xx, xy, yy])[0].toFixed(1)} m (95%)${scan}`;
}

// By the page's own clock, so that it goes on when the server does not.
function showStatus() {
  const waited = (Date.now() - latest.asked) / 1000;
  plan.isStale = waited > STALE_S;
  const old = latest.phone ? ` Last heard: ${describe(latest.phone, waited)}` : "";
  byId("status").textContent = plan.isStale ? `Not connected for ${waited.toFixed(0)} s.${old}` : describe(latest.phone, waited);
}

async function refresh() {
  const asked = Date.now();
  const { areas, phones } = await request("GET", "state");
  offer(byId("area"), areas.map(({ name }) => name));
  offer(byId("phone"), phones.map(({ phone }) => phone));
  const phone = phones.find((each) => each.phone === byId("phone").value);
  latest = { asked, phone };
  showStatus();
  // The view goes with the phone when that changes area, but leaves the choice to the user otherwise.
  const whereabouts = JSON.stringify([phone?.phone, phone?.area]);
  if (whereabouts !== followed && phone?.area && mode === "locate") byId("area").value = phone.area;
  if (mode === "locate") followed = whereabouts;

  const area = areas.find(({ name }) => name === byId("area").value);
  if (area) await showFloor(area, phone);
  plan.showPhones(phones.filter((each) => each.area === area?.name && each.position && each.position.floor === shown.floor), phone?.phone);
  const warnings = phone?.warnings ?? [`point the logger at ${uploadAddress("push")} and post scans to ${uploadAddress("scan")}`];
  if (!area) warnings.unshift("there is no area yet; create one under Settings");
  else if (!phone && !area.fingerprints) warnings.unshift("the radio map is empty; record fingerprints in survey mode");
  byId("warnings").textContent = warnings.map(sentence).join("\n");
  list("networks", (phone?.strongest ?? []).map(({ ssid, bssid, level }) => `${ssid || bssid}: ${level.toFixed(0)} dBm`));
  list("counts", Object.entries(phone?.counts ?? {}).map(([what, times]) => `${what}: ${times}`));
}

for (const button of document.querySelectorAll("nav button")) button.onclick = () => setMode(button.dataset.mode);
for (const preset of ["default", "published"]) {
  const values = () => Object.fromEntries(declared.map((each) => [each.name, each[preset]]));
  byId(`use-${preset}`).onclick = () => attempt(() => configure(values()));
}
byId("zoom-in").onclick = () => plan.zoom(1.5);
byId("zoom-out").onclick = () => plan.zoom(1 / 1.5);
byId("zoom-fit").onclick = () => plan.fit();
for (const choice of ["area", "floor"]) byId(choice).onchange = () => survey.show({});
byId("new-plan").onsubmit = (event) => {
  event.preventDefault();
  const fields = event.target.elements;
  attempt(async () => {
    const edges = Object.fromEntries(EDGES.map((name) => [name, numberIn(fields[name])]));
    await request("PUT", "picture", { area: byId("area").value, floor: byId("floor").value || 0, ...edges }, fields.picture.files[0]);
    fields.picture.value = "";
    setMode("locate");
    say("the plan is loaded");
  });
};
byId("new-area").onsubmit = (event) => {
  event.preventDefault();
  const fields = event.target.elements;
  attempt(async () => {
    const area = { area: fields.area.value, width: numberIn(fields.width), height: numberIn(fields.height) };
    await request("POST", "areas", area);
    event.target.reset();
    setMode("survey");
    survey.show({});
    byId("area").add(new Option(area.area, area.area, false, true));
  });
};

setMode("locate");
setInterval(showStatus, POLL_MS);
poll();

async function poll() {
  for (;;) {
    try {
      if (!document.hidden) await refresh();
    } catch (problem) {
      byId("warnings").textContent = sentence(problem.message);
      await pause(RETRY_MS);
    }
    await pause(POLL_MS);
  }
}
