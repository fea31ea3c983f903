// The timeline's phases and the flags of its markers. Notes have a lane of their own, under the phases'.

import { data } from "viewer/data.js";
import { FAINT, INK } from "viewer/drawing.js";
import { markers } from "viewer/edits.js";

const LANE = 20, FLAG = 7, PITCH = 11;
/** A flag gives way to an earlier one by up to this many pixels. Past that, only its line is drawn. */
const MAX_SHIFT = 5 * PITCH;
/** Those that were last drawn: each has its `marker`, and the `x` and `top` of its corner. */
let flags = [];

const isNote = (marker) => marker.label.startsWith(data.notePrefix);

/** A phase that the load began has no marker, and so no flag to drag. */
const hasFlag = (marker) => !data.loadPhases.includes(marker);

export const flagsHeight = () => markers.some(isNote) ? 2 * LANE : LANE;

/** Side by side, so that none hides another. Near the right edge they give way to the left. */
function placeFlags(picture, chosen, top) {
  const placed = [];
  for (const marker of chosen.filter(({ timeS }) => picture.shows(timeS))) {
    const x = Math.max(picture.x(marker.timeS), (placed.at(-1)?.x ?? -Infinity) + PITCH);
    if (x - picture.x(marker.timeS) <= MAX_SHIFT) placed.push({ marker, x, top });
  }
  return placed.map((flag, i) => ({
    ...flag,
    x: Math.min(flag.x, picture.width - PITCH * (placed.length - i)),
  }));
}

function drawFlag(picture, x, top, marker) {
  picture.polygon(x, top, [[0, 3], [FLAG, 8], [0, 13]], INK, isNote(marker) ? "#fff" : INK);
}

/** Each flag's words run up to the next flag. */
function drawLane(picture, lane, style) {
  lane.forEach(({ marker, x, top }, i) => {
    const room = (lane[i + 1]?.x ?? picture.width) - x - FLAG - 7;
    const words = isNote(marker) ? marker.label.slice(data.notePrefix.length) : marker.label;
    picture.shortText(words, x + FLAG + 4, top + 8, { ...style, room });
    picture.line(x, top + 13, picture.x(marker.timeS), top + LANE - 2, FAINT);
    if (hasFlag(marker)) drawFlag(picture, x, top, marker);
  });
}

function drawPhases(picture, phases, top, bottom) {
  phases.forEach(({ timeS }, index) => {
    const endS = phases[index + 1]?.timeS ?? data.endS;
    if (index % 2 || !picture.shows(timeS, endS)) return;
    const [x, width] = picture.extent(timeS, endS);
    picture.box(x, top, width, bottom - top, "#f1f3f6");
  });
}

/** `dragged` is null, or a marker with the time to which it has been dragged so far. */
export function drawMarkers(picture, top, bottom, dragged) {
  const all = [...markers, ...data.loadPhases].sort((a, b) => a.timeS - b.timeS);
  const phases = all.filter((marker) => !isNote(marker));
  drawPhases(picture, phases, top, bottom);
  for (const marker of all.filter(({ timeS }) => picture.shows(timeS))) {
    const x = picture.x(marker.timeS);
    if (isNote(marker)) picture.line(x, top + 2 * LANE - 4, x, top + 2 * LANE + 2, FAINT);
    else picture.line(x, top + LANE - 2, x, bottom, FAINT, 1, [3, 3]);
  }
  const phaseFlags = placeFlags(picture, phases, top);
  const noteFlags = placeFlags(picture, markers.filter(isNote), top + LANE);
  flags = [...phaseFlags, ...noteFlags].filter(({ marker }) => hasFlag(marker));
  const opening = phases.findLast(({ timeS }) => timeS < picture.fromS)?.label ?? "baseline";
  const room = (phaseFlags[0]?.x ?? picture.width) - picture.left - 7;
  picture.shortText(opening, picture.left + 4, top + 8, { isBold: true, room });
  drawLane(picture, phaseFlags, { isBold: true });
  drawLane(picture, noteFlags, { colour: FAINT });
  picture.text("Phases", 2, top + 8, { colour: FAINT, room: picture.left - 2 });
  if (markers.some(isNote)) {
    picture.text("Notes", 2, top + LANE + 8, { colour: FAINT, room: picture.left - 2 });
  }
  if (dragged) {
    drawFlag(picture, picture.x(dragged.timeS), top + (isNote(dragged.marker) ? LANE : 0), dragged.marker);
  }
}

/** The marker whose flag is nearest to the pointer, if one is within reach. */
export function markerAt({ offsetX, offsetY }) {
  const distance = (flag) => Math.abs(flag.x + FLAG / 2 - offsetX);
  const near = flags.filter((flag) => flag.top <= offsetY && offsetY < flag.top + LANE && distance(flag) < 9);
  return near.sort((a, b) => distance(a) - distance(b))[0]?.marker;
}
