// Kp and the G scale: now, the next hours, the next three days, and the chart of all three.

import { Chart, colour } from "./chart.js";
import { figure, note, plain, tile } from "./glance.js";
import { HOUR_S, clock, day, dayAndClock, duration, element, fill, find, middles, number, percent } from "./text.js";

const INTERVAL_S = 3 * HOUR_S;
const G_NAMES = [, "minor", "moderate", "strong", "severe", "extreme"];
const G_SHADES = ["", "moderate", "moderate", "intense", "super", "super"];
const G_FROM_KP = [4.67, 5.67, 6.67, 7.67, 9];
const UNHEARD = { messages: "watches and warnings", three_day_kp: "the three-day forecast", cmes: "CMEs" };
const chart = new Chart(find("#kp .chart"));

const seconds = (iso) => Date.parse(iso) / 1000;
const span = (start_s) => `${clock(start_s)}–${clock(start_s + INTERVAL_S)}`;
const gBadge = (level, words = G_NAMES[level]) => element(`span.badge.${G_SHADES[level]}`, `G${level} ${words}`.trim());

function thirds(kp) {
  const third = Math.round(3 * kp) + 1;
  return `${Math.floor(third / 3)}${["−", "", "+"][third % 3]}`;
}

export function drawKp(view) {
  drawNow(view);
  drawNextHours(view);
  drawDays(view);
  drawChart(view);
}

function drawNow({ kp: { observed }, verdict, past }) {
  const title = past ? "Kp then" : "Kp now";
  if (!observed) return tile("#kp-now", title, { stale: true }, figure("–", ""), note("No recent Kp has been received."));
  const [kp, start_s, soFar] = observed;
  const level = verdict.observed_g_level;
  tile("#kp-now", title, { level: level ? G_SHADES[level] : verdict.state === "calm" ? "quiet" : "" },
    figure(thirds(kp), "", level ? gBadge(level) : plain("Below G1")),
    note(`${soFar ? "So far in" : "Observed,"} ${span(start_s)}`));
}

function drawNextHours({ kp: { forecast }, verdict }) {
  if (!forecast.length) return tile("#kp-next", "G level, next hours", { stale: true }, figure("–", ""), note("There is no current Kp forecast."));
  const last = forecast.at(-1);
  // Three levels fit. They are those around the highest that is possible.
  const lowest = Math.min(Math.max((verdict.possible_g_level ?? 0) - 1, 1), 3);
  const bars = [lowest, lowest + 1, lowest + 2].map((level) => element(`div.chance.${G_SHADES[level]}`,
    element("span", `G${level}`, element("small", ` ${G_NAMES[level]}`)),
    element("progress", { value: last[`p_reach_g${level}`], "aria-hidden": "true" }),
    element("b", percent(last[`p_reach_g${level}`]))));
  tile("#kp-next", `Chance by Kp, to ${clock(last.valid_at + INTERVAL_S)}`, { level: G_SHADES[verdict.expected_g_level ?? 0] },
    element("div.chances", bars),
    note(`Kp ${forecast.map((row) => number(row.kp, 1)).join(", then ")}`,
      verdict.doubts.length > 0 && element("b.caution", " · doubtful inputs")));
}

function dayCell({ date, g_level, watch_g_level, watch_record, highest_kp, chances }, { as_of_s }) {
  const start_s = seconds(date);
  let label = plain(g_level == null ? "No outlook" : "Below G1");
  if (g_level) label = gBadge(g_level, g_level === watch_g_level ? "watch" : "forecast");
  const chance = Object.values(chances).reduce((sum, one) => sum + one, 0);
  const facts = [
    watch_g_level > 0 && watch_g_level < g_level && `G${watch_g_level} watch`,
    highest_kp != null && `Kp to ${thirds(highest_kp)}`,
    chance > 0 && `storm ${percent(chance)}`,
  ];
  return element("div.day",
    element("p", element("b", start_s <= as_of_s ? "Today" : day(start_s)), " ", label),
    note(facts.filter(Boolean).join(", ")),
    watch_record && element("p.note", { title: watch_record.words },
      watch_record.forecasts ? `Came true ${watch_record.came_true} of ${watch_record.forecasts}` : "No record to go by"));
}

function messageLine({ kind, provider, headline, text, ends_at, g_level }) {
  const words = kind === "unread" ? `Not understood: ${headline || "a message"}` : headline;
  return element("details.relayed",
    element("summary", g_level > 0 && gBadge(g_level, ""), words, kind.endsWith("warning") && ` until ${dayAndClock(seconds(ends_at))}`),
    element("p.note", `${provider}: ${text}`));
}

function cmeLine({ provider, arrival_at, arrival_error_h, glancing, kp_low, kp_high }, { as_of_s }) {
  const arrival_s = seconds(arrival_at);
  return element("p", element("b", glancing ? "CME, glancing" : "CME"),
    ` ${arrival_s < as_of_s ? "was " : ""}due ${dayAndClock(arrival_s)} ± ${duration(arrival_error_h * HOUR_S)}`,
    kp_high != null && `, Kp ${kp_low} to ${kp_high}`, element("span.note", ` ${provider}`));
}

function drawDays(view) {
  const { days, watches, messages, cmes, unheard, credit } = view.days_ahead;
  const urgency = (message) => (message.kind === "unread" ? 9 : message.g_level);
  find("#days .heading .note").textContent = credit;
  fill("#days .days", days.map((one) => dayCell(one, view)));
  fill("#days .body",
    !view.past && unheard.length > 0 && element("p.caution", `Not being received: ${unheard.map((part) => UNHEARD[part]).join(", ")}.`),
    [...messages].sort((a, b) => urgency(b) - urgency(a)).map(messageLine),
    cmes.map((cme) => cmeLine(cme, view)),
    watches.map(messageLine));
}

function drawChart({ kp: { forecast }, kp_tracks: tracks, as_of_s, past }) {
  const { start_s, observed } = tracks;
  const column = (name) => observed.map((_, at) => forecast.find((row) => row.valid_at === start_s + at * INTERVAL_S)?.[name]);
  const lines = [
    ["line.other", { label: "official, three days", values: tracks.three_day, stroke: colour("dim"), width: 1.5 }],
    ["line.simulation", { label: "SWPC Geospace", values: tracks.geospace, stroke: colour("simulation"), dash: [5, 3] }],
    ["line.earlier", { label: "ours, at the start", values: tracks.earlier, stroke: colour("forecast"), width: 1.25, dash: [4, 3] }],
    ["line.observed", { label: "observed", values: observed, stroke: colour("ink"), width: 2.5, dots: 6 }],
    ["line.forecast", { label: "our forecast", values: column("kp"), stroke: colour("forecast"), width: 3.5, dots: 8 }],
  ];
  chart.draw({
    time_s: middles(start_s, INTERVAL_S, observed.length),
    step_s: INTERVAL_S,
    x: [start_s, start_s + observed.length * INTERVAL_S],
    y: [0, 9.4],
    now_s: as_of_s,
    nowLabel: past ? "then" : "now",
    format: (kp) => number(kp, 1),
    rules: G_FROM_KP.map((value, at) => ({ value, label: `G${at + 1}`, stroke: colour(G_SHADES[at + 1]) })).reverse(),
    bands: [{ label: "band", low: column("q05"), high: column("q95"), fill: colour("band") }],
    series: lines.map(([, series]) => series),
  });
  const drawn = lines.filter(([, { values }]) => values.some((value) => value != null));
  fill("#kp .key", drawn.reverse().map(([look, { label }]) => element(`span.${look}`, label)));
}
