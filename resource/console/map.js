// The live map: scenery, marks, and bodies with their trails and ellipses.

import { byId, colourOf, nameOfTopic } from "./dom.js";
import { MapCanvas, boundsOf } from "./drawing.js";
import { panAndZoom } from "./gestures.js";
import { Legend } from "./legend.js";
import { Placing } from "./placing.js";
import { drawMark, drawRobot, drawTrack, drawTrail, drawTruth } from "./symbols.js";

const TRAIL_POINTS = 400;
const MOST_LABELS = 12;
const SMALLEST_ROBOT_PX = 7;
const SMALLEST_VIEW_M = 4;
const SCALE_BAR_PX = 20;
const NAME_PX = 13;

export class LiveMap extends MapCanvas {
  constructor(canvas, state, onPose) {
    super(canvas);
    this.state = state;
    this.placing = new Placing(this, onPose);
    this.reset();
    panAndZoom(this, { onMove: () => (this.following = false) });
    for (const type of ["pointermove", "wheel"]) canvas.addEventListener(type, () => this.redraw());
    new ResizeObserver(() => this.redraw()).observe(canvas);
  }

  reset() {
    Object.assign(this, { trails: new Map(), tracks: [], legend: new Legend(), following: true });
    this.placing.choose(null);
  }

  zoom(factor) {
    this.following = false;
    super.zoom(factor);
    this.redraw();
  }

  fit() {
    this.following = true;
    this.redraw();
  }

  extendTrails() {
    const { bodies } = this.state.frame;
    for (const topic of this.trails.keys()) if (!Object.hasOwn(bodies, topic)) this.trails.delete(topic);
    for (const [topic, { place, time }] of Object.entries(bodies)) {
      const trail = this.trails.get(topic);
      // Time that runs backwards is a new run.
      if (!trail || time < trail.time - 1) this.trails.set(topic, { time, places: [place] });
      else if (String(place) !== String(trail.places.at(-1))) Object.assign(trail, { time, places: [...trail.places.slice(-TRAIL_POINTS), place] });
    }
  }

  redraw() {
    this.pending ||= requestAnimationFrame(() => {
      this.pending = 0;
      this.draw();
    });
  }

  draw() {
    const { frame, scenery } = this.state;
    const [bodies, marks] = [Object.entries(frame.bodies), [...scenery.marks, ...frame.marks]];
    if (this.following && !this.placing.arrow) {
      this.frame(this.bounds(bodies), Math.min(0.88, 1 - (3 * SCALE_BAR_PX) / this.canvas.clientHeight));
      this.view.y -= SCALE_BAR_PX / 2 / this.view.scale;
    }
    byId("zoom-fit").disabled = this.following;
    this.clear();
    for (const mark of marks) this.drawMark(mark);
    for (const [topic, body] of bodies) drawTrail(this, this.trails.get(topic)?.places ?? [], body.kind, colourOf(body.owner));
    for (const [topic, body] of bodies) this.drawBody(topic, body);
    this.nameBoxes = [];
    const named = new Set(bodies.filter(([, body]) => body.kind !== "truth").map(([, body]) => body.owner));
    for (const [topic, body] of bodies) if (body.kind !== "truth" || !named.has(body.owner)) this.drawName(topic, body);
    if (this.placing.arrow) this.drawPlacing();
    this.scaleBar();
    this.legend.show();
  }

  // A lost estimate must not shrink the picture, so the truth sets the view where there is one.
  bounds(bodies) {
    const truths = bodies.filter(([, body]) => body.kind === "truth");
    const moving = (truths.length ? truths : bodies).flatMap(([topic]) => this.trails.get(topic)?.places ?? []);
    const places = [...this.state.scenery.marks.flatMap((mark) => mark.points), ...moving];
    const [left, bottom, right, top] = boundsOf(places.length ? places : [[0, 0]]);
    const [wider, higher] = [right - left, top - bottom].map((span) => Math.max(0, SMALLEST_VIEW_M - span) / 2);
    return [left - wider, bottom - higher, right + wider, top + higher];
  }

  drawMark(mark) {
    const { size, points, owner, labels = [] } = mark;
    const colour = mark.colour || colourOf(owner);
    drawMark(this, mark, colour);
    if (labels.length <= MOST_LABELS) labels.forEach((label, i) => this.label(points[i], label, colour, [size + 4, 4]));
    if (points.length) this.legend.addMark(mark);
  }

  radiusOf({ kind, owner }) {
    const metres = Object.hasOwn(this.state.scenery.radii, owner) ? this.state.scenery.radii[owner] : 0;
    return kind === "track" ? 6 : Math.max(SMALLEST_ROBOT_PX, metres * this.view.scale);
  }

  drawBody(topic, body) {
    const { kind, place, covariance, stale } = body;
    const [colour, radius] = [stale ? "#9aa3af" : colourOf(body.owner), this.radiusOf(body)];
    this.legend.addBody(body);
    if (kind === "truth") return drawTruth(this, place, radius, colour);
    if (covariance) this.ellipse(place, covariance, colour);
    if (kind === "pose") return drawRobot(this, place, body.yaw, radius, colour);
    if (!this.tracks.includes(topic)) this.tracks.push(topic);
    drawTrack(this, place, this.tracks.indexOf(topic), colour);
    this.legend.addTrack(nameOfTopic(topic), this.tracks.indexOf(topic), colourOf(body.owner));
  }

  // In the first corner that no other name has taken.
  drawName(topic, body) {
    const name = body.owner === "/" || body.kind === "track" ? nameOfTopic(topic) : body.owner;
    const [[left, top], length] = [this.toScreen(...body.place), this.pen.measureText(name).width];
    const gap = 0.75 * this.radiusOf(body) + 5;
    const corners = [gap, -gap - length].flatMap((right) => [[right, -gap], [right, gap + NAME_PX / 2]]);
    const corner = corners.find(([right, down]) => {
      const [from, to] = [left + right, left + right + length];
      const overlaps = ([otherFrom, otherTo, line]) => from < otherTo && otherFrom < to && Math.abs(top + down - line) < NAME_PX;
      return from >= 0 && to <= this.width && !this.nameBoxes.some(overlaps);
    });
    if (!corner) return;
    this.nameBoxes.push([left + corner[0], left + corner[0] + length, top + corner[1]]);
    this.label(body.place, name, colourOf(body.owner), corner);
  }

  drawPlacing() {
    const { robot, arrow } = this.placing;
    this.line(arrow, { stroke: colourOf(robot), width: 2, dash: [4, 5] });
    drawRobot(this, arrow[0], this.placing.pose().yaw ?? 0, this.radiusOf({ owner: robot }), colourOf(robot));
  }
}
