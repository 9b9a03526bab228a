// When each detector was heard and each track lived. Every track has a row to itself, because
// two in one row would seem to be one person.

const GUTTER = 150, MARGIN = 26, AXIS = 20, TICKS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800];
const ROW_HEIGHTS = [10, 18], SWITCH_STRIP = 14;
// With more links than this in the window, only those of the selected track are drawn.
const FEW_LINKS = 30;
const limitedSpan = (span) => Math.min(Math.max(0.1, data.duration), Math.max(1, span));
const USUAL_SPAN = limitedSpan(180);
const timeline = { from: 0, span: USUAL_SPAN, left: GUTTER, width: 1, top: 0, rowHeight: 1, rows: [] };
const timeToX = (time) => timeline.left + (time - timeline.from) / timeline.span * timeline.width;
const xToTime = (x) => timeline.from + (x - timeline.left) / timeline.width * timeline.span;

const isInWindow = (from, to = from) => to >= timeline.from && from <= timeline.from + timeline.span;
const rowTop = (index) => timeline.top + index * timeline.rowHeight - $("rows").scrollTop;
const detectorStrip = Math.min(12, 60 / detectors.length);

function drawBars(pen, bars, y, height, colour) {
  pen.fillStyle = colour;
  for (const [from, to] of bars) {
    const left = Math.max(timeToX(from), timeline.left), right = Math.min(timeToX(to), timeline.left + timeline.width);
    if (right >= left) pen.fillRect(left, y, Math.max(right - left, 1), height);
  }
}

function drawTrackBars(pen, track, y, height) {
  drawBars(pen, [[track.first, track.last]], y + height / 2 - 0.5, Math.min(1, height), "#aab1bf");
  drawBars(pen, track.shown, y, height, track.colour);
  const wide = track.predicted.filter(([from, to]) => to - from >= 0.3 && timeToX(to) - timeToX(from) >= 1);
  drawBars(pen, wide, y, height, "#ffffffa0");
  const left = Math.max(timeToX(track.first), timeline.left);
  const room = Math.min(timeToX(track.last), timeline.left + timeline.width) - left;
  write(pen, track.id, left - 7, y + height / 2 + 1, "right", track.colour);
  if (track === state.selected) {
    pen.strokeStyle = INK;
    pen.lineWidth = 2;
    pen.strokeRect(left - 1, y - 1, room + 2, height + 2);
  }
}

function drawLinks(pen) {
  const links = state.set.links.filter((link) => isInWindow(link.time));
  const indices = new Map(timeline.rows.map((track, index) => [track, index]));
  const point = (track, time) => [timeToX(time), rowTop(indices.get(track) + 0.4)];
  for (const { kind, time, from, to } of links.filter((link) => indices.has(link.to))) {
    const isTold = links.length <= FEW_LINKS || from === state.selected || to === state.selected;
    if (isTold && indices.has(from)) {
      pen.setLineDash(kind === "switch" ? [] : [2, 3]);
      polyline(pen, [point(from, clamp(time, from.first, from.last)), point(to, Math.max(time, to.first))], kind === "switch" ? ALERT : INK, 1.2);
      pen.setLineDash([]);
    }
    if (kind === "switch") drawSwitch(pen, ...point(to, time), 4);
  }
}

// All but the playhead, drawn again only when the window or the selection changes.
function drawRows() {
  const { pen, width, height } = surface($("timeline"));
  timeline.left = width > 600 ? GUTTER : MARGIN + 8;
  timeline.width = width - timeline.left - MARGIN;
  const least = 80 * timeline.span / timeline.width, tick = TICKS.find((t) => t >= least) ?? 3600 * roundStep(least / 3600);
  for (let time = Math.ceil(timeline.from / tick) * tick; time <= timeline.from + timeline.span; time += tick) {
    polyline(pen, [[timeToX(time), AXIS - 4], [timeToX(time), height]], RULE);
    write(pen, clock(time, tick < 1 ? 1 : 0), timeToX(time), 8, "center");
  }
  const name = (text, y) => timeline.left === GUTTER && write(pen, text.length > 20 ? `${text.slice(0, 19)}…` : text, timeline.left - 14, y, "right");
  detectors.forEach((detector, index) => {
    const y = AXIS + (index + 0.5) * detectorStrip;
    drawBars(pen, detector.heard, y - detectorStrip / 6, detectorStrip / 3, detector.colour);
    if (detectorStrip >= 10) name(detector.name, y);
  });
  const switchY = timeline.top - 2 - SWITCH_STRIP / 2;
  if (state.set.switches.length) name("id switches", switchY);
  for (const { time } of state.set.switches) if (isInWindow(time)) drawSwitch(pen, timeToX(time), switchY, 4);
  pen.beginPath();
  pen.rect(0, timeline.top - 2, width, height);
  pen.clip();
  const captions = [`${whole(timeline.rows.length)} tracks`, ...($("more-rows").clientHeight ? ["scroll for more"] : [])];
  if (timeline.left === GUTTER) captions.forEach((text, line) => write(pen, text, 12, timeline.top + 6 + 14 * line));
  timeline.rows.forEach((track, index) => {
    const y = rowTop(index);
    if (y > 0 && y < height) drawTrackBars(pen, track, y, timeline.rowHeight * 0.8);
  });
  drawLinks(pen);
  timeline.picture = element("canvas", { width: pen.canvas.width, height: pen.canvas.height });
  timeline.picture.getContext("2d").drawImage(pen.canvas, 0, 0);
}

// Finds the tracks in the window, and lets them scroll if they do not fit.
function arrangeRows() {
  const { tracks, switches } = state.set, [least, greatest] = ROW_HEIGHTS;
  timeline.top = AXIS + detectorStrip * detectors.length + (switches.length ? SWITCH_STRIP : 0) + 4;
  const room = least * clamp(tracks.length, 8, 18);
  timeline.rows = tracks.filter((track) => isInWindow(track.first, track.last));
  timeline.rowHeight = clamp(room / timeline.rows.length, least, greatest);
  $("rows").style.height = $("timeline").style.height = `${timeline.top + room + 4}px`;
  $("more-rows").style.height = `${Math.max(0, timeline.rows.length * least - room)}px`;
}

// Scrolls to the selected track, or else to the newest that is shown, if that is out of sight.
function scrollRows() {
  const { rows, top } = timeline, { time, selected } = state, bottom = $("rows").clientHeight;
  const index = rows.includes(selected) ? rows.indexOf(selected) : rows.findLastIndex((track) => track.first <= time);
  if (index >= 0 && (rowTop(index) < top || rowTop(index + 1) > bottom)) $("rows").scrollTop += rowTop(index) - (top + 3 * bottom) / 4;
}

// Whether any of `values` differs from when this was last asked about `what`.
const lastValues = {};
function hasChanged(what, ...values) {
  const old = lastValues[what];
  lastValues[what] = values;
  return values.some((value, index) => value !== old?.[index]);
}

function drawTimeline() {
  const canvas = $("timeline"), { time, set, selected } = state;
  if (!canvas.clientWidth) return;
  if (!isInWindow(time)) timeline.from = time - timeline.span / 4;
  timeline.from = clamp(timeline.from, 0, data.duration - timeline.span);
  const { from, span } = timeline;
  if (hasChanged("rows", set, from, span)) arrangeRows();
  // Rows must not slide away under a pointer that is pressed on them.
  if (hasChanged("focus", selected ?? time, from, span) && !timeline.isPressed) scrollRows();
  if (hasChanged("picture", set, from, span, selected, $("rows").scrollTop, canvas.clientWidth, devicePixelRatio)) drawRows();
  const { pen, width, height } = surface(canvas);
  pen.drawImage(timeline.picture, 0, 0, width, height);
  polyline(pen, [[timeToX(time), AXIS - 5], [timeToX(time), height]], INK, 1.5);
}

function trackUnder({ offsetX: x, offsetY: y }) {
  const track = y >= timeline.top && timeline.rows[Math.floor((y - rowTop(0)) / timeline.rowHeight)];
  return track && x > timeToX(track.first) - MARGIN && x < timeToX(track.last) + 4 ? track : null;
}

// The nearest id switch that is marked under the pointer, in the strip or on a track.
function switchUnder(event) {
  const isInStrip = event.offsetY < timeline.top && event.offsetY >= timeline.top - SWITCH_STRIP - 2, track = trackUnder(event);
  const distance = ({ time }) => Math.abs(timeToX(time) - event.offsetX);
  const near = state.set.switches.filter((one) => (isInStrip || one.to === track) && distance(one) <= 5);
  return near.sort((a, b) => distance(a) - distance(b))[0];
}

function zoomTimeline(factor) {
  const span = limitedSpan(timeline.span / factor);
  timeline.from = state.time - (state.time - timeline.from) * span / timeline.span;
  timeline.span = span;
  redraw();
}

function connectTimeline() {
  const canvas = $("timeline");
  const scrub = (event) => seek(clamp(xToTime(event.offsetX), timeline.from, timeline.from + timeline.span));
  canvas.onpointerdown = (event) => {
    const track = trackUnder(event), change = switchUnder(event);
    if (change) return visit(change.to, change.time);
    canvas.setPointerCapture(event.pointerId);
    timeline.isPressed = true;
    scrub(event);
    if (track) visit(track, clamp(state.time, track.first, track.last));
  };
  canvas.onpointermove = (event) => {
    const track = trackUnder(event), change = switchUnder(event);
    canvas.style.cursor = track || change ? "pointer" : "col-resize";
    canvas.title = change ? switchText(change) : track ? `Track ${track.id}: ${clock(track.first)} to ${clock(track.last)}` : "";
    if (timeline.isPressed) scrub(event);
  };
  canvas.onlostpointercapture = () => timeline.isPressed = false;
  $("rows").onscroll = redraw;
  canvas.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoomTimeline(wheelFactor(event));
  };
  $("timeline-in").onclick = () => zoomTimeline(2);
  $("timeline-out").onclick = () => zoomTimeline(0.5);
}
