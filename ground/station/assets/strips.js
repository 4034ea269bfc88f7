// Draws the charts of charts.py. A sample is the time, then a value for each trace of each chart.
import { uPlot } from "nicegui-uplot";

const LEAST_SPAN_S = 90;
const TEXT = "#93a3b8";
const GRID = "#223043";

function element(className, textContent = "") {
  return Object.assign(document.createElement("div"), { className, textContent });
}

function figure(value) {
  if (value === null || value === undefined) return "-";
  const size = Math.abs(value);
  return (size < 5e-4 ? 0 : value).toFixed(size >= 100 ? 0 : size >= 10 ? 1 : size >= 0.1 ? 2 : 3);
}

function linearRange(leastSpan) {
  return (_, least, greatest) => {
    const middle = (least + greatest) / 2;
    const half = 0.58 * Math.max(greatest - least, leastSpan);
    return [middle - half, middle + half];
  };
}

// A gap narrower than the line would not hide the jump.
function breakAtWraps(values) {
  const broken = [...values];
  const reach = Math.ceil(values.length / 300);
  values.forEach((value, i) => {
    const jump = value === null ? 0 : Math.abs(value - (values[i - 1] ?? value));
    if (jump > 180) broken.fill(null, Math.max(0, i - reach), i + reach);
  });
  return broken;
}

class Strip {
  constructor(host, chart, firstColumn, isLast) {
    Object.assign(this, { chart, firstColumn, isLast, plot: null });
    const head = element("head");
    head.append(element("title", chart.title), element("unit", chart.unit));
    this.figures = chart.traces.map((trace) => {
      if (!trace.label) return null;
      const entry = head.appendChild(element("entry", trace.label));
      entry.style.setProperty("--swatch", trace.colour);
      return entry.appendChild(element("figure"));
    });
    this.area = element("area");
    host.appendChild(element(isLast ? "strip last" : "strip")).append(head, this.area);
  }

  layOut() {
    const { chart } = this;
    const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
    const axis = { stroke: TEXT, font: `${Math.round(0.85 * rem)}px Roboto, sans-serif`, gap: 4 };
    Object.assign(axis, { grid: { stroke: GRID, width: 1 }, ticks: { show: false } });
    const timeLabels = (_, ticks) => ticks.map((tick) => (this.isLast ? `${tick} s` : ""));
    const logAxis = {
      splits: (_, __, least, greatest) =>
        [1e-6, 1e-4, 1e-2, 1, 1e2, 1e4, 1e6].filter((tick) => tick >= least && tick <= greatest),
      filter: (_, ticks) => ticks,
      values: (_, ticks) => ticks.map((tick) => (tick < 0.01 ? tick.toExponential() : tick)),
    };
    const logRange = (_, least, greatest) => [(least ?? 1e-4) / 3, Math.max(greatest ?? 0, 1) * 3];
    const options = {
      width: this.area.clientWidth,
      height: this.area.clientHeight,
      padding: [0.3 * rem, rem, this.isLast ? 0 : 0.3 * rem, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: {
        x: { time: false, range: () => this.times },
        y: chart.logarithmic ? { distr: 3, range: logRange } : { range: linearRange(chart.least_span) },
      },
      axes: [
        { ...axis, size: this.isLast ? 1.4 * rem : 0, space: 5 * rem, values: timeLabels },
        { ...axis, size: 3.8 * rem, space: 1.3 * rem, ...(chart.logarithmic ? logAxis : {}) },
      ],
      series: [{}].concat(
        chart.traces.map((trace) => ({
          stroke: trace.colour,
          width: (trace.dashed ? 0.08 : 0.13) * rem,
          dash: trace.dashed ? [0.5 * rem, 0.4 * rem] : [],
          points: { show: false },
          ...(chart.stepped ? { paths: uPlot.paths.stepped({ align: 1 }) } : {}),
        })),
      ),
    };
    this.plot?.destroy();
    this.area.replaceChildren();
    this.plot = new uPlot(options, [], this.area);
    this.cursor = this.plot.over.appendChild(element("cursor"));
  }

  draw(columns) {
    const own = columns.slice(this.firstColumn, this.firstColumn + this.chart.traces.length);
    this.plot.setData([columns[0], ...(this.chart.wraps ? own.map(breakAtWraps) : own)]);
  }

  point(columns, index, share) {
    this.figures.forEach((cell, i) => {
      const value = columns[this.firstColumn + i][index];
      if (cell) cell.textContent = this.chart.logarithmic ? (value?.toPrecision(2) ?? "-") : figure(value);
    });
    this.cursor.style.left = `${100 * share}%`;
  }
}

export default {
  template: "<div></div>",
  mounted() {
    this.strips = [];
    new ResizeObserver(() => this.redraw("layout")).observe(this.$el);
    document.fonts.ready.then(() => this.redraw("layout"));
  },
  methods: {
    // With a span the charts scroll, and without one they show all that they are given.
    build(charts, spanS) {
      for (const strip of this.strips) strip.plot?.destroy();
      this.$el.replaceChildren();
      this.spanS = spanS;
      this.columns = [[]];
      this.strips = charts.map((chart, i) => {
        const strip = new Strip(this.$el, chart, this.columns.length, i === charts.length - 1);
        this.columns.push(...chart.traces.map(() => []));
        return strip;
      });
      this.redraw("layout");
    },
    extend(samples, nowS) {
      const [times] = this.columns;
      for (const sample of samples) sample.forEach((value, i) => this.columns[i].push(value));
      const old = this.spanS ? times.findIndex((time) => time >= nowS - this.spanS) : 0;
      if (old > 0) for (const column of this.columns) column.splice(0, old);
      this.nowS = nowS;
      this.redraw(samples.length ? "data" : "cursor");
    },
    redraw(reason) {
      (this.reasons ??= new Set()).add(reason);
      this.frame ??= requestAnimationFrame(() => {
        this.frame = null;
        if (!this.strips.length || !this.columns[0].length) return;
        const { columns, reasons, nowS, spanS } = this;
        const [times] = columns;
        const from = spanS ? Math.max(times[0], nowS - spanS) : times[0];
        const to = spanS ? from + Math.max(LEAST_SPAN_S, nowS - from) : Math.max(times.at(-1), from + 1e-3);
        const index = Math.max(0, times.findLastIndex((time) => time <= nowS + 1e-9));
        for (const strip of this.strips) {
          strip.times = [from, to];
          if (reasons.has("layout")) strip.layOut();
          if (reasons.has("layout") || reasons.has("data")) strip.draw(columns);
          strip.point(columns, index, Math.min(1, (nowS - from) / (to - from)));
        }
        reasons.clear();
      });
    },
  },
};
