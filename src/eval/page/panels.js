// The parts of the page that are text, and the detectors' charts.

const whole = (count) => count.toLocaleString("en");
const timeLink = (time) => element("button", { className: "link", onclick: () => seek(time) }, clock(time));

function facts(pairs) {
  return pairs.map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value)));
}

function fillHeader() {
  document.title = `${data.title}: people_tracker report`;
  $("title").textContent = data.title;
  $("summary").append(...facts([
    ["Length", clock(data.duration)],
    ["Tracks", whole(tracks.length)],
    ...(data.scores ? [["HOTA", data.scores.HOTA.toFixed(1)]] : []),
    ["Warnings", data.warnings.length ? whole(data.warnings.length) : "none"],
  ]));
  for (const { time, text } of data.warnings) {
    $("warnings").append(element("li", {}, ...(time === null ? [] : [timeLink(time), " "]), text));
  }
  $("settings").textContent = data.settings;
}

function fillLayers() {
  const ring = (pen, radius, dashes = []) => {
    pen.setLineDash(dashes);
    polyline(pen, Array.from({ length: 25 }, (_, i) => [9 + radius * Math.cos(i * TAU / 24), 9 + radius * Math.sin(i * TAU / 24)]), INK, 2);
  };
  const wash = (path) => (pen) => (pen.fillStyle = "#0072b240", pen.fill(new Path2D(path)));
  const layers = [
    ["tracks", "Tracks", (pen) => ring(pen, 6)],
    ["trails", "Trails", (pen) => polyline(pen, [[2, 14], [7, 7], [11, 10], [16, 4]], QUIET, 1.5)],
    ["uncertainty", "95 % ellipses", wash("M1 9 a8 5 0 1 0 16 0 a8 5 0 1 0 -16 0")],
    ...(truth.length ? [["truth", "Truth", (pen) => drawTruth(pen, 9, 9, 8)]] : []),
    ...(heldBack.length ? [["held", "Held back", (pen) => drawHeldBack(pen, 9, 9, 6)]] : []),
    ...(areas.length ? [["areas", "Zones and lines", (pen) => polyline(pen, [[3, 4], [15, 3], [14, 15], [4, 14], [3, 4]], AREA_COLOUR, 2)]] : []),
    ["heat", "Heat map", (pen) => (pen.fillStyle = "#d7691499", pen.fillRect(2, 2, 14, 14))],
    ["views", "Fields of view", wash("M9 17 L1 5 Q9 -2 17 5 Z")],
    ["objects", "Fixed objects", (pen) => drawFixedObject(pen, QUIET, 9, 9)],
    ...detectors.map((detector) => [detector, detector.name, (pen) => drawDetection(pen, detector, 9, 9)]),
  ];
  for (const [layer, name, draw] of layers) {
    const onchange = (event) => (state.hidden[event.target.checked ? "delete" : "add"](layer), redraw());
    const key = element("canvas", {});
    $("layers").append(element("label", {}, element("input", { type: "checkbox", checked: shows(layer), onchange }), key, name));
    draw(surface(key).pen);
  }
}

function fillTrack(absent = "Click a track, on the map or the timeline, to see why it began and why it ended.") {
  const track = state.selected;
  if (!track) {
    const help = "A dotted ring, or a pale stretch of the timeline, is someone predicted but not seen. " +
      "Arrows show half a second's travel. Drag to pan; hold Ctrl and scroll to zoom.";
    return $("track").replaceChildren(element("p", {}, absent), element("p", { className: "quiet" }, help));
  }
  const told = track.events.length > 12 ? [...track.events.slice(0, 6), null, ...track.events.slice(-5)] : track.events;
  $("track").replaceChildren(
    ...(track.name ? [element("h3", {}, track.name)] : []),
    ...told.map((event) => event
      ? element("p", {}, element("b", {}, event.kind[0].toUpperCase() + event.kind.slice(1)), " at ", timeLink(event.time), `: ${event.reason.replace(/(\d) (s|%) /g, "$1\u00a0$2 ")}`)
      : element("p", { className: "quiet" }, `${track.events.length - 11} more events`)),
    element("p", { className: "quiet" }, "Last shown at ", timeLink(track.last), "."),
    element("dl", { className: "facts", id: "now", ariaLive: "off" }),
  );
}

function fillNow() {
  const track = state.selected, place = track && placeAt(track, state.time);
  if (!place) return $("now")?.replaceChildren(...facts([["Now", "not shown"]]));
  const { row, x, y } = place;
  $("now").replaceChildren(...facts([
    ["Now", track.seen[row] ? "seen" : "predicted"],
    ["Position", `${x.toFixed(2)}, ${y.toFixed(2)} m, σ ${track.major[row].toFixed(2)}`],
    ["Speed", `${Math.hypot(track.vx[row], track.vy[row]).toFixed(2)} m/s`],
    ["Existence", `${Math.round(100 * track.existence[row])} %`],
  ]));
}

function fillMetrics() {
  const { scores } = data, percent = (name) => [name, `${scores[name].toFixed(1)} %`];
  const tiles = scores ? [
    ...["HOTA", "DetA", "AssA", "MOTA", "IDF1"].map(percent),
    ["Id switches", whole(scores.IDSW)],
    ["False positions", whole(scores.FP)],
    ["Missed positions", `${whole(scores.FN)} of ${whole(scores.GT)}`],
    ["RMSE", scores.RMSE === null ? "none" : `${scores.RMSE.toFixed(3)} m`],
  ] : [];
  const lives = tracks.map((track) => track.last - track.first);
  tiles.push(["Most at once", whole(data.most)], ["Median track", `${median(lives).toFixed(1)} s`],
    ["Tracks under 1 s", whole(lives.filter((life) => life < 1).length)]);
  const notes = [
    scores ? "" : "Give --truth for HOTA, MOTA and IDF1.",
    `Times count from ${data.start} s on the recording's clock.`,
    `The replay keeps one instant in every ${data.step} s; all figures use every instant.`,
    `Made by people_tracker ${data.version}.`,
  ];
  $("metrics").append(element("dl", { className: "tiles" }, ...facts(tiles)), element("p", { className: "quiet" }, notes.join(" ")));
}

// The rings out to the last in which the detector sees anyone.
function seenRings({ rings, detection_probability: usual }) {
  return rings.slice(0, 1 + rings.findLastIndex((ring) => ring.detection_probability.some((chance) => chance > usual / 2)));
}

function drawViewChart(canvas, { learnt, colour }) {
  const { pen, width, height } = surface(canvas), rings = seenRings(learnt);
  const reach = rings.at(-1).range[1], scale = (height / 2 - 4) / reach, [x, y] = [width / 2 - 20, height / 2];
  pen.save();
  pen.translate(x, y);
  pen.rotate(-TAU / 4);
  pen.scale(scale, -scale);
  pen.fillStyle = colour;
  eachCell({ rings }, (cell, chance) => (pen.globalAlpha = 0.85 * chance, pen.fill(cell)));
  pen.restore();
  const step = roundStep(reach / 4);
  for (let range = step; range <= reach; range += step) {
    pen.beginPath();
    pen.arc(x, y, range * scale, 0, TAU);
    pen.strokeStyle = "#1c233040";
    pen.stroke();
    write(pen, `${trimmed(range)} m`, x, y + range * scale - 7, "center", INK);
  }
  const [sensorX, sensorY, yaw] = learnt.sensor;
  for (const [objectX, objectY] of learnt.fixed_objects) {
    const range = Math.hypot(objectX - sensorX, objectY - sensorY), bearing = Math.atan2(objectY - sensorY, objectX - sensorX) - yaw;
    if (range <= reach) drawFixedObject(pen, INK, x - range * scale * Math.sin(bearing), y - range * scale * Math.cos(bearing));
  }
  for (const [index, chance] of [1, 0.75, 0.5, 0.25].entries()) {
    pen.globalAlpha = 0.85 * chance;
    pen.fillStyle = colour;
    pen.fillRect(width - 48, 6 + 15 * index, 10, 13);
    pen.globalAlpha = 1;
    write(pen, `${100 * chance} %`, width, 13 + 15 * index, "right");
  }
}

function drawNoiseChart(canvas, { learnt, colour }) {
  const { pen, width, height } = surface(canvas), rings = seenRings(learnt), reach = rings.at(-1).range[1];
  const most = Math.max(0.01, ...rings.flatMap((ring) => ring.noise)), rise = roundStep(most / 4), top = rise * Math.ceil(most / rise);
  const at = (range, noise) => [48 + range / reach * (width - 62), height - 20 - noise / top * (height - 44)];
  for (let noise = 0; noise <= top * 1.001; noise += rise) {
    polyline(pen, [at(0, noise), at(reach, noise)], RULE);
    write(pen, `${trimmed(noise)} m`, 42, at(0, noise)[1], "right");
  }
  for (let range = 0; range <= reach; range += roundStep(reach / 6)) {
    write(pen, `${trimmed(range)} m`, at(range, 0)[0], height - 8, "center");
  }
  ["along the line of sight", "across it"].forEach((name, axis) => {
    pen.setLineDash(axis ? [3, 5] : []);
    polyline(pen, rings.map(({ range, noise }) => at((range[0] + range[1]) / 2, noise[axis])), colour, 2);
    polyline(pen, [[48 + 165 * axis, 8], [68 + 165 * axis, 8]], colour, 2);
    write(pen, name, 74 + 165 * axis, 8);
  });
}

function fillDetectors() {
  for (const detector of detectors) {
    const { learnt, heard, count } = detector, rings = seenRings(learnt), objects = learnt.fixed_objects;
    const seconds = heard.reduce((sum, [from, to]) => sum + to - from, 0);
    const places = objects.slice(0, 12).map(([x, y]) => `(${x.toFixed(1)}, ${y.toFixed(1)})`).join(" ") + (objects.length > 12 ? " …" : "");
    const figures = facts([
      ["Messages", whole(detector.received) + (seconds ? `, ${(detector.received / seconds).toFixed(1)} a second` : "")],
      ["Detections", whole(detector.detections)],
      ...detector.dropped.map(([cause, count]) => [`Dropped: ${cause.replaceAll("_", " ")}`, whole(count)]),
      ...(rings.length ? [
        ["Field of view", `${Math.round(learnt.field_of_view * 360 / TAU)}°, out to ${rings.at(-1).range[1].toFixed(1)} m`],
        ["Finds a person in view", `${Math.round(100 * learnt.detection_probability)} % of the time`],
        ["Fixed objects", objects.length ? `${objects.length}, at ${places}` : "none"],
      ] : [["Learnt", count.length ? "nothing: it reported nobody" : "nothing: it was never heard"]]),
    ]);
    const charts = rings.length ? [
      [drawViewChart, "Chance of detection around the sensor, which faces up. × is a fixed object."],
      [drawNoiseChart, "Noise (one standard deviation) by range."],
    ].map(([draw, caption]) => ({ draw, caption, canvas: element("canvas", { role: "img", ariaLabel: caption }) })) : [];
    const title = element("h3", {}, detector.name);
    title.style.color = detector.colour;
    $("detectors").append(element("div", { className: "card detector" }, title, element("div", {},
      ...charts.map(({ canvas, caption }) => element("figure", {}, canvas, element("figcaption", {}, caption))),
      element("dl", { className: "facts" }, ...figures))));
    for (const { draw, canvas } of charts) draw(canvas, detector);
  }
}
