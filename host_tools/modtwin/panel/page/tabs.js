// A pane with tabs, which the arrow keys move through.

import { button, h } from "./dom.js";

let panes = 0;

/** Makes the pane. A page has a `title` and a `body`, and optionally a `badge` and `tools`. */
export function tabs(label, pages) {
  const id = `pane${panes++}`;
  const bodies = pages.map((page, at) =>
    h("div.page", { role: "tabpanel", id: `${id}-${at}`, "aria-label": page.title }, page.body),
  );
  const tools = pages.map((page) => h("div.tools", {}, page.tools));
  const list = tabList(
    label,
    pages.map((page) => [page.title, page.badge]),
    (chosen) => {
      pages.forEach((_, at) => (bodies[at].hidden = tools[at].hidden = at !== chosen));
    },
  );
  [...list.children].forEach((tab, at) => tab.setAttribute("aria-controls", bodies[at].id));
  return h("section.pane", { "aria-label": label }, h("div.bar", {}, list, tools), bodies);
}

/** Makes only the row of tabs. `onChoice` gets the index of the chosen tab, at first 0. */
export function tabList(label, titles, onChoice) {
  let current = 0;
  const choose = (chosen) => {
    current = chosen;
    buttons.forEach((tab, at) => {
      tab.setAttribute("aria-selected", at === chosen);
      tab.tabIndex = at === chosen ? 0 : -1;
    });
    onChoice(chosen);
  };
  const onkeydown = ({ key }) => {
    const step = { ArrowRight: 1, ArrowLeft: titles.length - 1 }[key];
    if (!step) return;
    choose((current + step) % titles.length);
    buttons[current].focus();
  };
  const buttons = titles.map((title, at) => button(title, () => choose(at), { role: "tab" }));
  choose(0);
  return h("div.tabs", { role: "tablist", "aria-label": label, onkeydown }, buttons);
}
