// A map on a canvas, for the console, the phone's page and the reports' playback. Places are [x, y] in metres, y up.

const SIGMAS_FOR_95_PERCENT = 2.448;
const LONGEST_SCALE_BAR_PX = 110;
const SMALLEST_SPAN_M = 0.5;
const LARGEST_RADIUS_PX = 1e5;

// [left, bottom, right, top]
export function boundsOf(places) {
  const bounds = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of places) {
    bounds[0] = Math.min(bounds[0], x);
    bounds[1] = Math.min(bounds[1], y);
    bounds[2] = Math.max(bounds[2], x);
    bounds[3] = Math.max(bounds[3], y);
  }
  return bounds;
}

// The long and the short semi-axis of a position's 95% ellipse.
export function axesOf95Percent([xx, xy, yy]) {
  const [mean, half] = [(xx + yy) / 2, Math.hypot((xx - yy) / 2, xy)];
  return [mean + half, mean - half].map((variance) => SIGMAS_FOR_95_PERCENT * Math.sqrt(Math.max(variance, 0)));
}

export class MapCanvas {
  constructor(canvas) {
    this.canvas = canvas;
    this.pen = canvas.getContext("2d");
    this.view = { x: 0, y: 0, scale: 10 };
    this.scales = [1e-4, 2000];
    this.measure();
  }

  measure() {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  // Show the bounds on that share of the canvas.
  frame([left, bottom, right, top], share = 0.88) {
    this.measure();
    const [wide, high] = [right - left, top - bottom].map((span) => Math.max(span, SMALLEST_SPAN_M));
    const scale = share * Math.min(this.width / wide, this.height / high);
    this.view = { x: (left + right) / 2, y: (bottom + top) / 2, scale };
  }

  zoom(factor) {
    this.view.scale = Math.min(this.scales[1], Math.max(this.scales[0], this.view.scale * factor));
  }

  toScreen(x, y) {
    const { view } = this;
    return [this.width / 2 + (x - view.x) * view.scale, this.height / 2 - (y - view.y) * view.scale];
  }

  toMap(left, top) {
    const { view } = this;
    return [view.x + (left - this.width / 2) / view.scale, view.y - (top - this.height / 2) / view.scale];
  }

  clear() {
    this.measure();
    const { canvas, pen } = this;
    const [width, height] = [this.width, this.height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    Object.assign(pen, { font: "12px system-ui, sans-serif", lineJoin: "round", lineCap: "round" });
  }

  // Paint the pen's path. Widths and dashes are in pixels.
  paint({ fill, stroke, width = 1, dash = [], opacity = 1 }) {
    const { pen } = this;
    pen.globalAlpha = opacity;
    if (fill) {
      pen.fillStyle = fill;
      pen.fill();
    }
    if (stroke) {
      Object.assign(pen, { strokeStyle: stroke, lineWidth: width });
      pen.setLineDash(dash);
      pen.stroke();
      pen.setLineDash([]);
    }
    pen.globalAlpha = 1;
  }

  line(places, style) {
    this.pen.beginPath();
    for (const [x, y] of places) this.pen.lineTo(...this.toScreen(x, y));
    this.paint(style);
  }

  // The radius is in pixels.
  dots(places, radius, style) {
    this.pen.beginPath();
    for (const [x, y] of places) {
      const [left, top] = this.toScreen(x, y);
      this.pen.moveTo(left + radius, top);
      this.pen.arc(left, top, radius, 0, 2 * Math.PI);
    }
    this.paint(style);
  }

  // The 95% ellipse of a position's covariance.
  ellipse([x, y], [xx, xy, yy], colour) {
    const radii = axesOf95Percent([xx, xy, yy]).map((metres) => Math.min(LARGEST_RADIUS_PX, metres * this.view.scale));
    this.pen.beginPath();
    this.pen.ellipse(...this.toScreen(x, y), ...radii, -Math.atan2(2 * xy, xx - yy) / 2, 0, 2 * Math.PI);
    this.paint({ fill: colour, opacity: 0.13 });
    this.paint({ stroke: colour, opacity: 0.5 });
  }

  // Text beside a place, with a halo that keeps it readable over lines.
  label([x, y], text, colour, [right, down]) {
    const { pen } = this;
    const [left, top] = this.toScreen(x, y);
    Object.assign(pen, { fillStyle: colour, strokeStyle: "#fffc", lineWidth: 3 });
    pen.strokeText(text, left + right, top + down);
    pen.fillText(text, left + right, top + down);
  }

  scaleBar() {
    const { pen, view } = this;
    const decade = 10 ** Math.floor(Math.log10(LONGEST_SCALE_BAR_PX / view.scale));
    const metres = decade * ([5, 2].find((step) => step * decade * view.scale <= LONGEST_SCALE_BAR_PX) ?? 1);
    pen.fillStyle = "#3c4654";
    pen.fillRect(12, this.height - 12, metres * view.scale, 2);
    pen.fillText(`${+metres.toPrecision(1)} m`, 12, this.height - 17);
  }
}
