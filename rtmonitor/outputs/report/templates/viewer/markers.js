// Adding, moving and removing markers, and the dialog for that.

import { data } from "viewer/data.js";
import { markers, ofAction } from "viewer/edits.js";
import { entryOf, movedLabel } from "viewer/entries.js";
import { makeChange } from "viewer/changes.js";
import { withoutNotePrefix } from "viewer/matching.js";
import { makeRow, plainLabel, without } from "viewer/rows.js";
import { clock, element, goTo, say, view } from "viewer/view.js";

/** Those in the dialog's menu. Another tab may change the markers while it is open. */
let offered = [];

// Rounded down, so that a marker at the very end is still inside the recording.
const markRow = (timeS, label) => makeRow("mark", Math.floor(1000 * timeS) / 1000, { label });
const isSame = (first, second) => first.timeS === second.timeS && first.label === second.label;
const markOf = (marker) =>
  ofAction("mark").find(({ time_s, label }) => isSame(marker, { timeS: time_s, label }));

/** The change that takes a marker away, or null if it has gone already. */
function takingAway(marker) {
  if (!markers.some((each) => isSame(each, marker))) return null;
  if (markOf(marker)) return { withdrawn: [markOf(marker)], made: [] };
  const row = makeRow("unmark", marker.timeS, { label: plainLabel(marker.label) });
  // A recording may have the same marker twice, and equal rows would be one edit.
  while (!without([row], ofAction("unmark")).length) row.time_s = makeRow("unmark", row.time_s + 1e-6).time_s;
  return { withdrawn: [], made: [row] };
}

function addMarker(label) {
  const timeS = view.cursorS,
    description = { done: `Added the marker ${label}.`, words: `marker ${label} added` };
  makeChange({ made: [markRow(timeS, label)] }, { ...description, timeS });
}

function removeMarker(marker) {
  const change = takingAway(marker), { label, timeS } = marker;
  if (!change) return say("That marker has gone already.");
  makeChange(change, { done: `Removed the marker ${label}.`, words: `marker ${label} removed`, timeS });
}

/** Within `reachS` of where the recording has it, the marker goes back there, and no edit is left. */
export function moveMarker(marker, timeS, reachS = 0) {
  const change = takingAway(marker), { label } = marker;
  if (!change) return say("That marker has gone already.");
  const move = change.withdrawn.length ? entryOf(change.withdrawn[0]) : [];
  const isBack = move.length > 1 && Math.abs(move[0].matched_s - timeS) <= Math.max(reachS, data.matchS);
  const toS = isBack ? move[0].matched_s : timeS, mark = markRow(timeS, movedLabel(marker));
  goTo(toS);
  const isThere = Math.abs(marker.timeS - timeS) < 1e-3 || !without([mark], ofAction("mark")).length;
  if (isThere && !isBack) return say(`The marker ${label} is there already.`);
  makeChange(isBack ? { withdrawn: move } : { ...change, made: [...change.made, mark] }, {
    done: `Moved the marker ${label}${isBack ? " back to where it was" : ""}.`,
    words: `marker ${label} moved`,
    timeS: toS,
    undoneS: marker.timeS,
  });
}

export function openMarkers() {
  const distanceS = (marker) => Math.abs(marker.timeS - view.cursorS);
  offered = markers;
  element("marker-time").textContent = clock(view.cursorS, 1);
  // One by one, since a call takes fewer arguments than a report may have markers.
  const options = new DocumentFragment();
  for (const marker of offered) options.append(new Option(`${clock(marker.timeS)} ${marker.label}`));
  element("marker-list").replaceChildren(options);
  element("marker-list").selectedIndex = offered.reduce(
    (nearest, marker, index) => distanceS(marker) < distanceS(offered[nearest]) ? index : nearest,
    0,
  );
  element("marker-list").closest("fieldset").hidden = !offered.length;
  element("marker-form").reset();
  element("markers").showModal();
}

element("marker-form").addEventListener("submit", () => {
  const typed = element("marker-label").value.trimStart(), text = plainLabel(withoutNotePrefix(typed));
  const isNote = element("marker-note").checked || typed.startsWith(data.notePrefix);
  if (text) addMarker(isNote ? data.notePrefix + text : text);
  else say("No marker was added, since it needs a label.");
});
element("marker-changes").addEventListener("submit", ({ submitter }) => {
  const marker = offered[element("marker-list").selectedIndex];
  if (submitter.value === "move") moveMarker(marker, view.cursorS);
  if (submitter.value === "remove") removeMarker(marker);
});
