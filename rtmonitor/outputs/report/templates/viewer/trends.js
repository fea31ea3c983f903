// The timeline's panels of beats: the tachogram, and the trends that the reader has ticked.

import { analysedBeats, data, onAnalysis } from "viewer/data.js";
import { AMBER, BLUE, FAINT, VIOLET } from "viewer/drawing.js";
import { beats, isDoubtful, ofAction } from "viewer/edits.js";
import { drawHeading, drawPanel, drawSeries, visibleRange } from "viewer/panels.js";
import { PAUSE_S } from "viewer/pauses.js";
import { currentRow, plots, valueTexts } from "viewer/values.js";
import { element, redraw } from "viewer/view.js";

const TACHOGRAM = 124, TREND = 54, TREND_WITH_LEVELS = 96;
const LINES = [{ colour: BLUE, dashes: [], sample: "─" }, { colour: AMBER, dashes: [2, 2], sample: "┄" }];

/** By their plots' titles. An edit can give a trend its first value or take its last, and with that its plot. */
const boxes = new Map();

function offerPlots() {
  data.trends.plots.forEach(({ title, isTicked }, index) => {
    if (boxes.has(title)) return;
    const box = Object.assign(document.createElement("input"), { type: "checkbox", onchange: redraw });
    box.checked = isTicked ?? index < (innerHeight < 850 ? 2 : 3);
    element("plots").appendChild(document.createElement("label")).append(box, title);
    boxes.set(title, box);
  });
  for (const [title, box] of boxes) {
    box.parentElement.hidden = !data.trends.plots.some((plot) => plot.title === title);
  }
}

offerPlots();
onAnalysis(offerPlots);

const heightOf = (plot) => plot.levels.length ? TREND_WITH_LEVELS : TREND;

function drawBeatSigns(picture, [first, last], y, bottom) {
  const { timeS, rrMs, nnMs, label } = beats, isSparse = last - first < picture.width / 5;
  for (let i = first, markedX = -Infinity; i < last; i++) {
    if (!isSparse && !label[i]) continue;
    const x = picture.x(timeS[i]);
    if (isSparse) picture.box(x - 1.5, y(rrMs[i]) - 1.5, 3, 3, BLUE);
    if (isSparse && Math.abs(nnMs[i] - rrMs[i]) > 0.1) {
      picture.stroke(AMBER, 1, (pen) => pen.arc(x, y(nnMs[i]), 2.5, 0, 2 * Math.PI));
    }
    if (x - markedX < 2 || !isDoubtful(i)) continue;
    markedX = x;
    picture.polygon(x, bottom, [[0, -6], [3, -1], [-3, -1]], AMBER);
  }
}

function drawTachogram(picture, top) {
  const { timeS, rrMs } = beats, range = visibleRange(timeS);
  const scale = { leastSpan: 100, decimals: 0, hasTicks: true, mayBeLog: true };
  drawHeading(picture, top, "RR, ms", []);
  drawPanel(picture, top, TACHOGRAM, [rrMs.subarray(...range)], scale, (y) => {
    drawSeries(picture, timeS, rrMs, range, Infinity, y, BLUE);
    drawBeatSigns(picture, range, y, top + TACHOGRAM);
  });
  for (const edit of ofAction("add", "remove").filter((edit) => picture.shows(edit.time_s))) {
    const sign = edit.action === "add" ? "+" : "×";
    picture.text(sign, picture.x(edit.time_s), top + 8, { colour: VIOLET, align: "center", isBold: true });
  }
}

function drawTrend(picture, top, plot) {
  const [timeS] = analysedBeats, range = visibleRange(timeS), lineOf = (n) => LINES[n % LINES.length];
  const values = valueTexts(plot, currentRow()).map((text, n) => (
    { text: plot.columns.length > 1 ? `${lineOf(n).sample} ${text}` : text, colour: lineOf(n).colour }
  ));
  drawHeading(picture, top, plot.title, values);
  const held = [...plot.columns.map((column) => column.subarray(...range)), plot.levels];
  drawPanel(picture, top, heightOf(plot), held, plot, (y) => {
    for (const level of plot.levels) {
      picture.line(0, y(level), picture.width, y(level), VIOLET, 1, [2, 3]);
      picture.text(`level ${level}`, picture.left + 4, y(level) - 7, { colour: VIOLET });
    }
    if (plot.baseline !== null && !plot.levels.length) {
      picture.line(0, y(plot.baseline), picture.width, y(plot.baseline), FAINT, 1, [6, 4]);
    }
    plot.columns.forEach((column, n) => {
      drawSeries(picture, timeS, column, range, PAUSE_S, y, lineOf(n).colour, lineOf(n).dashes);
    });
  });
}

/** A panel has a `height`, and a `draw` that is given the picture and the panel's top. */
export const tachogram = { height: TACHOGRAM, draw: drawTachogram };

export const tickedTrends = () =>
  plots().filter((plot) => boxes.get(plot.title).checked).map((plot) => (
    { height: heightOf(plot), draw: (picture, top) => drawTrend(picture, top, plot) }
  ));
