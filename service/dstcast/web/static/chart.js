// One kind of time chart for the whole page, on uPlot.

import { HOUR_S, clock, day, dayAndClock, element, number } from "./text.js";

const style = getComputedStyle(document.documentElement);
export const colour = (name) => style.getPropertyValue(`--${name}`).trim();
const rem = () => parseFloat(style.fontSize);
const TICK_STEPS_S = [1, 2, 3, 6, 12, 24, 48, 96].map((hours) => hours * HOUR_S);

/** A range that holds `always` and every value, with a margin. */
export function spanOf(always, ...lists) {
  const values = [...always, ...lists.flat().filter((value) => value != null)];
  const [low, high] = [Math.min(...values), Math.max(...values)];
  return [low - 0.06 * (high - low), high + 0.06 * (high - low)];
}

/**
 * A scene is {time_s, x, y, now_s, nowLabel, series, bands, rules, transit_s, log, step_s, format}.
 * A series is {label, values, stroke, width, dash, dots, hollow}; one with no label has no read-out.
 * A band is {low, high, fill, label}, and a rule is {value, label, stroke}.
 */
export class Chart {
  constructor(container) {
    this.container = container;
    this.tip = element("div.tip", { hidden: "" });
    this.observer = new ResizeObserver(() => this.scene && this.draw(this.scene));
    this.observer.observe(container);
  }

  draw(scene) {
    this.scene = scene;
    const edges = (scene.bands ?? []).flatMap((band) => [band.high, band.low]);
    const lists = [...edges, ...scene.series.map((series) => series.values)];
    const data = [scene.time_s, ...lists.map((list) => padded(list, scene.time_s.length))];
    const { clientWidth: width, clientHeight: height } = this.container;
    const looks = scene.series.map(({ values, ...look }) => look);
    const shape = JSON.stringify([looks, edges.length, width, height, rem()]);
    if (shape === this.shape) return this.plot.setData(data);
    this.plot?.destroy();
    this.plot = this.shape = undefined;
    if (!width || !height) return;
    this.shape = shape;
    this.plot = new uPlot(this.options(width, height), data, this.container);
    this.plot.over.append(this.tip);
  }

  destroy() {
    this.observer.disconnect();
    this.plot?.destroy();
  }

  options(width, height) {
    const { series, bands = [], log } = this.scene;
    const unit = rem() / 16;
    const axis = {
      stroke: colour("dim"),
      font: `${Math.round(13 * unit)}px ${style.fontFamily}`,
      grid: { stroke: colour("grid"), width: 1 },
      ticks: { show: false },
      gap: 4 * unit,
    };
    const edge = { width: 0, points: { show: false } };
    const decades = log && { filter: (_, ticks) => ticks, splits: () => powersOfTen(this.scene.y) };
    return {
      width,
      height,
      padding: [6 * unit, 6 * unit, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: false, y: false }, bind: { dblclick: () => null } },
      // Times are plain numbers here, so the browser's own zone has no way in.
      scales: {
        x: { time: false, range: () => this.scene.x },
        y: { distr: log ? 3 : 1, range: () => this.scene.y },
      },
      axes: [
        {
          ...axis,
          size: 22 * unit,
          space: 56 * unit,
          incrs: TICK_STEPS_S,
          values: (_, ticks) => {
            const [start_s, end_s] = this.scene.x;
            const fits = (tick) => ((end_s - tick) / (end_s - start_s)) * width > 22 * unit;
            return ticks.map((tick) => (fits(tick) ? (tick % (24 * HOUR_S) ? clock : day)(tick) : ""));
          },
        },
        {
          ...axis,
          ...decades,
          size: 42 * unit,
          space: (height > 250 * unit ? 44 : 26) * unit,
          incrs: [1, 2, 5, 10, 20, 25, 50, 100, 200, 250, 500, 1000, 2000, 5000, 10000],
          values: (_, ticks) => ticks.map((tick) => String(tick).replace("-", "−")),
        },
      ],
      series: [{}, ...bands.flatMap(() => [{ ...edge }, { ...edge }]), ...series.map((one) => line(one, unit))],
      bands: bands.map(({ fill }, index) => ({ series: [2 * index + 1, 2 * index + 2], fill })),
      hooks: {
        drawAxes: [(plot) => this.backdrop(plot, unit * uPlot.pxRatio)],
        setCursor: [(plot) => this.readOut(plot)],
      },
    };
  }

  backdrop(plot, unit) {
    const { ctx, bbox } = plot;
    const { now_s, nowLabel, transit_s, rules = [], y } = this.scene;
    const [right, bottom] = [bbox.left + bbox.width, bbox.top + bbox.height];
    const now = plot.valToPos(now_s, "x", true);
    const stroke = (from, to, ink, dash) => {
      ctx.strokeStyle = ctx.fillStyle = ink;
      ctx.setLineDash(dash.map((length) => length * unit));
      ctx.beginPath();
      ctx.moveTo(...from);
      ctx.lineTo(...to);
      ctx.stroke();
    };
    ctx.save();
    Object.assign(ctx, { lineWidth: unit, textAlign: "left", textBaseline: "top" });
    ctx.font = `${12.5 * unit}px ${style.fontFamily}`;
    ctx.fillStyle = colour("future");
    ctx.fillRect(now, bbox.top, right - now, bbox.height);
    if (transit_s > now_s) {
      ctx.fillStyle = colour("transit");
      ctx.fillRect(now, bbox.top, Math.min(plot.valToPos(transit_s, "x", true), right) - now, bbox.height);
    }
    const inView = rules.filter(({ value }) => y[0] < value && value < y[1]);
    const levels = inView.map(({ value }) => plot.valToPos(value, "y", true));
    inView.forEach(({ label, stroke: ink }, at) => {
      stroke([bbox.left, levels[at]], [right, levels[at]], ink, label ? [2, 4] : []);
      const crowded = levels[at + 1] - levels[at] < 15 * unit;
      if (label && !crowded) ctx.fillText(label, bbox.left + 6 * unit, levels[at] + 3 * unit);
    });
    stroke([now, bbox.top], [now, bottom], colour("dim"), []);
    if (nowLabel) ctx.fillText(nowLabel, now + 5 * unit, bbox.top + 4 * unit);
    ctx.restore();
  }

  readOut({ cursor: { idx, left }, over }) {
    const { time_s, step_s = HOUR_S, series, bands = [], format = number } = this.scene;
    const lines = [
      ...series.filter((one) => one.label && one.values[idx] != null).map((one) => [one.label, format(one.values[idx])]),
      ...bands.filter((band) => band.label && band.low[idx] != null)
        .map((band) => [band.label, `${format(band.low[idx])} to ${format(band.high[idx])}`]),
    ];
    this.tip.hidden = !lines.length;
    if (!lines.length) return;
    const start_s = time_s[idx] - step_s / 2;
    const rows = lines.map(([label, value]) => element("p", `${label} `, element("b", value)));
    this.tip.replaceChildren(element("p.note", `${dayAndClock(start_s)}–${clock(start_s + step_s)}`), ...rows);
    this.tip.classList.toggle("left", left > over.clientWidth / 2);
  }
}

/** Titled charts in one container, kept from one refresh to the next. */
export class Gallery {
  constructor(container) {
    this.container = container;
    this.figures = new Map();
  }

  /** Each item is {key, caption, scene}. */
  draw(items) {
    const keys = items.map((item) => item.key);
    if (JSON.stringify(keys) !== JSON.stringify([...this.figures.keys()])) {
      for (const { chart } of this.figures.values()) chart.destroy();
      this.container.replaceChildren();
      this.figures = new Map(keys.map((key) => [key, this.add()]));
    }
    for (const { key, caption, scene } of items) {
      const figure = this.figures.get(key);
      figure.caption.replaceChildren(...caption.filter(Boolean));
      figure.chart.draw(scene);
    }
  }

  add() {
    const [caption, box] = [element("figcaption"), element("div.chart")];
    this.container.append(element("figure", caption, box));
    return { caption, chart: new Chart(box) };
  }
}

function line({ stroke, width = 1.5, dash, dots, hollow }, unit) {
  const dot = { stroke, fill: hollow ? colour("panel") : stroke, width: hollow ? 1.5 * unit : 0 };
  return {
    stroke,
    width: width * unit,
    dash: dash?.map((length) => length * unit * uPlot.pxRatio),
    pxAlign: 0,
    ...(width ? {} : { paths: () => null }),
    // A value between two gaps has no line, so it gets a dot.
    points: dots ? { ...dot, show: true, size: dots * unit } : { ...dot, show: false, size: 3 * unit, filter: lone },
  };
}

function lone(plot, index) {
  const values = plot.data[index];
  const alone = (at) => values[at] != null && values[at - 1] === null && values[at + 1] === null;
  return [...values.keys()].filter(alone);
}

const padded = (values, length) => Array.from({ length }, (_, at) => (at in values ? values[at] : null));

function powersOfTen([low, high]) {
  return [0.001, 0.01, 0.1, 1, 10, 100, 1000, 10000].filter((power) => low <= power && power <= high);
}
