// Which part of the floor the map shows: fitting, following, panning and zooming.

// Follow stays with a track for this many seconds before it begins and after it ends.
const FOLLOW_SLACK = 5;
// The map's shorter side shows `metres`, so that an address opens alike in any window.
const view = { x: 0, y: 0, metres: 10, isFitted: true, scale: 40, width: 0, height: 0 };
const toScreen = (x, y) => [view.width / 2 + (x - view.x) * view.scale, view.height / 2 - (y - view.y) * view.scale];
const fromScreen = (x, y) => [view.x + (x - view.width / 2) / view.scale, view.y - (y - view.height / 2) / view.scale];

// The box around all but the strays of the people, or else of the detections, and the sensors.
const extent = ["x", "y"].map((axis) => {
  const people = [...liveSet.tracks, ...truth];
  const sources = people.length ? people : detectors.map((d) => d.points);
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
  for (const point of liveSet.areas.flatMap((area) => outlineAt(area, 0))) {
    const value = point["xy".indexOf(axis)];
    if (value > least && value < most) low = Math.min(low, value), high = Math.max(high, value);
  }
  return { middle: (low + high) / 2, size: high - low + 2 };
});

// The selected track, or else the robot.
function followedPlace() {
  const { selected, time } = state;
  const isAbout = selected && time > selected.first - FOLLOW_SLACK && time < selected.last + FOLLOW_SLACK;
  const rows = isAbout ? selected : robot, row = rowAt(rows, time);
  return isAbout && placeAt(selected, time) || rows.t.length && { x: rows.x[row], y: rows.y[row] };
}

function aimView(width, height) {
  const side = Math.min(width, height);
  if (view.isFitted) {
    [view.x, view.y] = extent.map((axis) => axis.middle);
    view.metres = side * Math.max(extent[0].size / width, extent[1].size / height);
  }
  Object.assign(view, { width, height, scale: side / view.metres });
  const place = $("follow").checked && followedPlace();
  if (place) view.x = place.x, view.y = place.y;
}

function centreMap(x, y) {
  Object.assign(view, { x, y, isFitted: false });
  $("follow").checked = false;
  redraw();
}

const panMap = (right, up) => centreMap(view.x + right * view.metres / 8, view.y + up * view.metres / 8);

// Brings a track into view, if it is outside it at the present time.
function reveal(track) {
  const row = rowAt(track, state.time), [x, y] = toScreen(track.x[row], track.y[row]);
  const isInView = x > 0 && x < view.width && y > 0 && y < view.height;
  if (!isInView && !$("follow").checked) centreMap(track.x[row], track.y[row]);
}

const limitedZoom = (metres) => clamp(metres, 0.25, 1e7);

// Keeps the place under the pixel (x, y) where it is.
function zoomMap(factor, x = view.width / 2, y = view.height / 2) {
  const metres = limitedZoom(view.metres / factor), shift = (view.metres - metres) / Math.min(view.width, view.height);
  view.x += (x - view.width / 2) * shift;
  view.y -= (y - view.height / 2) * shift;
  Object.assign(view, { metres, isFitted: false });
  redraw();
}

function fitMap() {
  view.isFitted = true;
  $("follow").checked = false;
  redraw();
}

// A track, whether it is shown or held back.
function personUnder(event) {
  let nearest = null, least = personRadius() + 8;
  for (const { track, place } of [...(shows("tracks") ? peopleNow() : []), ...(shows("held") ? heldBackNow() : [])]) {
    const [x, y] = toScreen(place.x, place.y), distance = Math.hypot(x - event.offsetX, y - event.offsetY);
    if (distance < least) nearest = track, least = distance;
  }
  return nearest;
}

// The id switch whose diamond or label is under the pointer.
function diamondUnder({ offsetX, offsetY }) {
  return switchesNow().find(({ x, y }) => Math.abs(x - offsetX) + Math.abs(y - offsetY) <= switchRadius() + 18);
}

function clickMap(event) {
  if (sketch.open) return addCorner(event);
  const track = personUnder(event), change = !track && diamondUnder(event), evidence = !track && rejectionUnder(event);
  if (change) return visit(change.to, change.time);
  select(track);
  if (evidence) fillTrack(evidence);
}

function connectMap() {
  const canvas = $("map");
  let press = null;
  canvas.onpointerdown = (event) => {
    press = { x: event.clientX, y: event.clientY, viewX: view.x, viewY: view.y, isDrag: false };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    const isOnMark = personUnder(event) || diamondUnder(event) || rejectionUnder(event);
    canvas.style.cursor = sketch.open ? "crosshair" : press ? "grabbing" : isOnMark ? "pointer" : "grab";
    sketch.pointer = [event.offsetX, event.offsetY];
    if (sketch.open) redraw();
    if (!press) return;
    const right = event.clientX - press.x, down = event.clientY - press.y;
    if (!(press.isDrag ||= Math.hypot(right, down) > 4)) return;
    centreMap(press.viewX - right / view.scale, press.viewY + down / view.scale);
  };
  canvas.onpointerup = (event) => {
    if (press && !press.isDrag) clickMap(event);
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
  $("fit").onclick = fitMap;
}
