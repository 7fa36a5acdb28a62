// Polls the service and redraws. The only clock on the page is the service's own.

import { drawControls, listen, wanted } from "./controls.js";
import { drawDst, drawModels, drawOutlook } from "./dst.js";
import { drawGlance } from "./glance.js";
import { drawGround } from "./ground.js";
import { drawAlerts, drawBanners, drawInputs } from "./health.js";
import { drawKp } from "./kp.js";
import { drawGroundScores, drawScores } from "./scores.js";
import { HOUR_S, find, iso, sentence } from "./text.js";
import { drawWind } from "./wind.js";

const POLL_MS = 5000;
const EXERCISE_POLL_MS = 1000; // Its clock may be fast.
const TIMEOUT_MS = 12000;
const PARTS = [drawControls, drawGlance, drawKp, drawDst, drawAlerts, drawWind, drawInputs, drawGround, drawModels, drawOutlook];
const REFUSALS = { 401: "Not signed in", 422: "No such period", 503: "No database" };

let view, viewText, scoresShown, timer;
let newestRequest = 0;

class Failure extends Error {
  constructor(title, words) {
    super(words);
    Object.assign(this, { title, words });
  }
}

async function get(path) {
  let response, text;
  try {
    // fetch() refuses an address with a password in it, which a wall screen's may have.
    const address = new URL(path, location.origin + location.pathname);
    response = await fetch(address, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    text = await response.text();
  } catch {
    throw new Failure("Connection lost", "The service does not answer.");
  }
  const isOurs = response.headers.get("content-type") === "application/json";
  if (response.ok && isOurs) return text;
  if (!isOurs) throw new Failure("Connection lost", `The answer was HTTP ${response.status}, with no data.`);
  throw new Failure(REFUSALS[response.status] ?? "Connection lost", `${sentence(JSON.parse(text).detail)}.`);
}

async function refreshScores({ as_of_s, horizon_h, ground }) {
  const end = iso(as_of_s - (as_of_s % HOUR_S));
  // An hour's Dst settles some time into the next hour.
  const edition = [Math.floor(as_of_s / 600), horizon_h].join();
  if (edition === scoresShown) return;
  scoresShown = edition;
  const read = (route) => get(`api/v1/${route}?end=${end}`).then(JSON.parse, () => null);
  const [report, groundReport] = await Promise.all([read("scores"), ground && read("ground/scores")]);
  if (edition !== scoresShown) return;
  if (!report) scoresShown = undefined;
  drawScores(report, horizon_h);
  drawGroundScores(groundReport);
}

function show(text) {
  const fresh = JSON.parse(text);
  if (view && fresh.version !== view.version) location.reload();
  view = fresh;
  find("main").hidden = false;
  for (const draw of PARTS) draw(view);
  viewText = text;
}

async function refresh() {
  clearTimeout(timer);
  const request = ++newestRequest;
  let failure;
  try {
    const text = await get(`page/view?${wanted()}`);
    if (request !== newestRequest) return;
    if (text !== viewText) show(text);
    refreshScores(view);
  } catch (error) {
    if (request !== newestRequest) return;
    failure = error instanceof Failure ? error : new Failure("Page fault", `It could not be drawn: ${error}.`);
  }
  if (failure || !view.past) timer = setTimeout(refresh, view?.exercise ? EXERCISE_POLL_MS : POLL_MS);
  drawBanners(view, failure);
}

listen(refresh);
// A sleeping phone or a hidden tab runs no timers.
document.addEventListener("visibilitychange", () => document.hidden || refresh());
refresh();
