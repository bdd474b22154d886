// One device as the page knows it: its description, its latest values, and its commands.

import { ask } from "./server.js";

export class Twin {
  #entries = new Map(); // name → {value, raw, changedAt}
  #followers = new Map(); // name → functions
  #listeners = [];
  #wishes = [];
  #cursor = {};
  #world;
  #onCommand;

  /** `onCommand` gets each command's refusal, or null. */
  constructor(about, onCommand) {
    this.about = about;
    this.registers = new Map(about.registers.map((register) => [register.name, register]));
    this.#world = new Set(about.world);
    this.#onCommand = onCommand;
  }

  has(name) {
    return this.registers.has(name) || this.#world.has(name);
  }

  get(name) {
    return this.#entries.get(name)?.value;
  }

  entry(name) {
    return this.#entries.get(name);
  }

  /** Calls `show` now, and whenever one of the names changes. What is not a name is passed over. */
  follow(names, show) {
    for (const name of names.filter((name) => this.has(name))) {
      this.#followers.set(name, [...(this.#followers.get(name) ?? []), show]);
    }
    show();
  }

  /** Calls `listener` with each answer of the server. */
  listen(listener) {
    this.#listeners.push(listener);
  }

  /** `names` gives the values that a view needs just now, beyond those that are followed. */
  wish(names) {
    this.#wishes.push(names);
  }

  /** Fetches what has changed, and tells the views. */
  async refresh(session) {
    const wanted = new Set([
      ...this.#followers.keys(),
      ...this.#wishes.flatMap((names) => names()),
    ]);
    const watch = [...wanted].filter((name) => this.#world.has(name));
    const cursor = this.#cursor.session === session ? this.#cursor : {};
    const news = await ask("changes", { device: this.about.device, watch, ...cursor });
    if (news.cursor.session === session) this.#take(news);
    return news;
  }

  set(values) {
    return this.#command({ op: "set", values });
  }

  do(action, args = {}) {
    return this.#command({ op: "do", action, args });
  }

  #take(news) {
    this.#cursor = news.cursor;
    const due = new Set();
    for (const [name, [value, raw]] of Object.entries(news.values)) {
      const old = this.#entries.get(name);
      if (old && old.value === value && old.raw === raw) continue;
      this.#entries.set(name, { value, raw, changedAt: old && performance.now() });
      for (const show of this.#followers.get(name) ?? []) due.add(show);
    }
    for (const show of due) show();
    for (const listener of this.#listeners) listener(news);
  }

  /** Resolves to whether the twin took it. */
  async #command(fields) {
    let refusal = null;
    try {
      await ask("command", { device: this.about.device, ...fields });
    } catch (error) {
      refusal = error.message;
    }
    this.#onCommand(refusal);
    return refusal === null;
  }
}
