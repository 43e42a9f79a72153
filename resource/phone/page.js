// The page's controls and its talk with the server. Names and SSIDs are only ever set as text.

import { PlanView } from "./plan.js";

const POLL_MS = 250;
const RETRY_MS = 1000;
const WAITING_FOR_SCAN = 409;
const SILENT_S = 45;

const byId = (id) => document.getElementById(id);
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const say = (text) => (byId("notice").textContent = sentence(text));

export const plan = new PlanView(byId("plan"), (x, y) => mode === "survey" && attempt(() => record(x, y)));
const taps = [];
let mode = "locate";
let floors = [];
let declared = [];
let shown = {};
let followed = "";

// The token leaves the address bar, so that it is not copied or bookmarked by accident.
const given = new URLSearchParams(location.search).get("token");
if (given) {
  sessionStorage.setItem("token", given);
  history.replaceState(null, "", location.pathname);
}

// A logger app cannot send a header, so its address carries the token.
function uploadAddress(path) {
  const token = sessionStorage.getItem("token");
  return `${location.origin}/${path}${token ? `?${new URLSearchParams({ token })}` : ""}`;
}

async function request(method, path, content) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const hasBody = method === "POST" || method === "PUT";
  const address = hasBody || !content ? `api/${path}` : `api/${path}?${new URLSearchParams(content)}`;
  const response = await fetch(address, { method, headers, body: hasBody ? JSON.stringify(content) : null }).catch(() => {
    throw new Error("the server does not answer; check that it runs");
  });
  if (response.ok) return path === "picture" ? response.blob() : response.json();
  const { error } = await response.json().catch(() => ({ error: response.statusText }));
  throw Object.assign(new Error(error), { status: response.status });
}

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
  plan.pin = null;
  for (const button of document.querySelectorAll("nav button")) button.ariaPressed = button.dataset.mode === mode;
  byId("settings-panel").hidden = mode !== "settings";
  say(mode === "survey" ? "stand still, face the way you would walk, and tap where you are" : "");
  showUndo();
  if (mode === "settings") attempt(() => configure());
}

function showUndo() {
  byId("undo").hidden = mode !== "survey" || !(plan.pin || taps.length);
  byId("undo").textContent = plan.pin ? "Cancel" : "Undo";
}

async function record(x, y) {
  const pin = (plan.pin = [x, y]);
  const place = { area: byId("area").value, phone: byId("phone").value, floor: byId("floor").value, x, y };
  plan.following = false;
  showUndo();
  try {
    while (plan.pin === pin) {
      try {
        taps.push({ area: place.area, ...(await request("POST", "fingerprints", place)) });
        return say(`recorded at ${x.toFixed(1)}, ${y.toFixed(1)} m`);
      } catch (problem) {
        if (problem.status !== WAITING_FOR_SCAN) throw problem;
        if (plan.pin === pin) say(problem.message);
        await pause(RETRY_MS);
      }
    }
  } finally {
    if (plan.pin === pin) plan.pin = null;
    showUndo();
  }
}

async function undo() {
  if (!plan.pin) await request("DELETE", "fingerprints", taps.pop());
  say(plan.pin ? "cancelled" : "the last fingerprint was removed");
  plan.pin = null;
  showUndo();
}

function settingRow({ name, unit, description, low, high, value, choices }) {
  let control = element("input", { type: "number", step: "any", min: low ?? "", max: high ?? "" });
  if (typeof value === "boolean") control = element("input", { type: "checkbox" });
  if (choices.length) control = element("select", {}, ...choices.map((choice) => new Option(choice)));
  const property = control.type === "checkbox" ? "checked" : "value";
  Object.assign(control, { name, [property]: value });
  control.onchange = () => attempt(() => configure({ [name]: control[property] }));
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
  if (area.name !== shown.area || area.fingerprints !== shown.fingerprints) {
    floors = (await request("GET", "floors", { area: area.name })).floors;
    offer(byId("floor"), floors.map(({ floor }) => String(floor)));
    byId("floor-choice").hidden = floors.length < 2;
  }
  if (mode !== "survey" && phone?.area === area.name && phone.position && phone.position.floor !== shown.phoneFloor) {
    byId("floor").value = phone.position.floor;
  }
  plan.floor = floors.find(({ floor }) => String(floor) === byId("floor").value);
  const place = { area: area.name, floor: plan.floor?.floor };
  if (place.area !== shown.area || place.floor !== shown.floor) {
    plan.picture = null;
    plan.fit();
    if (plan.floor?.picture_bounds) plan.picture = await createImageBitmap(await request("GET", "picture", place));
  }
  shown = { ...place, fingerprints: area.fingerprints, phoneFloor: phone?.position?.floor };
}

function describe(phone) {
  if (!phone) return "No phone is sending.";
  if (phone.silent_s > SILENT_S) return `Silent for ${phone.silent_s.toFixed(0)} s.`;
  const scan = phone.scan_age_s === null ? "" : ` · scan ${Math.max(phone.scan_age_s, 0).toFixed(0)} s ago`;
  if (!phone.position) return `No position yet${scan}`;
  const { x, y, covariance } = phone.position;
  return `${x.toFixed(1)}, ${y.toFixed(1)} ± ${Math.sqrt(covariance[0][0] + covariance[1][1]).toFixed(1)} m${scan}`;
}

async function refresh() {
  const { areas, phones } = await request("GET", "state");
  offer(byId("area"), areas.map(({ name }) => name));
  offer(byId("phone"), phones.map(({ phone }) => phone));
  const phone = phones.find((each) => each.phone === byId("phone").value);
  // The view goes with the phone when that changes area, but leaves the choice to the user otherwise.
  const whereabouts = JSON.stringify([phone?.phone, phone?.area]);
  if (whereabouts !== followed && phone?.area && mode !== "survey") byId("area").value = phone.area;
  followed = whereabouts;

  const area = areas.find(({ name }) => name === byId("area").value);
  if (area) await showFloor(area, phone);
  plan.showPhones(phones.filter((each) => each.area === area?.name && each.position && each.position.floor === shown.floor), phone?.phone);
  byId("status").textContent = describe(phone);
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
byId("undo").onclick = () => attempt(undo);
byId("new-area").onsubmit = (event) => {
  event.preventDefault();
  const area = Object.fromEntries(new FormData(event.target));
  attempt(async () => {
    await request("POST", "areas", area);
    event.target.reset();
    setMode("survey");
    byId("area").add(new Option(area.area, area.area, false, true));
  });
};

setMode("locate");
poll();

async function poll() {
  for (;;) {
    try {
      if (!document.hidden) await refresh();
    } catch (problem) {
      byId("status").textContent = "Not connected.";
      byId("warnings").textContent = sentence(problem.message);
      await pause(RETRY_MS);
    }
    await pause(POLL_MS);
  }
}
