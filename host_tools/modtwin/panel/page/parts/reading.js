// How a part shows its value: scale, decimals, unit, limits and words.

import { formatValue } from "../format.js";

export class Reading {
  constructor(part, twin) {
    this.part = part;
    this.twin = twin;
    this.register = twin.registers.get(part.name);
    this.label = part.label ?? part.name;
    this.hint = [part.name, this.register?.description].filter(Boolean).join(": ");
  }

  /** Calls `show` whenever the value, or something that it is shown by, changes. */
  follow(show) {
    const { name, point, unit_from, min, max } = this.part;
    this.twin.follow([name, point, unit_from, min, max], show);
  }

  get value() {
    return this.twin.get(this.part.name);
  }

  get scale() {
    return this.part.point ? 10 ** -this.decimals : (this.part.scale ?? 1);
  }

  get decimals() {
    return this.part.point ? (this.twin.get(this.part.point) ?? 0) : this.part.decimals;
  }

  get scaled() {
    return typeof this.value === "number" ? this.value * this.scale : this.value;
  }

  get text() {
    return formatValue(this.scaled, this.decimals);
  }

  get unit() {
    const { unit, unit_from } = this.part;
    return (unit_from ? this.twin.get(unit_from) : (unit ?? this.register?.unit)) ?? "";
  }

  /** Returns the limit `min` or `max`, which the part gives as a number or a value's name. */
  limit(which) {
    const limit = this.part[which];
    return typeof limit === "string" ? this.twin.get(limit) : limit;
  }

  /** Returns whether the value, or one of the part's bits of it, is set. */
  get isOn() {
    const bits = [this.part.bit ?? []].flat();
    return bits.length ? bits.some((bit) => (this.value >> bit) & 1) : Boolean(this.value);
  }
}

/** Returns pairs of value and text, from a part's `words` or `choices`. */
export function optionsOf({ words, choices }) {
  return words ? Object.entries(words) : choices.map((choice) => [choice, choice]);
}
