// Alerts in words: those now firing, with their evidence, and the log of earlier ones.
// Events stored by an older release have no message, start, evidence or reason.

const LONGEST_TOKEN = 40; // characters; the rest is in its tooltip
const OUTCOMES = { firing: "fired", resolved: "resolved", recovered: "recovered", new_normal: "new normal", reconfigured: "reconfigured" };

function messageOf({ kind, state, message }, settings) {
  if (message) return message;
  if (kind !== "below" && kind !== "above") return state === "firing" ? "The behaviour changed." : "The change settled.";
  return `The rate is ${state === "firing" ? "" : "no longer "}${kind} ${settings[`alert_${kind}`]} ${settings.unit}.`;
}

// What a message quotes is set apart, so that a right-to-left token cannot reorder the sentence.
function sentence(event, settings) {
  const ambiguous = event.evidence?.some(({ symbols }) => symbols.join("").includes("`"));
  const text = visible(messageOf(event, settings));
  const parts = text.split(ambiguous ? /(`.*`)/ : /`(.*?)`/);
  return tag("p", { class: "message" }, ...parts.map((part, index) => (index % 2 ? tag("code", {}, part) : part)));
}

function pattern(symbols) {
  if (symbols.every((symbol) => typeof symbol === "number")) return [tag("code", {}, symbols.join(" "))];
  return symbols.flatMap((symbol) => {
    const letters = [...visible(String(symbol))];
    const long = letters.length > LONGEST_TOKEN;
    const shown = long ? `${letters.slice(0, LONGEST_TOKEN - 1).join("")}…` : letters.join("");
    return [tag("code", long ? { title: letters.join("") } : {}, shown), " "];
  });
}

function evidenceTable(evidence) {
  const headings = ["Seen", "Expected", "Pattern"].map((text) => tag("th", { scope: "col" }, text));
  const rows = evidence.map(({ symbols, seen, expected }) =>
    tag("tr", {}, tag("td", {}, whole(seen)), tag("td", {}, roughly(expected)), tag("td", {}, ...pattern(symbols))),
  );
  return tag("table", { class: "evidence" }, tag("thead", {}, tag("tr", {}, ...headings)), tag("tbody", {}, ...rows));
}

// The kinds that are firing, each as its event. One that has none has only a kind and a state.
const firingAlerts = ({ alerts, firing = [] }) =>
  alerts.map((kind) => firing.find((event) => event.kind === kind) ?? { type: "alert", kind, state: "firing" });

// Its `.lasted` is left for the card to keep up to date.
function pinnedAlert(event, settings) {
  const { kind, time, start, estimate, evidence } = event;
  const when = time == null ? ["firing"] : ["fired ", tag("time", {}, clock(time)), tag("span", { class: "lasted" })];
  const places = kind === "silent" ? [estimate && tag("span", {}, `After ${counted(estimate.symbols, "symbol")}`)] : [
    start != null && tag("span", { class: "key began-key" }, `Began near symbol ${whole(start)}`),
    estimate && tag("span", { class: "key fired-key" }, `Fired at ${whole(estimate.symbols)}`),
  ];
  return tag(
    "li",
    {},
    tag("h3", {}, tag("strong", {}, kind), " ", ...when),
    sentence(event, settings),
    tag("p", { class: "places" }, ...places.filter(Boolean)),
    ...(evidence?.length ? [evidenceTable(evidence)] : []),
  );
}

function loggedAlert(event, settings) {
  const outcome = event.reason ?? event.state;
  const what = `${event.kind}: ${OUTCOMES[outcome] ?? outcome} at ${whole(event.estimate.symbols)}`;
  const heading = tag("strong", { "data-outcome": outcome }, what);
  const more = event.evidence?.length ? [tag("details", {}, tag("summary", {}, "Evidence"), evidenceTable(event.evidence))] : [];
  return tag("li", {}, tag("time", {}, clock(event.time)), tag("div", {}, heading, " ", sentence(event, settings), ...more));
}
