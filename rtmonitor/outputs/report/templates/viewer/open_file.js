// Opening a file of edits. Its edits join those that are there, and take the place of none.

import { edits, outcomeOf, rows } from "viewer/edits.js";
import { BadFile, readRows } from "viewer/edits_file.js";
import { counted, entriesOf } from "viewer/entries.js";
import { replaceRows } from "viewer/changes.js";
import { clash, keyOf, plainLabel, rowOf, withChange, without } from "viewer/rows.js";
import { clock, element, goTo, say } from "viewer/view.js";

const MAX_BYTES = 1 << 24, MAX_NAMED = 5;

/** The file's edits, if an analysis would take them all. */
function editsIn(bytes) {
  const lineOf = new Map(), distinct = [];
  for (const { line, row } of readRows(bytes)) {
    if (!lineOf.has(keyOf(row))) distinct.push(row);
    lineOf.set(keyOf(row), line);
  }
  const outcome = outcomeOf(distinct), [faulty] = outcome.unusable;
  // A file may leave out the label of a removed marker. With it, the edit is the same as in the next report.
  const labelled = (edit) => ({ ...edit, label: plainLabel(edit.marker?.label ?? edit.label) });
  if (!faulty) return outcome.edits.map(labelled);
  throw new BadFile(`line ${lineOf.get(keyOf(faulty))}, at ${faulty.time_s} s: ${faulty.fault}`);
}

/** Whether two edits are of one beat or one marker. */
function isRival(first, second) {
  if (first.marker || second.marker) return first.marker === second.marker;
  return (first.matched_s !== null && first.matched_s === second.matched_s) || clash(first, second);
}

/** Sorts the file's new entries into those that can join, and those that a present edit overrules. */
function sortOut(fileEdits) {
  const fresh = new Set(without(fileEdits, rows)), joining = [], overruled = [];
  const onlyHere = without(edits, fileEdits),
    movedHere = entriesOf(edits).filter((entry) => entry.length > 1);
  // A marker that is moved both here and in the file has one `unmark` in both, but it is a rival all the same.
  const movedElsewhere = movedHere.filter(([, mark]) => onlyHere.includes(mark)).map(([unmark]) => unmark);
  const present = [...onlyHere, ...movedElsewhere];
  for (const entry of entriesOf(fileEdits).filter((entry) => entry.some((edit) => fresh.has(edit)))) {
    const isOverruled = entry.some((edit) => present.some((other) => isRival(edit, other)));
    (isOverruled ? overruled : joining).push(entry);
  }
  return { joining, overruled };
}

function open(name, bytes) {
  const fileEdits = editsIn(bytes), { joining, overruled } = sortOut(fileEdits);
  let news = fileEdits.length ? "no new edit" : "it holds no edit";
  if (joining.length) {
    const newRows = withChange(rows, { withdrawn: [], made: joining.flat().map(rowOf) });
    const [orphan] = without(edits, outcomeOf(newRows).edits), timeS = joining[0].at(-1).time_s;
    if (orphan) throw new BadFile(`it would leave the edit at ${clock(orphan.time_s, 3)} nothing to match`);
    news = counted(joining.length, "new edit");
    replaceRows(newRows, { words: `opening of ${name}, with ${news}, the first`, timeS });
    goTo(timeS);
  }
  const places = overruled.slice(0, MAX_NAMED).map((entry) => clock(entry[0].time_s, 3));
  if (overruled.length > MAX_NAMED) places.push(`and ${overruled.length - MAX_NAMED} more`);
  const left = `Left out, since that beat or marker is edited here already: ${places.join(", ")}.`;
  say(`Opened ${name}: ${news}. ${overruled.length ? left : ""}`.trim());
}

export const chooseFile = () => element("edits-file").click();

element("edits-file").addEventListener("change", async ({ target }) => {
  const [file] = target.files;
  if (!file) return;
  try {
    if (file.size > MAX_BYTES) throw new BadFile("it is too large for a file of edits");
    open(file.name, new Uint8Array(await file.arrayBuffer()));
  } catch (error) {
    if (!(error instanceof BadFile || error instanceof DOMException)) throw error;
    say(`${file.name} was not opened: ${error.message.replace(/\.$/, "")}.`);
  }
  target.value = ""; // So that the same file can be chosen again.
  element("status").scrollIntoView({ block: "nearest" });
});
