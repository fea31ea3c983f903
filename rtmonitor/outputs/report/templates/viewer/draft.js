// Keeps the lone file's edits: a journal of changes, laid over the edits that the report's analysis applied.
// All reports of one recording share the journal. A change stays in it even once a newer report has applied it,
// because an older report may still be open. A later record lists such changes as `followed`.

import { analysedBeats, data } from "viewer/data.js";
import {
  appliedRows,
  edits,
  isAnalysed,
  isApplied,
  outcomeOf,
  rows,
  showRows,
  unusable,
} from "viewer/edits.js";
import { fingerprintOf } from "viewer/edits_file.js";
import { counted, entriesOf } from "viewer/entries.js";
import { remember, storeChangesWith } from "viewer/changes.js";
import { Journal } from "viewer/journal.js";
import { takenBeatsS } from "viewer/matching.js";
import { changeBetween, keyOf, NO_CHANGE, withChange, without } from "viewer/rows.js";
import { download, showState, warnOnLeaving } from "viewer/saving.js";
import { element, say, setText, view } from "viewer/view.js";

const KEPT_AFTER_ANALYSIS_MS = 30 * 86400e3;
/** When this report was written. */
const reportMs = Date.parse(document.lastModified);
const journal = new Journal(`draft ${recordingKey()}`, refresh);
let isRestored = false;

/** An array has no name, so it is known by what no edit changes: its length and the beats that were detected. */
function recordingKey() {
  if (data.recording) return fingerprintOf(data.recording);
  const added = data.edits.filter((edit) => edit.action === "add").map((edit) => edit.time_s);
  const sumMs = (timesS) => timesS.reduce((sum, timeS) => sum + Math.round(1000 * timeS), 0);
  return `${data.endS} ${sumMs(analysedBeats[0]) - sumMs(added) + sumMs([...takenBeatsS(data.edits)])}`;
}

/**
 * What the journal says of each row that it names. `isMade` is whether the row is now made or withdrawn, and `wasMade`
 * what it was before the journal's first change. `reportMs` is that of the report in which it was last changed.
 */
function rowStates() {
  const states = new Map();
  for (const { record } of journal.all) {
    for (const [someRows, isMade] of [[record.withdrawn, false], [record.made, true]]) {
      for (const row of someRows) {
        const { wasMade = !isMade, isDownloaded = false } = states.get(keyOf(row)) ?? {};
        states.set(keyOf(row), { row, isMade, wasMade, isDownloaded, reportMs: record.reportMs });
      }
    }
    if (record.isDownload) {
      for (const state of states.values()) state.isDownloaded ||= state.isMade !== state.wasMade;
    }
    if (record.followed && record.reportMs <= reportMs) record.followed.forEach((key) => states.delete(key));
  }
  // What was done and undone again in another report is dropped, unless a download in between may have applied it.
  return [...states.values()].filter((state) =>
    state.isMade !== state.wasMade || state.isDownloaded || state.reportMs === reportMs
  );
}

function draftRows() {
  const states = rowStates();
  const withdrawn = states.filter((state) => !state.isMade).map((state) => state.row);
  const made = states.filter((state) => state.isMade).map((state) => state.row);
  return withChange(appliedRows(), { withdrawn, made });
}

/**
 * Notes the changes that this report's analysis has applied, so that later reports do not get them from the draft.
 * Otherwise an edit that was since taken out of edits.csv would come back.
 */
function noteWhatIsFollowed() {
  const states = rowStates(), applied = new Set(appliedRows().map(keyOf));
  const isFollowed = (state) => state.reportMs < reportMs && applied.has(keyOf(state.row)) === state.isMade;
  const followed = states.filter(isFollowed).map((state) => keyOf(state.row));
  const expiresMs = followed.length === states.length ? Date.now() + KEPT_AFTER_ANALYSIS_MS : undefined;
  if (followed.length) journal.add({ ...NO_CHANGE, reportMs, followed, expiresMs });
}

const hasChanges = () => !isAnalysed() || unusable.length > 0;
const isDownloaded = () => Boolean(journal.all.findLast(({ record }) => !record.followed)?.record.isDownload);

function restoredText() {
  const made = entriesOf([...edits, ...unusable]).filter((entry) => !entry.every(isApplied)).length;
  const applied = entriesOf(outcomeOf(appliedRows()).edits);
  const gone = new Set(without(applied.flat(), rows));
  const withdrawn = applied.filter((entry) => entry.some((edit) => gone.has(edit))).length;
  const parts = [
    made && `${counted(made, "edit")} made`,
    withdrawn && `${counted(withdrawn, "edit")} withdrawn`,
  ];
  return `Restored a draft that this report does not follow yet: ${parts.filter(Boolean).join(", ")}.`;
}

function showSavingState() {
  const isAtRisk = Boolean(journal.problem) && hasChanges();
  isRestored &&= hasChanges();
  const kept = isAtRisk ? "no draft could be kept" : "a draft is kept in this browser";
  const state = isDownloaded() ? "download asked for" : "not saved";
  setText("edit-state", hasChanges() ? `, ${state}; ${kept}` : "");
  element("draft-choices").hidden = isAtRisk;
  if (isAtRisk) {
    const advice = "A reload would lose your edits, so press Save and check that the file arrives.";
    showState("failed", `This browser cannot keep a draft: ${journal.problem}. ${advice}`);
  } else showState(isRestored ? "notice" : "", isRestored ? restoredText() : "");
}

function refresh() {
  showRows(draftRows());
  element("saved").hidden ||= !isDownloaded();
  showSavingState();
}

function discard() {
  const change = changeBetween(rows, appliedRows()), [first] = [...change.withdrawn, ...change.made];
  remember(change, {
    words: "discarding of the draft, with its first edit",
    timeS: first?.time_s ?? view.cursorS,
  });
  for (const { key } of journal.all) journal.remove(key);
  refresh();
  say("Discarded the draft. Undo brings it back.");
}

export function save() {
  say(`${download()} The command that applies it is below.`);
  if (!isDownloaded()) journal.add({ ...NO_CHANGE, reportMs, isDownload: true });
  isRestored = false;
  showSavingState();
  element("saved").hidden = false;
  element("saved").scrollIntoView({ block: "nearest" });
}

storeChangesWith((change) => {
  journal.add({ ...change, reportMs });
  isRestored = false;
  refresh();
});
element("discard-draft").onclick = discard;
element("keep-draft").onclick = () => {
  isRestored = false;
  showSavingState();
};
// A private window forgets its storage, so a draft alone is not enough.
warnOnLeaving(() => hasChanges() && (!isDownloaded() || Boolean(journal.problem)));
noteWhatIsFollowed();
isRestored = true;
refresh();
