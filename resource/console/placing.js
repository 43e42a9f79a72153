// Setting a robot's pose: press where it is, and drag the way that it faces.

const SHORTEST_DRAG_PX = 10;

export class Placing {
  robot = null;
  arrow = null;

  // `onPose` gets the robot and {x, y, yaw}. Without a drag, the yaw is undefined.
  constructor(map, onPose) {
    this.map = map;
    const placeOf = (event) => map.toMap(event.offsetX, event.offsetY);
    // Before the map's own handlers, which would pan it.
    const on = (type, handle) => map.canvas.addEventListener(type, (event) => {
      if (!this.robot) return;
      event.stopImmediatePropagation();
      handle(event);
      map.redraw();
    }, { capture: true });
    on("pointerdown", (event) => {
      map.canvas.setPointerCapture(event.pointerId);
      this.arrow = [placeOf(event), placeOf(event)];
    });
    on("pointermove", (event) => this.arrow && (this.arrow[1] = placeOf(event)));
    on("pointercancel", () => (this.arrow = null));
    on("pointerup", () => this.arrow && onPose(this.robot, this.pose()));
  }

  choose(robot) {
    Object.assign(this, { robot, arrow: null });
    this.map.canvas.classList.toggle("placing", Boolean(robot));
  }

  pose() {
    const [[x, y], [endX, endY]] = this.arrow;
    const dragged = Math.hypot(endX - x, endY - y) * this.map.view.scale >= SHORTEST_DRAG_PX;
    return { x, y, yaw: dragged ? Math.atan2(endY - y, endX - x) : undefined };
  }
}
