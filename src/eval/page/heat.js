// The heat map of where people were.

// Red, green, blue and opacity, each up to 255, for a share of the longest time.
function heatColour(ofFull) {
  const share = Math.sqrt(Math.min(1, ofFull));
  return [240 - 50 * share, 190 - 170 * share, 20, 190 * share];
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
    image.data.set(heatColour(value / full), 4 * index);
  });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return { canvas, left, top, cell, full: full / cell ** 2 };
}

function drawHeat(pen) {
  const { canvas, left, top, cell } = state.set.heat ??= heatMap(state.set.tracks);
  pen.drawImage(canvas, ...toScreen(left, top), canvas.width * cell * view.scale, canvas.height * cell * view.scale);
}

function drawHeatScale(pen) {
  const left = 50, top = view.height - 44, width = 120;
  pen.fillStyle = "#fffd";
  pen.fillRect(left - 6, top - 18, width + 100, 34);
  for (let x = 0; x < width; x++) {
    const [red, green, blue, opacity] = heatColour(x / width);
    pen.fillStyle = `rgb(${red} ${green} ${blue} / ${opacity / 255})`;
    pen.fillRect(left + 10 + x, top, 1, 10);
  }
  pen.font = "11px system-ui, sans-serif";
  write(pen, "seconds spent on each m²", left, top - 9);
  write(pen, "0", left, top + 5);
  write(pen, `${Number(state.set.heat.full.toPrecision(2))} or more`, left + width + 14, top + 5);
}
