// Draws the playback that this script stands in. Samples are [time, x, y] and, for estimates, [.., xx, xy, yy].
(() => {
  const root = document.currentScript.parentElement;
  const { paths, scenery, flashes, events } = JSON.parse(root.querySelector("script").textContent);
  const [canvas, button, slider, readout] = ["canvas", "button", "input", "output"].map((tag) => root.querySelector(tag));
  const pen = canvas.getContext("2d");
  const LONGEST_PLAY_S = 20;
  const SIGMAS_95 = 2.448;

  const span = (values) => values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]);
  const [start, end] = span(paths.flatMap((path) => path.samples.map((sample) => sample[0])));
  // A lost estimate must not shrink the picture, so the truth sets the view where there is one.
  const framing = paths.some((path) => path.truth) ? paths.filter((path) => path.truth) : paths;
  const places = framing.flatMap((path) => path.samples.map((s) => s.slice(1, 3))).concat(...scenery.map((s) => s.points));
  const [[left, right], [bottom, top]] = [0, 1].map((axis) => span(places.map((place) => place[axis])));
  const latest = (rows, time) => rows.findLastIndex((row) => row[0] <= time + 1e-6);
  let scale = 1;
  let playingSince = null;

  const toScreen = (x, y) => [
    canvas.clientWidth / 2 + (x - (left + right) / 2) * scale,
    canvas.clientHeight / 2 - (y - (bottom + top) / 2) * scale,
  ];

  function line(points, colour, width) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(...toScreen(x, y));
    pen.stroke();
  }

  function oval([x, y], colour, long, short = long, angle = 0) {
    pen.fillStyle = colour;
    pen.beginPath();
    pen.ellipse(...toScreen(x, y), long, short, -angle, 0, 2 * Math.PI);
    pen.fill();
  }

  function drawPath({ samples, colour, truth }, time) {
    const now = latest(samples, time);
    if (now < 0) return;
    const [, x, y, xx, xy, yy] = samples[now];
    pen.globalAlpha = truth ? 0.35 : 1;
    line(samples.slice(0, now + 1).map((sample) => sample.slice(1, 3)), colour, truth ? 4 : 1);
    oval([x, y], colour, truth ? 9 : 3.5);
    if (xx !== undefined) {
      const spread = Math.hypot((xx - yy) / 2, xy);
      const [long, short] = [spread, -spread].map((s) => SIGMAS_95 * scale * Math.sqrt(Math.max(0, (xx + yy) / 2 + s)));
      pen.globalAlpha = 0.15;
      oval([x, y], colour, long, short, Math.atan2(2 * xy, xx - yy) / 2);
    }
    pen.globalAlpha = 1;
  }

  function drawScaleBar() {
    const metres = 10 ** Math.floor(Math.log10(canvas.clientWidth / 4 / scale));
    Object.assign(pen, { fillStyle: "#444", font: "12px system-ui" });
    pen.fillRect(10, canvas.clientHeight - 10, metres * scale, 2);
    pen.fillText(`${+metres.toPrecision(1)} m`, 10, canvas.clientHeight - 15);
  }

  function draw() {
    const time = start + ((end - start) * slider.value) / slider.max;
    [canvas.width, canvas.height] = [canvas.clientWidth, canvas.clientHeight].map((size) => size * devicePixelRatio);
    pen.scale(devicePixelRatio, devicePixelRatio);
    scale = 0.88 * Math.min(canvas.clientWidth / Math.max(right - left, 0.5), canvas.clientHeight / Math.max(top - bottom, 0.5));
    for (const { points, joined } of scenery) {
      if (joined) line(points, "#555", 1);
      else points.forEach((point) => oval(point, "#bbb", 2.5));
    }
    for (const { colour, moments } of flashes) moments[latest(moments, time)]?.[1].forEach((point) => oval(point, colour, 4));
    for (const path of paths) drawPath(path, time);
    drawScaleBar();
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
  new ResizeObserver(draw).observe(canvas);
  draw();
})();
