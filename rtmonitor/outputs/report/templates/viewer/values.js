// The trends' values at the cursor. They are those of one row of beats.csv, or there are none.

import { analysedBeats, data, firstFrom, hasGap, numberText, trends } from "viewer/data.js";
import { beatNear, beats, isApplied, ofAction, PENDING } from "viewer/edits.js";
import { PAUSE_S, pauseAt } from "viewer/pauses.js";
import { SAME_S } from "viewer/rows.js";
import { view } from "viewer/view.js";

/** The rate is a mean over about this long, so an edit changes it plainly for as long. */
const EDIT_REACH_S = 5;

/** Each has a `title`, and a unit and a column for each of its lines. */
export const plots = () =>
  data.trends.plots.map((plot) => ({ ...plot, columns: plot.places.map((place) => trends[place]) }));

/** The beat at the cursor, or else the one before it. In a pause, a gap or past the last beat, it is -1. */
export function currentBeat() {
  const near = beatNear(view.cursorS, data.matchS);
  if (near >= 0) return near;
  const next = firstFrom(beats.timeS, view.cursorS),
    [lastS, nextS] = [next - 1, next].map((i) => beats.timeS[i]);
  const isOrdinary = nextS - lastS < PAUSE_S && !pauseAt((lastS + nextS) / 2) && !hasGap(lastS, nextS);
  return isOrdinary ? next - 1 : -1;
}

export function awaitsAnalysis() {
  const { timeS, label } = beats, fromS = view.cursorS - EDIT_REACH_S;
  const recent = label.subarray(firstFrom(timeS, fromS), firstFrom(timeS, view.cursorS - SAME_S) + 1);
  return recent.includes(PENDING) ||
    ofAction("exclude").some((edit) =>
      !isApplied(edit) && edit.time_s <= view.cursorS && fromS <= edit.end_s
    );
}

/** The row of the analysed beats, and of the trends, that holds at the cursor; or -1. */
export function currentRow() {
  const index = currentBeat();
  return index < 0 || awaitsAnalysis() ? -1 : firstFrom(analysedBeats[0], beats.timeS[index]);
}

/** One for each of the plot's lines. */
export function valueTexts({ columns, units, decimals }, row) {
  return columns.map((column, n) => {
    const value = numberText(column[row], decimals);
    return columns.length > 1 ? `${units[n]}: ${value}` : `${value} ${units[n]}`.trim();
  });
}
