// The beats as they will be once the edits are analysed. Until then, those beside an edit are labelled PENDING.

import { analysedBeats, data, firstFrom } from "viewer/data.js";
import { isApplied, takenBeatsS, withdrawnSinceAnalysis } from "viewer/matching.js";
import { SAME_S } from "viewer/rows.js";

export const PENDING = data.beats.labels.length;

const hasGapBetween = (fromS, toS) => data.gaps.some(([startS, endS]) => startS < toS && endS > fromS);
const addedS = (edits) => edits.filter((edit) => edit.action === "add").map((edit) => edit.time_s);

/** Against the analysis that is shown: the indices of the beats that go, and the times of those that come. */
function differences(edits) {
  const [times] = analysedBeats, taken = takenBeatsS(edits), takenBefore = takenBeatsS(data.edits);
  const goneS = [
    ...addedS(withdrawnSinceAnalysis(edits)),
    ...[...taken].filter((timeS) => !takenBefore.has(timeS)),
  ];
  const comeS = [
    ...addedS(edits.filter((edit) => !isApplied(edit))),
    ...[...takenBefore].filter((timeS) => !taken.has(timeS)),
  ];
  const gone = new Set();
  for (const timeS of goneS) {
    let index = firstFrom(times, timeS - SAME_S);
    while (gone.has(index)) index++;
    if (index < times.length) gone.add(index);
  }
  return { gone, comeS };
}

/** The interval between two beats of which one is new. */
function newIntervalMs(fromS, toS) {
  const [times, rrMs] = analysedBeats;
  // A gap that is too short to be listed shows only as an unknown interval.
  for (let i = Math.max(1, firstFrom(times, fromS + SAME_S)); i < times.length && times[i - 1] < toS; i++) {
    if (Number.isNaN(rrMs[i]) && !hasGapBetween(times[i - 1], times[i])) return NaN;
  }
  return hasGapBetween(fromS, toS) ? NaN : 1000 * (toS - fromS);
}

/** The interval of an analysed beat, together with those of the beats before it that go. */
function joinedIntervalMs(index, gone) {
  const [times, rrMs] = analysedBeats;
  let sumMs = rrMs[index];
  for (let i = index - 1; gone.has(i) && !hasGapBetween(times[i], times[i + 1]); i--) sumMs += rrMs[i];
  return sumMs;
}

export function editedBeats(edits) {
  const [times, rrMs, nnMs, labels] = analysedBeats, { gone, comeS } = differences(edits);
  if (!gone.size && !comeS.length) return { timeS: times, rrMs, nnMs, label: labels };
  comeS.sort((a, b) => b - a);
  const count = times.length - gone.size + comeS.length, column = () => new Float64Array(count);
  const beats = { timeS: column(), rrMs: column(), nnMs: column().fill(NaN), label: column().fill(PENDING) };
  for (let from = 0, to = 0, followsNew = false; to < count; to++) {
    while (gone.has(from)) from++;
    const isNew = comeS.length > 0 && !(times[from] < comeS.at(-1));
    beats.timeS[to] = isNew ? comeS.pop() : times[from];
    if (isNew || followsNew) beats.rrMs[to] = newIntervalMs(beats.timeS[to - 1], beats.timeS[to]);
    else if (gone.has(from - 1)) beats.rrMs[to] = joinedIntervalMs(from, gone);
    else {
      beats.rrMs[to] = rrMs[from];
      beats.nnMs[to] = nnMs[from];
      beats.label[to] = labels[from];
    }
    if (!isNew) from++;
    followsNew = isNew;
  }
  return beats;
}

/** Whether an excluded stretch touches an interval of these beats. */
export function holdsBeat(exclusion, { timeS, rrMs, label }) {
  const next = firstFrom(timeS, exclusion.time_s - 5e-7);
  // Where nothing has changed the analysis is right, as it is past the last beat that the page holds.
  const isUnchanged = next < timeS.length
    ? label[next] !== PENDING
    : exclusion.time_s > analysedBeats[0].at(-1) + SAME_S;
  if ((isUnchanged && isApplied(exclusion)) || timeS[next] <= exclusion.end_s) return true;
  // Where the first interval after a gap will begin, once it is edited, is for the analysis to find.
  if (!isUnchanged && (next === 0 || hasGapBetween(timeS[next - 1], timeS[next]))) return false;
  return timeS[next] - rrMs[next] / 1000 + SAME_S <= exclusion.end_s;
}
