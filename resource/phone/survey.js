// Recording and removing points. Every request names its tap or its point, so a repeat changes nothing more.

import { request } from "./server.js";

const WAITING_FOR_SCAN = 409;
const RETRY_MS = 1000;
const DOUBLE_TAP_MS = 1500;
const FINGER_PX = 24;

const named = ({ x, y }) => `${x.toFixed(1)}, ${y.toFixed(1)}`;
const pause = () => new Promise((resolve) => setTimeout(resolve, RETRY_MS));

export class Survey {
  // The area and floor on the screen.
  place = {};
  // Only the latest can be undone. It `waits` until the server has stored it.
  tap = null;
  picked = null;

  constructor(plan, { say, onChange }) {
    Object.assign(this, { plan, say, onChange });
  }

  show(place) {
    if (place.area === this.place.area && place.floor === this.place.floor) return;
    this.place = place;
    this.leave();
  }

  leave() {
    if (this.tap?.waits) this.abandon(this.tap);
    this.picked = null;
    this.changed();
  }

  changed() {
    const marked = this.tap?.waits ? this.tap : this.picked;
    this.plan.pin = marked && [marked.x, marked.y];
    this.onChange();
  }

  // What the one button beside the status does now, if anything.
  action(mode) {
    const { tap, picked, place } = this;
    if (mode === "remove" && picked) return { label: `Delete ${named(picked)}`, run: () => this.remove(picked) };
    if (mode !== "survey" || !tap || tap.area !== place.area || tap.floor !== place.floor) return null;
    return { label: `${tap.id ? "Undo" : "Cancel"} ${named(tap)}`, run: () => this.undo(tap) };
  }

  pixelsBetween(a, b) {
    return Math.hypot(a.x - b.x, a.y - b.y) * this.plan.view.scale;
  }

  async record(phone, x, y) {
    const before = this.tap;
    const isRepeat = before && (before.waits || Date.now() - before.time < DOUBLE_TAP_MS) && this.pixelsBetween(before, { x, y }) < FINGER_PX;
    if (isRepeat || !this.place.area) return;
    if (before?.waits) this.abandon(before);
    const content = { ...this.place, phone, x, y, tap: crypto.getRandomValues(new Uint32Array(2)).join("-") };
    const tap = (this.tap = { ...content, time: Date.now(), waits: true });
    this.plan.following = false;
    this.changed();
    while (tap.waits) {
      try {
        tap.id = (await request("POST", "fingerprints", content)).id;
        if (tap.waits) this.say(`recorded at ${named(tap)} m`);
        tap.waits = false;
      } catch (problem) {
        if (!tap.waits) break;
        this.say(problem.message);
        // Without an answer it may have been stored, which a repeat finds out.
        if (problem.status && problem.status !== WAITING_FOR_SCAN) [tap.waits, this.tap] = [false, null];
        else await pause();
      }
    }
    this.changed();
  }

  withdraw(tap) {
    tap.waits = false;
    return request("DELETE", "fingerprints", { area: tap.area, tap: tap.tap, ...(tap.id && { id: tap.id }) });
  }

  abandon(tap) {
    this.tap = null;
    this.withdraw(tap).catch((problem) => this.say(`the tap at ${named(tap)} may have been stored: ${problem.message}`));
  }

  // If it fails, the button stays, for the same tap.
  async undo(tap) {
    const done = tap.id ? `the fingerprint at ${named(tap)} was removed` : `cancelled; nothing is stored at ${named(tap)}`;
    await this.withdraw(tap);
    if (this.tap === tap) this.tap = null;
    this.say(done);
    this.changed();
  }

  pick(x, y) {
    const points = (this.plan.floor?.spots ?? []).map((spot) => ({ x: spot[0], y: spot[1] }));
    const distance = (point) => (point ? this.pixelsBetween(point, { x, y }) : FINGER_PX);
    const nearest = points.reduce((best, point) => (distance(point) < distance(best) ? point : best), null);
    this.picked = this.place.area && nearest ? { ...this.place, ...nearest } : null;
    this.say(this.picked ? "" : "there is no point there; tap a green dot");
    this.changed();
  }

  async remove(point) {
    await request("DELETE", "points", point);
    if (this.picked === point) this.picked = null;
    this.say(`the point at ${named(point)} was removed`);
    this.changed();
  }
}
