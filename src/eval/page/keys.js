// The keyboard.

const step = (direction) => (event) => seek(state.time + direction * (event.shiftKey ? 5 : 0.1));
// Each row: the keys as shown, what they are for, and the action of each `event.key` in lower case.
const KEYS = [
  ["Space", "play", { " ": () => togglePlay() }],
  ["← →", "0.1 s, with Shift 5 s", { arrowleft: step(-1), arrowright: step(1) }],
  ["W A S D", "pan", { w: () => panMap(0, 1), a: () => panMap(-1, 0), s: () => panMap(0, -1), d: () => panMap(1, 0) }],
  ["+ −", "zoom", { "+": () => zoomMap(1.5), "=": () => zoomMap(1.5), "-": () => zoomMap(1 / 1.5) }],
  ["0", "fit", { 0: fitMap }],
  ["F", "follow", { f: () => $("follow").click() }],
  ["H", "smoothed or live", { h: () => $("smoothed").click() }],
  ["P N", "previous, next id switch", { p: () => visitSwitch(-1), n: () => visitSwitch(1) }],
  ["Esc", "deselect", { escape: () => sketch.open ? beginSketch(sketch.open.is_zone) : select(null) }],
];

// Several switches can share an instant, so the one that is being looked at is stepped from.
function visitSwitch(direction) {
  const { time, selected } = state, listed = state.set.changes;
  const here = listed.findIndex((one) => one.time === time && one.to === selected);
  const next = here >= 0 ? listed[here + direction]
    : direction > 0 ? listed.find((one) => one.time >= time) : listed.findLast((one) => one.time <= time);
  if (next) visit(next.to, next.time);
}

function connectKeys() {
  const actions = new Map(KEYS.flatMap(([, , keys]) => Object.entries(keys)));
  let isTabbing = false;
  // A control keeps the keys that it cannot do without: a button, a checkbox or a menu only if Tab
  // reached it, since a click leaves the focus there too.
  const isControlsOwn = ({ target, key }) => target.matches("#find") ? key !== " " && key !== "Escape"
    : target.matches("#settings, #yaml") || isTabbing && (target.matches("select") || key === " " && target.matches("[type=checkbox], button, summary"));
  document.addEventListener("pointerdown", () => isTabbing = false);
  document.onkeydown = (event) => {
    isTabbing ||= event.key === "Tab";
    const action = actions.get(event.key.toLowerCase());
    if (!action || event.altKey || event.metaKey || event.ctrlKey || isControlsOwn(event)) return;
    event.preventDefault();
    if (!event.repeat || event.key !== " ") action(event);
  };
  // Firefox presses the focused button when Space is let go.
  document.onkeyup = (event) => {
    if (event.key === " " && !isControlsOwn(event)) event.preventDefault();
  };
  $("keys").append(...KEYS.map(([keys, purpose]) =>
    element("span", {}, ...keys.split(" ").map((key) => element("kbd", {}, key)), ` ${purpose}`)));
}
