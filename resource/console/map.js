// The live map: scenery, marks, and bodies with their trails and ellipses.

import { byId, colourOf, element, fill } from "./dom.js";
import { MapCanvas, boundsOf } from "./drawing.js";
import { panAndZoom } from "./gestures.js";
import { Placing } from "./placing.js";

const TRAIL_POINTS = 400;
const MOST_LABELS = 12;
const SMALLEST_ROBOT_PX = 7;
const SMALLEST_VIEW_M = 4;
const SCALE_BAR_PX = 20;
const NAME_PX = 13;
const GREY = "#5b6675";
const BODY_LEGENDS = { pose: ["estimate", "rings"], track: ["track", "dots"], truth: ["truth", "truth"] };

export class LiveMap extends MapCanvas {
  trails = new Map();
  following = true;

  constructor(canvas, state, onPose) {
    super(canvas);
    this.state = state;
    this.placing = new Placing(this, onPose);
    panAndZoom(this, { onMove: () => (this.following = false) });
    for (const type of ["pointermove", "wheel"]) canvas.addEventListener(type, () => this.redraw());
    new ResizeObserver(() => this.redraw()).observe(canvas);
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
    for (const [topic, body] of bodies) this.drawTrail(topic, body);
    for (const [, body] of bodies) this.drawBody(body);
    this.nameBoxes = [];
    const named = new Set(bodies.filter(([, body]) => body.kind !== "truth").map(([, body]) => body.owner));
    for (const [topic, body] of bodies) if (body.kind !== "truth" || !named.has(body.owner)) this.drawName(topic, body);
    if (this.placing.arrow) this.drawPlacing();
    this.scaleBar();
    this.showLegend(bodies, marks);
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

  drawMark({ shape, size, points, owner, colour, labels = [] }) {
    const stroke = colour || colourOf(owner);
    if (shape === "dots") this.dots(points, size, { fill: stroke });
    else if (shape === "rings") this.dots(points, size, { stroke, width: 1.3 });
    else if (shape === "diamonds") for (const point of points) this.line(this.diamond(point, size), { fill: stroke });
    else this.line(points, { stroke, width: size, fill: shape === "area" && stroke, dash: shape === "dashes" ? [3 + size, 3 + 2 * size] : [] });
    if (labels.length <= MOST_LABELS) labels.forEach((label, i) => this.label(points[i], label, stroke, [size + 4, 4]));
  }

  diamond([x, y], pixels) {
    const reach = pixels / this.view.scale;
    return [[x + reach, y], [x, y + reach], [x - reach, y], [x, y - reach]];
  }

  drawTrail(topic, { kind, owner }) {
    const style = kind === "truth" ? { width: 5, opacity: 0.15 } : { width: 1.3, opacity: kind === "track" ? 0.4 : 0.8 };
    this.line(this.trails.get(topic)?.places ?? [], { stroke: colourOf(owner), ...style });
  }

  radiusOf({ kind, owner }) {
    const metres = Object.hasOwn(this.state.scenery.radii, owner) ? this.state.scenery.radii[owner] : 0;
    return kind === "track" ? 4 : Math.max(SMALLEST_ROBOT_PX, metres * this.view.scale);
  }

  drawBody(body) {
    const { kind, place, covariance, stale } = body;
    const [colour, radius] = [stale ? "#9aa3af" : colourOf(body.owner), this.radiusOf(body)];
    if (kind === "truth") return this.dots([place], radius + 2, { fill: colour, opacity: 0.2 });
    if (covariance) this.ellipse(place, covariance, colour);
    if (kind === "track") this.dots([place], radius, { fill: colour, stroke: "#fff" });
    else this.drawRobot(place, body.yaw, radius, colour);
  }

  drawRobot([x, y], yaw, radius, colour) {
    const toward = (turn, share) => [Math.cos, Math.sin].map((axis, i) => [x, y][i] + (axis(yaw + turn) * share * radius) / this.view.scale);
    this.dots([[x, y]], radius, { stroke: colour, width: 2 });
    this.line([toward(0, 1), toward(0.75, 0.5), toward(-0.75, 0.5)], { fill: colour });
    this.dots([[x, y]], 2, { fill: colour });
  }

  // In the first corner that no other name has taken.
  drawName(topic, body) {
    const name = body.owner === "/" ? topic.slice(1).replaceAll("_", " ") : body.owner;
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
    this.drawRobot(arrow[0], this.placing.pose().yaw ?? 0, this.radiusOf({ owner: robot }), colourOf(robot));
  }

  // What has once been drawn stays listed, or the legend would flicker with the detections.
  showLegend(bodies, marks) {
    this.legend ??= new Map();
    for (const [, { kind, covariance }] of bodies) {
      this.legend.set(BODY_LEGENDS[kind][0], [BODY_LEGENDS[kind][1], GREY]);
      if (covariance) this.legend.set("95% ellipse", ["ellipse", GREY]);
    }
    for (const { legend, shape, colour } of marks) this.legend.set(legend, [shape, colour || GREY]);
    fill(byId("legend"), [...this.legend].sort(), (entries) => entries.map(([name, [className, colour]]) => {
      const symbol = element("i", { className });
      symbol.style.color = colour;
      return element("li", {}, symbol, name);
    }));
  }
}
