// One stream's card. Only cards in view fetch their history and draw.

const LOGGED_ALERTS = 4;
const EARLIER_ALERTS = 200;
const WARNINGS = {
  too_few_points: "Too little data for a rate so far.",
  undersampled: "The window is small for this source’s memory, so the interval is wide.",
  saturated: "The source has patterns longer than the depth, so the rate may be far off: raise the depth.",
  repeats: "Long stretches are copies of earlier ones, and the allowance for that is rough: go by the interval.",
  periodic: "The data comes in frames that the rate only partly allows for: go by the interval.",
  short_records: "The records are shorter than their patterns, so the rate may read high: go by the interval.",
  rare_symbols: "Many symbols were seen only once, so the rate may read low.",
  periodic_bias: "These points give only 1 / η, which this metric biases here: try the weak metric.",
  shallow_depth: "The depth is small for the weak metric on this alphabet, which biases η.",
};

class Card {
  root = document.getElementById("card").content.firstElementChild.cloneNode(true);
  inView = false;
  #history = new History();
  #now = 0;
  #estimates = []; // those on the chart
  #logged = ""; // which alerts are in the log
  #pinned = ""; // which are on show as firing
  #chosen = null; // the symbols at the estimate under the pointer or the arrow keys
  #place = null;
  #inSpan = () => false;

  constructor(stream) {
    this.stream = stream;
    this.root.setAttribute("aria-label", stream.name);
    say(this.#part("name"), stream.name);
    const chart = this.#part("history");
    chart.onpointermove = chart.onpointerdown = (event) => this.#point(event);
    chart.onpointerleave = (event) => event.pointerType === "touch" || this.#choose(null);
    chart.onblur = () => this.#choose(null);
    chart.onkeydown = (event) => this.#step(event);
    this.#part("statistics").ontoggle = () => this.#showStatistics();
  }

  get troubled() {
    return this.stream.alerts.length > 0 || this.stream.error !== null;
  }

  async catchUp(get, span) {
    if (!this.#history.lacks(this.stream, span)) return;
    await this.#history.catchUp(get, this.stream, span, this.#now);
    this.draw();
  }

  // `now` is by the service's clock, which may not be the browser's.
  update(stream, now) {
    // A store restored from a backup goes back in time.
    if (stream.last_seq < this.stream.last_seq) this.#history = new History();
    [this.stream, this.#now] = [stream, now];
    const { settings, alerts, error, last_data } = stream;
    const estimate = stream.estimate ?? {};
    const waiting = estimate.warnings?.includes("too_few_points") ?? true;
    const firing = alerts.length > 0 && `Alert: ${alerts.join(", ")}`;
    this.root.dataset.mood = this.troubled ? "troubled" : waiting ? "waiting" : "well";
    const texts = {
      badge: error !== null ? "Not counting" : firing || (waiting ? "Waiting for data" : "No alerts"),
      rate: fixed(estimate.entropy),
      unit: `${settings.unit} per symbol`,
      confidence: `${Number((100 * settings.confidence).toPrecision(8))}% interval`,
      interval: interval(estimate),
      counts: fixed(estimate.symbol_entropy),
      symbols: whole(stream.symbols),
      age: last_data === null ? "never" : ago(now - last_data),
    };
    for (const [name, text] of Object.entries(texts)) say(this.#part(name), text);
    this.#showFiring(now);
    if (this.inView) this.draw();
  }

  draw() {
    this.#showHistory();
    this.#showProfile();
    this.#showNotes();
    this.#showLog();
    this.#showStatistics();
  }

  #part(name) {
    return this.root.querySelector(`.${name}`);
  }

  // From the description alone, so an alert stays however many events follow it.
  #showFiring(now) {
    const [list, firing] = [this.#part("pinned"), firingAlerts(this.stream)];
    const pinned = firing.map(({ kind, seq, time }) => [kind, seq, time && clock(time)]).join();
    if (pinned !== this.#pinned) list.replaceChildren(...firing.map((event) => pinnedAlert(event, this.stream.settings)));
    this.#pinned = pinned;
    firing.forEach(({ time }, index) => {
      if (time != null) say(list.children[index].querySelector(".lasted"), ` · ${ago(now - time)}`);
    });
  }

  #showHistory() {
    const { settings } = this.stream;
    const [svg, view] = [this.#part("history"), this.#history.view(this.stream, this.#now)];
    const { estimates, spans } = view;
    const chosen = estimates.find(({ symbols }) => symbols === this.#chosen);
    const blank = this.stream.estimate?.entropy == null ? "No estimate yet" : "No estimate in this span";
    [this.#estimates, this.#place] = [estimates, drawHistory(svg, view, { settings, chosen, blank })];
    this.#inSpan = ({ time, estimate }) => (view.timed ? time : estimate.symbols) >= view.range[0];
    const course = `from ${fixed(estimates[0]?.entropy)} to ${fixed(estimates.at(-1)?.entropy)}`;
    const words = `Entropy rate ${course}, with ${counted(spans.length, "alert")}. Arrow keys read values.`;
    svg.setAttribute("aria-label", estimates.length ? words : blank);
    const reading = chosen && `${fixed(chosen.entropy)} (${interval(chosen)}) at ${whole(chosen.symbols)} symbols, ${clock(chosen.time)}`;
    say(this.#part("readout"), reading ?? "");
  }

  #showProfile() {
    const profile = this.stream.estimate?.profile ?? [];
    const extent = profile.length ? interval({ low: Math.min(...profile), high: Math.max(...profile) }) : "";
    drawProfile(this.#part("profile"), profile);
    say(this.#part("extent"), extent);
    this.#part("profile").setAttribute("aria-label", `Profile: ${extent || "none yet"}`);
  }

  #showNotes() {
    const { error, backlog, estimate, settings } = this.stream;
    const notes = [
      error,
      backlog > settings.window && `${whole(backlog)} symbols are stored but not yet counted.`,
      ...(estimate?.warnings ?? []).map((code) => WARNINGS[code] ?? code),
    ];
    refill(this.#part("notes"), notes.filter(Boolean).map((note) => tag("li", {}, note)));
  }

  #showLog() {
    const pinned = firingAlerts(this.stream).map(({ seq }) => seq);
    const all = this.#history.alerts.filter(({ seq }) => !pinned.includes(seq)).reverse();
    const [newest, rest] = [all.slice(0, LOGGED_ALERTS), all.slice(LOGGED_ALERTS).filter((event) => this.#inSpan(event))];
    const listed = rest.slice(0, EARLIER_ALERTS);
    const logged = [[...newest, ...listed].map(({ seq }) => seq), rest.length, new Date().getDate()].join();
    if (logged === this.#logged) return;
    this.#logged = logged;
    const items = (events) => events.map((event) => loggedAlert(event, this.stream.settings));
    refill(this.#part("log"), items(newest));
    refill(this.#part("earlier-log"), items(listed));
    const cut = rest.length > listed.length ? `; the newest ${listed.length} are listed` : "";
    say(this.#part("earlier-count"), `${counted(rest.length, "earlier alert event")} in this span${cut}`);
    this.#part("earlier").hidden = rest.length === 0;
  }

  #showStatistics() {
    if (!this.#part("statistics").open) return;
    const { r, eta, mcdiarmid, ...estimate } = this.stream.estimate ?? {};
    const rows = (r ?? []).map((value, k) => {
      const cells = [fixed(value, 4), margin(mcdiarmid.r[k]), margin(mcdiarmid.paper_r[k]), fixed(eta[k], 4), margin(mcdiarmid.eta[k])];
      return tag("tr", {}, tag("th", { scope: "row" }, k + 1), ...cells.map((cell) => tag("td", {}, cell)));
    });
    refill(this.root.querySelector(".statistics tbody"), rows);
    const overlap = mcdiarmid?.overlapping ? " They assume independent points, and these overlap." : "";
    say(this.#part("caveat"), `McDiarmid’s bounds hold r and η near their own means, and say nothing of bias.${overlap}`);
    const facts = [
      ["ln n / r(1)", fixed(estimate.entropy_r)],
      ["1 / η(1)", fixed(estimate.entropy_eta)],
      ["saturation", fixed(estimate.saturation)],
      ["points", estimate.points ?? 0],
      ...Object.entries(this.stream.settings).filter(([, value]) => value !== null),
    ];
    const shown = (value) => (Number.isInteger(value) ? whole(value) : String(value));
    refill(this.#part("facts"), facts.map(([name, value]) => tag("div", {}, tag("dt", {}, name), tag("dd", {}, shown(value)))));
  }

  #point({ clientX }) {
    if (!this.#place) return;
    const at = clientX - this.#part("history").getBoundingClientRect().left;
    const distance = (estimate) => Math.abs(this.#place(estimate.at) - at);
    this.#choose(this.#estimates.reduce((best, e) => (distance(e) < distance(best) ? e : best)));
  }

  #step(event) {
    const last = this.#estimates.length - 1;
    const found = this.#estimates.findIndex(({ symbols }) => symbols === this.#chosen);
    const at = found < 0 ? last + 1 : found;
    const next = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: last }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    this.#choose(this.#estimates[Math.min(Math.max(next, 0), last)] ?? null);
  }

  #choose(estimate) {
    this.#chosen = estimate?.symbols ?? null;
    this.#showHistory();
  }
}
