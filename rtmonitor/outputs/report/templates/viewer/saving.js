// The list of edits under the pictures, and saving it.

import { data } from "viewer/data.js";
import { canRedo, canUndo, change, csvText, edits, isApplied, onEdit } from "viewer/edits.js";
import { clock, element, goTo, say } from "viewer/view.js";

let savedText = csvText();

export function button(text, onclick) {
  return Object.assign(document.createElement("button"), { type: "button", textContent: text, onclick });
}

export function describe({ action, end_s, label, matched_s }) {
  const words = action === "add" && matched_s !== null ? "beat kept" : data.editWords[action];
  return words + (end_s === null ? "" : ` until ${clock(end_s, 3)}`) + (label && `: ${label}`);
}

function row(edit) {
  const item = document.createElement("li");
  const place = button(clock(edit.time_s, 3), () => goTo(edit.time_s));
  const withdraw = button("Withdraw", () => {
    change(edit);
    element("strip").focus();
    say("Withdrew the edit.");
  });
  place.className = "go";
  item.append(place, ` ${describe(edit)}${isApplied(edit) ? "" : " (not yet analysed)"} `, withdraw);
  return item;
}

function refresh() {
  const isSaved = csvText() === savedText;
  element("edit-list").replaceChildren(...edits.map(row));
  element("edits").hidden = !edits.length && isSaved;
  element("edit-count").textContent = `Edits: ${edits.length}${isSaved ? "" : ", not saved"}`;
  element("saved").hidden = true;
  document.querySelector("[data-do=undo]").ariaDisabled = String(!canUndo());
  document.querySelector("[data-do=redo]").ariaDisabled = String(!canRedo());
}

export function save() {
  savedText = csvText();
  const href = URL.createObjectURL(new Blob([savedText], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: data.editsName }).click();
  refresh();
  element("saved").hidden = false;
  element("saved").scrollIntoView({ block: "nearest" });
  say(`Saved ${data.editsName}. The command that applies it is below.`);
}

addEventListener("beforeunload", (event) => {
  if (csvText() !== savedText) event.preventDefault();
});
onEdit(refresh);
refresh();
