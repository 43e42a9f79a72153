// The floor plan on a canvas: pan, zoom, taps, and markers that glide to each new position. Metres, y up.

const GLIDE_S = 0.35;
const TAP_SLACK_PX = 8;
const SIGMAS_FOR_95_PERCENT = 2.448;

export class PlanView {
  constructor(canvas, onTap) {
    this.canvas = canvas;
    this.floor = null;
    this.picture = null;
    this.pin = null;
    this.markers = new Map();
    this.view = { x: 0, y: 0, scale: 10 };
    this.following = true;
    this.listen(onTap);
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
    const scale = 0.92 * Math.min(this.canvas.clientWidth / (right - left), this.canvas.clientHeight / (top - bottom));
    this.view = { x: (left + right) / 2, y: (bottom + top) / 2, scale };
  }

  zoom(factor) {
    this.view.scale = Math.min(400, Math.max(0.1, this.view.scale * factor));
  }

  toScreen(x, y) {
    const { view, canvas } = this;
    return [canvas.clientWidth / 2 + (x - view.x) * view.scale, canvas.clientHeight / 2 - (y - view.y) * view.scale];
  }

  toPlan(left, top) {
    const { view, canvas } = this;
    return [view.x + (left - canvas.clientWidth / 2) / view.scale, view.y - (top - canvas.clientHeight / 2) / view.scale];
  }

  showPhones(phones, chosen) {
    const markers = new Map();
    for (const { phone, position } of phones) {
      const [[xx, xy], [, yy]] = position.covariance;
      const { x, y, heading } = position;
      const goal = { x, y, xx, xy, yy, east: Math.cos(heading ?? 0), north: Math.sin(heading ?? 0) };
      const shown = this.markers.get(phone)?.shown ?? { ...goal };
      markers.set(phone, { shown, goal, chosen: phone === chosen, pointing: heading !== null });
    }
    this.markers = markers;
  }

  listen(onTap) {
    const pointers = new Map();
    let dragged = 0;
    const spread = () => {
      const [first, second] = pointers.values();
      return Math.hypot(first.offsetX - second.offsetX, first.offsetY - second.offsetY) || 1;
    };
    this.canvas.onpointerdown = (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, event);
      dragged = pointers.size > 1 ? Infinity : 0;
    };
    this.canvas.onpointermove = (event) => {
      const before = pointers.get(event.pointerId);
      if (!before) return;
      const spreadBefore = pointers.size === 2 && spread();
      pointers.set(event.pointerId, event);
      if (spreadBefore) this.zoom(spread() / spreadBefore);
      const [right, down] = [event.clientX - before.clientX, event.clientY - before.clientY];
      dragged += Math.hypot(right, down);
      if (dragged > TAP_SLACK_PX) {
        this.following = false;
        this.view.x -= right / this.view.scale / pointers.size;
        this.view.y += down / this.view.scale / pointers.size;
      }
    };
    this.canvas.onpointerup = (event) => {
      const tapped = pointers.delete(event.pointerId) && dragged <= TAP_SLACK_PX;
      if (tapped) onTap(...this.toPlan(event.offsetX, event.offsetY));
    };
    this.canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
    this.canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY / 500));
    };
  }

  glide(share) {
    for (const { shown, goal, chosen } of this.markers.values()) {
      for (const key in goal) shown[key] += share * (goal[key] - shown[key]);
      if (!chosen || !this.following) continue;
      for (const [axis, pixels] of [["x", this.canvas.clientWidth], ["y", this.canvas.clientHeight]]) {
        const slack = (0.42 * pixels) / this.view.scale;
        this.view[axis] = Math.min(shown[axis] + slack, Math.max(shown[axis] - slack, this.view[axis]));
      }
    }
  }

  draw() {
    const { canvas } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const pen = canvas.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, width, height);
    if (!this.floor) return;
    pen.font = "13px system-ui, sans-serif";
    pen.lineWidth = 1;
    pen.fillStyle = "#fff";
    pen.strokeStyle = "#556070";
    pen.fillRect(...this.rectangle(this.floor.bounds));
    if (this.picture && this.floor.picture_bounds) pen.drawImage(this.picture, ...this.rectangle(this.floor.picture_bounds));
    pen.strokeRect(...this.rectangle(this.floor.bounds));
    const radius = Math.min(4, Math.max(1.3, this.view.scale / 8));
    for (const spot of this.floor.spots) dot(pen, ...this.toScreen(...spot), radius, "#1e8449aa");
    if (this.pin) dot(pen, ...this.toScreen(...this.pin), 8, "#d68910");
    for (const [name, marker] of this.markers) this.drawMarker(pen, name, marker);
    this.drawScale(pen);
  }

  rectangle([left, bottom, right, top]) {
    return [...this.toScreen(left, top), (right - left) * this.view.scale, (top - bottom) * this.view.scale];
  }

  drawMarker(pen, name, { shown, chosen, pointing }) {
    const [left, top] = this.toScreen(shown.x, shown.y);
    const colour = chosen ? "#2467b3" : "#7d3c98";
    const [mean, half] = [(shown.xx + shown.yy) / 2, Math.hypot((shown.xx - shown.yy) / 2, shown.xy)];
    const pixels = (variance) => SIGMAS_FOR_95_PERCENT * Math.sqrt(Math.max(variance, 0)) * this.view.scale;
    const tilt = -Math.atan2(2 * shown.xy, shown.xx - shown.yy) / 2;
    pen.beginPath();
    pen.ellipse(left, top, pixels(mean + half), pixels(mean - half), tilt, 0, 2 * Math.PI);
    pen.fillStyle = `${colour}22`;
    pen.strokeStyle = `${colour}88`;
    pen.fill();
    pen.stroke();
    if (pointing) {
      const angle = -Math.atan2(shown.north, shown.east);
      pen.beginPath();
      pen.moveTo(left, top);
      pen.arc(left, top, 26, angle - 0.45, angle + 0.45);
      pen.fillStyle = `${colour}77`;
      pen.fill();
    }
    dot(pen, left, top, 10, "#fff");
    dot(pen, left, top, 7, colour);
    if (this.markers.size > 1) pen.fillText(name.slice(0, 16), left + 13, top - 10);
  }

  drawScale(pen) {
    const decade = 10 ** Math.floor(Math.log10(110 / this.view.scale));
    const metres = decade * ([5, 2].find((step) => step * decade * this.view.scale <= 110) ?? 1);
    pen.fillStyle = "#1c2430";
    pen.fillRect(12, this.canvas.clientHeight - 14, metres * this.view.scale, 3);
    pen.fillText(`${metres} m`, 12, this.canvas.clientHeight - 20);
  }
}

function dot(pen, left, top, radius, colour) {
  pen.beginPath();
  pen.arc(left, top, radius, 0, 2 * Math.PI);
  pen.fillStyle = colour;
  pen.fill();
}
