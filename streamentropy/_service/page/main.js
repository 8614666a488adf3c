// Polls the service and keeps a card for each stream. Every round starts from the service's own
// list, so a restart or a lost connection needs nothing but another round.

const PAUSE_MS = { seen: 500, unseen: 5000, lost: 1500 };
const TIMEOUT_MS = 10000;
const FEW_STREAMS = 4; // more get a filter

const byId = (id) => document.getElementById(id);
const cards = new Map(); // by name
const cardAt = new WeakMap(); // by element

class Refused extends Error {}

// Kept for this tab, where the browser allows storage at all.
const token = {
  value: null,
  load() {
    try {
      this.value = sessionStorage.getItem("token");
    } catch {}
  },
  set(value) {
    this.value = value;
    try {
      value === null ? sessionStorage.removeItem("token") : sessionStorage.setItem("token", value);
    } catch {}
  },
};

let locked = false;
let wake = () => {};
let noteScroll = () => {};

const inView = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) {
      const card = cardAt.get(target);
      card.inView = isIntersecting;
      if (isIntersecting) card.draw();
    }
    noteScroll(true);
  },
  { rootMargin: "300px" },
);

const cardsInView = () => [...cards.values()].filter((card) => card.inView);

async function get(path) {
  // A header carries bytes, so the token goes as its UTF-8.
  const bytes = String.fromCharCode(...new TextEncoder().encode(token.value ?? ""));
  const headers = bytes ? { Authorization: `Bearer ${bytes}` } : {};
  const response = await fetch(path, { headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (response.status === 401) throw new Refused();
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  return { ...(await response.json()), now: (Date.parse(response.headers.get("Date")) || Date.now()) / 1000 };
}

function showLink(state, text) {
  byId("link").dataset.state = state;
  say(byId("link"), text);
  byId("streams").classList.toggle("stale", state !== "live");
}

function showStreams(streams, now) {
  const births = new Map(streams.map(({ name, created }) => [name, created]));
  for (const [name, card] of cards) {
    if (births.get(name) === card.stream.created) continue;
    inView.unobserve(card.root);
    card.root.remove();
    cards.delete(name);
  }
  streams.forEach((stream, index) => {
    if (!cards.has(stream.name)) {
      const card = new Card(stream);
      cards.set(stream.name, card);
      cardAt.set(card.root, card);
      byId("streams").insertBefore(card.root, byId("streams").children[index] ?? null);
      inView.observe(card.root);
    }
    cards.get(stream.name).update(stream, now);
  });
  showSummary();
  applyFilter();
}

function showSummary() {
  const firing = streamsWhere(({ alerts }) => alerts.length > 0);
  const failing = streamsWhere(({ error }) => error !== null);
  const parts = [counted(cards.size, "stream"), firing && `${firing} alerting`, failing && `${failing} not counting`];
  say(byId("summary"), cards.size ? parts.filter(Boolean).join(" · ") : "");
  byId("summary").classList.toggle("troubled", firing + failing > 0);
  document.title = firing ? `(${firing}) streamentropy` : "streamentropy";
  byId("empty").hidden = locked || cards.size > 0;
  byId("span").hidden = cards.size === 0;
  byId("forget").hidden = locked || token.value === null;
}

const streamsWhere = (test) => [...cards.values()].filter((card) => test(card.stream)).length;

function applyFilter() {
  const few = (byId("tools").hidden = cards.size <= FEW_STREAMS);
  const wanted = byId("filter").value.trim().toLowerCase();
  let shown = 0;
  for (const [name, card] of cards) {
    const matches = name.toLowerCase().includes(wanted) && (card.troubled || !byId("troubled").checked);
    card.root.hidden = !few && !matches;
    shown += !card.root.hidden;
  }
  say(byId("matches"), shown < cards.size ? `${shown} of ${cards.size}` : "");
}

function lock(reason) {
  locked = true;
  token.set(null);
  showStreams([], 0);
  showLink("locked", "Locked");
  say(byId("refusal"), reason);
  byId("unlock").hidden = false;
  byId("token").focus();
}

function unlock(event) {
  event.preventDefault();
  token.set(byId("token").value.trim());
  byId("token").value = "";
  say(byId("refusal"), "");
  locked = false;
  wake();
}

// One round. Returns how long to pause after it.
async function refresh() {
  let listing;
  try {
    listing = await get("v1/streams");
  } catch (error) {
    if (error instanceof Refused) lock(token.value === null ? "" : "The service refused that token.");
    else showLink("lost", "Reconnecting");
    return PAUSE_MS.lost;
  }
  if (locked) return PAUSE_MS.lost;
  byId("unlock").hidden = true;
  showLink("live", "Live");
  showStreams(listing.streams, listing.now);
  if (document.hidden) return PAUSE_MS.unseen;
  await catchUpInView();
  return PAUSE_MS.seen + 5 * cards.size; // a long list costs the service more
}

const chosenSpan = () => Number(byId("span").selectedOptions[0].dataset.seconds) || null;

// If one fails, the next round finds out why.
const catchUpInView = () => Promise.allSettled(cardsInView().map((card) => card.catchUp(get, chosenSpan())));

// The span is kept in the address, so that a link or a reload shows the same.
function takeSpan() {
  const named = [...byId("span").options].find(({ value }) => `#${value}` === location.hash);
  if (named) named.selected = true;
  wake();
}

const nextScroll = () => new Promise((resolve) => (noteScroll = resolve));

async function run() {
  for (;;) {
    const woken = new Promise((resolve) => (wake = resolve));
    let scrolled = nextScroll();
    const pause = locked ? PAUSE_MS.unseen : await refresh().catch(reportError);
    const paused = new Promise((resolve) => setTimeout(resolve, pause ?? PAUSE_MS.lost));
    // Cards that come into view need their history, but not the whole list again.
    while ((await Promise.race([woken, paused, scrolled])) === true) {
      scrolled = nextScroll();
      await catchUpInView().catch(reportError);
    }
  }
}

byId("unlock").onsubmit = unlock;
byId("forget").onclick = () => lock("");
byId("tools").oninput = applyFilter;
byId("span").onchange = () => location.replace(`#${byId("span").value}`);
window.onhashchange = takeSpan;
document.onvisibilitychange = () => wake();
new ResizeObserver(() => requestAnimationFrame(() => cardsInView().forEach((card) => card.draw()))).observe(byId("streams"));
say(byId("address"), new URL(".", location).href.replace(/\/$/, ""));
takeSpan();
token.load();
if (document.documentElement.dataset.access === "locked" && token.value === null) lock("");
run();
