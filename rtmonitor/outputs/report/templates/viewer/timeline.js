// The upper picture: the whole recording, phases, alarms, the tachogram and the trends, on one time axis.

import { data, firstFrom, trendColumns, trendTimes } from "viewer/data.js";
import * as drawing from "viewer/drawing.js";
import { beats, isDoubtful, markers, ofAction } from "viewer/edits.js";
import { moveMarker } from "viewer/corrections.js";
import {
  clamp,
  element,
  goTo,
  moveCursor,
  onRedraw,
  redraw,
  setAnchor,
  show,
  view,
  zoom,
} from "viewer/view.js";

const { alarmTitle, AMBER, BLUE, FAINT, INK, PRIORITIES, RULE, VIOLET } = drawing;
const OVERVIEW = 16, PHASES_TOP = 24, LANES_TOP = 44, TACHOGRAM = 124, TREND = 54, AXIS = 20;
const canvas = element("timeline");
const lanes = [...new Set(data.alarms.map(alarmTitle))].sort((a, b) => b.indexOf(" ") - a.indexOf(" "));
const laneOf = new Map(data.alarms.map((alarm) => [alarm, lanes.indexOf(alarmTitle(alarm))]));
const unassigned = [...trendColumns];
const plots = data.trends.plots.map((plot, index) => {
  const box = Object.assign(document.createElement("input"), { type: "checkbox", onchange: redraw });
  box.checked = index < (innerHeight < 850 ? 2 : 3);
  element("plots").appendChild(document.createElement("label")).append(box, plot.title);
  return { ...plot, box, columns: unassigned.splice(0, plot.units.length) };
});
let picture, draggedMarker = null;

const isNarrow = () => canvas.clientWidth < 640;
const laneHeight = () => isNarrow() ? 26 : 15; // With no room beside the bars, a title goes above them.
const titleX = () => isNarrow() ? picture.left + 4 : 2;
const overviewX = (timeS) => picture.left + (picture.width - picture.left) * timeS / data.endS;
const isNote = (marker) => marker.label.startsWith(data.notePrefix);

function drawOverview() {
  picture.box(picture.left, 1, picture.width, OVERVIEW, "#eef1f5");
  if (!isNarrow()) picture.text("Whole recording", 2, 9, { colour: FAINT });
  for (const { timeS, priority } of data.alarms) {
    const height = 4 * PRIORITIES[priority].marks.length;
    picture.box(overviewX(timeS), OVERVIEW - height, 2, height, PRIORITIES[priority].colour);
  }
  const x = overviewX(view.fromS), width = Math.max(overviewX(view.toS) - x - 1, 3);
  picture.stroke(BLUE, 1.5, (pen) => pen.rect(x, 1, width, OVERVIEW));
}

function drawPhases(bottom) {
  const phases = [{ timeS: 0, label: "baseline" }, ...markers.filter((marker) => !isNote(marker))];
  phases.forEach(({ timeS, label }, index) => {
    const endS = phases[index + 1]?.timeS ?? data.endS;
    if (!picture.shows(timeS, endS)) return;
    const [x, width] = picture.extent(timeS, endS);
    if (index % 2) picture.box(x, PHASES_TOP, width, bottom - PHASES_TOP, "#f1f3f6");
    const options = { isBold: true, room: width - 12 };
    picture.text(label, x + 10, PHASES_TOP + 9, options) ||
      picture.text(`${label.slice(0, Math.max((width - 24) / 7, 1))}…`, x + 10, PHASES_TOP + 9, options);
  });
  if (!isNarrow()) picture.text("Phases and notes", 2, PHASES_TOP + 9, { colour: FAINT });
  for (const marker of markers) {
    const timeS = marker === draggedMarker?.marker ? draggedMarker.timeS : marker.timeS, x = picture.x(timeS);
    if (!picture.shows(timeS)) continue;
    picture.line(x, PHASES_TOP, x, isNote(marker) ? LANES_TOP : bottom, FAINT, 1, [3, 3]);
    picture.polygon(x, PHASES_TOP, [[0, 2], [7, 7], [0, 12]], INK, isNote(marker) ? "#fff" : INK);
  }
}

function drawAlarms() {
  for (const [alarm, lane] of laneOf) {
    if (!picture.shows(alarm.timeS, alarm.endS)) continue;
    const [x, width] = picture.extent(alarm.timeS, alarm.endS, 3),
      y = LANES_TOP + laneHeight() * (lane + 1) - 13;
    const { colour } = PRIORITIES[alarm.priority];
    if (alarm.isLive) picture.stroke(colour, 1.5, (pen) => pen.rect(x, y, width, 11));
    else picture.box(x, y, width, 11, colour);
  }
  lanes.forEach((title, lane) => picture.text(title, titleX(), LANES_TOP + laneHeight() * lane + 7));
}

/** Each column of pixels spans all its values, so that no outlier is lost however far out the view is. */
function drawSeries(times, values, [first, last], breakS, y, colour, dashes) {
  picture.stroke(colour, 1, (pen) => {
    for (let i = first, isJoined = false; i < last;) {
      const x = picture.x(times[i]), nextS = picture.timeAt(Math.floor(x) + 1), start = i;
      let low = Infinity, high = -Infinity;
      do {
        if (values[i] < low) low = values[i];
        if (values[i] > high) high = values[i];
      } while (++i < last && times[i] < nextS);
      if (low <= high) {
        if (!isJoined || times[start] - times[start - 1] > breakS) pen.moveTo(x - 0.5, y(low));
        const isRising = values[start] < values[i - 1];
        for (const value of isRising ? [low, high] : [high, low]) pen.lineTo(x, y(value));
      }
      isJoined = !Number.isNaN(values[i - 1]);
    }
  }, dashes);
}

/** @returns {[number, number]} The first index and the one after the last, with one to spare on each side. */
const visible = (times) => [
  Math.max(firstFrom(times, view.fromS) - 1, 0),
  Math.min(firstFrom(times, view.toS) + 1, times.length),
];

function intervalTicksMs(low, high, isLog) {
  const round = [10, 100, 1e3, 1e4, 1e5, 1e6, 1e7].flatMap((decade) => [decade, 2 * decade, 5 * decade]);
  const step = round.find((step) => high - low < 5 * step);
  const ticks = isLog ? round : [0, 1, 2, 3, 4].map((n) => step * (Math.ceil(low / step) + n));
  return ticks.filter((tick) => low <= tick && tick <= high);
}

/** Draws a panel's frame and scale, and calls `draw` inside it with the function from a value to its height. */
function panel(top, height, columns, [first, last], { leastSpan, decimals, mayBeLog }, draw) {
  let low = Infinity, high = -Infinity;
  for (const column of columns) {
    for (let i = first; i < last; i++) {
      if (column[i] < low) low = column[i];
      if (column[i] > high) high = column[i];
    }
  }
  picture.line(0, top + 0.5, picture.width, top + 0.5, RULE);
  if (low > high) {
    const style = { colour: FAINT, align: "center", room: picture.width - picture.left };
    return picture.text("no value here", (picture.left + picture.width) / 2, top + height / 2 + 4, style);
  }
  const spare = Math.max(leastSpan - (high - low), 0) / 2, floor = low < 0 ? -Infinity : 0;
  [low, high] = [Math.max(low - spare, floor), high + spare];
  // On a linear scale, a pause would flatten the rest of the tachogram.
  const isLog = mayBeLog && high > 4 * low && low > 0, warp = isLog ? Math.log : (value) => value;
  const y = (value) =>
    top + height - 8 - (height - 18) * (warp(value) - warp(low)) / (warp(high) - warp(low));
  let lastY = Infinity;
  for (const value of mayBeLog ? intervalTicksMs(low, high, isLog) : [low, high]) {
    if (lastY - y(value) < 16) continue;
    lastY = y(value);
    if (mayBeLog) picture.line(picture.left, lastY, picture.width, lastY, "#00000010");
    picture.text(value.toFixed(decimals), picture.left - 4, lastY, { colour: FAINT, align: "right" });
  }
  picture.within(picture.left, top, picture.width, height, () => draw(y));
}

function drawTachogram(top) {
  const { timeS, rrMs, nnMs } = beats, range = visible(timeS);
  const isSparse = range[1] - range[0] < picture.width / 5;
  panel(top, TACHOGRAM, [rrMs], range, { leastSpan: 100, decimals: 0, mayBeLog: true }, (y) => {
    drawSeries(timeS, rrMs, range, Infinity, y, BLUE);
    for (let i = range[0], markedX = -Infinity; i < range[1]; i++) {
      if (!isSparse && !beats.label[i]) continue;
      const x = picture.x(timeS[i]);
      if (isSparse) picture.box(x - 1.5, y(rrMs[i]) - 1.5, 3, 3, BLUE);
      if (isSparse && Math.abs(nnMs[i] - rrMs[i]) > 0.1) {
        picture.stroke(AMBER, 1, (pen) => pen.arc(x, y(nnMs[i]), 2.5, 0, 2 * Math.PI));
      }
      if (x - markedX < 2 || !isDoubtful(i)) continue;
      markedX = x;
      picture.polygon(x, top + TACHOGRAM, [[0, -6], [3, -1], [-3, -1]], AMBER);
    }
  });
  for (const edit of ofAction("add", "remove").filter((edit) => picture.shows(edit.time_s))) {
    const sign = edit.action === "add" ? "+" : "×";
    picture.text(sign, picture.x(edit.time_s), top + 8, { colour: VIOLET, align: "center", isBold: true });
  }
  picture.text("RR, ms", titleX(), top + 11, { isBold: true });
}

function drawTrend(top, plot) {
  const range = visible(trendTimes),
    at = firstFrom(trendTimes, view.cursorS + 1e-3) - 1;
  panel(top, TREND, plot.columns, range, plot, (y) => {
    if (plot.baseline !== null) {
      picture.line(0, y(plot.baseline), picture.width, y(plot.baseline), FAINT, 1, [6, 4]);
    }
    plot.columns.forEach((column, n) => {
      drawSeries(trendTimes, column, range, data.trends.breakS, y, n ? AMBER : BLUE, n ? [2, 2] : []);
    });
  });
  const width = picture.text(plot.title, titleX(), top + 11, { isBold: true });
  const isNear = view.cursorS - trendTimes[at] < data.trends.breakS / 4; // A pause has no rate.
  plot.columns.forEach((column, n) => {
    const value = isNear && Number.isFinite(column[at]) ? column[at].toFixed(plot.decimals) : "–";
    const text = plot.columns.length > 1
      ? `${n ? "┄" : "─"} ${plot.units[n]}: ${value}`
      : `${value} ${plot.units[n]}`;
    const [x, y] = isNarrow() ? [titleX() + width + 8 + 105 * n, top + 11] : [2, top + 26 + 14 * n];
    picture.text(text, x, y, { colour: n ? AMBER : BLUE });
  });
}

function draw() {
  const shown = plots.filter((plot) => plot.box.checked), top = LANES_TOP + laneHeight() * lanes.length + 3;
  const bottom = top + TACHOGRAM + TREND * shown.length;
  picture = new drawing.Picture(canvas, bottom + AXIS, isNarrow() ? 40 : 150, view.fromS, view.toS);
  drawOverview();
  drawPhases(bottom);
  picture.blanks(top, bottom);
  drawAlarms();
  drawTachogram(top);
  shown.forEach((plot, index) => drawTrend(top + TACHOGRAM + TREND * index, plot));
  picture.line(0, bottom + 0.5, picture.width, bottom + 0.5, RULE);
  picture.timeAxis(bottom);
  const inStrip = [view.stripMiddleS - view.stripSpanS / 2, view.stripMiddleS + view.stripSpanS / 2];
  if (picture.shows(...inStrip)) {
    const [x, width] = picture.extent(...inStrip);
    picture.box(x, bottom - 1, width, 4, BLUE);
  }
  picture.cursor(LANES_TOP, bottom);
}

function markerAt({ offsetX, offsetY }) {
  const isInLane = offsetY >= PHASES_TOP && offsetY < LANES_TOP;
  return isInLane && markers.findLast((marker) => Math.abs(picture.x(marker.timeS) + 3 - offsetX) < 8);
}

function alarmAt({ offsetX, offsetY }) {
  const lane = Math.floor((offsetY - LANES_TOP) / laneHeight());
  return data.alarms.find((alarm) =>
    laneOf.get(alarm) === lane && offsetX > picture.x(alarm.timeS) - 5 && offsetX < picture.x(alarm.endS) + 6
  );
}

function beginGesture(event) {
  const startS = picture.timeAt(event.offsetX), spanS = view.toS - view.fromS, marker = markerAt(event);
  if (event.offsetY < PHASES_TOP) {
    const centre = (x) =>
      show(data.endS * (x - picture.left) / (picture.width - picture.left) - spanS / 2, spanS);
    return { drag: centre, click: centre };
  }
  if (marker) {
    return {
      click: () => goTo(marker.timeS, `Marker: ${marker.label}.`),
      drag(x) {
        draggedMarker = { marker, timeS: clamp(picture.timeAt(x), view.fromS, view.toS) };
        goTo(draggedMarker.timeS);
      },
      drop: () => moveMarker(marker, draggedMarker.timeS),
    };
  }
  const alarm = alarmAt(event);
  return {
    click: () => alarm ? goTo(alarm.timeS) : goTo(clamp(startS, view.fromS, view.toS)),
    drag(x) {
      if (!event.shiftKey) return show(picture.fromS + startS - picture.timeAt(x), spanS);
      setAnchor(clamp(startS, 0, data.endS));
      moveCursor(clamp(picture.timeAt(x), view.fromS, view.toS), true);
    },
  };
}

drawing.onPointer(canvas, beginGesture);
canvas.addEventListener("lostpointercapture", () => {
  draggedMarker = null;
  redraw();
});
canvas.addEventListener("pointermove", (event) => {
  const marker = markerAt(event), alarm = alarmAt(event);
  canvas.style.cursor = marker ? "ew-resize" : alarm ? "pointer" : "";
  canvas.title = marker ? marker.label : alarm ? `${alarm.name}: ${alarm.message}` : "";
});
// Until the viewer has been clicked, the wheel scrolls the page past it.
canvas.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !canvas.closest("section").matches(":focus-within")) return;
  event.preventDefault();
  if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
    show(view.fromS + event.deltaX / picture.pxPerS, view.toS - view.fromS);
  } else zoom(Math.exp(clamp(event.deltaY, -100, 100) / 300), picture.timeAt(event.offsetX));
}, { passive: false });
onRedraw(draw);
