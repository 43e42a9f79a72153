// Draws a report's playback. A report is one file, so this script follows the text of drawing.js in the same module.
// Samples are [time, x, y] and, for estimates, [.., xx, xy, yy].
for (const root of document.querySelectorAll(".playback:not(.drawn)")) {
  root.classList.add("drawn");
  const { paths, scenery, flashes, events, beacons, marks } = JSON.parse(root.querySelector("script").textContent);
  const [canvas, button, slider, readout] = ["canvas", "button", "input", "output"].map((tag) => root.querySelector(tag));
  const map = new MapCanvas(canvas);
  const LONGEST_PLAY_S = 20;
  const MOST_NAMED_BEACONS = 12;
  const [INK, GREY] = ["#333", "#999"];

  const [start, , end] = boundsOf(paths.flatMap((path) => path.samples));
  // A lost estimate must not shrink the picture, so the truth sets the view where there is one.
  const framing = paths.some((path) => path.truth) ? paths.filter((path) => path.truth) : paths;
  const places = framing.flatMap((path) => path.samples.map((s) => s.slice(1, 3))).concat(scenery.flatMap((s) => s.points), beacons.map(([place]) => place));
  const bounds = boundsOf(places);
  const latest = (rows, time) => rows.findLastIndex((row) => row[0] <= time + 1e-6);
  let playingSince = null;

  function drawPath({ samples, colour, truth }, time) {
    const now = latest(samples, time);
    if (now < 0) return;
    const [, x, y, ...covariance] = samples[now];
    const opacity = truth ? 0.35 : 1;
    map.line(samples.slice(0, now + 1).map((sample) => sample.slice(1, 3)), { stroke: colour, width: truth ? 4 : 1, opacity });
    map.dots([[x, y]], truth ? 9 : 3.5, { fill: colour, opacity });
    if (covariance.length) map.ellipse([x, y], covariance, colour);
  }

  function drawBeacon([[x, y], name]) {
    const corners = [[-5, -3.5], [5, -3.5], [0, 5.5]].map((corner) => corner.map((pixels) => pixels / map.view.scale));
    map.line(corners.map(([right, up]) => [x + right, y + up]), { fill: INK });
    if (beacons.length <= MOST_NAMED_BEACONS) map.label([x, y], name.slice(0, 16), INK, [7, -4]);
  }

  function drawMark({ place, name }) {
    map.dots([place], 14, { stroke: INK, width: 2 });
    map.label(place, name, INK, [-map.pen.measureText(name).width / 2, -19]);
  }

  function draw() {
    const time = start + ((end - start) * slider.value) / slider.max;
    map.frame(bounds);
    map.clear();
    for (const { points, joined } of scenery) {
      if (joined) map.line(points, { stroke: "#555" });
      else map.dots(points, 2.5, { fill: GREY });
    }
    beacons.forEach(drawBeacon);
    for (const { colour, moments } of flashes) map.dots(moments[latest(moments, time)]?.[1] ?? [], 4, { fill: colour });
    for (const path of paths) drawPath(path, time);
    marks.filter((mark) => mark.time <= time + 1e-3).forEach(drawMark);
    map.scaleBar();
    readout.textContent = `${(time - start).toFixed(1)} s ${events[latest(events, time)]?.[1] ?? ""}`.trim();
  }

  function pause() {
    playingSince = null;
    button.textContent = "Play";
  }

  const playTime = 1000 * Math.max(1, Math.min(end - start, LONGEST_PLAY_S));
  function advance() {
    if (playingSince === null) return;
    slider.value = (slider.max * (performance.now() - playingSince)) / playTime;
    draw();
    if (slider.value === slider.max) pause();
    else requestAnimationFrame(advance);
  }

  button.onclick = () => {
    if (playingSince !== null) return pause();
    playingSince = performance.now() - playTime * ((slider.value / slider.max) % 1);
    button.textContent = "Pause";
    advance();
  };
  slider.oninput = () => {
    pause();
    draw();
  };
  for (const { name, colour, truth } of paths) {
    const entry = root.querySelector(".legend").appendChild(document.createElement("span"));
    entry.textContent = name;
    entry.style.borderLeft = `${truth ? 12 : 3}px solid color-mix(in srgb, ${colour} ${truth ? 35 : 100}%, white)`;
  }
  const symbols = [
    ...beacons.slice(0, 1).map(() => ["▲", INK, "beacon"]),
    ...[...scenery, ...flashes].filter(({ name }) => name).map(({ name, colour }) => ["●", colour ?? GREY, name]),
    ...marks.map(({ name, time }) => ["◯", INK, `${name} at ${(time - start).toFixed(1)} s`]),
  ];
  for (const [symbol, colour, name] of symbols) {
    const sample = Object.assign(document.createElement("i"), { textContent: `${symbol} ` });
    sample.style.color = colour;
    root.querySelector(".legend").appendChild(document.createElement("span")).append(sample, name);
  }
  new ResizeObserver(draw).observe(canvas);
  draw();
}
