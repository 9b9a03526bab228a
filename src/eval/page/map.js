// The scene from above.

// Why a track is held back, in the order of `Doubt` in the tracker's judge.
const DOUBTS = ["fixed object", "duplicate", "weak", "in a wall"];
const TRAIL_SECONDS = 5;
// An ellipse this many standard deviations wide holds 95 % of a position's probability.
const SIGMAS = 2.45;
// An id switch is marked for this many seconds before and after it.
const SWITCH_SECONDS = 1;
// With more of them marked than this, only those of the selected track are labelled.
const FEW_SWITCHES = 4;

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

function drawDetector(pen, detector) {
  const row = rowAt(detector, state.time), [x, y] = toScreen(detector.x[row], detector.y[row]);
  const isSilent = !isHeard(detector, Math.max(state.time, detector.t[0]));
  if (shows("sensors")) drawSensor(pen, detector.colour, x, y, detector.yaw[row], isSilent);
  if (shows("views") && !isSilent) {
    pen.save();
    pen.translate(x, y);
    pen.rotate(-detector.yaw[row]);
    pen.scale(view.scale, -view.scale);
    pen.globalAlpha = 0.07;
    pen.fillStyle = detector.colour;
    pen.fill(detector.view);
    pen.restore();
  }
  for (const ends of shows("differences") ? disagreements(detector) : []) {
    const [cos, sin] = [Math.cos(detector.yaw[row]), Math.sin(detector.yaw[row])];
    const place = ([ahead, left]) => toScreen(detector.x[row] + ahead * cos - left * sin, detector.y[row] + ahead * sin + left * cos);
    drawDifference(pen, detector.colour, ...ends.map(place));
  }
  for (const object of shows("objects") ? detector.learnt.fixed_objects : []) {
    drawFixedObject(pen, detector.colour, ...toScreen(...object));
  }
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

const switchRadius = () => personRadius() + 14;

// The id switches that are marked, each with its place on the screen.
function switchesNow() {
  const near = state.set.switches.filter(({ time }) => shows("switches") && Math.abs(time - state.time) <= SWITCH_SECONDS);
  return near.map((one) => {
    const row = rowAt(one.to, one.time), [x, y] = toScreen(one.to.x[row], one.to.y[row]);
    return { ...one, x, y };
  });
}

function drawSwitches(pen) {
  const radius = switchRadius(), near = switchesNow();
  pen.font = "bold 12px system-ui, sans-serif";
  for (const { from, to, x, y } of near) {
    drawSwitch(pen, x, y, radius);
    if (near.length > FEW_SWITCHES && from !== state.selected && to !== state.selected) continue;
    const label = `${from.id} → ${to.id}`, { width } = pen.measureText(label);
    pen.fillStyle = ALERT;
    pen.fillRect(x - width / 2 - 3, y + radius + 2, width + 6, 15);
    write(pen, label, x, y + radius + 10, "center", "#fff");
  }
}

function drawMap() {
  const { pen, width, height } = surface($("map")), { time, selected } = state;
  if (!width || !height) return;
  aimView(width, height);
  drawGrid(pen);
  if (shows("heat")) drawHeat(pen);
  if (shows("walls")) drawWalls(pen);
  if (shows("areas")) drawAreas(pen);
  drawSketches(pen);
  for (const laser of lasers.filter(shows)) drawScan(pen, laser);
  const shown = detectors.filter((detector) => shows(detector) && detector.t.length);
  for (const detector of shown) drawDetector(pen, detector);
  if (shows("robot") && robot.t.length) {
    const row = rowAt(robot, time);
    drawRobot(pen, ...toScreen(robot.x[row], robot.y[row]), robot.yaw[row], 11);
  }
  for (const path of shows("truth") ? truth : []) {
    const place = placeAt(path, time);
    if (place) drawTruth(pen, ...toScreen(place.x, place.y), personRadius() + 3);
  }
  for (const { track, place } of shows("held") ? heldBackNow() : []) {
    const [x, y] = toScreen(place.x, place.y), radius = personRadius() + 3;
    drawHeldBack(pen, x, y, radius);
    if (track === selected) drawHeldBack(pen, x, y, radius + 5);
    write(pen, `${track.id} ${DOUBTS[track.held.doubt[place.row]]}`, x, y + radius + 12, "center", QUIET);
  }
  const people = shows("tracks") ? peopleNow() : [];
  pen.globalAlpha = 0.3;
  // The tracks that the selected one is linked with just now show where its person came from, or went.
  const links = selected?.links.filter((link) => Math.abs(link.time - time) <= TRAIL_SECONDS) ?? [];
  for (const track of new Set(selected ? [selected, ...links.flatMap(({ from, to }) => [from, to])] : [])) {
    const seconds = track === selected ? 60 : 2 * TRAIL_SECONDS;
    drawTrail(pen, track, time - seconds, time + seconds, track === selected ? 1 : 3);
  }
  pen.globalAlpha = 0.65;
  for (const { track } of shows("trails") ? people : []) drawTrail(pen, track, time - TRAIL_SECONDS, time, track === selected ? 3 : 1.5);
  pen.globalAlpha = 1;
  for (const { track, place } of people) drawPerson(pen, track, place, people.length < 80 || view.scale > 25);
  for (const detector of shown.filter((detector) => isHeard(detector, time))) {
    const row = rowAt(detector, time), { points, starts } = detector;
    for (let point = starts[row]; point < starts[row] + detector.count[row]; point++) {
      drawDetection(pen, detector, ...toScreen(points.x[point], points.y[point]));
    }
  }
  drawSwitches(pen);
  if (shows("heat")) drawHeatScale(pen);
}
