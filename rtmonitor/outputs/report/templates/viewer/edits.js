// The edits as they stand, and the beats and markers as they will be once those are analysed.
// The rows come from whatever keeps them: draft.js in the lone file, and outbox.js in a served page.

import { data, firstFrom, onAnalysis } from "viewer/data.js";
import { editedBeats, holdsBeat, PENDING } from "viewer/edited_beats.js";
import { editedMarkers, isApplied, matched, withdrawnSinceAnalysis } from "viewer/matching.js";
import { plainLabel, rowOf, SAME_S } from "viewer/rows.js";

export { isApplied, PENDING };
export const LABELS = [...data.beats.labels, "edited"];

const listeners = [];
/** Each row is one of `edits`, or else it matches nothing and is one of `unusable`. */
export let rows, edits, unusable;
export let beats, markers;
let additions, additionsS;

export const onEdit = (listener) => listeners.push(listener);
export const ofAction = (...actions) => edits.filter((edit) => actions.includes(edit.action));
export const appliedRows = () => data.edits.map((edit) => rowOf({ ...edit, label: plainLabel(edit.label) }));
export const isAnalysed = () => edits.every(isApplied) && !withdrawnSinceAnalysis(edits).length;

/** The usable edits, the unusable ones and the beats that these rows would give. It changes nothing. */
export function outcomeOf(someRows) {
  const all = matched(someRows), usable = () => all.filter((edit) => !edit.fault);
  const beats = editedBeats(usable());
  for (const edit of all) {
    if (edit.action === "exclude" && !holdsBeat(edit, beats)) edit.fault = "the stretch holds no beat";
  }
  return { edits: usable(), unusable: all.filter((edit) => edit.fault), beats };
}

/** Makes these the present rows, and tells the listeners of `onEdit`. */
export function showRows(newRows) {
  rows = newRows;
  ({ edits, unusable, beats } = outcomeOf(rows));
  markers = editedMarkers(edits);
  additions = ofAction("add");
  additionsS = additions.map((edit) => edit.time_s);
  for (const listener of listeners) listener();
}

export function additionAt(timeS) {
  const addition = additions[firstFrom(additionsS, timeS - SAME_S)];
  return addition?.time_s < timeS + SAME_S ? addition : undefined;
}

/** The index of the beat nearest to a time, or -1 if none is within reach. */
export function beatNear(timeS, reachS) {
  const after = firstFrom(beats.timeS, timeS);
  const distanceS = (index) => Math.abs((beats.timeS[index] ?? Infinity) - timeS);
  const nearest = distanceS(after - 1) < distanceS(after) ? after - 1 : after;
  return distanceS(nearest) <= reachS ? nearest : -1;
}

/** The beat after an ectopic one is no doubt of its own. */
export const isDoubtful = (index) =>
  !["normal", "post_ectopic", "edited"].includes(LABELS[beats.label[index]]);

showRows(appliedRows());
onAnalysis(() => showRows(rows));
