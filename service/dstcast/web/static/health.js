// Alerts, inputs, and the banners that say when not to believe the page.

import { cells, clock, dayAndClock, duration, element, fill, find, iso, sentence, stamp, table } from "./text.js";

const INPUTS = { field: "Magnetic field", plasma: "Plasma", dst: "Dst", position: "Position" };
const ESSENTIAL = ["field", "plasma", "dst"];
const MARKS = { ok: "●", stale: "▲", missing: "✕" };
const STATES = { ok: "● Forecasting", degraded: "▲ Degraded", down: "✕ Not forecasting", past: "Not live" };
const SEVERITY_LEVELS = { minor: "plain", moderate: "moderate", severe: "intense", extreme: "super" };
const ENDINGS = ["cleared", "ended", "lapsed", "cancelled"];

const banner = (kind, title, ...words) => element(`p.banner.${kind}`, element("b", title), element("span", ...words));

function dataBanner({ forecast, health, as_of_s, past }) {
  if (!forecast) {
    const words = past ? "None had been issued by this time." : "None has been issued yet. Inputs, below, says what is awaited.";
    return banner("alarm", "No forecast", words);
  }
  if (forecast.stale) {
    return banner("alarm", "Forecast is stale",
      `The newest is ${duration(as_of_s - forecast.issued_s)} old. This is not an all-clear. `,
      element("a", { href: `?at=${iso(forecast.issued_s)}` }, "Open it as it was issued"));
  }
  const lost = ESSENTIAL.map((name) => health.inputs[name]).filter((input) => input.state !== "ok");
  const words = lost.map(({ input, age_s }) => `${INPUTS[input]} is ${age_s == null ? "missing" : `${duration(age_s)} old`}.`);
  return lost.length > 0 && banner("warning", "Inputs are stale", `${words.join(" ")} The forecast is less certain.`);
}

/** `view` is the last one received, if any; `failure` is {title, words} while it cannot be renewed. */
export function drawBanners(view, failure) {
  const exercise = view?.exercise;
  fill("#banners",
    failure && banner("alarm", failure.title, failure.words, view && ` The page has stood still since ${stamp(view.as_of_s)} UTC.`),
    view && !failure && dataBanner(view),
    element("div.labels",
      exercise && banner("exercise", ...exercise),
      view?.past && banner("past", "The past", `As it was known and forecast at ${stamp(view.as_of_s)} UTC.`)));
  const state = failure ? "down" : view.past ? "past" : view.health.state;
  find("#state").className = `pill ${state}`;
  find("#state").textContent = failure ? `✕ ${failure.title}` : STATES[state];
  document.body.classList.toggle("frozen", Boolean(failure));
  document.body.classList.toggle("calm", !failure && view.verdict.state === "calm");
  const reading = view?.present && `${Math.round(view.present.dst_nt)} nT · `;
  const mark = exercise?.[0] ?? (view?.past && "Past");
  document.title = `${mark ? `${mark} · ` : ""}${state === "down" || view.present?.stale ? "STALE · " : reading || ""}dstcast`;
}

export function drawInputs({ health }) {
  const rows = Object.entries(INPUTS).map(([name, title]) => {
    const { state, source, feed, age_s } = health.inputs[name];
    if (state === "missing" && !ESSENTIAL.includes(name)) return null;
    const mark = element(`span.mark.${state}`, `${MARKS[state]} ${state}`);
    return element("tr", { title: feed ? `Feed: ${feed}` : "" }, cells(title, source ?? "–", age_s == null ? "–" : duration(age_s), mark));
  });
  fill("#inputs .body",
    table(["Input", "Source", "Age", "State"], rows),
    element("ul.problems", health.problems.map((problem) => element("li", sentence(problem)))));
}

function message(alert, when) {
  const summary = element("summary",
    element("time.note", when(alert.sent_at)),
    ENDINGS.includes(alert.change) ? element("span.badge.plain", alert.change) : element(`span.badge.${SEVERITY_LEVELS[alert.severity]}`, alert.severity),
    alert.headline.replace(/ -(?=\d)/g, " −"));
  const link = element("a", { href: `cap/${encodeURIComponent(alert.id)}.xml` }, "CAP");
  return element("details.alert", summary, element("p.note", `${alert.text} `, link));
}

export function drawAlerts({ alerts, alert_log, health, as_of_s }) {
  const recent = (sent_s) => (as_of_s - sent_s < 20 * 3600 ? clock : dayAndClock)(sent_s);
  find("#alerts h2").textContent = alerts.length ? `Open alerts: ${alerts.length}` : "Open alerts";
  fill("#alerts .body",
    !health.alerting && element("p.caution", "The alert rules are not all being checked. This is not an all-clear."),
    health.alerting && !alerts.length && element("p.note", "None."),
    alerts.map((alert) => message(alert, recent)));
  fill("#log .body", alert_log.length ? alert_log.map((alert) => message(alert, dayAndClock)) : element("p.note", "None."));
}

// The first screen shrinks by the banners' height, so that a wall screen still shows all of it.
new ResizeObserver(([{ target }]) => {
  document.documentElement.style.setProperty("--banners", `${target.offsetHeight}px`);
}).observe(find("#banners"));
