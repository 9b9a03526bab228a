// A set of tracks, with their links, id switches and scores. See track_set.rs.

const TRACK_COLUMNS = { t: 1000, x: 100, y: 100, vx: 100, vy: 100, major: 100, minor: 100, tilt: 10, existence: 100, seen: 1 };
const TRACK_GAP = 2 * data.step + 0.2;

function unpackTrack({ rows, ...about }) {
  const track = { ...about, ...makePath(unpack(rows, TRACK_COLUMNS), TRACK_GAP), links: [] };
  track.colour = `hsl(${(track.id * 137.508) % 360} 62% 38%)`;
  track.shown = stretches(track.t, track.gap);
  track.predicted = stretches(track.t, track.gap, (row) => !track.seen[row]);
  return track;
}

// A track while it is held back. Its story has a line for each reason that lasted.
function unpackHeldBack([id, text]) {
  const path = makePath(unpack(text, { t: 1000, x: 100, y: 100, doubt: 1, existence: 100 }), TRACK_GAP);
  const spells = data.doubts.flatMap((reason, doubt) =>
    stretches(path.t, path.gap, (row) => path.doubt[row] === doubt).map(([time, end]) => ({ time, end, kind: "Held back", reason })));
  const lasting = spells.sort((a, b) => a.time - b.time).filter(({ time, end }, index) => index === 0 || end - time >= 1);
  const events = lasting.filter(({ reason }, index) => reason !== lasting[index - 1]?.reason);
  return { ...path, id: Number(id), colour: QUIET, events, links: [], isHeldBack: true };
}

// A link is { kind, time, from, to }, between two tracks. An id switch is a link of the kind "switch".
function unpackTrackSet({ tracks: packed, held_back, links: guessed, switches: scored, ...figures }) {
  const tracks = Object.values(packed).map(unpackTrack).sort((a, b) => a.first - b.first);
  const byId = new Map(tracks.map((track) => [track.id, track]));
  const resolve = ({ kind = "switch", time, from, to }) => ({ kind, time, from: byId.get(from), to: byId.get(to) });
  const switches = scored.map(resolve), links = [...switches, ...guessed.map(resolve)];
  for (const link of links) link.from.links.push(link), link.to.links.push(link);
  const heldBack = Object.entries(held_back).map(unpackHeldBack);
  for (const path of heldBack) {
    if (!byId.has(path.id)) byId.set(path.id, path);
    byId.get(path.id).held = path;
  }
  // The changes of id that the page lists: with truth the switches, and without it the probable ones.
  const changes = links.filter(({ kind }) => kind !== "absorbed").sort((a, b) => a.time - b.time);
  return { ...figures, tracks, byId, heldBack, links, switches, changes };
}

const liveSet = unpackTrackSet(data.live), smoothedSet = unpackTrackSet(data.smoothed);

const switchText = ({ from, to, time }) => `${from.id} became ${to.id} at ${clock(time)}`;

function placedNow(tracks) {
  return tracks.flatMap((track) => {
    const place = placeAt(track, state.time);
    return place ? [{ track, place }] : [];
  });
}

const peopleNow = () => placedNow(state.set.tracks);
const heldBackNow = () => placedNow(state.set.heldBack).map(({ track, place }) => ({ track: state.set.byId.get(track.id), place }));
