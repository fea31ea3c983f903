// The browser's Back returns from a jump. The address never changes, and the browser restores the scrolling.

import { layOutStrip, say, view } from "viewer/view.js";

const KEPT = ["fromS", "toS", "cursorS", "stripMiddleS", "fittedS"];
let isStepping = false;

const here = () => ({ place: Object.fromEntries(KEPT.map((name) => [name, view[name]])) });

export function jump(move) {
  history.replaceState(here(), "");
  history.pushState(null, "");
  move();
  history.replaceState(here(), "");
  isStepping = false;
}

/** As `jump`, but a run of these moves is one jump, so that a single Back returns from all of them. */
export function jumpInRun(move) {
  if (isStepping) return move();
  jump(move);
  isStepping = true;
}

addEventListener("popstate", ({ state }) => {
  isStepping = false;
  if (!state?.place) return;
  Object.assign(view, state.place, { anchorS: null, isAnchorHeld: false });
  layOutStrip();
  say("");
});
