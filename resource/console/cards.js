// A card for each robot, and for each other namespace.

import { assignColours, byId, colourOf, element, fill, sentence, setText } from "./dom.js";
import { showSettings } from "./settings.js";

const NOTHING = { nodes: [], facts: {}, warnings: [] };

function badgeOf(guard) {
  if (!guard) return ["", ""];
  if (guard.order === "stop" && !guard.confirmed) return ["bad", "Not confirmed"];
  if (guard.silent) return ["bad", "No answer"];
  if (guard.held) return ["held", "Held ✓"];
  if (guard.manual) return ["caution", "By hand"];
  if (guard.state.startsWith("stopped")) return ["caution", "Standing"];
  return guard.state.startsWith("slowed") ? ["caution", "Slowed"] : ["good", "Driving"];
}

// A guard that holds its robot also warns of it.
const repeats = (warning, guard) => guard?.held && warning.startsWith(`guard: ${guard.state.replace("stopped: ", "")};`);

export class Cards {
  cards = new Map();

  // Each of `actions` is a button's class and a function of the card's name.
  constructor(actions) {
    this.actions = actions;
  }

  show(state, { driven, placed }) {
    const [groups, guards] = [state.groups, state.guards].map((part) => new Map(Object.entries(part)));
    const rank = (name) => (guards.has(name) ? 0 : name === "/" ? 2 : 1);
    const names = [...new Set([...guards.keys(), ...groups.keys()])];
    names.sort((a, b) => rank(a) - rank(b) || a.localeCompare(b, "en", { numeric: true }));
    assignColours(names);
    fill(byId("cards"), names, () => names.map((name) => this.cardOf(name)));
    for (const name of names) {
      const [group, guard] = [groups.get(name) ?? NOTHING, guards.get(name)];
      const part = (selector) => this.cardOf(name).querySelector(selector);
      const [kind, badge] = badgeOf(guard);
      setText(part(".badge"), badge);
      part(".badge").className = `badge ${kind}`;
      part("i").style.background = colourOf(name);
      setText(part(".state"), guard && guard.state !== "driving" ? sentence(guard.state) : "");
      fill(part("dl"), Object.entries(group.facts), (facts) => facts.flatMap(([label, text]) => [element("dt", {}, label), element("dd", {}, text)]));
      fill(part(".warnings"), group.warnings.filter((text) => !repeats(text, guard)), (warnings) => warnings.map((text) => element("li", {}, text)));
      // Each keeps its place, so that a second tap on Hold cannot land on Resume.
      part(".hold").hidden = part(".free").hidden = part(".drive").hidden = !guard;
      part(".free").disabled = !(guard?.held || guard?.manual);
      part(".place").hidden = !group.takes_pose;
      part(".drive").ariaPressed = driven === name;
      part(".place").ariaPressed = placed === name;
    }
  }

  cardOf(name) {
    if (this.cards.has(name)) return this.cards.get(name);
    const card = byId("card").content.firstElementChild.cloneNode(true);
    card.ariaLabel = card.querySelector(".name").textContent = name === "/" ? "Run" : name;
    for (const [button, act] of Object.entries(this.actions)) card.querySelector(`.${button}`).onclick = () => act(name);
    const [opener, panel] = [".adjust", ".settings"].map((selector) => card.querySelector(selector));
    opener.onclick = () => {
      opener.ariaPressed = panel.hidden;
      panel.hidden = !panel.hidden;
      if (!panel.hidden) showSettings(panel, name);
    };
    this.cards.set(name, card);
    return card;
  }
}
