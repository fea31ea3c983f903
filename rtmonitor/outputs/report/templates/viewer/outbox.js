// Keeps a served page's edits: the rows that the server has on disk, with the changes that it has yet to confirm.
// Those wait in a journal, so whichever tab can reach the server sends them, also after a restart.

import { appliedRows, showRows } from "viewer/edits.js";
import { storeChangesWith } from "viewer/changes.js";
import { Journal } from "viewer/journal.js";
import { changeBetween, isNoChange, NO_CHANGE, rowOf, withChange } from "viewer/rows.js";
import { post, server, ServerError } from "viewer/server.js";

const RETRY_MS = 1000;
/** Posted when nothing waits, since the answer to any post lists what is on disk. */
const QUESTION = { key: null, record: NO_CHANGE };
const name = `outbox ${server.folderId}`, journal = new Journal(name, followOtherTab);
const stateListeners = [], refusalListeners = [];
let savedRows = appliedRows(), lastRound = Promise.resolve(), isRoundWaiting = false, timer;

/** The `ServerError` that stops saving just now, or null. */
export let trouble = null;
export const waitingCount = () => journal.all.length;
export const storageProblem = () => journal.problem;
export const onState = (listener) => stateListeners.push(listener);
/** Called with a change that the server will never take, and why. */
export const onRefusal = (listener) => refusalListeners.push(listener);
export const isOnDisk = (rows) => isNoChange(changeBetween(savedRows, rows));

function refresh() {
  showRows(journal.all.reduce((rows, { record }) => withChange(rows, record), savedRows));
  for (const listener of stateListeners) listener();
}

function sendSoon() {
  clearTimeout(timer);
  timer = setTimeout(send, RETRY_MS);
}

/** Another tab has removed a `confirmed` change from the journal, or added one, which we send should it close. */
function followOtherTab(confirmed) {
  if (confirmed) savedRows = withChange(savedRows, confirmed);
  refresh();
  sendSoon();
}

async function sendWaiting() {
  isRoundWaiting = false;
  for (const { key, record } of waitingCount() ? journal.all : [QUESTION]) {
    try {
      savedRows = (await post(server.editsUrl, record, "edits")).map(rowOf);
    } catch (error) {
      if (!(error instanceof ServerError)) throw error;
      if (!error.isFinal || !key) {
        trouble = error;
        if (!error.isRestart) sendSoon();
        return refresh();
      }
      for (const listener of refusalListeners) listener(record, error.message);
    }
    trouble = null;
    journal.remove(key);
    refresh();
  }
}

/** One tab at a time, so that the changes arrive in order. A browser that refuses storage refuses locks too. */
async function inTurn(action) {
  let hasBegun = false;
  try {
    await navigator.locks.request(name, () => {
      hasBegun = true;
      return action();
    });
  } catch (error) {
    if (hasBegun) throw error;
    await action();
  }
}

/** Sends what waits, and learns what is on disk. At most one round waits behind the one that is under way. */
export function send() {
  if (!isRoundWaiting) lastRound = lastRound.catch(reportError).then(() => inTurn(sendWaiting));
  isRoundWaiting = true;
  return lastRound;
}

storeChangesWith((change) => {
  journal.add(change);
  refresh();
  send();
});
refresh();
send();
