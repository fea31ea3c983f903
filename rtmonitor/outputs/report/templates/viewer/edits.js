// The list of edits with its history, and the beats and markers as they will be once it is applied.

import { analysedBeats, data, firstFrom } from "viewer/data.js";

export const PENDING = data.beats.labels.length;
export const LABELS = [...data.beats.labels, "edited"];
const SAME_S = 1e-4;

/** An edit has the columns of the file, and `matched_s`: the beat or marker that it takes away. */
const applied = data.edits;
const past = [], future = [], listeners = [];
export let edits = applied;
export let beats, markers;

export const isApplied = (edit) => applied.includes(edit);
export const onEdit = (listener) => listeners.push(listener);
export const canUndo = () => past.length > 0;
export const canRedo = () => future.length > 0;
export const ofAction = (...actions) => edits.filter((edit) => actions.includes(edit.action));
export const additionAt = (timeS) => ofAction("add").find((edit) => Math.abs(edit.time_s - timeS) < SAME_S);

export function makeEdit(action, timeS, fields = {}) {
  return { action, time_s: Number(timeS.toFixed(6)), end_s: null, label: "", matched_s: null, ...fields };
}

/** What the edits made since this report's analysis, and those withdrawn since, take away and bring. */
function changes(bringing, taking) {
  const gone = [], come = [];
  for (const edit of ofAction(bringing, taking).filter((edit) => !isApplied(edit))) {
    if (edit.matched_s !== null) gone.push({ timeS: edit.matched_s, edit });
    if (edit.action === bringing) come.push({ timeS: edit.time_s, edit });
  }
  for (const edit of applied.filter((e) => [bringing, taking].includes(e.action) && !edits.includes(e))) {
    if (edit.action === bringing) gone.push({ timeS: edit.time_s, edit });
    if (edit.matched_s !== null) come.push({ timeS: edit.matched_s, edit });
  }
  return { gone, come };
}

function takeOut(list, isIt) {
  const index = list.findIndex(isIt);
  if (index >= 0) list.splice(index, 1);
}

function editedBeats() {
  const [times, rrMs, nnMs, labels] = analysedBeats, { gone, come } = changes("add", "remove");
  const dropped = new Set();
  for (const { timeS } of gone) {
    let index = firstFrom(times, timeS - SAME_S);
    while (dropped.has(index)) index++;
    if (Math.abs(times[index] - timeS) < SAME_S) dropped.add(index);
    else takeOut(come, (beat) => Math.abs(beat.timeS - timeS) < SAME_S);
  }
  come.sort((a, b) => b.timeS - a.timeS);
  const count = times.length - dropped.size + come.length;
  const [timeS, rr, nn, label] = analysedBeats.map(() => new Float64Array(count));
  const intervalMs = (fromS, toS) =>
    data.gaps.some(([a, b]) => a < toS && b > fromS) ? NaN : 1000 * (toS - fromS);
  for (let from = 0, to = 0, followsEdit = false; to < count;) {
    const isNew = come.length > 0 && !(times[from] < come.at(-1).timeS);
    if (!isNew && dropped.has(from)) {
      from++;
      followsEdit = true;
      continue;
    }
    const isEdited = isNew || followsEdit;
    timeS[to] = isNew ? come.pop().timeS : times[from];
    rr[to] = isEdited ? intervalMs(timeS[to - 1], timeS[to]) : rrMs[from];
    nn[to] = isEdited ? NaN : nnMs[from];
    label[to++] = isEdited ? PENDING : labels[from];
    if (!isNew) from++;
    followsEdit = isNew;
  }
  return { timeS, rrMs: rr, nnMs: nn, label };
}

function editedMarkers() {
  const { gone, come } = changes("mark", "unmark");
  const listed = [...data.markers, ...come.map(({ timeS, edit }) => ({ timeS, label: edit.label }))];
  for (const { timeS, edit } of gone) {
    takeOut(listed, (marker) => marker.timeS === timeS && marker.label === edit.label);
  }
  return listed.sort((a, b) => a.timeS - b.timeS);
}

function become(list) {
  edits = list;
  beats = editedBeats();
  markers = editedMarkers();
  for (const listener of listeners) listener();
}

/** One step that can be undone. */
export function change(withdrawn, ...made) {
  past.push(edits);
  future.length = 0;
  become([...edits.filter((edit) => edit !== withdrawn), ...made].sort((a, b) => a.time_s - b.time_s));
}

export function undo() {
  future.push(edits);
  become(past.pop());
}

export function redo() {
  past.push(edits);
  become(future.pop());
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

export function csvText() {
  // A spreadsheet would run a cell that starts like a formula.
  const cell = (text) => text && `"${text.replace(/^(?=\s*[=+@-])/, "'").replaceAll('"', '""')}"`;
  const rows = edits.map((edit) => [edit.time_s, edit.action, edit.end_s, cell(edit.label)].join());
  return ["time_s,action,end_s,label", ...rows, ""].join("\n");
}

become(applied);
