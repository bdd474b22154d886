// Shows the state of the connection to the twin, and the commands that it has refused.

import { write } from "./dom.js";

const REFUSAL_MS = 8000;
const LINKS = {
  live: { word: "Live", colour: "green" },
  waiting: { word: "Waiting", colour: "amber" },
  lost: { word: "Lost", colour: "red" },
};

let refusalTimer;

export function showLink(state, why) {
  const lost = document.getElementById("lost");
  if (state === "waiting" && !lost.hidden) return; // "lost" takes priority over "waiting"
  const [led, word] = document.getElementById("link").children;
  led.dataset.colour = LINKS[state].colour;
  write(word, LINKS[state].word);
  document.body.dataset.link = state;
  lost.hidden = state !== "lost";
  if (why) write(lost, `No twin: ${why.replace(/[^?]$/, "$&.")} The panel keeps trying.`);
}

export function showRefusal(text) {
  const refusal = document.getElementById("refusal");
  clearTimeout(refusalTimer);
  refusal.hidden = !text;
  refusal.textContent = text;
  refusalTimer = setTimeout(() => (refusal.hidden = true), REFUSAL_MS);
}
