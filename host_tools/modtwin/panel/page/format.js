// Formats values as text, and parses what the user types.

const NO_VALUE = "–";

/** Formats a value. Without `decimals`, a number keeps up to `digits` significant digits. */
export function formatValue(value, decimals, digits = 7) {
  if (value == null) return NO_VALUE;
  if (typeof value !== "number")
    return typeof value === "object" ? JSON.stringify(value) : String(value);
  if (decimals != null && Math.abs(value) < 1e15)
    return value.toFixed(decimals).replace(/^-(?=[0.]*$)/, "");
  return String(Number.isInteger(value) ? value : Number(value.toPrecision(digits)));
}

export function formatCount(count) {
  return count.toLocaleString("en").replaceAll(",", "\u202f");
}

export function formatHex(number) {
  return `0x${number.toString(16).toUpperCase().padStart(4, "0")}`;
}

/** Formats the time of day, from seconds since 1970. */
export function formatTime(seconds) {
  const style = {
    hour: "2-digit",
    minute: "2-digit",
    second: "2-digit",
    fractionalSecondDigits: 3,
  };
  return new Date(seconds * 1000).toLocaleTimeString("en-GB", style);
}

/** Prepares typed text for the twin. A decimal comma becomes a point. */
export function typed(text) {
  return /^\s*[-+]?\d*,\d+\s*$/.test(text) && !/^\s*[-+]?[1-9]\d{0,2},\d{3}\s*$/.test(text)
    ? text.trim().replace(",", ".")
    : text.trim();
}
