// The lower picture: the ECG at the cursor, with each beat's label and interval.

import { data, ecgBetween, firstFrom, hasEcg, median } from "viewer/data.js";
import * as drawing from "viewer/drawing.js";
import { additionAt, beatNear, beats, isDoubtful, LABELS, markers, ofAction, PENDING } from "viewer/edits.js";
import {
  clamp,
  element,
  lengthText,
  moveCursor,
  onRedraw,
  redraw,
  setAnchor,
  stretch,
  view,
} from "viewer/view.js";

const { alarmTitle, AMBER, BLUE, FAINT, INK, PRIORITIES, VIOLET } = drawing;
const PX_PER_MM = 4, TOP = 32, PAPER = hasEcg ? 50 * PX_PER_MM : 64, BOTTOM = TOP + PAPER, AXIS = 20;
const GAINS_MM_PER_MV = [40, 20, 10, 5, 2.5];
const LETTERS = {
  normal: "N",
  ectopic: "E",
  post_ectopic: "n",
  missed: "M",
  extra: "X",
  pause: "P",
  noisy: "?",
};
const canvas = element("strip"), { mvPerUnit, usualHeight } = data.ecg;
// A stated unit that would make a beat smaller than 10 µV or larger than 100 mV cannot be true.
const isPaper = hasEcg && mvPerUnit * usualHeight > 0.01 && mvPerUnit * usualHeight < 100;
/** Further waves under the ECG. Each has a `height`, a `read` of a stretch, and a `draw` of what that gave. */
export const bands = [];
let picture, frame = 0;

function drawPaper(mmPerS) {
  const lines = (stepS, stepMm, colour) =>
    picture.stroke(colour, 1, (pen) => {
      for (let n = Math.ceil(picture.fromS / stepS); n * stepS <= picture.toS; n++) {
        const x = Math.round(picture.x(n * stepS)) + 0.5;
        pen.moveTo(x, TOP);
        pen.lineTo(x, BOTTOM);
      }
      for (let y = TOP + 0.5; stepMm && y <= BOTTOM + 1; y += stepMm * PX_PER_MM) {
        pen.moveTo(0, y);
        pen.lineTo(picture.width, y);
      }
    });
  if (isPaper) {
    picture.box(0, TOP, picture.width, PAPER, "#fffafa");
    lines(1 / mmPerS, 1, "#fbe7e7");
    lines(5 / mmPerS, 5, "#f0b9b9");
  } else {
    lines(0.2, 0, "#eef1f5");
    lines(1, 0, drawing.RULE);
  }
}

/** Pixels for each unit. It follows the recording's usual beat, so that a flat trace is never magnified. */
function chooseScale(height) {
  const needed = clamp(height, usualHeight, 3 * usualHeight) || 1;
  if (!isPaper) return 0.7 * PAPER / Math.max(1.3 * usualHeight, 0.8 * needed);
  const pxPerUnit = (gain) => gain * PX_PER_MM * mvPerUnit;
  const suits = (gain) =>
    needed * pxPerUnit(gain) <= PAPER && (gain <= 10 || usualHeight * mvPerUnit * gain < 10);
  return pxPerUnit(Number(element("gain").value) || (GAINS_MM_PER_MV.find(suits) ?? GAINS_MM_PER_MV.at(-1)));
}

function drawTrace({ times, values }, mmPerS) {
  const known = values.filter(Number.isFinite);
  if (!known.length) {
    const isLeftOut = !data.ecg.isWhole &&
      !data.gaps.some(([a, b]) => a <= view.cursorS && view.cursorS <= b);
    const text = isLeftOut ? "The ECG here is not kept in this report." : "There is no ECG here.";
    return picture.text(text, picture.width / 2, TOP + PAPER / 2, { align: "center", isBold: true });
  }
  const low = known.reduce((a, b) => Math.min(a, b)), high = known.reduce((a, b) => Math.max(a, b));
  const scale = chooseScale(high - low), reach = 0.5 * PAPER / scale, level = median(known);
  const middle = clamp((low + high) / 2, level - 0.6 * reach, level + 0.6 * reach);
  picture.trace(
    times,
    values,
    (value) => clamp(TOP + PAPER / 2 - (value - middle) * scale, TOP, BOTTOM),
    INK,
  );
  const caption = isPaper
    ? `${mmPerS} mm/s, ${Number((scale / mvPerUnit / PX_PER_MM).toFixed(1))} mm/mV`
    : "The size of the ECG is not calibrated.";
  picture.text(caption, picture.width - 4, BOTTOM - 9, { colour: FAINT, align: "right" });
}

function drawBeats() {
  const { timeS, rrMs, label } = beats;
  const last = Math.min(firstFrom(timeS, picture.toS) + 1, timeS.length),
    chosen = beatNear(view.cursorS, data.matchS);
  for (let i = firstFrom(timeS, picture.fromS); i < last; i++) {
    const x = picture.x(timeS[i]), name = LABELS[label[i]], addition = additionAt(timeS[i]);
    const room = picture.pxPerS *
      Math.min(timeS[i] - (timeS[i - 1] ?? -9), (timeS[i + 1] ?? Infinity) - timeS[i]);
    const colour = addition || label[i] === PENDING ? VIOLET : isDoubtful(i) ? AMBER : FAINT;
    const style = { colour, align: "center", isBold: colour !== FAINT };
    const [word, letter] = addition
      ? [`+ ${addition.label || "added"}`, "+"]
      : label[i] === PENDING
      ? ["", "•"]
      : [isDoubtful(i) ? name : "", LETTERS[name]];
    if (i === chosen) picture.box(x - 9, 15, 18, 2, BLUE);
    (word && picture.text(word, x, 8, { ...style, room: 1.3 * room })) || picture.text(letter, x, 8, style);
    picture.line(x, 19, x, hasEcg ? TOP : BOTTOM - 18, hasEcg ? colour : INK, hasEcg ? 1 : 1.5);
    if (Number.isNaN(rrMs[i])) continue;
    const [left, width] = picture.extent(timeS[i] - rrMs[i] / 1000, timeS[i]);
    picture.text(rrMs[i].toFixed(0), left + width / 2, 24, { align: "center", room: width - 2 });
  }
  for (const edit of ofAction("remove").filter((edit) => picture.shows(edit.matched_s))) {
    const x = picture.x(edit.matched_s);
    picture.line(x, TOP, x, BOTTOM, VIOLET, 1, [2, 3]);
    picture.text("× removed", x, 8, { colour: VIOLET, align: "center", isBold: true });
  }
}

function drawEvents() {
  const events = [
    ...data.alarms.map((alarm) => [alarm.timeS, alarmTitle(alarm), PRIORITIES[alarm.priority].colour, []]),
    ...markers.map((marker) => [marker.timeS, marker.label.slice(0, 60), INK, [5, 3]]),
  ].filter(([timeS]) => picture.shows(timeS));
  events.forEach(([timeS, title, colour, dashes], index) => {
    const x = picture.x(timeS), isLate = x > 0.7 * picture.width;
    picture.line(x, TOP, x, BOTTOM, colour, 1.5, dashes);
    const style = { colour, isBold: true, align: isLate ? "right" : "left" };
    picture.text(title, x + (isLate ? -5 : 5), TOP + 10 + 14 * (index % 3), style);
  });
}

function drawCalipers(fromS, toS) {
  if (!picture.shows(fromS, toS)) return;
  const [x, width] = picture.extent(fromS, toS), y = BOTTOM - 26;
  picture.line(x, y, x + width, y, BLUE, 1.5);
  const style = { colour: BLUE, align: "center", isBold: true };
  picture.text(lengthText(toS - fromS), clamp(x + width / 2, 60, picture.width - 60), y - 9, style);
}

async function draw() {
  const mmPerS = Number(element("speed").value), own = ++frame;
  const spanS = view.stripSpanS = canvas.clientWidth / (mmPerS * PX_PER_MM);
  if (!spanS) return; // The page is being printed.
  const fromS = clamp(view.stripMiddleS - spanS / 2, -0.2, data.endS + 0.2 - spanS);
  view.stripMiddleS = fromS + spanS / 2;
  const readers = [ecgBetween, ...bands.map((band) => band.read)];
  const [ecg, ...waves] = await Promise.all(readers.map((read) => read(fromS, fromS + spanS)));
  if (own !== frame) return;
  const bottom = bands.reduce((sum, { height }) => sum + height, BOTTOM);
  picture = new drawing.Picture(canvas, bottom + AXIS, 0, fromS, fromS + spanS);
  drawPaper(mmPerS);
  picture.blanks(TOP, BOTTOM);
  picture.cursor(TOP, bottom);
  if (hasEcg) drawTrace(ecg, mmPerS);
  let bandTop = BOTTOM;
  bands.forEach((band, index) => {
    band.draw(picture, bandTop, waves[index]);
    bandTop += band.height;
  });
  drawBeats();
  drawEvents();
  if (stretch()) drawCalipers(stretch()[0], stretch()[1]);
  picture.timeAxis(bottom);
  Object.assign(canvas.dataset, { fromS, toS: fromS + spanS });
}

function snapped(x, reachPx) {
  const timeS = picture.timeAt(clamp(x, 0, picture.width));
  return beats.timeS[beatNear(timeS, reachPx / picture.pxPerS)] ?? timeS;
}

/** The paper stays still under the pointer. */
function placeCursor(timeS, middleS = view.stripMiddleS) {
  moveCursor(timeS);
  view.stripMiddleS = middleS;
}

drawing.onPointer(canvas, (event) => {
  const startS = snapped(event.offsetX, 3);
  return {
    click(x) {
      if (!view.isAnchorHeld) setAnchor(null);
      placeCursor(snapped(x, event.pointerType === "touch" ? 14 : 7));
    },
    drag(x) {
      setAnchor(startS);
      placeCursor(snapped(x, 3));
    },
  };
});
canvas.addEventListener("wheel", (event) => {
  const pixels = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
  if (!event.shiftKey && Math.abs(event.deltaX) <= Math.abs(event.deltaY)) return;
  event.preventDefault();
  placeCursor(view.cursorS + pixels / picture.pxPerS, view.stripMiddleS + pixels / picture.pxPerS);
}, { passive: false });
element("gain").parentElement.hidden = !isPaper;
element("gain").onchange = element("speed").onchange = redraw;
onRedraw(draw);
