// Talking to `rtmonitor review`, if that is what serves this page.

import { element } from "viewer/view.js";

const ANSWER_MS = 10_000;
const RESTARTED = 403, NO_CONTENT = 204, NEVER_ACCEPTABLE = [413, 422];

/** Its addresses and its state when it served the page; null in the lone file. */
export const server = JSON.parse(element("server")?.textContent ?? "null");

/** The message is the cause, in words for the reviewer. The status is 0 if there was no answer. */
export class ServerError extends Error {
  constructor(status, message) {
    super(message.replace(/\.$/, ""));
    this.isRestart = status === RESTARTED;
    this.isFinal = NEVER_ACCEPTABLE.includes(status);
    this.isSilence = status === 0;
  }
}

async function ask(url, options) {
  let response, text;
  try {
    response = await fetch(url, { cache: "no-store", ...options });
    text = await response.text();
  } catch {
    throw new ServerError(0, "rtmonitor review does not answer");
  }
  if (response.status === NO_CONTENT) return null;
  if (response.status === RESTARTED) throw new ServerError(RESTARTED, "rtmonitor review was restarted");
  let answer = null;
  try {
    answer = JSON.parse(text);
  } catch { /* Whatever else has taken its port has saved nothing. */ }
  if (response.ok && answer) return answer;
  throw new ServerError(response.status, answer?.error ?? `the server's answer was ${response.status}`);
}

export const get = (url, signal) => ask(url, { signal });

/** Returns the answer's `field`. An answer without it is not from a review, and has saved nothing. */
export async function post(url, body, field) {
  const headers = { "Content-Type": "application/json" }, signal = AbortSignal.timeout(ANSWER_MS);
  const answer = await ask(url, { method: "POST", headers, body: JSON.stringify(body), signal });
  if (answer?.[field] === undefined) throw new ServerError(0, "something else answers at this address");
  return answer[field];
}
