// A card for each robot, and for each other namespace.

import { assignColours, byId, colourOf, element, fill, nameOfTopic, sentence, setText } from "./dom.js";
import { SettingsPanel } from "./settings.js";

const NOTHING = { nodes: [], facts: {} };

function badgeOf(guard) {
  if (!guard) return ["", ""];
  if (guard.order === "stop" && !guard.confirmed) return ["bad", "Not confirmed"];
  if (guard.silent) return ["bad", "No answer"];
  if (guard.held) return ["held", "Held ✓"];
  if (guard.manual) return ["caution", "By hand"];
  if (guard.state.startsWith("stopped")) return ["caution", "Standing"];
  return guard.state.startsWith("slowed") ? ["caution", "Slowed"] : ["good", "Driving"];
}

// A guard names its inputs by their topics: "/evader/track" is the robot evader, and "/fused/track" the fused track.
function inWords(state, robots) {
  return state.replace(/(?<=^|\s)\/[\w/]+/g, (topic) => {
    const robot = topic.slice(1).replace(/\/track$/, "");
    return robots.has(robot) ? robot : `the ${nameOfTopic(topic)}`;
  });
}

export class Cards {
  cards = new Map();
  // Also those that have left, which keep their place and colour until the run is replaced.
  robots = new Set();

  // Each of `actions` is a button's class and a function of the card's name.
  constructor(actions) {
    this.actions = actions;
  }

  reset() {
    this.cards.clear();
    this.robots.clear();
    fill(byId("cards"), null, () => []);
  }

  show({ state, alive, hasEnded }, { driven, placed }) {
    const [groups, guards] = [state.groups, state.guards].map((part) => new Map(Object.entries(part)));
    for (const robot of guards.keys()) this.robots.add(robot);
    const rank = (name) => (this.robots.has(name) ? 0 : name === "/" ? 2 : 1);
    const names = [...new Set([...guards.keys(), ...groups.keys()])];
    names.sort((a, b) => rank(a) - rank(b) || a.localeCompare(b, "en", { numeric: true }));
    assignColours(names);
    fill(byId("cards"), names, () => names.map((name) => this.cardOf(name)));
    for (const name of names) {
      const [group, guard] = [groups.get(name) ?? NOTHING, guards.get(name)];
      const part = (selector) => this.cardOf(name).querySelector(selector);
      const [kind, badge] = hasEnded ? ["", ""] : badgeOf(guard);
      setText(part(".badge"), badge);
      part(".badge").className = `badge ${kind}`;
      part("i").style.background = colourOf(name);
      setText(part(".name"), name === "/" ? "Run" : this.robots.has(name) ? name : sentence(nameOfTopic(`/${name}`)));
      setText(part(".state"), guard && guard.state !== "driving" ? sentence(inWords(guard.state, this.robots)) : "");
      part(".state").hidden = !guard || hasEnded;
      fill(part("dl"), Object.entries(group.facts), (facts) => facts.flatMap(([label, text]) => [element("dt", {}, label), element("dd", {}, text)]));
      // Each keeps its place, so that a second tap on Hold cannot land on Resume.
      part(".hold").hidden = part(".free").hidden = part(".drive").hidden = !guard;
      part(".place").hidden = !group.takes_pose;
      part(".dismiss").hidden = !guard?.silent;
      part(".actions").hidden = hasEnded;
      if (hasEnded) part(".settings").hidden = true;
      part(".free").disabled = !(guard?.held || (guard?.manual && driven !== name));
      for (const button of [".drive", ".place", ".dismiss"]) part(button).disabled = !alive;
      part(".drive").ariaPressed = driven === name;
      part(".place").ariaPressed = placed === name;
      // It never shrinks, so a shorter text does not move the buttons below it.
      part(".facts").style.minHeight = `${part(".facts").offsetHeight}px`;
    }
  }

  cardOf(name) {
    if (this.cards.has(name)) return this.cards.get(name);
    const card = byId("card").content.firstElementChild.cloneNode(true);
    card.ariaLabel = name === "/" ? "Run" : name;
    for (const [button, act] of Object.entries(this.actions)) card.querySelector(`.${button}`).onclick = () => act(name);
    const [opener, panel] = [".adjust", ".settings"].map((selector) => card.querySelector(selector));
    const settings = new SettingsPanel(panel, name);
    opener.onclick = () => {
      settings.toggle();
      opener.ariaPressed = !panel.hidden;
    };
    this.cards.set(name, card);
    return card;
  }
}
