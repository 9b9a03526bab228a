// The recording, unpacked, and what is being looked at. Times are seconds from its start.

const data = JSON.parse($("data").textContent);
const DETECTOR_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#b8860b", "#56b4e9"];

// The reverse of strip.rs: one array for each named column, divided by its scale.
function unpack(text, scales) {
  const names = Object.keys(scales), sums = names.map(() => 0), columns = names.map(() => []);
  let value = 0, weight = 1, column = 0;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i), digit = code === 33 ? 29 : code - 63;
    value += (digit & 31) * weight;
    weight *= 32;
    if (digit < 32) {
      sums[column] += value % 2 ? -(value + 1) / 2 : value / 2;
      columns[column].push(sums[column] / scales[names[column]]);
      value = 0, weight = 1, column = (column + 1) % names.length;
    }
  }
  return Object.fromEntries(names.map((name, index) => [name, Float64Array.from(columns[index])]));
}

// The stretches of `times` without a gap, of the rows that `keep` accepts.
function stretches(times, gap, keep = () => true) {
  const found = [];
  let open = null;
  times.forEach((time, row) => {
    if (open && time - open[1] <= gap) open[1] = time; else open = null;
    if (!keep(row)) open = null; else if (!open) found.push(open = [time, time]);
  });
  return found;
}

// Rows farther apart than this belong to different stretches.
const usualGap = (times) => 2.5 * Math.max(data.step, median(times.subarray(1).map((t, i) => t - times[i]))) + 0.1;

function makePath(rows, gap) {
  return { ...rows, gap, first: rows.t[0], last: rows.t.at(-1) };
}

// Where a path is at `time`, with the row that it comes from; null while it is absent.
function placeAt(path, time) {
  if (time < path.first - 1e-6 || time > path.last + 1e-6) return null;
  const row = Math.max(0, latest(path.t, time + 1e-6)), next = Math.min(row + 1, path.t.length - 1);
  const span = path.t[next] - path.t[row], past = time - path.t[row];
  if (span > path.gap && past > 1e-3) return null;
  const mix = (values) => values[row] + (span ? (values[next] - values[row]) * past / span : 0);
  return { row, x: mix(path.x), y: mix(path.y) };
}

const truth = data.truth.map((text) => {
  const rows = unpack(text, { t: 1000, x: 100, y: 100 });
  return makePath(rows, usualGap(rows.t));
});

const detectors = data.detectors.map(({ messages, points, differences, ...about }, index) => {
  const rows = unpack(messages, { t: 1000, x: 100, y: 100, yaw: 100, count: 1 });
  const gap = Math.max(0.5, usualGap(rows.t));
  let total = 0;
  return {
    ...about, ...rows, index, gap,
    points: unpack(points, { x: 100, y: 100 }),
    differences: unpack(differences, { x: 100, y: 100, dx: 100, dy: 100 }),
    starts: rows.count.map((count) => (total += count) - count),
    heard: stretches(rows.t, gap),
    colour: DETECTOR_COLOURS[index % DETECTOR_COLOURS.length],
  };
});

// Where the others have people and where a detector has them, in its axes, if that is over 0.1 m apart.
function disagreements({ differences: { x, y, dx, dy } }) {
  const rows = [...x.keys()].filter((row) => Math.hypot(dx[row], dy[row]) > 0.1);
  return rows.map((row) => [[x[row], y[row]], [x[row] + dx[row], y[row] + dy[row]]]);
}

const robot = unpack(data.robot, { t: 1000, x: 100, y: 100, yaw: 100 });

// The last row of a path, the robot or a detector by `time`, or else its first.
const rowAt = (rows, time) => Math.max(0, latest(rows.t, time + 1e-6));

function isHeard(detector, time) {
  const row = latest(detector.t, time + 1e-6);
  return row >= 0 && time - detector.t[row] <= detector.gap;
}

const USUALLY_HIDDEN = "heat";
// `set` is the set of tracks on show, and `selected` is one of them. A layer is a name or a detector.
const state = { time: 0, set: null, selected: null, hidden: new Set([USUALLY_HIDDEN]) };
const shows = (layer) => !state.hidden.has(layer);

// Calls `visit` with the outline of each cell of a detector's learnt view, in the sensor's axes.
function eachCell(learnt, visit) {
  for (const { range: [near, far], detection_probability: chances } of learnt.rings) {
    chances.forEach((chance, sector) => {
      const [from, to] = [sector, sector + 1].map((edge) => edge / chances.length * TAU - Math.PI);
      const cell = new Path2D();
      cell.arc(0, 0, far, from, to);
      cell.arc(0, 0, near, to, from, true);
      cell.closePath();
      visit(cell, chance);
    });
  }
}
