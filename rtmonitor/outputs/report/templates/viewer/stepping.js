// Stepping from one alarm, doubtful beat or edit to the next. A stop has a `timeS`, and `words` for what is there.

import { gravestFirst, isAdvisory, raisedTogether } from "viewer/alarms.js";
import { data, firstFrom, onAnalysis } from "viewer/data.js";
import { additionAt, beats, edits, isDoubtful, LABELS, ofAction } from "viewer/edits.js";
import { describeEntry, entriesOf } from "viewer/entries.js";
import { jumpInRun } from "viewer/jumps.js";
import { SAME_S } from "viewer/rows.js";
import { element, goTo, moveCursor, revealStrip, say, view } from "viewer/view.js";

/** The index of the nearest time to one side of the cursor. If there is none, it lies outside the list. */
const nextIndex = (times, direction) =>
  firstFrom(times, view.cursorS + direction * SAME_S) - Number(direction < 0);
const grouped = (count) => count.toLocaleString("en");

function goToStop(noun, stops, index) {
  const { timeS, words } = stops[index], title = noun[0].toUpperCase() + noun.slice(1);
  goTo(timeS, `${title}: ${words} (${grouped(index + 1)} of ${grouped(stops.length)}).`);
}

function stepThrough(noun, stops, direction) {
  const index = nextIndex(stops.map((stop) => stop.timeS), direction);
  if (!stops.length) return say(`There is no ${noun}.`);
  if (!stops[index]) return say(`There is no ${direction > 0 ? "later" : "earlier"} ${noun}.`);
  jumpInRun(() => {
    goToStop(noun, stops, index);
    revealStrip();
  });
}

function alarmStops(isWanted) {
  return raisedTogether(data.alarms.filter(isWanted)).map((alarms) => {
    const [gravest, ...others] = new Set(alarms.map((alarm) => alarm.name));
    return {
      timeS: alarms[0].timeS,
      words: gravest + (others.length ? `, with ${others.join(" and ")}` : ""),
    };
  });
}

/** A run of noisy beats is one stop, and what the reader has already decided is none. */
function doubtStops() {
  const { timeS, label } = beats, exclusions = ofAction("exclude"), stops = [];
  const isNoisy = (i) => LABELS[label[i]] === "noisy";
  const isExcluded = (i) => exclusions.some((edit) => edit.time_s <= timeS[i] && timeS[i] <= edit.end_s);
  for (let i = 0; i < timeS.length; i++) {
    if (!isDoubtful(i) || (isNoisy(i) && isNoisy(i - 1)) || isExcluded(i) || additionAt(timeS[i])) continue;
    stops.push({ timeS: timeS[i], words: LABELS[label[i]] });
  }
  return stops;
}

function editStops() {
  const stops = [];
  for (const entry of entriesOf(edits)) {
    const timeS = entry.at(-1).time_s, words = describeEntry(entry);
    if (timeS - stops.at(-1)?.timeS < SAME_S) stops.at(-1).words += `, and ${words}`;
    else stops.push({ timeS, words });
  }
  return stops;
}

/** Advisories can be hundreds, so they join the walk through the alarms only if there is nothing graver. */
function mainStops() {
  const grave = alarmStops((alarm) => !isAdvisory(alarm));
  return grave.length ? grave : alarmStops(isAdvisory);
}

/** Each takes 1, or -1 for backwards. */
export const STEPPING_ACTIONS = {
  beat: (direction) => moveCursor(beats.timeS[nextIndex(beats.timeS, direction)] ?? view.cursorS),
  alarm: (direction) => stepThrough("alarm", mainStops(), direction),
  high: (direction) =>
    stepThrough("high-priority alarm", alarmStops((alarm) => alarm.priority === "high"), direction),
  advisory: (direction) => stepThrough("advisory", alarmStops(isAdvisory), direction),
  doubt: (direction) => stepThrough("doubtful beat", doubtStops(), direction),
  edit: (direction) => stepThrough("edit", editStops(), direction),
};

function offerAdvisories() {
  element("advisories").hidden = !data.alarms.some(isAdvisory);
}

offerAdvisories();
onAnalysis(offerAdvisories);

export function goToGravest() {
  const [gravest] = gravestFirst(data.alarms.filter((alarm) => !isAdvisory(alarm))), stops = mainStops();
  if (!gravest) return goTo(0);
  goToStop("the gravest alarm", stops, stops.findIndex((stop) => stop.timeS === gravest.timeS));
}
