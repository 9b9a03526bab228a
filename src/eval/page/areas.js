// Zones and lines with their counts.

const AREA_COLOUR = "#7a3e9d", OUTWARD_COLOUR = "#d55e00";
// The pixels beside a chart's time axis.
const CHART_LEFT = 40, CHART_RIGHT = 20;

function unpackAreas([packed, packedFrames]) {
  const frames = packedFrames.map((text) => unpack(text, { t: 1000, x: 100, y: 100, yaw: 10000 }));
  return packed.map((area) => {
    const { t, outward } = unpack(area.events, { t: 1000, outward: 1 });
    return {
      ...area, times: t, frame: frames[area.frame],
      inward: t.filter((_, row) => !outward[row]),
      outward: t.filter((_, row) => outward[row]),
    };
  });
}

for (const set of [liveSet, smoothedSet]) set.areas = unpackAreas(set.areas);

// Its counts inward and outward by `time`.
const countsAt = (area, time) => [area.inward, area.outward].map((times) => latest(times, time + 1e-6) + 1);

// Its points in the fixed frame; none until tf has placed it.
function outlineAt(area, time) {
  const { frame } = area, row = Math.max(0, latest(frame.t, time + 1e-6));
  const cos = Math.cos(frame.yaw[row]), sin = Math.sin(frame.yaw[row]);
  return frame.t.length ? area.points.map(([x, y]) => [frame.x[row] + cos * x - sin * y, frame.y[row] + sin * x + cos * y]) : [];
}

// `points` are on the screen. A line's arrow points in.
function drawOutline(pen, points, isZone, label, colour, opacity = "10") {
  polyline(pen, isZone ? [...points, points[0]] : points, colour, 2);
  if (isZone) {
    pen.fillStyle = colour + opacity;
    pen.fill();
  } else if (points.length === 2) {
    const [[x0, y0], [x1, y1]] = points, angle = Math.atan2(y1 - y0, x1 - x0) - TAU / 4;
    const along = (length, turn = 0) => [(x0 + x1) / 2 + length * Math.cos(angle + turn), (y0 + y1) / 2 + length * Math.sin(angle + turn)];
    polyline(pen, [along(0), along(18), along(12, 0.4), along(18), along(12, -0.4)], colour, 2);
  }
  const [x, y] = points.reduce((top, point) => point[1] < top[1] ? point : top);
  pen.save();
  pen.font = "bold 12px system-ui, sans-serif";
  write(pen, label, x, y - 10, "center", colour);
  pen.restore();
}

function drawAreas(pen) {
  for (const area of state.set.areas) {
    const points = outlineAt(area, state.time).map((point) => toScreen(...point)), [inward, outward] = countsAt(area, state.time);
    const label = `${area.name}: ${area.is_zone ? inward - outward : `in ${inward}, out ${outward}`}`;
    if (points.length) drawOutline(pen, points, area.is_zone, label, AREA_COLOUR, inward > outward ? "30" : "10");
  }
}

// The most who were in a zone at once, and when that first was.
function peakOf(area) {
  let peak = { count: 0, time: 0 };
  for (const time of area.inward) {
    const [inward, outward] = countsAt(area, time);
    if (inward - outward > peak.count) peak = { count: inward - outward, time };
  }
  return peak;
}

function drawCountChart(canvas, area) {
  const { pen, width, height } = surface(canvas), times = [0, ...area.times, data.duration];
  const series = area.is_zone
    ? [["inside", AREA_COLOUR, ([inward, outward]) => inward - outward]]
    : [["in", AREA_COLOUR, ([inward]) => inward], ["out", OUTWARD_COLOUR, ([, outward]) => outward]];
  const values = series.map(([, , value]) => times.map((time) => value(countsAt(area, time))));
  const most = values.flat().reduce((a, b) => Math.max(a, b), 1), rise = Math.max(1, roundStep(most / 4)), top = rise * Math.ceil(most / rise);
  const at = (time, count) => [CHART_LEFT + time / (data.duration || 1) * (width - CHART_LEFT - CHART_RIGHT), height - 20 - count / top * (height - 44)];
  for (let count = 0; count <= top; count += rise) {
    polyline(pen, [at(0, count), at(data.duration, count)], RULE);
    write(pen, whole(count), 34, at(0, count)[1], "right");
  }
  for (let time = 0; time <= data.duration; time += Math.max(1, roundStep((data.duration || 1) / 5))) {
    write(pen, clock(time, 0), at(time, 0)[0], height - 8, "center");
  }
  series.forEach(([name, colour], index) => {
    const steps = times.flatMap((time, row) => [at(time, values[index][Math.max(0, row - 1)]), at(time, values[index][row])]);
    polyline(pen, steps, colour, 2);
    polyline(pen, [[40 + 80 * index, 8], [60 + 80 * index, 8]], colour, 2);
    write(pen, name, 66 + 80 * index, 8);
  });
}

function fillAreas() {
  $("areas").parentElement.hidden = !state.set.areas.length;
  $("areas").replaceChildren();
  for (const area of state.set.areas) {
    const [inward, outward] = countsAt(area, Infinity).map(whole), peak = area.is_zone && peakOf(area);
    const totals = area.is_zone ? `${inward} entered, ${outward} left` : `${inward} in, ${outward} out`;
    const caption = `${area.name}: ${totals}` + (area.unknown_for >= 0.05 ? `; not watched for ${clock(area.unknown_for)}` : "");
    const onclick = ({ offsetX, target }) => seek((offsetX - CHART_LEFT) / (target.clientWidth - CHART_LEFT - CHART_RIGHT) * data.duration);
    const canvas = element("canvas", { role: "img", ariaLabel: caption, onclick });
    const most = peak?.count ? [`; at most ${whole(peak.count)} at once, at `, timeLink(peak.time)] : [];
    $("areas").append(element("figure", {}, canvas, element("div", { className: "playhead" }), element("figcaption", {}, caption, ...most)));
    drawCountChart(canvas, area);
  }
}

function movePlayheads() {
  const share = state.time / (data.duration || 1);
  $("areas").style.setProperty("--now", `calc(${CHART_LEFT}px + ${share} * (100% - ${CHART_LEFT + CHART_RIGHT}px))`);
}
