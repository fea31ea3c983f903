// A served page: it follows the server's analyses, and says at all times whether the edits are saved.

import { isAnalysed } from "viewer/edits.js";
import { counted, describeEntry } from "viewer/entries.js";
import * as outbox from "viewer/outbox.js";
import { download, showState, warnOnLeaving } from "viewer/saving.js";
import { get, post, server, ServerError } from "viewer/server.js";
import { swapIn } from "viewer/swap.js";
import { clock, element, say, setText } from "viewer/view.js";

const RETRY_MS = 1000, MAX_NAMED = 3;
/** They stay until they are dismissed. */
const notices = new Set();
let { revision, isDone } = server, problem = "";

function troubleText({ message, isRestart, isSilence }) {
  const count = outbox.waitingCount(), storageProblem = outbox.storageProblem();
  let kept = "Every edit so far is on disk.";
  if (count) kept = `${counted(count, "change")} not yet on disk, but kept in this browser.`;
  if (count && storageProblem) {
    kept =
      `${counted(count, "change")} not yet on disk, and the browser keeps none, since ${storageProblem}: ` +
      "download the edits before you leave.";
  }
  let advice = "This page keeps trying.";
  if (isRestart) advice = "Open this recording from the new address that it printed.";
  if (isSilence) {
    advice = `If it has stopped, start it again with --port ${location.port}, and open this recording.`;
  }
  return `CANNOT SAVE: ${message}. ${kept} ${advice}`;
}

function showSavingState() {
  if (outbox.trouble) showState("failed", troubleText(outbox.trouble));
  else if (outbox.waitingCount()) showState("saving", "Saving…");
  else if (problem) showState("notice", `The edits are saved, but the results lag behind them: ${problem}`);
  else if (notices.size) showState("notice", "The edits in the list are saved");
  else showState("saved", isAnalysed() ? "All edits saved" : "All edits saved; analysing…");
  element("way-out").hidden = !outbox.trouble;
  setText("notice-text", [...notices].join(" "));
  element("notices").hidden = !notices.size;
  element("done").setAttribute("aria-pressed", String(isDone));
}

function notify(text) {
  notices.add(text);
  showSavingState();
}

function listed(someRows) {
  const named = someRows.slice(0, MAX_NAMED).map((row) =>
    `${clock(row.time_s, 3)} ${describeEntry([row])}${row.reason ? ` (${row.reason})` : ""}`
  );
  return named.join("; ") + (someRows.length > MAX_NAMED ? `; and ${someRows.length - MAX_NAMED} more` : "");
}

async function showAnalysis(analysis) {
  // Only the answer to a post tells for certain what is on disk, since an analysis may have begun before an edit.
  if (!analysis.data || !outbox.isOnDisk(analysis.data.edits)) await outbox.send();
  if (analysis.data) await swapIn(analysis.data, analysis.parts);
  ({ revision, problem } = analysis);
  if (analysis.setAside.length) {
    notify(`Matched nothing, and moved to unused-edits.csv: ${listed(analysis.setAside)}.`);
  }
  showSavingState();
}

const visibilityChange = (signal) =>
  new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true, signal }));

/** A hidden tab does not wait, since a browser has only six connections to a host. */
async function nextAnalysis() {
  while (document.hidden) await visibilityChange();
  const waiting = new AbortController();
  visibilityChange(waiting.signal).then(() => waiting.abort());
  try {
    return await get(`${server.analysisUrl}&after=${revision}`, waiting.signal);
  } catch (error) {
    if (waiting.signal.aborted) return null;
    throw error;
  } finally {
    waiting.abort();
  }
}

async function followAnalyses() {
  while (!outbox.trouble?.isRestart) {
    try {
      const analysis = await nextAnalysis();
      if (analysis) await showAnalysis(analysis);
    } catch (error) {
      await outbox.send(); // Which finds out whether saving fails too.
      if (!outbox.trouble && !(error instanceof ServerError && error.isSilence)) problem = error.message;
      showSavingState();
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

async function markDone(wanted) {
  await outbox.send();
  try {
    if (wanted && outbox.waitingCount() && outbox.trouble) throw outbox.trouble;
    isDone = await post(server.doneUrl, { isDone: wanted }, "isDone");
    say(isDone ? "Marked this recording as done." : "This recording is no longer marked as done.");
    showSavingState();
  } catch (error) {
    if (!(error instanceof ServerError)) throw error;
    notify(`The recording could not be marked as ${wanted ? "done" : "not done"}: ${error.message}.`);
  }
}

/** A served page offers this only when the server cannot save. */
export const save = () => say(`${download()} “Open” reads it back in.`);

outbox.onState(showSavingState);
outbox.onRefusal(({ withdrawn, made }, reason) =>
  notify(`The server refused this, so it is NOT saved: ${listed(made.length ? made : withdrawn)}. ${reason}.`)
);
element("done").onclick = ({ detail }) => detail > 1 || markDone(!isDone);
element("dismiss").onclick = () => {
  notices.clear();
  showSavingState();
};
warnOnLeaving(() => outbox.waitingCount() > 0);
const leftCount = outbox.waitingCount();
if (leftCount) notices.add(`Took over ${counted(leftCount, "change")} that an earlier tab could not send.`);
showSavingState();
followAnalyses();
