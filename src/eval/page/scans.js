// What the lasers saw: their scans, the walls that those add up to, and what they rejected. See scans.rs.

const WALL_CELL = 0.1;

function unpackScans({ step, scans, returns, rejected }) {
  const rows = unpack(scans, { t: 1000, returns: 1, rejected: 1 });
  const starts = (counts, total = 0) => counts.map((count) => (total += count) - count);
  return {
    t: rows.t, gap: Math.max(0.5, 2 * step / 1000, usualGap(rows.t)),
    returns: { ...unpack(returns, { x: 100, y: 100 }), counts: rows.returns, starts: starts(rows.returns) },
    rejected: { ...unpack(rejected, { x: 100, y: 100, probability: 1, shape: 1, stillness: 1 }), counts: rows.rejected, starts: starts(rows.rejected) },
  };
}

const lasers = detectors.filter((detector) => (detector.scans = unpackScans(detector.scans)).t.length);

// The rows of a laser's "returns" or "rejected" that belong to its latest scan.
function rowsNow({ scans }, part) {
  const scan = latest(scans.t, state.time + 1e-6), { starts, counts } = scans[part];
  return scan < 0 || state.time - scans.t[scan] > scans.gap ? [] : Array.from({ length: counts[scan] }, (_, row) => starts[scan] + row);
}

// The cells that a laser struck again and again: at least a third as often as its usual return's cell.
const walls = lasers.flatMap(({ scans: { returns: { x, y } } }) => {
  const cells = new Map();
  const hits = Array.from(x, (_, row) => {
    const place = [x[row], y[row]].map((metres) => Math.floor(metres / WALL_CELL)), key = place.join();
    if (!cells.has(key)) cells.set(key, { x: place[0] * WALL_CELL, y: place[1] * WALL_CELL, count: 0 });
    cells.get(key).count++;
    return cells.get(key);
  });
  const usual = median(hits.map((cell) => cell.count));
  return [...cells.values()].filter((cell) => cell.count >= usual / 3);
});

function drawWalls(pen) {
  const side = Math.max(1.5, WALL_CELL * view.scale);
  pen.fillStyle = "#aab1bf";
  for (const { x, y } of walls) pen.fillRect(...toScreen(x, y + WALL_CELL), side, side);
}

function drawScan(pen, laser) {
  const { returns, rejected } = laser.scans;
  pen.fillStyle = laser.colour;
  for (const row of shows("scans") ? rowsNow(laser, "returns") : []) {
    const [x, y] = toScreen(returns.x[row], returns.y[row]);
    pen.fillRect(x - 1, y - 1, 2, 2);
  }
  for (const row of shows("rejected") ? rowsNow(laser, "rejected") : []) {
    const [x, y] = toScreen(rejected.x[row], rejected.y[row]);
    drawRejected(pen, laser.colour, x, y);
    if (view.scale > 25) write(pen, `${rejected.probability[row]} %`, x + 8, y, "left", laser.colour);
  }
}

// The evidence on the rejected candidate under the pointer, if there is one.
function rejectionUnder({ offsetX, offsetY }) {
  for (const laser of shows("rejected") ? lasers.filter(shows) : []) {
    const { x, y, probability, shape, stillness } = laser.scans.rejected;
    const isUnder = (row) => toScreen(x[row], y[row]).every((pixel, axis) => Math.abs(pixel - [offsetX, offsetY][axis]) < 8);
    const row = rowsNow(laser, "rejected").find(isUnder);
    if (row !== undefined) {
      return `${laser.name} did not report this. It is ${probability[row]} % likely to be a person, and ${shape[row]} % by its shape alone. ` +
        `Something stood here for ${stillness[row]} % of the recent past.`;
    }
  }
}
