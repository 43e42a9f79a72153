// Driving one robot by keys or buttons that must be held. Any doubt lets them all go.

import { byId } from "./dom.js";

const REPEAT_MS = 100;
const KEYS = {
  ArrowUp: "forward", KeyW: "forward",
  ArrowDown: "back", KeyS: "back",
  ArrowLeft: "left", KeyA: "left",
  ArrowRight: "right", KeyD: "right",
};

export class Driving {
  robot = null;
  isTaken = false;
  held = new Set();

  constructor(link) {
    this.link = link;
    addEventListener("keydown", (event) => {
      // With a modifier down, some systems never report that the key has come up.
      if (event.ctrlKey || event.metaKey || event.altKey) return this.letGo();
      if (!this.robot || !KEYS[event.code] || event.target.matches("input[type=text]")) return;
      event.preventDefault();
      // A key that stayed down through a stop or a lost link must be pressed anew.
      if (!event.repeat) this.press(KEYS[event.code]);
    });
    addEventListener("keyup", (event) => this.lift(KEYS[event.code]));
    for (const type of ["blur", "pagehide", "visibilitychange", "contextmenu"]) addEventListener(type, () => this.letGo());
    addEventListener("focusin", (event) => event.target.matches("input") && this.letGo());
    for (const button of byId("keys").children) {
      button.onpointerdown = (event) => event.button === 0 && this.press(button.dataset.key);
      button.onpointerup = button.onpointerleave = button.onpointercancel = () => this.lift(button.dataset.key);
      // A long touch would open a menu.
      button.oncontextmenu = (event) => {
        event.preventDefault();
        event.stopPropagation();
      };
    }
    setInterval(() => (this.held.size || this.isTaking) && this.send(), REPEAT_MS);
  }

  // Zeros are sent until the guard says that it is under manual control, so the robot stands before any key.
  get isTaking() {
    return this.robot && !this.isTaken && this.link.alive;
  }

  choose(robot) {
    if (robot === this.robot) return;
    this.robot = null;
    this.held.clear();
    this.send();
    Object.assign(this, { robot, isTaken: false });
    byId("keys").hidden = !robot;
    if (!robot) return;
    if (document.activeElement.matches("input")) document.activeElement.blur();
    this.send();
  }

  follow(guard) {
    if (!this.robot) return;
    // Someone else has given the robot back to its behaviour, or it has left.
    if (!guard || (this.isTaken && !guard.manual)) return this.choose(null);
    this.isTaken = guard.manual;
    // A stop from anywhere ends the driving, so that the release does not find a key still down.
    if (guard.held) this.letGo();
  }

  press(key) {
    if (!this.link.alive) return;
    this.held.add(key);
    this.send();
  }

  lift(key) {
    if (this.held.delete(key)) this.send();
  }

  letGo() {
    if (!this.held.size) return;
    this.held.clear();
    this.send();
  }

  send() {
    const axis = (plus, minus) => this.held.has(plus) - this.held.has(minus);
    const keys = { type: "drive", robot: this.robot, forward: axis("forward", "back"), turn: axis("left", "right") };
    this.link.send(this.held.size || this.isTaking ? keys : { type: "let_go" });
    for (const button of byId("keys").children) button.ariaPressed = this.held.has(button.dataset.key);
  }
}
