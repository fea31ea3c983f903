// Joins the viewer's keys and buttons to its actions. A command is an action's name, with a minus for backwards.

import { data } from "viewer/data.js";
import { EDITING_ACTIONS } from "viewer/editing.js";
import { jumpInRun } from "viewer/jumps.js";
import { STEPPING_ACTIONS } from "viewer/stepping.js";
import * as looking from "viewer/view.js";

const { element, isInSight, moveCursor, revealStrip, say, setAnchor, view } = looking;
const FINE_STEP_S = 0.04;
const SCROLLING_KEYS = ["pageup", "pagedown", "home", "end"];
const TAKES_TEXT = "dialog, textarea, input:not([type=checkbox], [type=radio], [type=file])";
const section = document.getElementById("viewer");

const ACTIONS = {
  nudge: (direction) => moveCursor(view.cursorS + direction * FINE_STEP_S),
  page: (direction) => moveCursor(view.cursorS + direction * 0.9 * view.stripSpanS, true),
  end: (direction) => jumpInRun(() => moveCursor(direction > 0 ? data.endS : 0)),
  zoom: (direction) => looking.zoom(2 ** -direction),
  whole: () => looking.show(0, data.endS),
  calipers: () => setAnchor(view.anchorS === null ? view.cursorS : null, view.anchorS === null),
  drop: () => setAnchor(null),
  ...STEPPING_ACTIONS,
  ...EDITING_ACTIONS,
};
/** These deal with the file of edits as a whole, and need no beat in sight. */
const FILE_ACTIONS = ["save", "open"];

const changesRecording = (command) => command in EDITING_ACTIONS && !FILE_ACTIONS.includes(command);

// The keys are read from the page's list of them, so that the list cannot be wrong.
const commands = new Map(
  [...section.querySelectorAll("kbd")].flatMap(({ dataset }) =>
    dataset.keys.split(" ").map((key) => [key, dataset.do])
  ),
);

function runCommand(command) {
  if (changesRecording(command) && !looking.isCursorInSight()) {
    moveCursor(view.cursorS);
    revealStrip();
    return say("Nothing was changed, because the cursor was out of sight. Here it is: try again.");
  }
  ACTIONS[command.replace("-", "")](command.startsWith("-") ? -1 : 1);
}

function keyName(event) {
  const isSign = event.key.length === 1 && event.key.toLowerCase() === event.key.toUpperCase();
  return (event.ctrlKey || event.metaKey ? "ctrl+" : "") + (event.shiftKey && !isSign ? "shift+" : "") +
    event.key.toLowerCase();
}

/** While the reader is elsewhere in the report, the keys that scroll it stay the browser's. */
function isForViewer(key) {
  const hasFocus = section.contains(document.activeElement), isSeen = isInSight(section, 0);
  if (SCROLLING_KEYS.includes(key)) return hasFocus && isSeen;
  return isSeen || (hasFocus && !key.includes("arrow")) || changesRecording(commands.get(key));
}

document.addEventListener("keydown", (event) => {
  const key = keyName(event), focused = document.activeElement;
  if (event.altKey || focused.closest(TAKES_TEXT) || !commands.has(key) || !isForViewer(key)) return;
  event.preventDefault();
  // A menu keeps only its own keys: up, down and those that open it.
  if (focused.matches("select")) element("strip").focus({ preventScroll: true });
  runCommand(commands.get(key));
});
section.addEventListener("click", (event) => {
  const command = /** @type {Element} */ (event.target).closest("button")?.dataset.do;
  if (command) runCommand(command);
});
