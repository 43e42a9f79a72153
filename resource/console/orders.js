// Stop and release, and what the guards answer.

import { byId, say, setText } from "./dom.js";
import { request } from "./link.js";

const MOST_NAMES = 4;
// The console waits 5 s for the guards.
const STOP_TIMEOUT_MS = 7000;

const listed = (names) => names.slice(0, MOST_NAMES).join(", ") + (names.length > MOST_NAMES ? ` and ${names.length - MOST_NAMES} more` : "");

export class Orders {
  constructor(link, driving) {
    Object.assign(this, { link, driving });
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
    const stop = (this.lastStop = { robot, outcome: "pending" });
    request("stop", { robot }, STOP_TIMEOUT_MS)
      .then(() => (stop.outcome = "delivered"), () => (stop.outcome = "failed"))
      .then(() => this.show());
    this.driving.letGo();
    this.show();
  }

  reset() {
    this.lastStop = null;
  }

  release(robot = "") {
    if (this.link.alive && this.link.send({ type: "release", robot, by_hand: this.driving.robot ?? "" })) this.reset();
    else say("nothing was released, since the link is lost");
  }

  show() {
    const guards = Object.entries(this.link.state.guards);
    const named = (test) => guards.filter(([robot, guard]) => test(guard, robot)).map(([robot]) => robot);
    const held = named((guard) => guard.held);
    const addressed = named((_, robot) => ["", robot].includes(this.lastStop?.robot));
    const allAreHeld = this.link.alive && addressed.length && addressed.every((robot) => held.includes(robot));
    if (allAreHeld && this.lastStop?.outcome === "failed") this.reset();
    const waiting = held.length > 0 && held.length === named((guard) => guard.state.includes("held until released")).length;
    const [kind, text] = this.summary(guards.length, named, waiting);
    setText(byId("confirmation"), text);
    byId("confirmation").className = kind;
    setText(byId("release"), waiting ? "Start" : "Release");
    const releasable = named((guard, robot) => guard.held || (guard.manual && robot !== this.driving.robot));
    byId("release").disabled = !this.link.alive || this.link.hasEnded || !releasable.length;
    byId("stop").disabled = this.link.hasEnded;
  }

  summary(count, named, waiting) {
    if (this.link.hasEnded) return ["", "No robot is left to stop."];
    const outcome = this.lastStop?.outcome;
    if (outcome === "failed" || (outcome === "pending" && !this.link.alive)) return ["bad", "The stop was not delivered. Use the robots' own buttons."];
    if (!this.link.alive) return ["", "The robots' state is unknown."];
    if (!count) return ["", outcome ? "No guard is heard yet. The stop is repeated until one answers." : "No guard is heard, so Stop reaches no robot."];
    const unconfirmed = (order) => named((guard) => guard.order === order && !guard.confirmed);
    const [held, silent] = [named((guard) => guard.held), named((guard) => guard.silent)];
    if (unconfirmed("stop").length) return ["bad", `Stop not yet confirmed by ${listed(unconfirmed("stop"))}.`];
    if (silent.length) return ["bad", `No answer from the guard of ${listed(silent)}.`];
    if (unconfirmed("release").length) return ["", `Release not confirmed by ${listed(unconfirmed("release"))}.`];
    if (held.length === count) return ["held", waiting ? "Waiting for Start." : `Stopped. Confirmed by ${count} of ${count} guards.`];
    return held.length ? ["held", `Held: ${listed(held)}.`] : ["", count > 1 ? `${count} robots are free to drive.` : "The robot is free to drive."];
  }
}
