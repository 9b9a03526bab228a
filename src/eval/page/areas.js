// Zones and lines with their counts, and the heat map of where people were.

const AREA_COLOUR = "#7a3e9d", OUTWARD_COLOUR = "#d55e00";

const frames = data.frames.map((text) => unpack(text, { t: 1000, x: 100, y: 100, yaw: 10000 }));
const areas = data.areas.map((area) => {
  const { t, outward } = unpack(area.events, { t: 1000, outward: 1 });
  return {
    ...area, times: t,
    inward: t.filter((_, row) => !outward[row]),
    outward: t.filter((_, row) => outward[row]),
  };
});

// Its counts inward and outward by `time`.
const countsAt = (area, time) => [area.inward, area.outward].map((times) => latest(times, time + 1e-6) + 1);

// Its points in the fixed frame; none until tf has placed it.
function outlineAt(area, time) {
  const frame = frames[area.frame], row = Math.max(0, latest(frame.t, time + 1e-6));
  const cos = Math.cos(frame.yaw[row]), sin = Math.sin(frame.yaw[row]);
  return frame.t.length ? area.points.map(([x, y]) => [frame.x[row] + cos * x - sin * y, frame.y[row] + sin * x + cos * y]) : [];
}

function drawAreas(pen) {
  pen.save();
  pen.font = "bold 12px system-ui, sans-serif";
  for (const area of areas) {
    const points = outlineAt(area, state.time).map((point) => toScreen(...point)), [inward, outward] = countsAt(area, state.time);
    if (!points.length) continue;
    polyline(pen, area.is_zone ? [...points, points[0]] : points, AREA_COLOUR, 2);
    if (area.is_zone) {
      pen.fillStyle = AREA_COLOUR + (inward > outward ? "30" : "10");
      pen.fill();
    } else {
      const [[x0, y0], [x1, y1]] = points, angle = Math.atan2(y1 - y0, x1 - x0) - TAU / 4;
      const along = (length, turn = 0) => [(x0 + x1) / 2 + length * Math.cos(angle + turn), (y0 + y1) / 2 + length * Math.sin(angle + turn)];
      polyline(pen, [along(0), along(18), along(12, 0.4), along(18), along(12, -0.4)], AREA_COLOUR, 2);
    }
    const [x, y] = points.reduce((top, point) => point[1] < top[1] ? point : top);
    write(pen, `${area.name}: ${area.is_zone ? inward - outward : `in ${inward}, out ${outward}`}`, x, y - 10, "center", AREA_COLOUR);
  }
  pen.restore();
}

// An image with a pixel for each cell of the floor, as dark as the time that people spent there.
function heatMap(tracks) {
  const cell = Math.max(0.25, extent[0].size / 500, extent[1].size / 500);
  const [width, height] = extent.map((axis) => Math.ceil(axis.size / cell));
  const left = extent[0].middle - width * cell / 2, top = extent[1].middle + height * cell / 2;
  const seconds = new Float64Array(width * height);
  for (const { t, x, y, gap } of tracks) {
    for (let row = 1; row < t.length; row++) {
      const column = Math.floor((x[row] - left) / cell), line = Math.floor((top - y[row]) / cell), span = t[row] - t[row - 1];
      if (span <= gap && column >= 0 && column < width && line >= 0 && line < height) seconds[line * width + column] += span;
    }
  }
  const visited = seconds.filter((value) => value > 0).sort(), full = visited[Math.floor(0.98 * visited.length)] ?? 1;
  const image = new ImageData(width, height), canvas = element("canvas", { width, height });
  seconds.forEach((value, index) => {
    const share = Math.sqrt(Math.min(1, value / full));
    image.data.set([240 - 50 * share, 190 - 170 * share, 20, 190 * share], 4 * index);
  });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return { canvas, left, top, cell };
}

function drawHeat(pen) {
  const { canvas, left, top, cell } = state.set.heat ??= heatMap(state.set.tracks);
  pen.drawImage(canvas, ...toScreen(left, top), canvas.width * cell * view.scale, canvas.height * cell * view.scale);
}

function drawCountChart(canvas, area) {
  const { pen, width, height } = surface(canvas), times = [0, ...area.times, data.duration];
  const series = area.is_zone
    ? [["inside", AREA_COLOUR, ([inward, outward]) => inward - outward]]
    : [["in", AREA_COLOUR, ([inward]) => inward], ["out", OUTWARD_COLOUR, ([, outward]) => outward]];
  const values = series.map(([, , value]) => times.map((time) => value(countsAt(area, time))));
  const most = values.flat().reduce((a, b) => Math.max(a, b), 1), rise = Math.max(1, roundStep(most / 4)), top = rise * Math.ceil(most / rise);
  const at = (time, count) => [40 + time / (data.duration || 1) * (width - 60), height - 20 - count / top * (height - 44)];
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
  $("areas").parentElement.hidden = !areas.length;
  for (const area of areas) {
    const [inward, outward] = countsAt(area, Infinity).map(whole);
    const totals = area.is_zone ? `${inward} entered, ${outward} left` : `${inward} in, ${outward} out`;
    const caption = `${area.name}: ${totals}` + (area.unknown_for >= 0.05 ? `; not watched for ${clock(area.unknown_for)}` : "");
    const canvas = element("canvas", { role: "img", ariaLabel: caption });
    $("areas").append(element("figure", {}, canvas, element("figcaption", {}, caption)));
    drawCountChart(canvas, area);
  }
}
