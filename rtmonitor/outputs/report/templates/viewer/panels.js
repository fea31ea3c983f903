// A panel of the timeline: its scale, and the series in it.

import { firstFrom, numberText } from "viewer/data.js";
import { FAINT, RULE } from "viewer/drawing.js";
import { element, view } from "viewer/view.js";

const HEADING = 14;

export const isNarrow = () => element("timeline").clientWidth < 640;
export const titleX = (picture) => isNarrow() ? picture.left + 4 : 2;
/** A narrow timeline has no margin for a panel's heading, which then takes a row above the panel. */
export const headingHeight = () => isNarrow() ? HEADING : 0;

/** A panel's title, and its values at the cursor, each of which has a `text` and a `colour`. */
export function drawHeading(picture, top, title, values) {
  const ruleY = top - headingHeight() + 0.5;
  let x = titleX(picture), y = ruleY + (isNarrow() ? 9 : 11);
  picture.line(0, ruleY, picture.width, ruleY, RULE);
  let width = picture.text(title, x, y, { isBold: true });
  for (const { text, colour } of values) {
    if (isNarrow()) x += width + 8;
    else y += HEADING;
    width = picture.text(text, x, y, { colour });
  }
}

/** Each column of pixels spans all its values, so that no outlier is lost however far out the view is. */
export function drawSeries(picture, times, values, [first, last], breakS, y, colour, dashes) {
  breakS = Math.max(breakS, 2 / picture.pxPerS);
  picture.stroke(colour, 1, (pen) => {
    for (let i = first, isJoined = false; i < last;) {
      const x = picture.x(times[i]), nextS = picture.timeAt(Math.floor(x) + 1), start = i;
      let low = Infinity, high = -Infinity;
      do {
        if (values[i] < low) low = values[i];
        if (values[i] > high) high = values[i];
      } while (++i < last && times[i] < nextS);
      if (low <= high) {
        const ends = values[start] < values[i - 1] ? [low, high] : [high, low];
        isJoined &&= !Number.isNaN(values[start]);
        if (!isJoined || times[start] - times[start - 1] > breakS) pen.moveTo(x - 1.5, y(ends[0]));
        for (const value of ends) pen.lineTo(x, y(value));
      }
      isJoined = !Number.isNaN(values[i - 1]);
    }
  }, dashes);
}

/** @returns {[number, number]} The first index and the one after the last, with one to spare on each side. */
export const visibleRange = (times) => [
  Math.max(firstFrom(times, view.fromS) - 1, 0),
  Math.min(firstFrom(times, view.toS) + 1, times.length),
];

function roundTicks(low, high, isLog) {
  const round = [10, 100, 1e3, 1e4, 1e5, 1e6, 1e7].flatMap((decade) => [decade, 2 * decade, 5 * decade]);
  const step = round.find((step) => high - low < 5 * step);
  const ticks = isLog ? round : [0, 1, 2, 3, 4].map((n) => step * (Math.ceil(low / step) + n));
  return ticks.filter((tick) => low <= tick && tick <= high);
}

/** Draws a panel's scale, and calls `draw` inside it with the function from a value to its height. */
export function drawPanel(picture, top, height, columns, scale, draw) {
  const { leastSpan, decimals, hasTicks, mayBeLog } = scale;
  let low = Infinity, high = -Infinity;
  for (const column of columns) {
    for (let i = 0; i < column.length; i++) {
      if (column[i] < low) low = column[i];
      if (column[i] > high) high = column[i];
    }
  }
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
  for (const value of hasTicks ? roundTicks(low, high, isLog) : [low, high]) {
    if (lastY - y(value) < 16) continue;
    lastY = y(value);
    if (hasTicks) picture.line(picture.left, lastY, picture.width, lastY, "#00000010");
    picture.text(numberText(value, decimals), picture.left - 4, lastY, { colour: FAINT, align: "right" });
  }
  picture.within(picture.left, top, picture.width, height, () => draw(y));
}
