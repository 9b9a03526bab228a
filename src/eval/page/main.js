// Time, selection and play.

// The last frame's time on the browser's clock while playing, and otherwise null.
let playedAt = null;
let isDrawDue = false;

function draw(now) {
  isDrawDue = false;
  if (playedAt !== null) {
    const seconds = Math.max(0, now - playedAt) / 1000;
    playedAt = now;
    seek(state.time + Math.min(seconds, 0.25) * $("speed").value);
    if (state.time >= data.duration) playedAt = null;
  }
  $("play").textContent = playedAt === null ? "Play" : "Pause";
  $("time").value = state.time;
  $("clock").textContent = `${clock(state.time)} / ${clock(data.duration)}`;
  drawMap();
  drawTimeline();
  movePlayheads();
  fillNow();
  writeAddress();
}

function redraw() {
  if (!isDrawDue) requestAnimationFrame(draw);
  isDrawDue = true;
}

function seek(time) {
  state.time = clamp(time, 0, data.duration);
  redraw();
}

function select(track) {
  $("find").value = track?.id ?? "";
  selectById($("find").value);
}

// Leaves the Track box alone, since someone may be typing in it.
function selectById(id) {
  state.selected = state.set.byId.get(id === "" ? null : Number(id)) ?? null;
  fillTrack(id ? `There is no track ${id}.` : undefined);
  redraw();
}

function visit(track, time) {
  select(track);
  seek(time);
  reveal(track);
}

// Puts a set of tracks on show, at the same time and place. The two sets have their own ids, so the
// selection passes to whoever is nearest.
function showSet(set) {
  const was = state.selected && placeAt(state.selected, state.time);
  state.set = set;
  $("smoothed").checked = set === smoothedSet;
  const distance = ({ place }) => Math.hypot(place.x - was.x, place.y - was.y);
  const near = was ? peopleNow().filter((person) => distance(person) < 1) : [];
  select(near.sort((a, b) => distance(a) - distance(b))[0]?.track);
  fillHeader();
  fillLayers();
  fillSwitches();
  fillMetrics();
  fillAreas();
}

function togglePlay() {
  playedAt = playedAt === null ? performance.now() : null;
  seek(state.time >= data.duration ? 0 : state.time);
}

$("play").onclick = togglePlay;
$("time").max = data.duration;
$("time").oninput = (event) => seek(Number(event.target.value));
// Half an id is often another track's, so only Enter moves the time.
$("find").oninput = (event) => selectById(event.target.value);
$("find").onkeydown = (event) => {
  const track = state.selected;
  if (event.key !== "Enter" || !track) return;
  visit(track, placeAt(track, state.time) ? state.time : track.first);
  event.target.blur();
};
$("smoothed").onchange = (event) => showSet(event.target.checked ? smoothedSet : liveSet);
window.onhashchange = readAddress;

fillDetectors();
connectSketch();
connectMap();
connectTimeline();
connectKeys();
new ResizeObserver(redraw).observe($("stage"));
readAddress();
