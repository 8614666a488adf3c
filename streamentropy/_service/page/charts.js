// The two charts, drawn in SVG at the size that they are shown.

const PAD = { left: 40, right: 8, top: 20, bottom: 22 };
const LABEL_WIDTH = 56;
const LEAST_LEAD = 7; // pixels from where a cause began to where its alert fired, however few the symbols
const [HOUR, DAY] = [3600, 86400];
const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, ...[1, 2, 3, 6, 12, 24, 48, 72, 120, 168, 336].map((n) => n * HOUR)];
const timeFormat = (options) => new Intl.DateTimeFormat(undefined, options);
const DATES = timeFormat({ month: "short", day: "numeric" });
const MINUTES = timeFormat({ hour: "numeric", minute: "2-digit" });
const SECONDS = timeFormat({ hour: "numeric", minute: "2-digit", second: "2-digit" });

const scale = (from, to, start, end) => (value) =>
  start + ((value - from) / (to - from)) * (end - start);
const rule = (name, x1, y1, x2, y2) => shape("line", { class: name, x1, y1, x2, y2 });
const label = (name, x, y, anchor, text) =>
  shape("text", { class: name, x, y, "text-anchor": anchor }, text);

// Round values from `from` to `to`, at most about `count` of them.
function ticks(from, to, count, finest = 0) {
  const rough = Math.max((to - from) / count, finest);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((factor) => factor * power >= rough) * power;
  const values = [];
  for (let n = Math.ceil(from / step); n * step <= to; n++) values.push(n * step);
  return { values, digits: Math.max(0, -Math.floor(Math.log10(step))) };
}

// Never so narrow that noise would look like news.
function rateRange(estimates, limits) {
  const rates = estimates.flatMap((e) => [e.low, e.high ?? e.entropy, e.symbol_entropy]).concat(limits);
  const [least, most] = [Math.min(...rates), Math.max(...rates)];
  const span = Math.max(most - least, 0.15 * most, 0.1);
  return [Math.max(most - 1.08 * span, 0), most + 0.08 * span];
}

function rateAxis({ y, box, rates }) {
  const { values, digits } = ticks(...rates, 5);
  return values.flatMap((value) => [
    rule("grid", box.left, y(value), box.right, y(value)),
    label("", box.left - 7, y(value) + 4, "end", value.toFixed(digits)),
  ]);
}

function symbolTicks(range, count) {
  return ticks(...range, count, 1).values.map((value) => [value, COMPACT.format(value)]);
}

// Round times by the browser's own clock. Midnight is named by its date.
function timeTicks([from, to], count) {
  const step = TIME_STEPS.find((each) => each * count * (each < DAY ? 1 : 1.5) >= to - from) ?? TIME_STEPS.at(-1);
  const offset = (time) => 60 * new Date(1000 * time).getTimezoneOffset();
  const found = [];
  for (let local = Math.ceil((from - offset(from)) / step) * step; ; local += step) {
    const time = local + offset(step > HOUR ? local + offset(from) : from);
    if (time > to) return found;
    found.push([time, (local % DAY === 0 ? DATES : step < 60 ? SECONDS : MINUTES).format(1000 * time)]);
  }
}

function lowerAxis({ x, box }, { timed, range }) {
  const named = (timed ? timeTicks : symbolTicks)(range, (box.right - box.left) / 85);
  const inside = named.filter(([value]) => x(value) < box.right - 18);
  return inside.flatMap(([value, text]) => [
    rule("notch", x(value), box.bottom, x(value), box.bottom + 4),
    label("tick", x(value), box.bottom + 16, "middle", text),
  ]);
}

function alertMarks({ x, box }, { timed, range, spans }) {
  const [shades, lines, labels] = [[], [], []];
  const place = (at) => x(Math.max(at ?? 0, range[0]));
  const shade = (name, left, right) =>
    shape("rect", { class: name, x: left, y: box.top, width: Math.max(right - left, 0), height: box.bottom - box.top });
  const lead = timed && range[1] - range[0] > HOUR ? 0 : LEAST_LEAD;
  let taken = -Infinity;
  for (const { kind, start, fired, resolved } of spans) {
    const [at, end] = [place(fired), place(resolved ?? range[1])];
    if (spans.length > box.right && resolved !== null && at >= taken && end < taken + 1) continue; // it would not show
    taken = at;
    const inside = fired !== null && fired >= range[0];
    shades.push(shade("span", at, end));
    const began = Math.min(place(start), at - lead);
    if (inside && start !== null && began < at - 2) {
      shades.push(shade("onset", began, at));
      if (start >= range[0]) lines.push(rule("began", began, box.top, began, box.bottom));
    }
    if (inside) lines.push(rule("fired", at, box.top - 3, at, box.bottom));
    const middle = Math.min(Math.max(at, box.left + LABEL_WIDTH / 2), box.right - LABEL_WIDTH / 2);
    // Where labels would overlap, firing alerts share one, and resolved ones give way.
    const last = labels.at(-1);
    const near = last && Math.abs(middle - last.middle) < LABEL_WIDTH;
    const text = inside ? kind : `← ${kind}`;
    if (near && last.firing && resolved === null) last.text += `, ${kind}`;
    else if (!near || !last.firing) labels.splice(labels.length - (near ? 1 : 0), 1, { middle, text, firing: resolved === null });
  }
  const named = labels.map(({ middle, text }) => {
    const half = 3.6 * text.length; // pixels, roughly
    return label("fired-label", Math.min(Math.max(middle, half), box.right - half), box.top - 7, "middle", text);
  });
  return [...shades, ...lines, ...named];
}

// Runs of estimates, parted where none came for a long and unusual time.
function unbroken({ timed, range, estimates }) {
  const gaps = estimates.map(({ at }, index) => at - (estimates[index - 1]?.at ?? at));
  const usual = gaps.toSorted((a, b) => a - b)[Math.floor(0.9 * (gaps.length - 1))];
  const longest = timed ? Math.max((range[1] - range[0]) / 100, 10 * usual, 60) : Infinity;
  const runs = [[]];
  estimates.forEach((estimate, index) => (gaps[index] > longest ? runs.push([estimate]) : runs.at(-1).push(estimate)));
  return runs;
}

function curves({ x, y }, estimates) {
  const line = (field) => estimates.map((e) => `${x(e.at).toFixed(1)},${y(e[field] ?? e.entropy).toFixed(1)}`);
  const rates = line("entropy");
  return [
    shape("polygon", { class: "band", points: [...line("high"), ...line("low").reverse()].join(" ") }),
    shape("polyline", { class: "naive", points: line("symbol_entropy").join(" ") }),
    shape("polyline", { class: "curve", points: (rates.length > 1 ? rates : [...rates, ...rates]).join(" ") }),
  ];
}

// Draws a `History`'s view, and returns the function that places an estimate's `at`.
function drawHistory(svg, view, { settings, chosen, blank }) {
  const { estimates, range } = view;
  const { width, height } = svg.getBoundingClientRect();
  const box = { ...PAD, right: width - PAD.right, bottom: height - PAD.bottom };
  const x = scale(...range, box.left, box.right);
  const along = [...lowerAxis({ x, box }, view), ...alertMarks({ x, box }, view)];
  const aside = (text) => label("aside", width / 2, height / 2, "middle", text);
  if (!estimates.length) {
    const marks = view.spans.length ? [rule("grid", box.left, box.bottom, box.right, box.bottom), ...along] : [];
    svg.replaceChildren(...marks, aside(blank));
    return null;
  }
  const burst = view.timed && estimates.length > 2 && estimates.at(-1).at - estimates[0].at < Math.min((range[1] - range[0]) / 20, estimates.length / 5);
  const limits = ["below", "above"]
    .map((kind) => [kind, settings[`alert_${kind}`]])
    .filter(([, rate]) => rate !== null);
  const rates = rateRange(estimates, limits.map(([, rate]) => rate));
  const y = scale(...rates, box.bottom, box.top);
  const spot = chosen ?? estimates.at(-1);
  svg.replaceChildren(
    ...rateAxis({ y, box, rates }),
    ...along,
    ...unbroken(view).flatMap((run) => curves({ x, y }, run)),
    ...(burst ? [aside("These came at once: choose “By symbols”")] : []),
    ...limits.flatMap(([kind, rate]) => [
      rule("limit", box.left, y(rate), box.right, y(rate)),
      label("limit-label", box.left + 4, y(rate) + (kind === "below" ? 13 : -5), "start", `${kind} ${rate}`),
    ]),
    ...(chosen ? [rule("cursor", x(spot.at), box.top, x(spot.at), box.bottom)] : []),
    shape("circle", { class: "dot", cx: x(spot.at), cy: y(spot.entropy), r: 4.5 }),
  );
  return x;
}

function drawProfile(svg, profile) {
  const { width, height } = svg.getBoundingClientRect();
  const tall = scale(0, Math.max(...profile, 0.1), 1, height);
  const pitch = (width + 2) / profile.length;
  svg.replaceChildren(
    ...profile.map((value, index) => {
      const place = { x: index * pitch, y: height - tall(value) };
      return shape("rect", { class: "bar", ...place, width: Math.max(pitch - 2, 0), height: tall(value), rx: 1.5 });
    }),
  );
}
