// What each row would do in an analysis: which beat or marker it takes away, or why it would be refused.
// This follows monitor/edit_filter.py and monitor/editing.py, so that the page never writes a file that they refuse.

import { analysedBeats, data, firstFrom, hasEcg, onAnalysis } from "viewer/data.js";
import { inTimeOrder, keyOf, plainLabel, rowOf, SAME_S } from "viewer/rows.js";

/** The analysis looks no further than this for the interval that an added beat lies in. */
const LONGEST_HOLD_S = 10;
const ROUNDING_S = 2e-6;

/** The beats and the markers as the recording has them, before any edit. */
let detectedS, ownMarkers;
let appliedKeys;

export const withoutNotePrefix = (label) =>
  label.startsWith(data.notePrefix) ? label.slice(data.notePrefix.length) : label;

/** The analysis names the marker that an `unmark` took, where the file may leave its label out. */
const effectKey = (edit) => keyOf({ ...edit, label: plainLabel(edit.marker?.label ?? edit.label) });

/** Whether the analysis that is shown follows this edit. */
export const isApplied = (edit) => appliedKeys.has(effectKey(edit));

/** The edits that the shown analysis applied, but that are no longer among these. */
export function withdrawnSinceAnalysis(edits) {
  const keys = new Set(edits.map(effectKey));
  return data.edits.filter((edit) => !keys.has(effectKey(edit)));
}

/** The times of the detected beats that these edits remove or replace. */
export function takenBeatsS(edits) {
  const onBeats = edits.filter(({ action }) => action === "add" || action === "remove");
  return new Set(onBeats.map((edit) => edit.matched_s).filter((timeS) => timeS !== null));
}

function beatsBeforeEdits() {
  const [times] = analysedBeats, additions = data.edits.filter((edit) => edit.action === "add");
  const added = new Set(additions.map((edit) => firstFrom(times, edit.time_s - SAME_S)));
  const kept = times.filter((_, index) => !added.has(index)), taken = [...takenBeatsS(data.edits)];
  const all = new Float64Array(kept.length + taken.length);
  all.set(kept);
  all.set(taken, kept.length);
  return all.sort();
}

function markersBeforeEdits() {
  const markers = [...data.markers];
  for (const { time_s, label } of data.edits.filter((edit) => edit.action === "mark")) {
    const listedAs = (text) => markers.findIndex((each) => each.timeS === time_s && each.label === text);
    // A marker that is only a cuff reading is listed as a note.
    const index = listedAs(label) >= 0 ? listedAs(label) : listedAs(data.notePrefix + label);
    if (index >= 0) markers.splice(index, 1);
  }
  const removals = data.edits.filter((edit) => edit.action === "unmark");
  return [...markers, ...removals.map(({ matched_s, label }) => ({ timeS: matched_s, label }))];
}

function takeAnalysis() {
  detectedS = beatsBeforeEdits();
  ownMarkers = markersBeforeEdits();
  appliedKeys = new Set(data.edits.map(effectKey));
}

function nearestDetectedS(timeS, isFree) {
  const first = firstFrom(detectedS, timeS - data.matchS);
  const near = [...detectedS.subarray(first, firstFrom(detectedS, timeS + data.matchS))].filter(isFree);
  return near.sort((a, b) => Math.abs(a - timeS) - Math.abs(b - timeS))[0] ?? null;
}

/** A gap in intervals lasts until its first beat, but the interval that ends there is signal all the same. */
function hasSignalAt(timeS) {
  const [times, rrMs] = analysedBeats,
    next = firstFrom(times, timeS),
    startS = times[next] - rrMs[next] / 1000;
  const isInGap = data.gaps.some(([fromS, toS]) => fromS - SAME_S <= timeS && timeS <= toS + SAME_S);
  // Without a trace, nothing shows when the signal began but the first interval.
  if (!isInGap && (hasEcg || next > 0)) return true;
  return Math.max(startS, times[next] - LONGEST_HOLD_S) + SAME_S < timeS;
}

/** The page's times are rounded, so at the very limit of reach it could not tell whether a beat is replaced. */
export function clearOfReachLimit(timeS) {
  const isAtBeat = (atS) => detectedS[firstFrom(detectedS, atS - ROUNDING_S)] <= atS + ROUNDING_S;
  return isAtBeat(timeS - data.matchS) || isAtBeat(timeS + data.matchS) ? timeS - 5 * ROUNDING_S : timeS;
}

function matchBeats(edits) {
  const removed = new Set(), replaced = new Set();
  let lastAddedS = -Infinity;
  for (const edit of edits) {
    if (edit.action === "remove") {
      edit.matched_s = nearestDetectedS(edit.time_s, (timeS) => !removed.has(timeS));
      if (edit.matched_s === null) edit.fault = "there is no beat to remove there";
      removed.add(edit.matched_s);
    } else if (edit.action === "add") {
      const matchedS = nearestDetectedS(edit.time_s, (timeS) => !removed.has(timeS) && !replaced.has(timeS));
      const hasSignal = edit.time_s <= data.endS && (matchedS !== null || hasSignalAt(edit.time_s));
      if (edit.time_s - lastAddedS <= data.matchS) edit.fault = "a beat is already added there";
      else if (!hasSignal && !isApplied(edit)) edit.fault = "there is no signal there";
      else {
        edit.matched_s = matchedS;
        lastAddedS = edit.time_s;
        replaced.add(matchedS);
      }
    }
  }
}

/** Each `unmark` takes the marker with its very label before any other, and the nearest before a further one. */
function matchMarkers(edits) {
  const offers = [], taken = new Set();
  for (const edit of edits.filter(({ action }) => action === "unmark")) {
    const given = plainLabel(edit.label);
    for (const marker of ownMarkers.filter(({ timeS }) => Math.abs(timeS - edit.time_s) <= data.matchS)) {
      const isExact = given === plainLabel(marker.label);
      if (!isExact && given && given !== plainLabel(withoutNotePrefix(marker.label))) continue;
      offers.push({ edit, marker, misfit: Math.abs(marker.timeS - edit.time_s) + Number(!isExact) });
    }
  }
  for (const { edit, marker } of offers.sort((a, b) => a.misfit - b.misfit)) {
    if (edit.marker || taken.has(marker)) continue;
    Object.assign(edit, { marker, matched_s: marker.timeS });
    taken.add(marker);
  }
  for (const edit of edits) {
    if (edit.action === "unmark" && !edit.marker) edit.fault = "there is no such marker there";
    if (edit.action === "mark" && edit.time_s > data.endS) {
      edit.fault = "it is after the end of the recording";
    }
  }
}

/**
 * The rows as edits, in time order. An edit also has `matched_s`, the time of the beat or the `marker` that it takes
 * away, and a `fault`, which is empty if it is usable. Exclusions are judged later, by `holdsBeat`.
 */
export function matched(rows) {
  const edits = inTimeOrder(rows).map((row) => ({ ...rowOf(row), matched_s: null, marker: null, fault: "" }));
  matchBeats(edits);
  matchMarkers(edits);
  return edits;
}

export function editedMarkers(edits) {
  const taken = new Set(edits.map((edit) => edit.marker));
  const marks = edits.filter((edit) => edit.action === "mark");
  const isNote = (marker) => Number(marker.label.startsWith(data.notePrefix));
  return [
    ...ownMarkers.filter((marker) => !taken.has(marker)),
    ...marks.map(({ time_s, label }) => ({ timeS: time_s, label })),
  ].sort((a, b) => a.timeS - b.timeS || isNote(a) - isNote(b));
}

takeAnalysis();
onAnalysis(takeAnalysis);
