// How each thing looks. The map and its legend both draw with these, on a MapCanvas.

// Corners in pixels. No track is round, since robots and sensors are.
const TRACK_OUTLINES = [
  [[-4.5, -4.5], [4.5, -4.5], [4.5, 4.5], [-4.5, 4.5]],
  [[-6, -4], [6, -4], [0, 6.5]],
  [[-2, 2], [-2, 6], [2, 6], [2, 2], [6, 2], [6, -2], [2, -2], [2, -6], [-2, -6], [-2, -2], [-6, -2], [-6, 2]],
  [[-6, 4], [6, 4], [0, -6.5]],
];
const DIAMOND = [[1, 0], [0, 1], [-1, 0], [0, -1]];

function polygon(canvas, [x, y], corners, style) {
  const { scale } = canvas.view;
  canvas.line([...corners, corners[0]].map(([right, up]) => [x + right / scale, y + up / scale]), style);
}

export function drawMark(canvas, { shape, size, points }, colour) {
  const dash = { dashes: [3 + size, 3 + 2 * size], dotted: [0.1, 2 + size] }[shape];
  if (shape === "dots") canvas.dots(points, size, { fill: colour });
  else if (shape === "rings") canvas.dots(points, size, { stroke: colour, width: 1.3 });
  else if (shape === "diamonds") for (const point of points) polygon(canvas, point, DIAMOND.map(([x, y]) => [x * size, y * size]), { fill: colour });
  else canvas.line(points, { stroke: colour, width: size, fill: shape === "area" && colour, dash });
}

export function drawTrail(canvas, places, kind, colour) {
  const style = kind === "truth" ? { width: 5, opacity: 0.2 } : { width: 1.3, opacity: kind === "track" ? 0.5 : 0.8 };
  canvas.line(places, { stroke: colour, ...style });
}

export const drawTruth = (canvas, place, radius, colour) => canvas.dots([place], radius + 2, { fill: colour, opacity: 0.25 });

// Each `number` has its own outline, until there are more tracks than outlines.
export const drawTrack = (canvas, place, number, colour) => polygon(canvas, place, TRACK_OUTLINES[number % TRACK_OUTLINES.length], { fill: colour, stroke: "#fff" });

export function drawRobot(canvas, place, yaw, radius, colour) {
  const toward = (turn, share) => [Math.cos, Math.sin].map((axis) => axis(yaw + turn) * share * radius);
  canvas.dots([place], radius, { stroke: colour, width: 2 });
  polygon(canvas, place, [toward(0, 1), toward(0.75, 0.5), toward(-0.75, 0.5)], { fill: colour });
  canvas.dots([place], 2, { fill: colour });
}
