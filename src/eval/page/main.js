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
  fillNow();
}

function redraw() {
  if (!isDrawDue) requestAnimationFrame(draw);
  isDrawDue = true;
}

function seek(time) {
  state.time = Math.max(0, Math.min(time, data.duration));
  redraw();
}

function select(track, absent) {
  state.selected = track ?? null;
  if (!absent) $("find").value = track?.id ?? "";
  fillTrack(absent);
  redraw();
}

function togglePlay() {
  playedAt = playedAt === null ? performance.now() : null;
  seek(state.time >= data.duration ? 0 : state.time);
}

$("play").onclick = togglePlay;
$("time").max = data.duration;
$("time").oninput = (event) => seek(Number(event.target.value));
$("find").oninput = ({ target: { value } }) => {
  const track = tracks.find((track) => track.id === Number(value));
  select(track, value ? `There is no track ${value}.` : undefined);
  if (track && !placeAt(track, state.time)) seek(track.first);
};
document.onkeydown = (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (event.altKey || event.metaKey || event.target.matches("select, [type=number]")) return;
  if (step) seek(state.time + step * (event.shiftKey ? 5 : 0.1));
  else if (event.key === " " && event.target.matches("body, [type=range]")) togglePlay();
  else return;
  event.preventDefault();
};
// A report's address may end in #SECONDS, to open at that time.
window.onhashchange = () => seek(Number(location.hash.slice(1)) || 0);

fillHeader();
fillLayers();
fillTrack();
fillAreas();
fillMetrics();
fillDetectors();
connectMap();
connectTimeline();
new ResizeObserver(redraw).observe($("stage"));
seek(location.hash ? Number(location.hash.slice(1)) || 0 : data.busiest);
