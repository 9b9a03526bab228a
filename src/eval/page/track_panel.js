// The selected track: its story, and how it is now.

// What a link says on the track that it leaves, and on the one that it reaches.
const LINK_WORDS = {
  switch: ["Became", "Took over from"],
  followed: ["Probably followed by", "Probably follows"],
  absorbed: ["Absorbed by", "Absorbed"],
};

function eventLine({ time, kind, reason }) {
  const text = reason.replace(/(\d) (s|%) /g, "$1\u00a0$2 ");
  return element("li", {}, element("b", {}, kind), " at ", timeLink(time), `: ${text}`);
}

// What had become of the old track when a person passed to another.
function switchReason({ time, from, to }) {
  const [old, next] = [from, to].map((track) => placeAt(track, time));
  if (old && next) return `both were shown, ${Math.hypot(old.x - next.x, old.y - next.y).toFixed(1)} m apart, and ${from.id} had left the person`;
  const last = from.events.findLast((event) => event.time <= time + TRACK_GAP && !["Began", "Returned"].includes(event.kind));
  return last ? `${from.id} was ${last.kind.toLowerCase()} (${last.reason})` : `${from.id} was not shown`;
}

function linkLine(track, { kind, time, from, to }) {
  const other = from === track ? to : from, go = () => visit(other, clamp(time, other.first, other.last));
  return element("li", { className: kind }, element("b", {}, LINK_WORDS[kind][Number(to === track)]), " ",
    link(`track ${other.id}`, go), " at ", timeLink(time), kind === "switch" ? `: ${switchReason({ time, from, to })}` : "");
}

function fillTrack(absent = "Click a track, on the map or the timeline, or type its id, to read its story.") {
  const track = state.selected;
  if (!track) return $("track").replaceChildren(element("p", { className: "quiet" }, absent));
  const lines = [
    ...track.events.map((event) => [event.time, eventLine(event)]),
    ...track.links.map((link) => [Math.max(link.time, track.first), linkLine(track, link)]),
  ].sort(([a], [b]) => a - b);
  $("track").replaceChildren(
    ...(track.name ? [element("h3", {}, track.name)] : []),
    element("p", { className: "quiet" }, track.isHeldBack ? "Never published. Held back from " : "Shown from ", timeLink(track.first), " to ", timeLink(track.last), "."),
    element("p", { id: "now", ariaLive: "off" }),
    element("ol", {}, ...lines.map(([, line]) => line)),
  );
  $("track").scrollTop = 0;
}

function fillNow() {
  const track = state.selected, place = track && placeAt(track, state.time), held = track?.held && placeAt(track.held, state.time);
  if (held && (!place || track.isHeldBack)) {
    const { doubt, existence } = track.held;
    return $("now").replaceChildren(`Now held back at (${held.x.toFixed(2)}, ${held.y.toFixed(2)}), ` +
      `${Math.round(100 * existence[held.row])}\u00a0% likely to be a person: ${data.doubts[doubt[held.row]]}.`);
  }
  if (!place) return $("now")?.replaceChildren("Now not shown.");
  const { row, x, y } = place;
  $("now").textContent = `Now ${track.seen[row] ? "seen" : "predicted"} at (${x.toFixed(2)}, ${y.toFixed(2)}) ± ${track.major[row].toFixed(2)} m, ` +
    `${Math.hypot(track.vx[row], track.vy[row]).toFixed(2)} m/s, ${Math.round(100 * track.existence[row])}\u00a0% likely to be a person.`;
}
