// The verdict, and the tiles of Dst: now, the forecast, the chances and the lead time.

import { LEVEL_NAMES, clock, dayAndClock, duration, element, fill, find, hourSpan, number, percent } from "./text.js";

export const figure = (value, unit, ...beside) =>
  element("div.figure", element("p.big", value, element("small", unit)), ...beside);
const badge = (level) => element(`span.badge.${level}`, LEVEL_NAMES[level]);
export const plain = (words) => element("span.badge.plain", words);
export const note = (...words) => element("p.note", ...words);

export function tile(selector, title, { level = "", stale = false }, ...contents) {
  find(selector).className = `tile ${stale ? "stale" : level}`;
  fill(selector, element("h2", title), ...contents);
}

export function drawGlance(view) {
  drawVerdict(view);
  drawPresent(view);
  drawForecast(view);
  drawChances(view);
  drawLead(view);
}

function drawVerdict({ verdict }) {
  find("#verdict").className = `${verdict.state} ${verdict.state === "calm" ? "quiet" : verdict.shade ?? ""}`;
  fill("#verdict", element("h2", verdict.headline), element("p", verdict.reason.replace(/ -(?=\d)/g, " −")));
}

function drawPresent({ present, verdict, past, as_of_s }) {
  const title = past ? "Dst then" : "Dst now";
  if (!present) {
    return tile("#present", title, { stale: true }, figure("–", ""), note("There is no quick-look Dst in this period."));
  }
  const change = Math.round(present.change_nt);
  const trend = change ? `${change < 0 ? "▼ down" : "▲ up"} ${Math.abs(change)} nT in an hour` : "Steady";
  // Dst comes up to an hour late, so a calm value reads as calm only when the verdict is.
  const overtaken = present.level === "quiet" && verdict.state !== "calm";
  let label = overtaken ? plain(verdict.state === "unsure" ? "Unsure" : verdict.observed_g_level ? "Above −50" : "No storm yet") : badge(present.level);
  if (present.stale) label = element("span.badge.old", `${duration(as_of_s - present.hour_s)} old`);
  tile("#present", title, { level: overtaken ? "" : present.level, stale: present.stale },
    figure(number(present.dst_nt), "nT", label),
    present.change_nt != null && !present.stale && element("p", trend),
    note(`Quick-look, ${hourSpan(present.hour_s)}`, present.part_hour && ", from part of the hour"));
}

function forecastBadge({ state, expected_level, possible_level, observed_level, doubts }) {
  if (expected_level) return badge(expected_level);
  if (state === "calm") return badge("quiet");
  if (possible_level || state === "storm_possible") return plain("Storm possible");
  return plain(doubts.length ? "Unsure" : observed_level ? "Easing" : "Above −50");
}

function drawForecast({ forecast, verdict, as_of_s }) {
  const title = "Lowest Dst within 6 hours";
  if (!forecast) return tile("#forecast", title, { stale: true }, figure("–", ""), note("There is no forecast."));
  const { lowest, stale, issued_s } = forecast;
  const label = stale ? element("span.badge.old", `${duration(as_of_s - issued_s)} old`) : forecastBadge(verdict);
  const level = verdict.state === "calm" ? "quiet" : verdict.expected_level ?? "";
  const band = lowest.q05_nt == null ? "no band" : `90% band ${number(lowest.q05_nt)} to ${number(lowest.q95_nt)}`;
  tile("#forecast", title, { level, stale },
    figure(number(lowest.dst_nt), "nT", label),
    element("p.facts", element("span", hourSpan(lowest.valid_at)), " ", element("span", band)),
    note(forecast.stands_in ? element("b.caution", `Stand-in model: ${lowest.model}`) : `Model ${lowest.model}`,
      `, issued ${stale ? dayAndClock(issued_s) : clock(issued_s)}`,
      verdict.doubts.length > 0 && element("b.caution", { title: verdict.doubts.join("; ") }, " · doubtful inputs")));
}

function drawChances({ forecast, levels_nt }) {
  const title = "Chance by Dst, within 6 hours";
  const last = forecast?.rows.at(-1);
  if (last?.p_reach_50 == null) {
    const why = last ? `The model ${last.model} gives no probabilities.` : "There is no forecast.";
    return tile("#chances", title, { stale: true }, figure("–", ""), note(why));
  }
  const bars = Object.entries(levels_nt).map(([level, level_nt]) => {
    const chance = last[`p_reach_${-level_nt}`];
    return element(`div.chance.${level}`,
      element("span", LEVEL_NAMES[level].replace(" storm", ""), element("small", ` ≤ ${number(level_nt)}`)),
      element("progress", { value: chance ?? 0, "aria-hidden": "true" }),
      element("b", percent(chance)));
  });
  tile("#chances", title, { stale: forecast.stale }, element("div.chances", bars));
}

function drawLead({ forecast, health, wind }) {
  const title = "Lead time, L1 to Earth";
  const row = forecast?.rows[0];
  if (row?.l1_lead_time_min == null) {
    const why = row?.spacecraft ? "This wind is timed at Earth." : "No solar wind is in use.";
    return tile("#lead", title, { stale: true }, figure("–", ""), note(why));
  }
  const { field } = health.inputs;
  const windIsOld = field.state !== "ok";
  const speed = wind.speed_km_s.findLast((value) => value != null);
  tile("#lead", title, { stale: forecast.stale || windIsOld },
    figure(number(row.l1_lead_time_min), "min", windIsOld && element("span.badge.old", "Wind is stale")),
    element("p", health.inputs.plasma.state === "ok" && speed ? `Wind at ${number(speed)} km/s` : "No fresh speed"),
    note(`Measured by ${row.spacecraft}`));
}
