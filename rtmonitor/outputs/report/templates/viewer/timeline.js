// The upper picture: the whole recording, phases, alarms, the tachogram and the trends, on one time axis.

import { gravestFirst, isAdvisory } from "viewer/alarms.js";
import { data } from "viewer/data.js";
import { BLUE, FAINT, onPointer, Picture, PRIORITIES, RULE } from "viewer/drawing.js";
import { beatNear, beats } from "viewer/edits.js";
import { drawMarkers, flagsHeight, markerAt } from "viewer/flags.js";
import { jumpInRun } from "viewer/jumps.js";
import { alarmAt, drawLanes, lanesHeight } from "viewer/lanes.js";
import { moveMarker } from "viewer/markers.js";
import { headingHeight, isNarrow } from "viewer/panels.js";
import { pauseAt } from "viewer/pauses.js";
import { tachogram, tickedTrends } from "viewer/trends.js";
import * as looking from "viewer/view.js";

const { clamp, element, goTo, moveCursor, redraw, revealStrip, setAnchor, show, view, zoom } = looking;
const OVERVIEW = 16, FLAGS_TOP = 24, AXIS = 20, PAUSE_REACH = 4;
const canvas = element("timeline");
/** Each has a `height` and a `draw`, and goes between the tachogram and the indices. */
export const extraPanels = [];
let picture, draggedMarker = null;

const lanesTop = () => FLAGS_TOP + flagsHeight();
const panelsTop = () => lanesTop() + lanesHeight() + 3;
const overviewX = (timeS) => picture.left + (picture.width - picture.left) * timeS / data.endS;

function drawOverview() {
  picture.box(picture.left, 1, picture.width, OVERVIEW, "#eef1f5");
  if (!isNarrow()) picture.text("Whole recording", 2, 9, { colour: FAINT });
  for (const { timeS, priority } of gravestFirst(data.alarms.filter((a) => !isAdvisory(a))).reverse()) {
    const height = 4 * PRIORITIES[priority].marks.length;
    picture.box(overviewX(timeS), OVERVIEW - height, 2, height, PRIORITIES[priority].colour);
  }
  const x = overviewX(view.fromS), width = Math.max(overviewX(view.toS) - x - 1, 3);
  picture.stroke(BLUE, 1.5, (pen) => pen.rect(x, 1, width, OVERVIEW));
}

function draw() {
  if (!canvas.clientWidth) return; // The page is being printed.
  const panels = [tachogram, ...extraPanels.filter(({ height }) => height), ...tickedTrends()];
  const bottom = panels.reduce((sum, { height }) => sum + headingHeight() + height, panelsTop());
  picture = new Picture(canvas, bottom + AXIS, isNarrow() ? 44 : 150, view.fromS, view.toS);
  drawOverview();
  drawMarkers(picture, FLAGS_TOP, bottom, draggedMarker);
  picture.blanks(panelsTop(), bottom);
  picture.cursor(lanesTop(), bottom);
  drawLanes(picture, lanesTop());
  let top = panelsTop();
  for (const { height, draw } of panels) {
    draw(picture, top + headingHeight());
    top += headingHeight() + height;
  }
  picture.line(0, bottom + 0.5, picture.width, bottom + 0.5, RULE);
  picture.timeAxis(bottom);
  const inStrip = [view.stripMiddleS - view.stripSpanS / 2, view.stripMiddleS + view.stripSpanS / 2];
  if (picture.shows(...inStrip)) {
    const [x, width] = picture.extent(...inStrip);
    picture.box(x, bottom - 1, width, 4, BLUE);
  }
}

/** In a long recording a pause is narrower than a pixel, so a click near its peak in the tachogram is enough. */
function pauseUnder({ offsetX, offsetY }) {
  const isInTachogram = offsetY >= panelsTop() && offsetY < panelsTop() + headingHeight() + tachogram.height;
  const reach = isInTachogram ? PAUSE_REACH : 0;
  return pauseAt(picture.timeAt(offsetX - reach), picture.timeAt(offsetX + reach));
}

function goToClicked(event) {
  const alarm = alarmAt(picture, lanesTop(), event), pause = pauseUnder(event);
  const timeS = clamp(picture.timeAt(event.offsetX), view.fromS, view.toS);
  if (alarm) goTo(alarm.timeS);
  else if (pause) goTo(clamp(timeS, ...pause));
  else goTo(beats.timeS[beatNear(timeS, 1 / picture.pxPerS)] ?? timeS);
  if (alarm || pause) revealStrip();
}

function beginGesture(event) {
  const startS = picture.timeAt(event.offsetX), spanS = view.toS - view.fromS, marker = markerAt(event);
  if (event.offsetY < FLAGS_TOP) {
    const centre = (x) =>
      show(data.endS * (x - picture.left) / (picture.width - picture.left) - spanS / 2, spanS);
    return { drag: centre, click: centre };
  }
  if (marker) {
    return {
      click: () => jumpInRun(() => goTo(marker.timeS, `Marker: ${marker.label}.`)),
      drag(x) {
        draggedMarker = { marker, timeS: clamp(picture.timeAt(x), view.fromS, view.toS) };
        moveCursor(draggedMarker.timeS, true);
      },
      drop: () => moveMarker(marker, draggedMarker.timeS, 3 / picture.pxPerS),
    };
  }
  const { offsetX, offsetY } = event; // Firefox forgets them once the event is over.
  return {
    click: () => jumpInRun(() => goToClicked({ offsetX, offsetY })),
    drag(x) {
      if (!event.shiftKey) return show(picture.fromS + startS - picture.timeAt(x), spanS);
      setAnchor(clamp(startS, 0, data.endS));
      moveCursor(clamp(picture.timeAt(x), view.fromS, view.toS), true);
    },
  };
}

onPointer(canvas, beginGesture);
canvas.addEventListener("lostpointercapture", () => {
  draggedMarker = null;
  redraw();
});
canvas.addEventListener("pointermove", (event) => {
  const marker = markerAt(event), alarm = alarmAt(picture, lanesTop(), event);
  canvas.style.cursor = marker ? "ew-resize" : alarm ? "pointer" : "";
  canvas.title = marker ? marker.label : alarm ? `${alarm.name}: ${alarm.message}` : "";
});
// Until the viewer has been clicked, the wheel scrolls the page past it.
canvas.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !canvas.closest("section").contains(document.activeElement)) return;
  event.preventDefault();
  if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
    show(view.fromS + event.deltaX / picture.pxPerS, view.toS - view.fromS);
  } else zoom(Math.exp(clamp(event.deltaY, -100, 100) / 300), picture.timeAt(event.offsetX));
}, { passive: false });
looking.onRedraw(draw);
