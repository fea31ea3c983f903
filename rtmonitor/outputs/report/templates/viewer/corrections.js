// What each key or button that corrects beats does at the cursor.

import { data, ecgBetween, hasEcg, median } from "viewer/data.js";
import { additionAt, beatNear, beats, ofAction } from "viewer/edits.js";
import { makeChange } from "viewer/changes.js";
import { clearOfReachLimit } from "viewer/matching.js";
import { makeRow, SAME_S } from "viewer/rows.js";
import { clock, moveCursor, say, setAnchor, stretch, view } from "viewer/view.js";

const SNAP_S = 0.1, BASELINE_S = 0.4, UNMOVED_S = 0.012, SHORTEST_INTERVAL_S = 0.2;
const UNBROKEN_S = 0.02, SHORTEST_STRETCH_S = 1e-3;
const NO_BEAT = "There is no beat at the cursor. Click on one, or step to it with the arrow keys.";

/** The top of the largest wave near a time, up or down, or else that time. */
async function peakNear(timeS) {
  const { times, values } = await ecgBetween(timeS - BASELINE_S, timeS + BASELINE_S);
  const level = median(values), heights = values.map((value) => Math.abs(value - level));
  let best = -1;
  heights.forEach((height, i) => {
    const isPeak = height >= heights[i - 1] && height >= heights[i + 1] &&
      Math.abs(times[i] - timeS) <= SNAP_S;
    if (isPeak && !(height <= heights[best])) best = i;
  });
  if (best < 0) return timeS;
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

async function hasEcgAt(timeS) {
  const { times, values } = await ecgBetween(timeS - UNBROKEN_S, timeS + UNBROKEN_S);
  return timeS <= times.at(-1) && values.every(Number.isFinite);
}

/** The change that puts a beat at `timeS` in place of the one at `oldS`, whether that was added or detected. */
function additionOver(oldS, timeS, label) {
  // Intervals end at their last beat, whose time may have been rounded up.
  const row = makeRow("add", Math.min(timeS, Math.floor(1e6 * data.endS) / 1e6), { label });
  return { withdrawn: [additionAt(oldS)].filter(Boolean), made: [row] };
}

/**
 * Adds a beat, moves a near one there, or takes back the removal of one. A beat within `unmovedS` is there already.
 * `whereTo` names the place for the message.
 */
async function addBeatAt(wantedS, unmovedS, whereTo) {
  let timeS = clearOfReachLimit(wantedS);
  if (hasEcg && !await hasEcgAt(timeS)) return say("There is no ECG here, so no beat can be added.");
  const nearS = beats.timeS[beatNear(timeS, data.matchS)];
  if (Math.abs(nearS - timeS) < unmovedS) return say("There is a beat here already.");
  let change = { withdrawn: [], made: [makeRow("add", timeS)] };
  let description = { done: "Added a beat.", words: "beat added" };
  const removal = ofAction("remove").find((edit) => Math.abs(edit.matched_s - timeS) <= data.matchS);
  if (nearS !== undefined) {
    change = additionOver(nearS, timeS, additionAt(nearS)?.label ?? "");
    description = { done: `Moved the beat to ${whereTo}.`, words: "beat moved" };
  } else if (Math.abs(removal?.matched_s - timeS) < unmovedS) {
    change = { withdrawn: [removal], made: [] };
    timeS = removal.matched_s;
  } else if (removal) change.withdrawn.push(removal);
  moveCursor(timeS);
  makeChange(change, { ...description, timeS });
}

export async function addBeat() {
  const timeS = hasEcg ? await peakNear(view.cursorS) : placeAmongIntervals(view.cursorS);
  await addBeatAt(timeS, UNMOVED_S, hasEcg ? "its peak" : "the cursor");
}

export const addBeatExactly = () => addBeatAt(view.cursorS, SAME_S, "the cursor");

export function removeBeat() {
  const timeS = beats.timeS[beatNear(view.cursorS, data.matchS)];
  if (timeS === undefined) return say(NO_BEAT);
  const addition = additionAt(timeS), detectedS = addition ? addition.matched_s : timeS;
  // Withdrawing an added beat would bring back the detected one that it replaced, so that is removed too.
  const remains = detectedS !== null && !ofAction("remove").some((edit) => edit.matched_s === detectedS);
  makeChange(
    { withdrawn: addition ? [addition] : [], made: remains ? [makeRow("remove", detectedS)] : [] },
    { done: "Removed the beat.", words: "beat removed", timeS },
  );
}

export function labelBeat(label) {
  const timeS = beats.timeS[beatNear(view.cursorS, data.matchS)];
  if (timeS === undefined) return say(NO_BEAT);
  const done = `The beat will be kept as ${label}.`;
  makeChange(additionOver(timeS, timeS, label), { done, words: `beat kept as ${label}`, timeS });
}

export function exclude() {
  const [fromS, toS] = stretch() ?? [0, 0];
  if (toS - fromS < SHORTEST_STRETCH_S) {
    setAnchor(view.cursorS, true);
    return say("The stretch starts here. Go to its other end, and choose Exclude again.");
  }
  const done = `Excluded ${clock(fromS, 1)} to ${clock(toS, 1)} from the indices.`;
  const made = [makeRow("exclude", fromS, { endS: toS })];
  if (makeChange({ made }, { done, words: "stretch excluded", timeS: fromS })) setAnchor(null);
}
