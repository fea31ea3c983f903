// What the lone file and the served page share: the download, and the bar at the foot of the window.

import { data } from "viewer/data.js";
import { edits, unusable } from "viewer/edits.js";
import { csvText } from "viewer/edits_file.js";
import { counted } from "viewer/entries.js";
import { element, setText } from "viewer/view.js";

const bar = element("saving");

/** Returns what can truly be said of it: a page never learns whether a download arrived. */
export function download() {
  const href = URL.createObjectURL(new Blob([csvText(edits)], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: data.editsName }).click();
  const lacking = unusable.length ? `, without ${counted(unusable.length, "edit")} matching nothing` : "";
  return `Asked the browser to download ${data.editsName}${lacking}. Check that it arrived.`;
}

/** The state sets the bar's colour. Without one, the bar is hidden. */
export function showState(state, text) {
  bar.hidden = !state;
  bar.dataset.state = state;
  setText("save-state", text);
}

export function warnOnLeaving(hasReason) {
  addEventListener("beforeunload", (event) => {
    if (hasReason()) event.preventDefault();
  });
}

// The page keeps room for the bar, so that it covers neither the last lines nor what is scrolled into view.
new ResizeObserver(() => {
  document.documentElement.style.setProperty("--saving-bar-height", `${bar.offsetHeight}px`);
}).observe(bar);
