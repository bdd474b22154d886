// Shows in the header how far the twin's scenario has played.

import { h, write } from "./dom.js";

const NAMES = ["name", "time", "length", "row", "round"].map((name) => `scenario_${name}`);

export function scenario(twin) {
  const bar = h("progress", { "aria-label": "Scenario" });
  const text = h("span");
  twin.follow(NAMES, () => {
    const [name, time, length, row, round] = NAMES.map((each) => twin.get(each));
    if (name == null) return;
    bar.value = length ? time / length : 1;
    const facts = [name, `${duration(time)} of ${duration(length)}`];
    if (row) facts.push(`row ${row}`);
    if (round > 1) facts.push(`round ${round}`);
    write(text, facts.join(" · "));
  });
  return h("div.scenario", {}, bar, text);
}

/** Formats seconds as H:MM:SS. */
function duration(seconds) {
  const twoDigits = (number) => String(Math.floor(number) % 60).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${twoDigits(seconds / 60)}:${twoDigits(seconds)}`;
}
