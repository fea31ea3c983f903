// Where the reader is looking. Whatever changes that asks for one redraw at the next frame.

import { data, hasEcg, numberText } from "viewer/data.js";
import { pauseAt } from "viewer/pauses.js";

export const PX_PER_MM = 4;
const LEAST_SPAN_S = 5, PAUSE_MARGIN_S = 0.4;
/** The share of the strip, about its middle, in which the cursor can move without moving the paper. */
const FREE_SHARE = 0.94;
/** More of a wave than this would be slow to draw, and show nothing. */
const MAX_FITTED_S = hasEcg || data.pressure?.blocks.length ? 600 : Infinity;

export const view = {
  fromS: 0,
  toS: data.endS,
  cursorS: 0,
  stripMiddleS: 0,
  stripSpanS: 10,
  /** The paper speed that the reader chose. */
  chosenMmPerS: 25,
  /** How long a stretch the strip must hold, even if that takes a slower speed; or 0. */
  fittedS: 0,
  mmPerS: 25,
  /** The other end of the measured stretch, which runs to the cursor; or null. */
  anchorS: null,
  /** Whether a click moves the stretch's end. Otherwise it drops the stretch. */
  isAnchorHeld: false,
  /** The outcome of the last action, which `say` sets. */
  message: "",
};

/** @returns {any} */
export const element = (name) => document.getElementById(`viewer-${name}`);
export const clamp = (value, low, high) => Math.max(low, Math.min(value, high));
/** @returns {any} The start and the end of the measured stretch, or null. */
export const stretch = () =>
  view.anchorS === null ? null : [view.anchorS, view.cursorS].sort((a, b) => a - b);

/** It leaves an unchanged text alone, since a screen reader would speak it again. */
export function setText(name, text) {
  if (element(name).textContent !== text) element(name).textContent = text;
}

/** Each gives some more words on the moment at the cursor. */
export const cursorTexts = [];
const painters = [];
let isFrameAsked = false;

export const onRedraw = (painter) => painters.push(painter);

export function redraw() {
  if (isFrameAsked) return;
  isFrameAsked = true;
  requestAnimationFrame(() => {
    isFrameAsked = false;
    for (const painter of painters) painter();
  });
}

export function say(message) {
  view.message = message;
  redraw();
}

/** Sets the timeline's span. */
export function show(fromS, spanS) {
  spanS = Math.min(Math.max(spanS, LEAST_SPAN_S), data.endS);
  view.fromS = clamp(fromS, 0, data.endS - spanS);
  view.toS = view.fromS + spanS;
  redraw();
}

/** `aboutS` stays at its place in the picture. Without it, the cursor comes to the middle. */
export function zoom(factor, aboutS) {
  const oldS = view.toS - view.fromS, spanS = Math.max(oldS * factor, LEAST_SPAN_S);
  show(
    aboutS === undefined ? view.cursorS - spanS / 2 : aboutS - (aboutS - view.fromS) * spanS / oldS,
    spanS,
  );
}

const isInStrip = (timeS, share = 1) => Math.abs(timeS - view.stripMiddleS) <= share * view.stripSpanS / 2;

/** Settles the paper's speed and span for the strip's present width, and keeps the cursor on it. */
export function layOutStrip() {
  const widthMm = element("strip").clientWidth / PX_PER_MM;
  if (!widthMm) return; // The page is being printed.
  view.mmPerS = view.chosenMmPerS;
  while (widthMm / view.mmPerS < view.fittedS) view.mmPerS /= 2;
  view.stripSpanS = widthMm / view.mmPerS;
  if (!isInStrip(view.cursorS)) view.stripMiddleS = view.cursorS;
  redraw();
}

/** Both pictures follow the cursor when it would leave them. The strip then goes back to the chosen speed. */
export function moveCursor(timeS, centres = false) {
  view.cursorS = timeS = clamp(timeS, 0, data.endS);
  if (centres || !isInStrip(timeS, FREE_SHARE)) {
    Object.assign(view, { stripMiddleS: timeS, fittedS: 0 });
    layOutStrip();
  }
  const spanS = view.toS - view.fromS;
  if (timeS < view.fromS || timeS > view.toS) show(timeS - spanS / 2, spanS);
  say("");
}

/** Brings a whole pause into the strip, with the beats at its ends and the cursor. */
export function fitStrip([fromS, toS]) {
  [fromS, toS] = [Math.min(fromS, view.cursorS), Math.max(toS, view.cursorS)];
  if (toS - fromS > MAX_FITTED_S) return say(`${view.message} The pause is too long for the strip.`.trim());
  view.fittedS = (toS - fromS) / FREE_SHARE + PAUSE_MARGIN_S;
  view.stripMiddleS = (fromS + toS) / 2;
  layOutStrip();
}

export function setAnchor(timeS, isHeld = false) {
  view.anchorS = timeS;
  view.isAnchorHeld = isHeld;
  redraw();
}

export function goTo(timeS, message = "") {
  if (!view.isAnchorHeld) setAnchor(null);
  moveCursor(timeS, true);
  say(message);
  const pause = pauseAt(view.cursorS);
  if (pause) fitStrip(pause);
}

/** The screen's height, without the bar that may lie over its foot. */
const freeHeight = () =>
  innerHeight - (parseFloat(getComputedStyle(document.documentElement).scrollPaddingBottom) || 0);

/** Whether more than this share of an element's height is on the screen, or of the screen's if that is less. */
export function isInSight(part, share) {
  const { top, bottom, height } = part.getBoundingClientRect();
  return Math.min(bottom, freeHeight()) - Math.max(top, 0) > share * Math.min(height, freeHeight());
}

export const isCursorInSight = () => isInSight(element("strip"), 2 / 3) && isInStrip(view.cursorS);

/** Scrolls to the strip if need be, and gives it the keys unless a button that may be pressed again has them. */
export function revealStrip() {
  const edgesOf = (name) => element(name).getBoundingClientRect();
  if (!document.activeElement.matches("button[data-do]")) element("strip").focus({ preventScroll: true });
  if (edgesOf("strip").top >= 0 && edgesOf("values").bottom <= freeHeight()) return;
  element("values").scrollIntoView({ block: "end" });
  // On a screen too short for all of them, each of these goes before those named earlier.
  for (const name of ["steps", "message", "strip"]) element(name).scrollIntoView({ block: "nearest" });
}

export function clock(timeS, decimals = 0) {
  const scale = 10 ** decimals, ticks = Math.floor(Math.max(timeS, 0) * scale + (decimals ? 0.5 : 0));
  const minutes = Math.floor(ticks / scale / 60);
  const seconds = (ticks / scale - 60 * minutes).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${seconds}`;
}

export function lengthText(lengthS) {
  if (lengthS >= 10) return `${lengthS.toFixed(1)} s`;
  const isBeatLike = lengthS >= 0.2 && lengthS <= 3;
  return `${numberText(1000 * lengthS, 0)} ms${isBeatLike ? ` (${Math.round(60 / lengthS)} bpm)` : ""}`;
}
