// The address holds the moment: #0:42.3&smoothed&track=9&view=X,Y,METRES&follow&timeline=FROM,SECONDS&hide=LAYER,…

// Browsers refuse a page that changes its address much more often than this many milliseconds.
const ADDRESS_PAUSE = 350;
let addressTimer = null, written = null;

// Reads a time as the page shows it, seconds, or a stamp in seconds or nanoseconds. A number that
// could be either seconds or a stamp is seconds.
function parseTime(text) {
  if (!/^\d+(:\d+){0,2}(\.\d*)?$/.test(text)) return Number(text);
  const number = text.split(":").reduce((sum, part) => 60 * sum + Number(part), 0);
  return text.includes(":") || number <= data.duration || number < Number(data.start) ? number : parseStamp(text);
}

const parseStamp = (text) => Number(text) / (Number(text) > 1e15 ? 1e9 : 1) - Number(data.start);

function readAddress() {
  const fields = new URLSearchParams(location.hash.slice(1)), [first] = fields.keys();
  const numbers = (name, count) => {
    const found = fields.get(name)?.split(",").map(Number);
    return found?.length === count && found.every(Number.isFinite) ? found : null;
  };
  const time = fields.has("stamp") ? parseStamp(fields.get("stamp")) : parseTime(first);
  const place = numbers("view", 3), [from, span] = numbers("timeline", 2) ?? [0, USUAL_SPAN];
  state.hidden = new Set((fields.get("hide") ?? USUALLY_HIDDEN).split(",").filter(Boolean).map((layer) => /^\d+$/.test(layer) ? detectors[layer] : layer));
  showSet(fields.has("smoothed") ? smoothedSet : liveSet);
  selectById(fields.get("track") ?? "");
  $("find").value = state.selected?.id ?? "";
  Object.assign(view, place && { x: place[0], y: place[1], metres: limitedZoom(place[2]) }, { isFitted: !place });
  Object.assign(timeline, { from, span: limitedSpan(span) });
  $("follow").checked = fields.has("follow");
  seek(Number.isFinite(time) ? time : state.set.busiest);
}

function address() {
  const list = (...numbers) => numbers.map((number) => Number(number.toFixed(3))).join();
  const hidden = [...state.hidden].filter(Boolean).map((layer) => layer.index ?? encodeURIComponent(layer)).sort().join();
  return "#" + [
    clock(state.time, 3).replace(/0{1,2}$/, ""),
    state.set === smoothedSet && "smoothed",
    state.selected && `track=${state.selected.id}`,
    !view.isFitted && `view=${list(view.x, view.y, view.metres)}`,
    $("follow").checked && "follow",
    timeline.span !== USUAL_SPAN && `timeline=${list(timeline.from, timeline.span)}`,
    hidden !== USUALLY_HIDDEN && `hide=${hidden}`,
  ].filter(Boolean).join("&");
}

// Writes at once, and then no sooner than the pause allows. It adds nothing to the history.
function writeAddress() {
  if (addressTimer !== null || address() === written) return;
  history.replaceState(null, "", written = address());
  addressTimer = setTimeout(() => (addressTimer = null, writeAddress()), ADDRESS_PAUSE);
}
