// The words under the strip: what the last action came to, what is at the cursor, and the trends' values there.

import { alarmsAt } from "viewer/alarms.js";
import { data, numberText } from "viewer/data.js";
import { beatNear, beats, LABELS } from "viewer/edits.js";
import { pauseAt } from "viewer/pauses.js";
import { awaitsAnalysis, currentRow, plots, valueTexts } from "viewer/values.js";
import { clock, cursorTexts, lengthText, onRedraw, setText, stretch, view } from "viewer/view.js";

const DAY_S = 86400;
const MEANINGS = {
  post_ectopic: "beat after an ectopic one",
  missed: "beat after a missed one",
  extra: "part of an interval split by an extra beat",
  pause: "beat after a pause",
  edited: "beat at an edit",
};

function beatText(index) {
  const name = LABELS[beats.label[index]], rrMs = beats.rrMs[index], nnMs = beats.nnMs[index];
  return [
    MEANINGS[name] ?? `${name} beat`,
    rrMs ? `interval ${lengthText(rrMs / 1000)}` : "no interval",
    Math.abs(nnMs - rrMs) > 0.1 && `corrected to ${numberText(nnMs, 0)} ms`,
    rrMs && !nnMs && name !== "edited" && "left out of the indices",
  ].filter(Boolean).join(", ");
}

/** The gravest comes first. It gives its message, and so does any that was raised just here. */
function alarmTexts() {
  return alarmsAt(view.cursorS).map(({ name, message, timeS }, place) =>
    place === 0 || timeS === view.cursorS ? `${name}: ${message}` : name
  );
}

function timeOfDayText(timeS) {
  const since = data.clocks.findLast(({ fromS }) => fromS <= timeS);
  return since && `at ${clock((since.ofDayS + timeS - since.fromS) % DAY_S)} ${since.zone}`;
}

function placeText() {
  const index = beatNear(view.cursorS, data.matchS), measured = stretch();
  return [
    clock(view.cursorS, 3),
    timeOfDayText(view.cursorS),
    measured && `measured: ${lengthText(measured[1] - measured[0])}`,
    index >= 0 && beatText(index),
    ...cursorTexts.map((text) => text()),
    ...alarmTexts(),
  ].filter(Boolean).join(" · ");
}

function valuesText() {
  const row = currentRow();
  if (row >= 0) return plots().map((plot) => `${plot.title} ${valueTexts(plot, row).join(", ")}`).join(" · ");
  if (awaitsAnalysis()) return "No values: an edit here is not yet analysed.";
  if (!data.beats.isWhole && view.cursorS > beats.timeS.at(-1)) {
    return "No values: the beats here were analysed, but are not in this report.";
  }
  return pauseAt(view.cursorS) ? "No values inside a pause." : "No values: there is no beat here.";
}

onRedraw(() => {
  setText("message", view.message);
  setText("place", placeText());
  setText("values", valuesText());
});
