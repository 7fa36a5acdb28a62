// Choosing the period. The address holds the choice, so a view can be bookmarked and sent on.

import { HOUR_S, element, fill, find, iso, stamp } from "./text.js";

let shown;

/** The view that the address asks for. */
export function wanted() {
  const given = [...new URLSearchParams(location.search)];
  return new URLSearchParams(given.filter(([name]) => ["at", "hours", "horizon"].includes(name)));
}

export function listen(refresh) {
  function choose(name, value) {
    const query = wanted();
    value ? query.set(name, value) : query.delete(name);
    history.pushState(null, "", `?${query}`.replaceAll("%3A", ":"));
    refresh();
  }
  function step(hours) {
    if (!shown) return;
    // Counted from the last step, so that quick clicks add up.
    const asked = wanted().get("at") ?? "";
    const at_s = (/Z$/.test(asked) && Date.parse(asked) / 1000 || shown.as_of_s) + hours * HOUR_S;
    choose("at", at_s < shown.now_s ? iso(at_s) : null);
  }
  find("#earlier").onclick = () => step(-1);
  find("#later").onclick = () => step(1);
  find("#live").onclick = () => choose("at", null);
  for (const name of ["hours", "horizon"]) find(`#${name}`).onchange = ({ target }) => choose(name, target.value);
  find("#when").onsubmit = (event) => {
    event.preventDefault();
    find("#at").blur();
    choose("at", find("#at").value.replace(/\s*UTC\s*$/i, "").trim());
  };
  addEventListener("popstate", refresh);
}

export function drawControls(view) {
  shown = view;
  const { as_of_s, start_s, past } = view;
  find("#hours").value = view.hours;
  find("#horizon").value = view.horizon_h;
  if (document.activeElement !== find("#at")) find("#at").value = past ? stamp(as_of_s) : "";
  find("#later").disabled = !past;
  find("#live").classList.toggle("chosen", !past);
  fill("#clock", element("span.note", stamp(as_of_s).slice(0, 10)), element("b", stamp(as_of_s).slice(11)), element("span.note", "UTC"));

  const period = { start: iso(start_s), end: iso(as_of_s + 1), format: "csv" };
  const leading = view.forecast?.lowest.model;
  const downloads = [
    ["Hourly forecasts", "forecast", { preliminary: false }],
    leading && [`Every forecast of ${leading}`, "forecast", { model: leading }],
    ["Quick-look Dst", "observations/dst"],
    ["Forecasts of Kp", "kp/forecast", { preliminary: false }],
    ["Observed Kp", "observations/kp"],
    ["Magnetic field at L1", "observations/field"],
    ["Plasma at L1", "observations/plasma"],
    view.ground?.peaks && ["Peaks on the ground", "peaks/forecast", view.ground.stale ? {} : { end: iso(view.ground.issued_s + 1) }],
    view.ground?.rms && ["Ground forecasts", "ground/forecast", view.ground.rms.stale ? {} : { end: iso(view.ground.rms.valid_s + 1) }],
    ["Alerts", "alerts"],
  ];
  fill("#downloads ul", downloads.filter(Boolean).map(([title, route, extra]) => {
    const href = `api/v1/${route}?${new URLSearchParams({ ...period, ...extra })}`;
    const download = `${title} ${stamp(as_of_s).replace(":", "")}.csv`.toLowerCase().replaceAll(" ", "-");
    return element("li", element("a", { href, download }, title));
  }));
}
