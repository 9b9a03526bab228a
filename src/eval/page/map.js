// The scene from above.

const TRAIL_SECONDS = 5;
// An ellipse this many standard deviations wide holds 95 % of a position's probability.
const SIGMAS = 2.45;
const view = { x: 0, y: 0, scale: 40, width: 0, height: 0, isFitted: true };
const toScreen = (x, y) => [view.width / 2 + (x - view.x) * view.scale, view.height / 2 - (y - view.y) * view.scale];

// The box around all but the strays of the people, or else of the detections, and the sensors.
const extent = ["x", "y"].map((axis) => {
  const sources = tracks.length + truth.length ? [...tracks, ...truth] : detectors.map((d) => d.points);
  const stride = Math.ceil(sources.reduce((sum, source) => sum + source.x.length, 1) / 50000);
  const values = Float64Array.from(sources.flatMap((s) => [...s[axis].filter((_, row) => row % stride === 0)])).sort();
  const stray = Math.floor(values.length / 500);
  let [low, high] = values.length ? [values[stray], values.at(-1 - stray)] : [-2, 2];
  const reach = Math.max(10, high - low) / 2, [least, most] = [low - reach, high + reach];
  for (const detector of detectors) {
    for (const value of detector[axis]) {
      if (value > least && value < most) low = Math.min(low, value), high = Math.max(high, value);
    }
  }
  for (const point of areas.flatMap((area) => outlineAt(area, 0))) {
    const value = point["xy".indexOf(axis)];
    if (value > least && value < most) low = Math.min(low, value), high = Math.max(high, value);
  }
  return { middle: (low + high) / 2, size: high - low + 2 };
});

for (const detector of detectors) {
  detector.view = new Path2D();
  eachCell(detector.learnt, (cell, chance) => {
    if (chance > detector.learnt.detection_probability / 2) detector.view.addPath(cell);
  });
}

function drawGrid(pen) {
  const step = roundStep(55 / view.scale);
  const lines = (middle, pixels) => {
    const first = Math.ceil((middle - pixels / 2 / view.scale) / step);
    return Array.from({ length: pixels / view.scale / step + 1 }, (_, index) => (first + index) * step);
  };
  for (const value of lines(view.x, view.width)) {
    const [x] = toScreen(value, 0);
    polyline(pen, [[x, 0], [x, view.height]], RULE);
    if (x > 50) write(pen, trimmed(value), x + 3, view.height - 9);
  }
  for (const value of lines(view.y, view.height)) {
    const [, y] = toScreen(0, value);
    polyline(pen, [[0, y], [view.width, y]], RULE);
    if (y > 36 && y < view.height - 16) write(pen, trimmed(value), 4, y - 7);
  }
  write(pen, `metres in ${data.frame}: x →, y ↑     stamp ${(Number(data.start) + state.time).toFixed(2)}`, 6, 13);
}

// Each detector has a shape as well as a colour.
function drawDetection(pen, detector, x, y) {
  const corners = [4, 3, 4, 3, 6][detector.index % 5], turn = [0, -0.25, 0.125, 0.25, 0][detector.index % 5];
  pen.beginPath();
  for (let corner = 0; corner < corners; corner++) {
    const angle = (turn + corner / corners) * TAU;
    pen.lineTo(x + 5 * Math.cos(angle), y + 5 * Math.sin(angle));
  }
  pen.closePath();
  pen.strokeStyle = "#fff";
  pen.lineWidth = 2;
  pen.stroke();
  pen.fillStyle = detector.colour;
  pen.fill();
}

function drawFixedObject(pen, colour, x, y) {
  polyline(pen, [[x - 5, y - 5], [x + 5, y + 5], [x, y], [x + 5, y - 5], [x - 5, y + 5]], colour, 2);
}

function drawTruth(pen, x, y, radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, TAU);
  pen.fillStyle = "#1c233026";
  pen.fill();
}

function drawHeldBack(pen, x, y, radius) {
  pen.beginPath();
  pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
  pen.strokeStyle = "#5b657780";
  pen.lineWidth = 1.5;
  pen.stroke();
}

function drawSensor(pen, detector, row) {
  pen.save();
  pen.translate(...toScreen(detector.x[row], detector.y[row]));
  pen.rotate(-detector.yaw[row]);
  pen.fillStyle = detector.colour;
  pen.fill(new Path2D("M11 0 L-7 7 L-3 0 L-7 -7 Z"));
  if (shows("views")) {
    pen.scale(view.scale, -view.scale);
    pen.globalAlpha = 0.07;
    pen.fill(detector.view);
  }
  pen.restore();
}

function drawTrail(pen, track, from, to, width) {
  pen.beginPath();
  const first = Math.max(0, latest(track.t, from));
  for (let row = first, last = latest(track.t, to); row <= last; row++) {
    const isBreak = row === first || track.t[row] - track.t[row - 1] > track.gap;
    pen[isBreak ? "moveTo" : "lineTo"](...toScreen(track.x[row], track.y[row]));
  }
  pen.strokeStyle = track.colour;
  pen.lineWidth = width;
  pen.stroke();
}

const personRadius = () => Math.max(3, Math.min(0.22 * view.scale, 22));

function drawPerson(pen, track, place, isLabelled) {
  const [x, y] = toScreen(place.x, place.y), { row } = place, radius = personRadius();
  if (shows("uncertainty")) {
    const [major, minor] = [track.major, track.minor].map((axis) => axis[row] * SIGMAS * view.scale);
    pen.beginPath();
    pen.ellipse(x, y, major, minor, -track.tilt[row], 0, TAU);
    pen.fillStyle = track.colour;
    pen.globalAlpha = 0.18;
    pen.fill();
    pen.globalAlpha = 1;
  }
  if (track === state.selected) {
    pen.beginPath();
    pen.arc(x, y, radius + 7, 0, TAU);
    pen.strokeStyle = INK;
    pen.lineWidth = 2;
    pen.stroke();
  }
  const speed = Math.hypot(track.vx[row], track.vy[row]), heading = Math.atan2(-track.vy[row], track.vx[row]);
  if (speed > 0.05) {
    const along = (length, turn = 0, [fromX, fromY] = [x, y]) =>
      [fromX + length * Math.cos(heading + turn), fromY + length * Math.sin(heading + turn)];
    const tip = along(radius + speed * view.scale / 2);
    polyline(pen, [along(radius), tip, along(5, 2.6, tip), tip, along(5, -2.6, tip)], track.colour, 1.5);
  }
  pen.beginPath();
  pen.arc(x, y, radius, 0, TAU);
  pen.setLineDash(track.seen[row] ? [] : [2, 5]);
  pen.strokeStyle = track.colour;
  pen.lineWidth = 2;
  pen.stroke();
  pen.setLineDash([]);
  if (isLabelled || track === state.selected) {
    const label = track.name ? `${track.id} ${track.name}` : String(track.id);
    pen.font = "bold 12px system-ui, sans-serif";
    write(pen, label, x, y - radius - (track === state.selected ? 16 : 8), "center", track.colour);
  }
}

function peopleNow() {
  return tracks.flatMap((track) => {
    const place = placeAt(track, state.time);
    return place ? [{ track, place }] : [];
  });
}

function aimView() {
  if (view.isFitted) {
    [view.x, view.y] = extent.map((axis) => axis.middle);
    view.scale = Math.min(view.width / extent[0].size, view.height / extent[1].size);
  }
  if ($("follow").checked) {
    const sensor = detectors.find((detector) => detector.t.length);
    const row = sensor && Math.max(0, latest(sensor.t, state.time));
    const target = state.selected ? placeAt(state.selected, state.time) : sensor && { x: sensor.x[row], y: sensor.y[row] };
    if (target) view.x = target.x, view.y = target.y;
  }
}

function drawMap() {
  const { pen, width, height } = surface($("map")), { time, selected } = state;
  if (!width || !height) return;
  Object.assign(view, { width, height });
  aimView();
  drawGrid(pen);
  if (shows("heat")) drawHeat(pen);
  if (shows("areas")) drawAreas(pen);
  const shown = detectors.filter((detector) => shows(detector) && detector.t.length);
  for (const detector of shown) {
    drawSensor(pen, detector, Math.max(0, latest(detector.t, time)));
    for (const object of shows("objects") ? detector.learnt.fixed_objects : []) {
      drawFixedObject(pen, detector.colour, ...toScreen(...object));
    }
  }
  for (const [layer, paths, draw] of [["truth", truth, drawTruth], ["held", heldBack, drawHeldBack]]) {
    for (const path of shows(layer) ? paths : []) {
      const place = placeAt(path, time);
      if (place) draw(pen, ...toScreen(place.x, place.y), personRadius() + 3);
    }
  }
  const people = shows("tracks") ? peopleNow() : [];
  pen.globalAlpha = 0.3;
  if (selected) drawTrail(pen, selected, time - 60, time + 60, 1);
  pen.globalAlpha = 0.65;
  for (const { track } of shows("trails") ? people : []) drawTrail(pen, track, time - TRAIL_SECONDS, time, track === selected ? 3 : 1.5);
  pen.globalAlpha = 1;
  for (const { track, place } of people) drawPerson(pen, track, place, people.length < 80 || view.scale > 25);
  for (const detector of shown) {
    const row = latest(detector.t, time + 1e-6), { points, starts } = detector;
    if (row < 0 || time - detector.t[row] > detector.gap) continue;
    for (let point = starts[row]; point < starts[row] + detector.count[row]; point++) {
      drawDetection(pen, detector, ...toScreen(points.x[point], points.y[point]));
    }
  }
}

function personUnder(event) {
  let nearest = null, least = personRadius() + 8;
  for (const { track, place } of shows("tracks") ? peopleNow() : []) {
    const [x, y] = toScreen(place.x, place.y), distance = Math.hypot(x - event.offsetX, y - event.offsetY);
    if (distance < least) nearest = track, least = distance;
  }
  return nearest;
}

// Keeps the place under the pixel (x, y) where it is.
function zoomMap(factor, x = view.width / 2, y = view.height / 2) {
  const scale = Math.min(2000, Math.max(1e-5, view.scale * factor)), shift = 1 / view.scale - 1 / scale;
  view.x += (x - view.width / 2) * shift;
  view.y -= (y - view.height / 2) * shift;
  Object.assign(view, { scale, isFitted: false });
  redraw();
}

function connectMap() {
  const canvas = $("map");
  let press = null;
  canvas.onpointerdown = (event) => {
    press = { x: event.clientX, y: event.clientY, viewX: view.x, viewY: view.y, isDrag: false };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    canvas.style.cursor = press ? "grabbing" : personUnder(event) ? "pointer" : "grab";
    if (!press) return;
    const right = event.clientX - press.x, down = event.clientY - press.y;
    if (!(press.isDrag ||= Math.hypot(right, down) > 4)) return;
    Object.assign(view, { x: press.viewX - right / view.scale, y: press.viewY + down / view.scale, isFitted: false });
    $("follow").checked = false;
    redraw();
  };
  canvas.onpointerup = (event) => {
    if (press && !press.isDrag) select(personUnder(event));
    press = null;
  };
  canvas.onpointercancel = () => press = null;
  // A plain wheel scrolls the page. A pinch arrives as a wheel with the control key.
  canvas.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoomMap(wheelFactor(event), event.offsetX, event.offsetY);
  };
  $("map-in").onclick = () => zoomMap(1.5);
  $("map-out").onclick = () => zoomMap(1 / 1.5);
  $("follow").onchange = redraw;
  $("fit").onclick = () => {
    view.isFitted = true;
    $("follow").checked = false;
    redraw();
  };
}

const wheelFactor = (event) => Math.exp(-Math.max(-30, Math.min(30, event.deltaY)) / 100);
