// What was learnt of each detector, in charts and figures.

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

// All detectors' noise charts have the same axes, so that they can be compared by eye.
function noiseAxes() {
  const rings = detectors.flatMap(({ learnt }) => seenRings(learnt));
  const most = Math.max(0.01, ...rings.flatMap((ring) => ring.noise)), rise = roundStep(most / 4);
  return { rise, top: rise * Math.ceil(most / rise), reach: Math.max(...rings.map((ring) => ring.range[1])) };
}

function noiseFacts({ learnt: { noise: [along, across] }, scatter }) {
  const metres = (value) => `${value.toFixed(2)} m`;
  return [
    ["Noise", along ? `${metres(along)} along the line of sight, ${metres(across)} across it` : "not learnt: no track used it"],
    // Tracks take only what passes their gates, so they can find far less noise than there is.
    ...(scatter > 1.25 * Math.max(along, across) ? [["Scatter between messages", `${metres(scatter)}, which is more than the tracks took in`]] : []),
  ];
}

function drawNoiseChart(canvas, { learnt, colour }) {
  const { pen, width, height } = surface(canvas), rings = seenRings(learnt), { rise, top, reach } = noiseAxes();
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
        ...noiseFacts(detector),
        ...(detectors.length > 1 ? [["Alignment", detector.alignment ?? "not measured"]] : []),
        ["Fixed objects", objects.length ? `${objects.length}, at ${places}` : "none"],
      ] : [["Learnt", count.length ? "nothing: it reported nobody" : "nothing: it was never heard"]]),
    ]);
    const charts = rings.length ? [
      [drawViewChart, "Chance of detection around the sensor, which faces up. × is a fixed object."],
      [drawNoiseChart, "The noise that the tracker allows for (one standard deviation), by range. All detectors have the same axes."],
    ].map(([draw, caption]) => ({ draw, caption, canvas: element("canvas", { role: "img", ariaLabel: caption }) })) : [];
    const title = element("h3", {}, detector.name);
    title.style.color = detector.colour;
    $("detectors").append(element("div", { className: "card detector" }, title, element("div", {},
      ...charts.map(({ canvas, caption }) => element("figure", {}, canvas, element("figcaption", {}, caption))),
      element("dl", { className: "facts" }, ...figures))));
    for (const { draw, canvas } of charts) draw(canvas, detector);
  }
}
