// The recording, unpacked, and what the other scripts share. Times are seconds from its start.
"use strict";

const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const TAU = 2 * Math.PI;
const INK = "#1c2330", QUIET = "#5b6577", RULE = "#e6e9ef";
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

// The index of the last of `times` at or before `time`, or -1.
function latest(times, time) {
  let low = 0, high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1; else high = middle;
  }
  return low - 1;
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

function median(values) {
  return values.length ? Float64Array.from(values).sort()[values.length >> 1] : 0;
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

const TRACK_COLUMNS = { t: 1000, x: 100, y: 100, vx: 100, vy: 100, major: 100, minor: 100, tilt: 10, existence: 100, seen: 1 };
const tracks = data.tracks.map(({ rows, ...about }) => {
  const track = { ...about, ...makePath(unpack(rows, TRACK_COLUMNS), 2 * data.step + 0.2) };
  track.colour = `hsl(${(track.id * 137.508) % 360} 62% 38%)`;
  track.shown = stretches(track.t, track.gap);
  track.predicted = stretches(track.t, track.gap, (row) => !track.seen[row]);
  return track;
}).sort((a, b) => a.first - b.first);

const heldBack = data.held_back.map((text) => makePath(unpack(text, { t: 1000, x: 100, y: 100 }), 2 * data.step + 0.2));

const truth = data.truth.map((text) => {
  const rows = unpack(text, { t: 1000, x: 100, y: 100 });
  return makePath(rows, usualGap(rows.t));
});

const detectors = data.detectors.map(({ messages, points, ...about }, index) => {
  const rows = unpack(messages, { t: 1000, x: 100, y: 100, yaw: 100, count: 1 });
  const gap = Math.max(0.5, usualGap(rows.t));
  let total = 0;
  return {
    ...about, ...rows, index, gap,
    points: unpack(points, { x: 100, y: 100 }),
    starts: rows.count.map((count) => (total += count) - count),
    heard: stretches(rows.t, gap),
    colour: DETECTOR_COLOURS[index % DETECTOR_COLOURS.length],
  };
});

const state = { time: 0, selected: null, hidden: new Set(["heat"]) };
const shows = (layer) => !state.hidden.has(layer);

function clock(seconds, decimals = 1) {
  const scale = 10 ** decimals, rounded = Math.round(Math.max(0, seconds) * scale) / scale;
  const minutes = Math.floor(rounded / 60), rest = (rounded % 60).toFixed(decimals);
  const lead = minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}`;
  return `${lead}:${rest.padStart(decimals ? decimals + 3 : 2, "0")}`;
}

// 1, 2 or 5 times a power of ten, at least `least`.
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * 0.999);
}

const trimmed = (number) => String(Number(number.toPrecision(10)));

// Clears a canvas, and returns its context in CSS pixels with its size.
function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas, ratio = devicePixelRatio;
  canvas.width = width * ratio;
  canvas.height = height * ratio;
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "11px system-ui, sans-serif";
  pen.lineJoin = pen.lineCap = "round";
  return { pen, width, height };
}

function polyline(pen, points, colour, width = 1) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.stroke();
}

function write(pen, text, x, y, align = "left", colour = QUIET) {
  pen.textAlign = align;
  pen.textBaseline = "middle";
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

// Strings among `children` become text, never markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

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
