// Making a change, and undoing it. Each tab has its own history, and undoes only what it did itself.

import { edits, outcomeOf, rows } from "viewer/edits.js";
import { describeEntry } from "viewer/entries.js";
import { changeBetween, clash, isNoChange, rowOf, withChange, without } from "viewer/rows.js";
import { clock, goTo, revealStrip, say } from "viewer/view.js";

/** A step is a `change` with its `words`, and the places to look at once it is done and undone. */
const past = [], future = [];
let store;

/** draft.js or outbox.js gives the function that stores a change, and shows the rows that come of it. */
export const storeChangesWith = (storeChange) => store = storeChange;
export const canUndo = () => past.length > 0;
export const canRedo = () => future.length > 0;

/** Notes a change for undoing, without making it. */
export function remember(change, { words, timeS, undoneS = timeS }) {
  past.push({ change, words, timeS, undoneS });
  future.length = 0;
}

/** Makes these the rows, in one step that can be undone. */
export function replaceRows(newRows, description) {
  const change = changeBetween(rows, newRows);
  remember(change, description);
  store(change);
}

/** Why the rows `made` cannot join the `remaining` ones, if they cannot. */
function refusal(remaining, made, unusable) {
  if (made.some((row) => remaining.some((other) => clash(row, other)))) return "another edit is too close";
  return unusable.find((edit) => !without([edit], made).length)?.fault;
}

/**
 * Makes a change unless the analysis would refuse it, and says `done`. Returns whether it was made.
 * `words` name it when it is undone or redone, and the cursor then goes to `undoneS` or `timeS`.
 * An edit that it leaves with nothing to match is withdrawn in the same step.
 */
export function makeChange({ withdrawn = [], made = [] }, { done, words, timeS, undoneS = timeS }) {
  const remaining = without(edits, withdrawn), newRows = withChange(rows, { withdrawn, made });
  if (isNoChange(changeBetween(rows, newRows)) && !without(made, edits).length) {
    say("That is so already.");
    return false;
  }
  const outcome = outcomeOf(newRows), reason = refusal(remaining, made, outcome.unusable);
  if (reason) {
    say(`That cannot be done: ${reason}.`);
    return false;
  }
  const orphans = without(remaining, outcome.edits);
  replaceRows(without(newRows, orphans).map(rowOf), { words, timeS, undoneS });
  const lost = orphans.map((edit) => `${clock(edit.time_s, 3)} ${describeEntry([edit])}`).join("; ");
  say(done + (lost && ` Withdrawn with it, since it no longer matches anything: ${lost}.`));
  return true;
}

/** Whether the rows are still as this change expects them, so that it takes nothing from another tab. */
const stillApplies = ({ withdrawn, made }) =>
  !without(withdrawn, rows).length &&
  !without(without(rows, withdrawn), withChange(rows, { withdrawn, made })).length;

/** Undoes or redoes the last step of the list `from`, and moves it to the other list. */
function retrace(from, to, isUndo) {
  const step = from.pop(), verb = isUndo ? "undo" : "redo";
  if (!step) return say(`There is nothing to ${verb}.`);
  const { withdrawn, made } = step.change,
    change = isUndo ? { withdrawn: made, made: withdrawn } : step.change;
  const what = `${step.words} at ${clock(step.timeS, 3)}`, isPossible = stillApplies(change);
  if (isPossible) {
    to.push(step);
    store(change);
  }
  goTo(isUndo ? step.undoneS : step.timeS);
  revealStrip();
  if (isPossible) say(`${isUndo ? "Undone" : "Redone"}: ${what}.`);
  else say(`Could not ${verb} this, since another tab or the analysis has changed it: ${what}.`);
}

export const undo = () => retrace(past, future, true);
export const redo = () => retrace(future, past, false);
