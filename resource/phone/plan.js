// The floor plan on a canvas: pan, zoom, taps, and markers that glide to each new position. Metres, y up.

import { MapCanvas } from "./drawing.js";
import { panAndZoom } from "./gestures.js";

export const SILENT_S = 45;
const GLIDE_S = 0.35;

export class PlanView extends MapCanvas {
  constructor(canvas, onTap) {
    super(canvas);
    this.scales = [0.1, 400];
    this.floor = null;
    this.picture = null;
    this.pin = null;
    this.isStale = false;
    this.markers = new Map();
    this.following = true;
    panAndZoom(this, { onTap, onMove: () => (this.following = false) });
    let last = 0;
    const frame = (time) => {
      this.glide(1 - Math.exp((last - time) / 1000 / GLIDE_S));
      last = time;
      this.draw();
      requestAnimationFrame(frame);
    };
    requestAnimationFrame(frame);
  }

  // A large plan opens on its surveyed part.
  fit() {
    this.following = true;
    if (!this.floor) return;
    let [left, bottom, right, top] = this.floor.bounds;
    if (this.floor.spots.length) {
      const xs = this.floor.spots.map((spot) => spot[0]);
      const ys = this.floor.spots.map((spot) => spot[1]);
      [left, right] = [Math.max(left, Math.min(...xs) - 15), Math.min(right, Math.max(...xs) + 15)];
      [bottom, top] = [Math.max(bottom, Math.min(...ys) - 15), Math.min(top, Math.max(...ys) + 15)];
    }
    this.frame([left, bottom, right, top], 0.92);
  }

  showPhones(phones, chosen) {
    const markers = new Map();
    for (const { phone, position, silent_s } of phones) {
      const [[xx, xy], [, yy]] = position.covariance;
      const { x, y, heading } = position;
      const goal = { x, y, xx, xy, yy, east: Math.cos(heading ?? 0), north: Math.sin(heading ?? 0) };
      const shown = this.markers.get(phone)?.shown ?? { ...goal };
      markers.set(phone, { shown, goal, chosen: phone === chosen, pointing: heading !== null, silent: silent_s > SILENT_S });
    }
    this.markers = markers;
  }

  glide(share) {
    for (const { shown, goal, chosen } of this.markers.values()) {
      for (const key in goal) shown[key] += share * (goal[key] - shown[key]);
      if (!chosen || !this.following) continue;
      for (const [axis, pixels] of [["x", this.width], ["y", this.height]]) {
        const slack = (0.42 * pixels) / this.view.scale;
        this.view[axis] = Math.min(shown[axis] + slack, Math.max(shown[axis] - slack, this.view[axis]));
      }
    }
  }

  draw() {
    const { pen } = this;
    this.clear();
    if (!this.floor) return;
    pen.lineWidth = 1;
    pen.fillStyle = "#fff";
    pen.strokeStyle = "#556070";
    pen.fillRect(...this.rectangle(this.floor.bounds));
    if (this.picture && this.floor.picture_bounds) pen.drawImage(this.picture, ...this.rectangle(this.floor.picture_bounds));
    pen.strokeRect(...this.rectangle(this.floor.bounds));
    const radius = Math.min(4, Math.max(1.3, this.view.scale / 8));
    this.dots(this.floor.spots, radius, { fill: "#1e8449aa" });
    if (this.pin) this.dots([this.pin], 8, { fill: "#d68910" });
    for (const [name, marker] of this.markers) this.drawMarker(name, marker);
    this.scaleBar();
  }

  rectangle([left, bottom, right, top]) {
    return [...this.toScreen(left, top), (right - left) * this.view.scale, (top - bottom) * this.view.scale];
  }

  drawMarker(name, { shown, chosen, pointing, silent }) {
    const place = [shown.x, shown.y];
    const colour = silent || this.isStale ? "#8a949f" : chosen ? "#2467b3" : "#7d3c98";
    this.ellipse(place, [shown.xx, shown.xy, shown.yy], colour);
    if (pointing) {
      const [centre, angle] = [this.toScreen(...place), -Math.atan2(shown.north, shown.east)];
      this.pen.beginPath();
      this.pen.moveTo(...centre);
      this.pen.arc(...centre, 26, angle - 0.45, angle + 0.45);
      this.paint({ fill: `${colour}77` });
    }
    this.dots([place], 10, { fill: "#fff" });
    this.dots([place], 7, { fill: colour });
    if (this.markers.size > 1) this.label(place, name.slice(0, 16), colour, [13, -10]);
  }
}
