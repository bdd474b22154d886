// Marks the values that a board has wired to its pins.

import { h } from "./dom.js";

/** Returns a badge for each wire of a value. With `bits`, only those on one of these bits count. */
export function wireBadges(twin, name, bits = []) {
  return twin
    .wiresOf(name)
    .filter(({ bit }) => bit == null || !bits.length || bits.includes(bit))
    .map(({ wire, direction, pins }) =>
      h("span.wired", { title: `--wire ${wire}` }, `${direction === "in" ? "from" : "to"} ${pins}`),
    );
}

/** Marks a part of the faceplate if its value is wired, and returns it. */
export function markWired(element, part, twin) {
  const badges = wireBadges(twin, part.name, [part.bit ?? []].flat());
  if (badges.length) (element.querySelector(".label") ?? element).append(...badges);
  return element;
}
