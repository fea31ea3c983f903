// What each editing key and button does. An edit takes this way:
// 1. keys.js calls one of these actions, and corrections.js or markers.js makes a change of it, as rows.js defines.
// 2. changes.js refuses what the analysis would refuse (matching.js), and notes the change for undoing.
// 3. draft.js stores it in a lone report. In a served page, outbox.js stores it and sends it to the server.
// 4. edits.js shows the beats and markers as they will be, at once.
// 5. In a served page, served.js receives the new analysis, and swap.js puts it into the page.

import { addBeat, addBeatExactly, exclude, labelBeat, removeBeat } from "viewer/corrections.js";
import "viewer/edit_list.js";
import { redo, undo } from "viewer/changes.js";
import { openMarkers } from "viewer/markers.js";
import { chooseFile } from "viewer/open_file.js";
import { server } from "viewer/server.js";

const { save } = server ? await import("viewer/served.js") : await import("viewer/draft.js");

export const EDITING_ACTIONS = {
  add: addBeat,
  place: addBeatExactly,
  remove: removeBeat,
  normal: () => labelBeat("normal"),
  ectopic: () => labelBeat("ectopic"),
  exclude,
  marker: openMarkers,
  undo,
  redo,
  open: chooseFile,
  save,
};
