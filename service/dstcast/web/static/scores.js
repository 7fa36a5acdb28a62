// The running verification.

import { QUANTITIES } from "./ground.js";
import { cells, element, fill, find, number, table } from "./text.js";

const HORIZONS = [1, 2, 3, 4, 5, 6];
const FEW_HOURS = 100;

const share = (part) => (part == null ? "–" : `${number(100 * part)}%`);

/** `report` is the answer of /api/v1/scores, or null if it could not be had. */
export function drawScores(report, horizon_h) {
  const chosen = report?.data.filter((score) => score.horizon_h === horizon_h) ?? [];
  if (!chosen.length) {
    fill("#scores .heading .note");
    return fill("#scores .body", element("p.note", report ? "No forecast hour has a settled Dst yet." : "The scores cannot be read just now."));
  }
  const best = (horizon) => Math.min(...report.data.filter((score) => score.horizon_h === horizon).map((score) => score.rmse_nt));
  const rows = chosen.toSorted((a, b) => a.rmse_nt - b.rmse_nt).map((score) => {
    const own = report.data.filter(({ model, mode }) => model === score.model && mode === score.mode);
    const errors = HORIZONS.map((horizon) => {
      const rmse_nt = own.find((one) => one.horizon_h === horizon)?.rmse_nt;
      return element(`td.${rmse_nt === best(horizon) ? "best" : ""}`, number(rmse_nt, 1));
    });
    return element("tr",
      element("td", score.model, score.mode === "simulation" && element("span.note", " simulation")),
      errors,
      cells(number(score.storm_rmse_nt, 1), number(score.bias_nt, 1), number(score.r, 2), number(score.skill, 2), share(score.coverage_90)));
  });
  const { hours, storm_hours } = chosen[0];
  const leftOut = report.left_out.map(({ model, mode }) => `${model} (${mode})`);
  fill("#scores .heading .note", `Last 30 days: the same ${hours} hours for all, ${storm_hours} of them in storms.`,
    hours < FEW_HOURS && element("b.caution", " Too few to rank the models."));
  fill("#scores .body",
    table(["RMSE in nT at horizon", ...HORIZONS.map((horizon) => `${horizon} h`), "In storms", "Bias", "r", "Skill", "In 90% band"], rows),
    element("p.note", `The last five columns are at ${horizon_h} h. Skill is over persistence; the least error is underlined.`,
      leftOut.length > 0 && ` Too few forecasts to compare: ${leftOut.join(", ")}.`));
}

/** `report` is the answer of /api/v1/ground/scores, which is empty without magnetometers. */
export function drawGroundScores(report) {
  const rows = (report?.data ?? []).filter((score) => score.model === "ensemble").map((score) => element("tr", cells(
    `${score.place} ${QUANTITIES[score.quantity][0]}`,
    score.intervals, number(score.r, 2), number(score.rmse, 2), share(score.coverage_95))));
  find("#ground-scores").hidden = !rows.length;
  fill("#ground-scores", table(["Last 7 days", "Intervals", "r", "RMSE, log₁₀", "In 95%"], rows));
}
