// Stop and release, and what the guards answer.

import { byId, say, setText } from "./dom.js";
import { request } from "./link.js";

const MOST_NAMES = 4;

const listed = (names) => names.slice(0, MOST_NAMES).join(", ") + (names.length > MOST_NAMES ? ` and ${names.length - MOST_NAMES} more` : "");

export class Orders {
  constructor(link, onStop) {
    Object.assign(this, { link, onStop });
    // On the press, not on its end: a finger that slides off has still stopped the robots.
    byId("stop").onpointerdown = () => this.stop();
    byId("stop").onclick = (event) => event.detail === 0 && this.stop();
    byId("release").onclick = () => this.release();
    // Wherever the focus is. The space bar must never press the button that has it, which may be Release.
    for (const type of ["keydown", "keyup"]) {
      addEventListener(type, (event) => {
        if (event.code !== "Space" && event.key !== " ") return;
        event.preventDefault();
        if (type === "keydown" && !event.repeat) this.stop();
      }, { capture: true });
    }
  }

  // Both ways, since either may be the one that is broken.
  stop(robot = "") {
    this.link.send({ type: "stop", robot });
    this.failed = false;
    request("stop", { robot }).catch(() => {
      this.failed = !this.link.alive;
      this.show();
    });
    this.onStop();
  }

  release(robot = "") {
    if (!this.link.alive || !this.link.send({ type: "release", robot })) say("nothing was released, since the link is lost");
  }

  show() {
    const guards = Object.entries(this.link.state.guards);
    const named = (test) => guards.filter(([, guard]) => test(guard)).map(([robot]) => robot);
    const held = named((guard) => guard.held);
    const waiting = held.length > 0 && held.length === named((guard) => guard.state.includes("held until released")).length;
    const [kind, text] = this.summary(guards.length, named, waiting);
    setText(byId("confirmation"), text);
    byId("confirmation").className = kind;
    setText(byId("release"), waiting ? "Start" : "Release");
    byId("release").disabled = !this.link.alive || !named((guard) => guard.held || guard.manual).length;
  }

  summary(count, named, waiting) {
    if (this.failed && !this.link.alive) return ["bad", "The stop was not delivered. Use the robots' own buttons."];
    if (!this.link.alive) return ["", "The robots' state is unknown."];
    if (!count) return ["", "No guard is heard, so Stop reaches no robot."];
    const unconfirmed = (order) => named((guard) => guard.order === order && !guard.confirmed);
    const [held, silent] = [named((guard) => guard.held), named((guard) => guard.silent)];
    if (unconfirmed("stop").length) return ["bad", `Stop not yet confirmed by ${listed(unconfirmed("stop"))}.`];
    if (silent.length) return ["bad", `No answer from the guard of ${listed(silent)}.`];
    if (unconfirmed("release").length) return ["", `Release not confirmed by ${listed(unconfirmed("release"))}.`];
    if (held.length === count) return ["held", waiting ? "Waiting for Start." : `Stopped. Confirmed by ${count} of ${count} guards.`];
    return held.length ? ["held", `Held: ${listed(held)}.`] : ["", count > 1 ? `${count} robots are free to drive.` : "The robot is free to drive."];
  }
}
