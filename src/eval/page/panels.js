// The header, the legend, the list of id switches and the metrics.

const timeLink = (time) => link(clock(time), () => seek(time));

function fillHeader() {
  const { tracks, scores, switches } = state.set;
  document.title = `${data.title}: people_tracker report`;
  $("title").textContent = data.title;
  $("summary").replaceChildren(...facts([
    ["Length", clock(data.duration)],
    ["Tracks", whole(tracks.length)],
    ...(scores ? [["HOTA", scores.HOTA.toFixed(1)], ["Id switches", whole(switches.length)]] : []),
    ["Warnings", data.warnings.length ? whole(data.warnings.length) : "none"],
  ]));
  $("warnings").replaceChildren(...data.warnings.map(({ time, text }) =>
    element("li", {}, ...(time === null ? [] : [timeLink(time), " "]), text)));
  $("settings").textContent = data.settings;
}

function fillLayers() {
  const ring = (pen, radius) => {
    polyline(pen, Array.from({ length: 25 }, (_, i) => [9 + radius * Math.cos(i * TAU / 24), 9 + radius * Math.sin(i * TAU / 24)]), INK, 2);
  };
  const wash = (path) => (pen) => (pen.fillStyle = "#0072b240", pen.fill(new Path2D(path)));
  const layers = [
    ["tracks", "Tracks", (pen) => ring(pen, 6)],
    ["trails", "Trails", (pen) => polyline(pen, [[2, 14], [7, 7], [11, 10], [16, 4]], QUIET, 1.5)],
    ["uncertainty", "95 % ellipses", wash("M1 9 a8 5 0 1 0 16 0 a8 5 0 1 0 -16 0")],
    ...(truth.length ? [["truth", "Truth", (pen) => drawTruth(pen, 9, 9, 8)]] : []),
    ...(state.set.heldBack.length ? [["held", "Held back", (pen) => drawHeldBack(pen, 9, 9, 6)]] : []),
    ...(state.set.switches.length ? [["switches", "Id switches", (pen) => drawSwitch(pen, 9, 9, 7)]] : []),
    ...(liveSet.areas.length ? [["areas", "Zones and lines", (pen) => polyline(pen, [[3, 4], [15, 3], [14, 15], [4, 14], [3, 4]], AREA_COLOUR, 2)]] : []),
    ...(lasers.length ? [
      ["walls", "Walls", (pen) => polyline(pen, [[3, 15], [3, 3], [15, 3]], "#aab1bf", 3)],
      ["scans", "Scans", (pen) => [3, 7, 11, 15].forEach((x) => polyline(pen, [[x, 4 + x / 2], [x + 0.01, 4 + x / 2]], QUIET, 2))],
      ["rejected", "Rejected", (pen) => drawRejected(pen, QUIET, 9, 9)],
    ] : []),
    ["heat", "Heat map", (pen) => (pen.fillStyle = "#d7691499", pen.fillRect(2, 2, 14, 14))],
    ["robot", "Robot", (pen) => drawRobot(pen, 9, 10, TAU / 4, 6)],
    ["sensors", "Sensors", (pen) => drawSensor(pen, QUIET, 9, 10, TAU / 4)],
    ["views", "Fields of view", wash("M9 17 L1 5 Q9 -2 17 5 Z")],
    ...(detectors.some((detector) => disagreements(detector).length)
      ? [["differences", "Disagreement", (pen) => drawDifference(pen, QUIET, [3, 13], [14, 6])]] : []),
    ["objects", "Fixed objects", (pen) => drawFixedObject(pen, QUIET, 9, 9)],
    ...detectors.map((detector) => [detector, detector.name, (pen) => drawDetection(pen, detector, 9, 9)]),
  ];
  $("layers").replaceChildren();
  for (const [layer, name, draw] of layers) {
    const onchange = (event) => (state.hidden[event.target.checked ? "delete" : "add"](layer), redraw());
    const key = element("canvas", {});
    $("layers").append(element("label", {}, element("input", { type: "checkbox", checked: shows(layer), onchange }), key, name));
    draw(surface(key).pen);
  }
}

function fillSwitches() {
  const { changes, scores } = state.set;
  const text = (one) => scores ? switchText(one) : `${one.to.id} probably follows ${one.from.id} at ${clock(one.time)}`;
  $("switches-title").textContent = `${scores ? "Id switches" : "Probable id switches"} (${whole(changes.length)})`;
  $("switches").replaceChildren();
  for (const one of changes) $("switches").append(element("li", {}, link(text(one), () => visit(one.to, one.time))));
}

function scoreTiles(scores) {
  const percent = (name, meaning) => [name, `${scores[name].toFixed(1)} %`, meaning];
  return [
    percent("HOTA", "The overall score, which combines DetA and AssA. 100 is perfect."),
    percent("DetA", "How well people were found and placed, whatever their ids."),
    percent("AssA", "How well each person kept one id."),
    percent("MOTA", "100 less the false, the missed and the switches, per 100 true positions."),
    percent("IDF1", "The share of positions under the person's own id."),
    ["Id switches", whole(scores.IDSW), "Times that a person passed to another track."],
    ["False positions", whole(scores.FP), "Instants of a track with nobody of its own within 0.5 m."],
    ["Missed positions", `${whole(scores.FN)} of ${whole(scores.GT)}`, "Instants of a person with no track within 0.5 m."],
    ["RMSE", scores.RMSE === null ? "none" : `${scores.RMSE.toFixed(3)} m`, "The typical distance from a track to its person."],
  ];
}

function fillMetrics() {
  const { scores, tracks, most } = state.set, lives = tracks.map((track) => track.last - track.first);
  const tiles = [
    ...(scores ? scoreTiles(scores) : []),
    ["Most at once", whole(most), "The most tracks shown together."],
    ["Median track", `${median(lives).toFixed(1)} s`, "Half of the tracks last longer."],
    ["Tracks under 1 s", whole(lives.filter((life) => life < 1).length), "Most are false, or pieces of another track."],
  ];
  const notes = [
    scores ? "" : "Give --truth for HOTA, MOTA and IDF1.",
    `Times count from ${data.start} s on the recording's clock.`,
    `The replay keeps one instant in every ${data.step} s; all figures use every instant.`,
    `Made by people_tracker ${data.version}.`,
  ];
  $("metrics").replaceChildren(element("dl", { className: "tiles" }, ...facts(tiles)), element("p", { className: "quiet" }, notes.join(" ")));
}
