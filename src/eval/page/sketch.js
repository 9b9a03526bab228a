// Drawing new zones and lines on the map, and their YAML.

const SKETCH_COLOUR = "#0b5cad";
// `open` is the one that is being drawn. Points are in the fixed frame.
const sketch = { done: [], open: null, pointer: null };

function beginSketch(isZone) {
  sketch.open = sketch.open?.is_zone === isZone ? null : { is_zone: isZone, points: [] };
  fillSketch();
}

function finishSketch() {
  const { open, done } = sketch, names = [...liveSet.areas, ...done].map((area) => area.name);
  if (open?.points.length >= (open?.is_zone ? 3 : 2)) {
    let number = 1;
    const name = () => `${open.is_zone ? "zone" : "line"}_${number}`;
    while (names.includes(name())) number++;
    done.push({ ...open, name: name() });
  }
  sketch.open = null;
  fillSketch();
}

// A click on a corner that is there already closes the zone.
function addCorner({ offsetX, offsetY }) {
  const { points, is_zone } = sketch.open;
  const isRepeat = points.some((point) => Math.hypot(toScreen(...point)[0] - offsetX, toScreen(...point)[1] - offsetY) < 8);
  if (!isRepeat) points.push(fromScreen(offsetX, offsetY));
  if (is_zone ? isRepeat && points.length >= 3 : points.length === 2) finishSketch(); else fillSketch();
}

function drawSketches(pen) {
  const { done, open, pointer } = sketch;
  for (const { points, is_zone, name } of done) drawOutline(pen, points.map((point) => toScreen(...point)), is_zone, name, SKETCH_COLOUR);
  if (open?.points.length) {
    drawOutline(pen, [...open.points.map((point) => toScreen(...point)), ...(pointer ? [pointer] : [])], open.is_zone, "", SKETCH_COLOUR);
  }
}

// A drawn area as the settings give it: in a frame that stands still.
function placed({ points, ...area }) {
  const { frame, x, y, yaw } = data.floor ?? { frame: data.frame, x: 0, y: 0, yaw: 0 }, [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
  const unplace = (point) => [cos * (point[0] - x) + sin * (point[1] - y), cos * (point[1] - y) - sin * (point[0] - x)];
  const rounded = points.map((point) => unplace(point).map((metres) => Number(metres.toFixed(2))));
  return { ...area, points: rounded, frame_name: frame === data.target_frame ? null : frame };
}

// All zones and lines, since the text takes the place of those in the file.
function sketchYaml() {
  const word = (text) => /^[A-Za-z][\w/]*$/.test(text) && !/^(null|true|false)$/i.test(text) ? text : JSON.stringify(text);
  const list = (numbers) => `[${numbers.join(", ")}]`, all = [...liveSet.areas, ...sketch.done.map(placed)];
  const entry = ({ name, points, is_zone, frame_name }) => {
    const shape = is_zone ? `polygon: ${list(points.flat())}` : `from: ${list(points[0])}, to: ${list(points[1])}`;
    return `    ${word(name)}: {${shape}${frame_name ? `, frame: ${word(frame_name)}` : ""}}\n`;
  };
  return [["zones", true], ["lines", false]].map(([section, isZone]) => {
    const entries = all.filter((area) => area.is_zone === isZone).map(entry);
    return entries.length ? `  ${section}:\n${entries.join("")}` : "";
  }).join("");
}

function fillSketch() {
  const { open, done } = sketch;
  $("draw-zone").ariaPressed = open?.is_zone === true;
  $("draw-line").ariaPressed = open?.is_zone === false;
  $("hint").textContent = !open ? "" : open.is_zone ? "Click each corner, and then the first one again. Esc gives up."
    : "Click both ends. The arrow points in. Esc gives up.";
  $("sketch").hidden = !done.length;
  $("yaml").value = sketchYaml();
  $("yaml").rows = $("yaml").value.split("\n").length;
  redraw();
}

function connectSketch() {
  $("draw-zone").onclick = () => beginSketch(true);
  $("draw-line").onclick = () => beginSketch(false);
  $("undo").onclick = () => (sketch.done.pop(), fillSketch());
  $("copy").onclick = () => ($("yaml").select(), navigator.clipboard?.writeText($("yaml").value).catch(() => {}));
}
