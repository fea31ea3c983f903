// Blood pressure: its trend on the timeline, and its wave under the ECG.

import { data, firstFrom, numberText, onAnalysis, pressures, waveReader } from "viewer/data.js";
import { BLUE, FAINT, INK, RULE } from "viewer/drawing.js";
import { beats } from "viewer/edits.js";
import { drawHeading, drawPanel, drawSeries, visibleRange } from "viewer/panels.js";
import { bands } from "viewer/strip.js";
import { extraPanels } from "viewer/timeline.js";
import { currentBeat } from "viewer/values.js";
import { clock, cursorTexts, view } from "viewer/view.js";

const TREND = 110, WAVE = 96, HOLE_S = 3, CUFF_REACH_S = 60, SCALE_STEP_MMHG = 20;
// As in beat_pressures.py: a beat's pulse is its first from just before it, and comes no later than this after it.
const EARLY_S = 0.05, LATEST_S = 2;
const trendPanel = { height: 0, draw: drawTrend };
let pulses, cuffs;

function readings(areSpots) {
  const [measuredS, ...columns] = pressures, isSpot = columns.pop();
  const inOrder = Uint32Array.from(measuredS.keys()).sort((a, b) => measuredS[a] - measuredS[b]);
  const chosen = inOrder.filter((i) => Boolean(isSpot[i]) === areSpots);
  const [timeS, sbp, dbp, mean] = [measuredS, ...columns].map((c) => Float64Array.from(chosen, (i) => c[i]));
  return { timeS, sbp, dbp, mean };
}

/** A marker can be a cuff reading, so an edit can bring the first pressure or take away the last. */
function takeAnalysis() {
  if (pressures) [pulses, cuffs] = [readings(false), readings(true)];
  trendPanel.height = pressures?.[0].length ? TREND : 0;
}

export const waveBetween = waveReader("pressure");

const pairText = ({ sbp, dbp }, i) =>
  numberText(sbp[i], 0) + (Number.isNaN(dbp[i]) ? "" : `/${numberText(dbp[i], 0)}`);

/** The current beat's own pulse. Where pulses go on without beats, it is the last of them. Or else -1. */
function currentPulse() {
  const beat = currentBeat();
  if (beat >= 0) {
    const beatS = beats.timeS[beat], own = firstFrom(pulses.timeS, beatS - EARLY_S);
    return pulses.timeS[own] < Math.min((beats.timeS[beat + 1] ?? Infinity) - EARLY_S, beatS + LATEST_S)
      ? own
      : -1;
  }
  const last = firstFrom(pulses.timeS, view.cursorS) - 1;
  const lastBeatS = beats.timeS[firstFrom(beats.timeS, view.cursorS) - 1] ?? -Infinity;
  return pulses.timeS[last] > Math.max(lastBeatS + LATEST_S, view.cursorS - HOLE_S / 2) ? last : -1;
}

/** The pulse at the cursor, or else a recent cuff reading: its pressure and a remark. Null if unknown. */
function atCursor() {
  const pulse = currentPulse();
  if (pulse >= 0) {
    const mean = pulses.mean[pulse];
    return [`${pairText(pulses, pulse)} mmHg`, Number.isNaN(mean) ? "" : `mean ${numberText(mean, 0)}`];
  }
  const cuff = firstFrom(cuffs.timeS, view.cursorS + EARLY_S) - 1;
  const isRecent = view.cursorS - cuffs.timeS[cuff] < CUFF_REACH_S;
  return isRecent ? [`${pairText(cuffs, cuff)} mmHg`, `cuff at ${clock(cuffs.timeS[cuff])}`] : null;
}

function drawTrend(picture, top) {
  const range = visibleRange(pulses.timeS), cuffRange = visibleRange(cuffs.timeS);
  const shown = [pulses.sbp, pulses.dbp].map((column) => column.subarray(...range))
    .concat([cuffs.sbp, cuffs.dbp].map((column) => column.subarray(...cuffRange)));
  drawHeading(picture, top, "Pressure", (atCursor() ?? ["– mmHg"]).map((text) => ({ text, colour: BLUE })));
  drawPanel(picture, top, TREND, shown, { leastSpan: 60, decimals: 0, hasTicks: true }, (y) => {
    for (const column of [pulses.sbp, pulses.dbp]) {
      drawSeries(picture, pulses.timeS, column, range, HOLE_S, y, BLUE);
    }
    for (let i = cuffRange[0]; i < cuffRange[1]; i++) {
      const x = picture.x(cuffs.timeS[i]);
      picture.polygon(x, y(cuffs.sbp[i]), [[0, 0], [-3, -5], [3, -5]], INK);
      if (!Number.isNaN(cuffs.dbp[i])) picture.polygon(x, y(cuffs.dbp[i]), [[0, 0], [-3, 5], [3, 5]], INK);
    }
  });
}

function drawWave(picture, top, { times, values }) {
  const known = values.filter(Number.isFinite), bottom = top + WAVE;
  picture.line(0, bottom + 0.5, picture.width, bottom + 0.5, RULE);
  if (!known.length) {
    const text = data.pressure.isWhole ? "There is no pressure wave here." : "No pressure wave is kept here.";
    return picture.text(text, picture.width / 2, top + WAVE / 2, { align: "center", isBold: true });
  }
  // The scale always holds the usual pressures, so that a fall looks like one.
  const step = SCALE_STEP_MMHG;
  const low = step * Math.floor(known.reduce((a, b) => Math.min(a, b), 60) / step);
  const high = step * Math.ceil(known.reduce((a, b) => Math.max(a, b), 120) / step);
  const y = (mmhg) => bottom - 7 - (WAVE - 16) * (mmhg - low) / (high - low);
  const levels = [0, 0.5, 1].map((share) => low + share * (high - low));
  for (const mmhg of levels) picture.line(0, y(mmhg), picture.width, y(mmhg), RULE);
  picture.trace(times, values, y, BLUE);
  for (const mmhg of levels) {
    picture.text(`${mmhg}${mmhg === high ? " mmHg" : ""}`, 2, y(mmhg), { colour: FAINT });
  }
}

takeAnalysis();
onAnalysis(takeAnalysis);
extraPanels.push(trendPanel);
if (data.pressure && (data.pressure.blocks.length || !data.pressure.isWhole)) {
  bands.push({ height: WAVE, read: waveBetween, draw: drawWave });
}
cursorTexts.push(
  () => data.pressure && `pressure ${atCursor()?.filter(Boolean).join(", ") ?? "unknown"}`,
  () => data.pressure?.givesBeats && "beats are pulses",
);
