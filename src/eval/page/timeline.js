// When each detector was heard and each track lived.

const GUTTER = 150, MARGIN = 26, AXIS = 20, TICKS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800];
const timeline = { from: 0, span: Math.max(0.1, Math.min(data.duration, 180)), left: GUTTER, width: 1, top: 0, laneHeight: 1, lanes: [] };
const timeToX = (time) => timeline.left + (time - timeline.from) / timeline.span * timeline.width;
const xToTime = (x) => timeline.from + (x - timeline.left) / timeline.width * timeline.span;

// Gives each track in the window the first lane that is free.
function packLanes() {
  const lanes = [], { from, span } = timeline;
  for (const track of tracks.filter((track) => track.last >= from && track.first <= from + span)) {
    const free = lanes.find((lane) => lane.at(-1).last + span / 400 < track.first);
    if (free) free.push(track); else lanes.push([track]);
  }
  return lanes;
}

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
  const labelWidth = 7 * String(track.id).length + 6;
  if (height >= 8 && room >= labelWidth) {
    pen.fillStyle = track.colour;
    pen.fillRect(left, y, labelWidth, height);
    write(pen, track.id, left + 3, y + height / 2 + 1, "left", "#fff");
  }
  if (track === state.selected) {
    pen.strokeStyle = INK;
    pen.lineWidth = 2;
    pen.strokeRect(left - 1, y - 1, room + 2, height + 2);
  }
}

// All but the playhead, drawn again only when the window or the selection changes.
function drawLanes() {
  const { pen, width, height } = surface($("timeline"));
  timeline.left = width > 600 ? GUTTER : MARGIN;
  timeline.width = width - timeline.left - MARGIN;
  const least = 80 * timeline.span / timeline.width, tick = TICKS.find((t) => t >= least) ?? 3600 * roundStep(least / 3600);
  for (let time = Math.ceil(timeline.from / tick) * tick; time <= timeline.from + timeline.span; time += tick) {
    polyline(pen, [[timeToX(time), AXIS - 4], [timeToX(time), height]], RULE);
    write(pen, clock(time, tick < 1 ? 1 : 0), timeToX(time), 8, "center");
  }
  const name = (text, y) => timeline.left === GUTTER && write(pen, text.length > 20 ? `${text.slice(0, 19)}…` : text, timeline.left - 14, y, "right");
  const strip = Math.min(12, 60 / detectors.length);
  detectors.forEach((detector, index) => {
    const y = AXIS + (index + 0.5) * strip;
    drawBars(pen, detector.heard, y - strip / 6, strip / 3, detector.colour);
    if (strip >= 10) name(detector.name, y);
  });
  timeline.top = AXIS + strip * detectors.length + 4;
  timeline.lanes = packLanes();
  timeline.laneHeight = Math.min(18, (height - timeline.top - 4) / timeline.lanes.length);
  name("tracks", timeline.top + 8);
  timeline.lanes.forEach((lane, index) => {
    for (const track of lane) drawTrackBars(pen, track, timeline.top + index * timeline.laneHeight, timeline.laneHeight * 0.85);
  });
  timeline.picture = element("canvas", { width: pen.canvas.width, height: pen.canvas.height });
  timeline.picture.getContext("2d").drawImage(pen.canvas, 0, 0);
}

function drawTimeline() {
  const canvas = $("timeline"), { time, selected } = state;
  if (!canvas.clientWidth) return;
  if (time < timeline.from || time > timeline.from + timeline.span) timeline.from = time - timeline.span / 4;
  timeline.from = Math.max(0, Math.min(timeline.from, data.duration - timeline.span));
  const key = [timeline.from, timeline.span, selected?.id, canvas.clientWidth, devicePixelRatio].join();
  if (key !== timeline.key) drawLanes();
  timeline.key = key;
  const { pen, width, height } = surface(canvas);
  pen.drawImage(timeline.picture, 0, 0, width, height);
  polyline(pen, [[timeToX(time), AXIS - 5], [timeToX(time), height]], INK, 1.5);
}

function trackUnder(event) {
  const lane = timeline.lanes[Math.floor((event.offsetY - timeline.top) / timeline.laneHeight)];
  return lane?.find((track) => event.offsetX > timeToX(track.first) - 2 && event.offsetX < timeToX(track.last) + 2);
}

function zoomTimeline(factor) {
  const span = Math.min(Math.max(0.1, data.duration), Math.max(1, timeline.span / factor));
  timeline.from = state.time - (state.time - timeline.from) * span / timeline.span;
  timeline.span = span;
  redraw();
}

function connectTimeline() {
  const canvas = $("timeline");
  canvas.style.height = `${Math.max(185, Math.min(80 + 10 * data.most, 460))}px`;
  const scrub = (event) => seek(Math.max(timeline.from, Math.min(xToTime(event.offsetX), timeline.from + timeline.span)));
  canvas.onpointerdown = (event) => {
    const track = trackUnder(event);
    canvas.setPointerCapture(event.pointerId);
    scrub(event);
    if (track) select(track);
  };
  canvas.onpointermove = (event) => {
    const track = trackUnder(event);
    canvas.style.cursor = track ? "pointer" : "col-resize";
    canvas.title = track ? `Track ${track.id}: ${clock(track.first)} to ${clock(track.last)}` : "";
    if (event.buttons) scrub(event);
  };
  canvas.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoomTimeline(wheelFactor(event));
  };
  $("timeline-in").onclick = () => zoomTimeline(2);
  $("timeline-out").onclick = () => zoomTimeline(0.5);
}
