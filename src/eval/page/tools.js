// What every script uses: numbers, text and drawing.
"use strict";

const $ = (id) => document.getElementById(id);
const TAU = 2 * Math.PI;
const INK = "#1c2330", QUIET = "#5b6577", RULE = "#e6e9ef", ALERT = "#d1242f";

const clamp = (value, low, high) => Math.max(low, Math.min(value, high));
const whole = (count) => count.toLocaleString("en");
const wheelFactor = (event) => Math.exp(-clamp(event.deltaY, -30, 30) / 100);

// The index of the last of `times` at or before `time`, or -1.
function latest(times, time) {
  let low = 0, high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1; else high = middle;
  }
  return low - 1;
}

function median(values) {
  return values.length ? Float64Array.from(values).sort()[values.length >> 1] : 0;
}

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

const link = (text, onclick) => element("button", { className: "link", onclick }, text);

// The rows of a description list. A third string explains the value.
function facts(rows) {
  return rows.map(([name, value, meaning]) => element("div", {}, element("dt", {}, name), element("dd", {}, value),
    ...(meaning ? [element("dd", { className: "meaning" }, meaning)] : [])));
}
