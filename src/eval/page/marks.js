// The small marks that the map, the timeline and the legend share.

// Each detector has a shape as well as a colour.
function drawDetection(pen, detector, x, y) {
  const corners = [4, 3, 4, 3, 6][detector.index % 5], turn = [0, -0.25, 0.125, 0.25, 0][detector.index % 5];
  pen.beginPath();
  for (let corner = 0; corner < corners; corner++) {
    const angle = (turn + corner / corners) * TAU;
    pen.lineTo(x + 5 * Math.cos(angle), y + 5 * Math.sin(angle));
  }
  pen.closePath();
  pen.strokeStyle = "#fff";
  pen.lineWidth = 2;
  pen.stroke();
  pen.fillStyle = detector.colour;
  pen.fill();
}

function drawFixedObject(pen, colour, x, y) {
  polyline(pen, [[x - 5, y - 5], [x + 5, y + 5], [x, y], [x + 5, y - 5], [x - 5, y + 5]], colour, 2);
}

function drawDifference(pen, colour, from, [x, y]) {
  polyline(pen, [from, [x, y]], colour, 1.5);
  polyline(pen, [[x, y], [x + 0.01, y]], colour, 5);
}

function drawTruth(pen, x, y, radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, TAU);
  pen.fillStyle = "#1c233026";
  pen.fill();
}

function drawHeldBack(pen, x, y, radius) {
  pen.beginPath();
  pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
  pen.strokeStyle = "#5b657780";
  pen.lineWidth = 1.5;
  pen.stroke();
}

// It points along `yaw`. That of a silent detector is hollow.
function drawSensor(pen, colour, x, y, yaw, isHollow) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(-yaw);
  polyline(pen, [[7, 0], [-5, 5], [-2, 0], [-5, -5], [7, 0]], colour, 1.5);
  pen.fillStyle = isHollow ? "#fff" : colour;
  pen.fill();
  pen.restore();
}

function drawRobot(pen, x, y, yaw, size) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(-yaw);
  const outline = [[1.4, 0], [0.5, 0.8], [-1, 0.8], [-1, -0.8], [0.5, -0.8], [1.4, 0]];
  polyline(pen, outline.map((point) => point.map((value) => value * size)), INK, 1.5);
  pen.restore();
}

function drawSwitch(pen, x, y, radius) {
  polyline(pen, [[x - radius, y], [x, y - radius], [x + radius, y], [x, y + radius], [x - radius, y]], ALERT, 2);
}

function drawRejected(pen, colour, x, y) {
  polyline(pen, [[x - 5, y + 4], [x, y - 5], [x + 5, y + 4], [x - 5, y + 4]], colour, 1.2);
}
