// Lays out a faceplate from its description. docs/faceplates.md lists the layouts and the parts.

import { h } from "./dom.js";
import { action, button, handshake, menu } from "./parts/commands.js";
import { choice, field, input, toggle } from "./parts/controls.js";
import * as displays from "./parts/displays.js";
import { tabList } from "./tabs.js";
import { markWired } from "./wired.js";

const PARTS = {
  ...displays,
  action,
  button,
  handshake,
  menu,
  choice,
  field,
  input,
  switch: toggle,
  row,
};

export function faceplate(twin, trend) {
  const { groups } = twin.about.faceplate;
  const make = (part) => markWired(PARTS[part.part](part, { twin, trend, make }), part, twin);
  const elements = groups.map((group) => plate(group, make));
  const pages = [...new Set(groups.map((group) => group.page).filter(Boolean))];
  const turnTo = (chosen) =>
    groups.forEach(
      ({ page }, at) => (elements[at].hidden = Boolean(page) && page !== pages[chosen]),
    );
  const pageTabs = pages.length > 0 && tabList("Channel", pages, turnTo);
  return h("section.faceplate", { "aria-label": "Faceplate" }, pageTabs, elements);
}

function plate(group, make) {
  const head =
    group.columns &&
    h(
      "div.row.heads",
      {},
      group.columns.map((text) => h("span", {}, text)),
    );
  const body = h(`div.${group.layout ?? "list"}`, {}, head, group.parts.map(make));
  const element = h(
    "section.group",
    { "aria-label": group.title },
    group.title && h("h2", {}, group.title),
    body,
  );
  element.style.setProperty("--width", group.width ?? 12);
  body.style.setProperty("--columns", (group.columns?.length ?? 2) - 2);
  body.style.setProperty("--across", group.parts.length % 10 ? 8 : 10);
  return element;
}

function row(part, { make }) {
  return h("div.row", {}, part.label && h("span.label", {}, part.label), part.parts.map(make));
}
