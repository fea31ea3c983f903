// The list of edits under the pictures.

import { edits, isApplied, onEdit, unusable } from "viewer/edits.js";
import { describeEntry, entriesOf } from "viewer/entries.js";
import { canRedo, canUndo, makeChange } from "viewer/changes.js";
import { jump } from "viewer/jumps.js";
import { withdrawnSinceAnalysis } from "viewer/matching.js";
import { inTimeOrder, keyOf } from "viewer/rows.js";
import { clock, element, goTo, onRedraw, revealStrip } from "viewer/view.js";

/** Not every device counts its clicks, but no one means two within this time. */
const BOUNCE_MS = 80;

/** An entry keeps its item, so that a new analysis takes neither the focus nor a click from it. */
let items = new Map();
/** When Withdraw was clicked, if that was the last click; and whether the pointer has moved since. */
let withdrawnMs = null, hasMoved = false;

function button(text, onclick, className = "") {
  const fields = { type: "button", textContent: text, onclick, className };
  return Object.assign(document.createElement("button"), fields);
}

function withdraw(entry) {
  const what = describeEntry(entry), timeS = entry[0].time_s;
  goTo(timeS);
  element("strip").focus({ preventScroll: true });
  makeChange({ withdrawn: entry }, {
    done: `Withdrew the edit: ${what}.`,
    words: `withdrawal of “${what}”`,
    timeS,
    undoneS: entry.at(-1).time_s,
  });
  [withdrawnMs, hasMoved] = [performance.now(), false];
}

function newItem(entry) {
  const item = document.createElement("li"), timeS = entry.at(-1).time_s;
  const go = () =>
    jump(() => {
      goTo(timeS);
      revealStrip();
    });
  item.append(button(clock(timeS, 3), go, "go"), "", button("Withdraw", () => withdraw(entry)));
  return item;
}

function remark(entry) {
  if (entry[0].fault) return ` (left out, since ${entry[0].fault})`;
  return entry.every(isApplied) ? "" : " (not yet analysed)";
}

function refresh() {
  const list = element("edit-list"), earlier = items;
  items = new Map();
  for (const entry of entriesOf(inTimeOrder([...edits, ...unusable]))) {
    const key = entry.map(keyOf).join(), item = earlier.get(key) ?? newItem(entry);
    const words = item.childNodes[1], text = ` ${describeEntry(entry)}${remark(entry)} `;
    if (words.textContent !== text) words.textContent = text;
    items.set(key, item);
  }
  for (const [key, item] of earlier) if (!items.has(key)) item.remove();
  let next = list.firstChild;
  for (const item of items.values()) {
    if (item === next) next = next.nextSibling;
    else list.insertBefore(item, next);
  }
  element("edits").hidden = !items.size && !withdrawnSinceAnalysis(edits).length;
  element("edit-total").textContent = `Edits: ${items.size}`;
}

// The second click of a double click would land on whatever has moved up into the place of the first.
document.addEventListener("click", (event) => {
  const isBounce = event.detail === 1 && !hasMoved && event.timeStamp - withdrawnMs < BOUNCE_MS;
  if (!(event.detail > 1 || isBounce)) withdrawnMs = null;
  if (withdrawnMs === null) return;
  event.stopPropagation();
  event.preventDefault();
}, { capture: true });
document.addEventListener("pointermove", () => hasMoved = true);
onRedraw(() => {
  document.querySelector("[data-do=undo]").setAttribute("aria-disabled", String(!canUndo()));
  document.querySelector("[data-do=redo]").setAttribute("aria-disabled", String(!canRedo()));
});
onEdit(refresh);
refresh();
