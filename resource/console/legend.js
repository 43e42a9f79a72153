// The map's legend. What has once been drawn stays listed, or it would flicker with the detections.

import { byId, element, fill } from "./dom.js";
import { MapCanvas } from "./drawing.js";
import { drawMark, drawRobot, drawTrack, drawTrail, drawTruth } from "./symbols.js";

const GREY = "#5b6675";
const CENTRE = [0, 0];
const STROKE = [[-10, 0], [10, 0]];
const SAMPLES = { dots: [CENTRE], rings: [CENTRE], diamonds: [CENTRE], area: [[-5, -5], [5, -5], [5, 5], [-5, 5], [-5, -5]] };

// One unit is one pixel.
class Swatch extends MapCanvas {
  view = { x: 0, y: 0, scale: 1 };

  measure() {
    [this.width, this.height] = [24, 16];
  }
}

export class Legend {
  entries = new Map();

  add(name, colour, draw) {
    this.entries.set(name, { colour, draw });
  }

  addMark(mark) {
    this.add(mark.legend, mark.colour || GREY, (swatch, colour) => drawMark(swatch, { ...mark, points: SAMPLES[mark.shape] ?? STROKE }, colour));
  }

  addTrack(name, number, colour) {
    this.add(name, colour, (swatch) => drawTrack(swatch, CENTRE, number, colour));
  }

  addBody({ kind, covariance }) {
    if (kind === "truth") this.add("truth", GREY, (swatch) => drawTruth(swatch, CENTRE, 5, GREY));
    if (kind === "pose") this.add("estimate", GREY, (swatch) => drawRobot(swatch, CENTRE, 0, 6.5, GREY));
    if (covariance) this.add("95% ellipse", GREY, (swatch) => swatch.ellipse(CENTRE, [18, 0, 5], GREY));
    this.add(kind === "truth" ? "true trail" : "estimated trail", GREY, (swatch) => drawTrail(swatch, STROKE, kind === "truth" ? kind : "pose", GREY));
  }

  show() {
    const listed = [...this.entries].map(([name, { colour }]) => [name, colour]).sort();
    fill(byId("legend"), listed, () => listed.map(([name, colour]) => {
      const swatch = new Swatch(element("canvas"));
      swatch.clear();
      this.entries.get(name).draw(swatch, colour);
      return element("li", {}, swatch.canvas, name);
    }));
  }
}
