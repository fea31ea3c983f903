// What each correcting key or button does at the cursor. Each refuses, in words, what analyze would refuse.

import { data, ecgBetween, firstFrom, hasEcg, median } from "viewer/data.js";
import { additionAt, beatNear, beats, change, makeEdit, markers, ofAction } from "viewer/edits.js";
import { clock, element, goTo, moveCursor, say, setAnchor, stretch, view } from "viewer/view.js";

const SNAP_S = 0.1, BASELINE_S = 0.4, UNMOVED_S = 0.012, SHORTEST_INTERVAL_S = 0.2;
const NO_BEAT = "There is no beat at the cursor. Click on one, or step to it with the arrow keys.";

/** The top of the largest wave near a time, up or down, or null where there is no ECG. */
async function peakNear(timeS) {
  const { times, values } = await ecgBetween(timeS - BASELINE_S, timeS + BASELINE_S);
  const level = median(values), heights = values.map((value) => Math.abs(value - level));
  let best = -1;
  heights.forEach((height, i) => {
    const isPeak = height >= heights[i - 1] && height >= heights[i + 1] &&
      Math.abs(times[i] - timeS) <= SNAP_S;
    if (isPeak && !(height <= heights[best])) best = i;
  });
  if (best < 0) return Number.isNaN(level) ? null : timeS;
  const [before, top, after] = heights.slice(best - 1, best + 2);
  const shift = 0.5 * (before - after) / (before - 2 * top + after) || 0; // The vertex of their parabola.
  return times[best] + shift * (times[best + 1] - times[best]);
}

/** Without a trace, an addition on a beat halves the interval that ends there. */
function placeAmongIntervals(timeS) {
  const index = beatNear(timeS, data.matchS);
  return beats.rrMs[index] > 2000 * SHORTEST_INTERVAL_S
    ? beats.timeS[index] - beats.rrMs[index] / 2000
    : timeS;
}

export async function addBeat() {
  const timeS = hasEcg ? await peakNear(view.cursorS) : placeAmongIntervals(view.cursorS);
  if (timeS === null) return say("There is no ECG here, so no beat can be added.");
  const startS = hasEcg ? 0 : beats.timeS[0] - (beats.rrMs[0] || 0) / 1000;
  const endS = hasEcg ? data.endS : beats.timeS.at(-1);
  if (!(timeS >= startS && timeS <= endS) || data.gaps.some(([a, b]) => a < timeS && timeS < b)) {
    return say("There is no signal here, so no beat can be added.");
  }
  const index = beatNear(timeS, data.matchS), nearS = beats.timeS[index];
  const removal = ofAction("remove").find((edit) => Math.abs(edit.matched_s - timeS) < UNMOVED_S);
  if (index >= 0 && Math.abs(nearS - timeS) < UNMOVED_S) return say("There is a beat here already.");
  if (index >= 0) replaceBeat(nearS, timeS, "");
  else if (removal) change(removal);
  else change(null, makeEdit("add", timeS));
  moveCursor(removal?.matched_s ?? timeS);
  say(index < 0 ? "Added a beat." : "Moved the beat to its peak.");
}

function replaceBeat(oldS, timeS, label) {
  const earlier = additionAt(oldS);
  change(earlier, makeEdit("add", timeS, { label, matched_s: earlier ? earlier.matched_s : oldS }));
}

export function removeBeat() {
  const timeS = beats.timeS[beatNear(view.cursorS, data.matchS)];
  if (timeS === undefined) return say(NO_BEAT);
  const addition = additionAt(timeS), detectedS = addition ? addition.matched_s : timeS;
  change(addition, ...detectedS === null ? [] : [makeEdit("remove", detectedS, { matched_s: detectedS })]);
  say("Removed the beat.");
}

export function labelBeat(label) {
  const timeS = beats.timeS[beatNear(view.cursorS, data.matchS)];
  if (timeS === undefined) return say(NO_BEAT);
  replaceBeat(timeS, timeS, label);
  say(`The beat will be kept as ${label}.`);
}

export function exclude() {
  const [fromS, toS] = stretch() ?? [0, 0];
  if (toS - fromS < 1e-3) {
    setAnchor(view.cursorS, true);
    return say("The stretch starts here. Go to its other end, and choose Exclude again.");
  }
  const next = firstFrom(beats.timeS, fromS);
  if (!(beats.timeS[next] - (beats.rrMs[next] || 0) / 1000 <= toS)) return say("This stretch holds no beat.");
  change(null, makeEdit("exclude", fromS, { end_s: Number(toS.toFixed(6)) }));
  setAnchor(null);
  say(`Excluded ${clock(fromS, 1)} to ${clock(toS, 1)} from the indices.`);
}

// Rounded down, so that a marker at the very end is still inside the recording.
const markEdit = (timeS, label) => makeEdit("mark", Math.floor(1000 * timeS) / 1000, { label });

function replaceMarker({ timeS, label }, ...made) {
  const own = ofAction("mark").find((edit) => edit.time_s === timeS && edit.label === label);
  change(own, ...own ? [] : [makeEdit("unmark", timeS, { label, matched_s: timeS })], ...made);
}

export function moveMarker(marker, timeS) {
  replaceMarker(marker, markEdit(timeS, marker.label || "marker"));
  goTo(timeS, `Moved the marker ${marker.label}.`);
}

export function openMarkers() {
  const distanceS = (marker) => Math.abs(marker.timeS - view.cursorS);
  element("marker-time").textContent = clock(view.cursorS, 1);
  // One by one, since a call takes fewer arguments than a report may have markers.
  const options = new DocumentFragment();
  for (const marker of markers) options.append(new Option(`${clock(marker.timeS)} ${marker.label}`));
  element("marker-list").replaceChildren(options);
  element("marker-list").selectedIndex = markers.reduce(
    (a, m, i) => distanceS(m) < distanceS(markers[a]) ? i : a,
    0,
  );
  element("marker-list").closest("fieldset").hidden = !markers.length;
  element("marker-form").reset();
  element("markers").showModal();
}

element("marker-form").addEventListener("submit", () => {
  const label = (element("marker-note").checked ? data.notePrefix : "") +
    element("marker-label").value.trim();
  change(null, markEdit(view.cursorS, label));
  say(`Added the marker ${label}.`);
});
element("marker-changes").addEventListener("submit", ({ submitter }) => {
  const marker = markers[element("marker-list").selectedIndex];
  if (submitter.value === "move") moveMarker(marker, view.cursorS);
  if (submitter.value === "remove") {
    replaceMarker(marker);
    say(`Removed the marker ${marker.label}.`);
  }
});
