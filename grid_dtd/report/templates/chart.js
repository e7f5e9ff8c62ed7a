// Monthly charts in SVG. Text only ever enters the page as text nodes, never as markup.

const BLUE = "#1f5fa8", RED = "#c0392b", GREY = "#8a96a3", INK = "#1c2530";
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const byId = (id) => document.getElementById(id);
const monthName = (month) => `${MONTHS[((month % 12) + 12) % 12]} ${1970 + Math.floor(month / 12)}`;
const minus = (text) => text.replace(/^-(?=[0.]+$)/, "").replace("-", "−");
const fixed = (value) => minus(value.toFixed(2));
const signed = (value) => (value >= 0.005 ? "+" : "") + fixed(value);
const grouped = (value) => minus(value.toLocaleString("en", { maximumSignificantDigits: 5 }));

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function roundTicks(low, high) {
  const rough = (high - low || Math.abs(high) || 1) / 5, power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((n) => n * power >= rough) * power;
  const first = Math.floor(low / step), last = Math.max(Math.ceil(high / step), first + 1);
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
}

// The stretches of consecutive months that have a value.
function stretches(values) {
  const found = [];
  values.forEach((value, i) => {
    if (value === null) return;
    if (!i || values[i - 1] === null) found.push([]);
    found.at(-1).push(i);
  });
  return found;
}

// Each bar series with the base and top of its bars: rises stack upwards, and falls downwards.
function stack(bars) {
  const up = [], down = [];
  return bars.map((series) => ({
    ...series,
    spans: series.values.map((value, i) => {
      const level = value < 0 ? down : up, base = level[i] ?? 0;
      return [base, (level[i] = base + value)];
    }),
  }));
}

/**
 * Draws lines ({label, color, values}), bands ({label, color, low, high}) and stacked bars (as
 * lines), whose first entry is of the month `start`. `shade` marks a range of entries, and each of
 * `marks` ({label, color, months}) rings those months on the first line. The axis makes room for
 * bands as far as `reach` beyond the lines, so that a very wide one does not flatten them.
 */
function chart(host, { start, lines = [], bands = [], bars = [], marks = [], include = [], reach = Infinity, shade, format = fixed, height = 215 }) {
  const stacked = stack(bars), count = [...lines, ...bars][0].values.length;
  const range = (...lists) => {
    const all = lists.flat(3).filter((value) => value !== null);
    return [all.reduce((a, b) => Math.min(a, b)), all.reduce((a, b) => Math.max(a, b))];
  };
  const core = range(include, lines.map((s) => s.values), stacked.map((s) => s.spans));
  const [least, most] = range(core, bands.map((s) => [s.low, s.high]));
  const ticks = roundTicks(Math.max(least, core[0] - reach), Math.min(most, core[1] + reach));
  const width = host.clientWidth, top = 8, bottom = height - 22, right = width - 14;
  const left = Math.max(38, 12 + 7.5 * Math.max(...ticks.map((tick) => grouped(tick).length)));
  const slot = (right - left) / count;
  const x = (i) => left + (i + 0.5) * slot;
  const y = (value) => bottom - Math.min(1, Math.max(0, (value - ticks[0]) / (ticks.at(-1) - ticks[0]))) * (bottom - top);
  const trace = (indexes, values) => indexes.map((i) => `${x(i).toFixed(1)},${y(values[i]).toFixed(1)}`).join("L");
  const picture = svg("svg", { width, height, role: "img", "aria-label": [...lines, ...bars].map((s) => s.label).join(", ") });

  if (shade) {
    picture.append(svg("rect", { x: x(shade[0]), width: x(shade[1]) - x(shade[0]), y: top, height: bottom - top, fill: "#fdf1d6" }));
  }
  for (const tick of ticks) {
    picture.append(
      svg("line", { x1: left, x2: right, y1: y(tick), y2: y(tick), stroke: tick ? "#e9edf1" : GREY }),
      svg("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, grouped(tick)),
    );
  }
  const every = [1, 2, 3, 6, 12, 24, 60, 120, 600].find((n) => n * slot >= (n < 12 ? 72 : 44)) ?? 1200;
  for (let i = 0; i < count; i++) {
    if ((start + i) % every) continue;
    const label = monthName(start + i).slice(every < 12 ? 0 : 4);
    picture.append(
      svg("line", { x1: x(i), x2: x(i), y1: bottom, y2: bottom + 4, stroke: GREY }),
      svg("text", { x: Math.min(x(i), width - 4 * label.length), y: height - 5, "text-anchor": "middle" }, label),
    );
  }
  for (const { color, spans } of stacked) {
    const d = spans.map(([base, end], i) => (base === end ? "" : `M${x(i).toFixed(1)},${y(base).toFixed(1)}V${y(end).toFixed(1)}`));
    picture.append(svg("path", { d: d.join(""), stroke: color, "stroke-width": slot > 5 ? slot * 0.8 : slot + 0.3 }));
  }
  for (const { color, low, high } of bands) {
    const d = stretches(low).map((run) => `M${trace(run, low)}L${trace([...run].reverse(), high)}Z`);
    picture.append(svg("path", { d: d.join(""), fill: color }));
  }
  for (const { color, values } of lines) {
    const d = stretches(values).map((run) => `M${trace(run, values)}h0`);
    const pen = { stroke: color, "stroke-width": 2, "stroke-linecap": "round", "stroke-linejoin": "round" };
    picture.append(svg("path", { d: d.join(""), fill: "none", ...pen }));
  }

  marks.forEach(({ label, color, months }, order) => {
    const entries = months.map((month) => month - start), at = x(entries[0]), isLeft = at + 8 * label.length < width;
    const ring = (i) => svg("circle", { cx: x(i), cy: y(lines[0].values[i]), r: Math.min(4, Math.max(2, slot / 2)), fill: "#fff", stroke: color, "stroke-width": 1.5 });
    const place = { x: at + (isLeft ? 5 : -5), y: top + 11 + 14 * order, "text-anchor": isLeft ? "start" : "end" };
    picture.append(
      svg("line", { x1: at, x2: at, y1: top, y2: bottom, stroke: color, "stroke-dasharray": "3 3" }),
      ...entries.map(ring),
      svg("text", { class: "mark", style: `fill:${color}`, ...place }, label),
    );
  });

  const series = [...lines, ...bands, ...bars];
  const key = ({ label, color }) => html("span", {}, html("span", { class: "swatch", style: `background:${color}` }), label);
  const tip = html("div", { class: "tip", hidden: "" });
  picture.onpointerleave = () => (tip.hidden = true);
  picture.onpointermove = (event) => {
    const at = event.clientX - picture.getBoundingClientRect().left;
    const i = Math.min(count - 1, Math.max(0, Math.floor((at - left) / slot)));
    const figures = (s) => (s.values ? [s.values[i]] : [s.low[i], s.high[i]]).map((v) => (v === null ? "–" : format(v)));
    tip.textContent = [monthName(start + i), ...series.map((s) => `${s.label}: ${figures(s).join(" to ")}`)].join("\n");
    tip.hidden = false;
    const beside = at < width / 2 ? at + 14 : at - 14 - tip.offsetWidth;
    tip.style.left = `${Math.max(0, Math.min(beside, width - tip.offsetWidth))}px`;
  };
  host.replaceChildren(html("div", { class: "chart" }, picture, tip), html("div", { class: "legend" }, ...series.map(key)));
}

/** A 95% interval around some values, within limits. */
function interval(values, errors, color, [least, most] = [-Infinity, Infinity]) {
  const edge = (sign) => values.map((v, i) => (v === null || errors[i] === null ? null : Math.min(most, Math.max(least, v + sign * 1.96 * errors[i]))));
  return { label: "95% interval", color, low: edge(-1), high: edge(1) };
}

/** Horizontal bars ({label, color, value}) from a common zero. */
function shares(host, rows) {
  const width = host.clientWidth, pitch = 35, left = 122, right = width - 56;
  const low = Math.min(0, ...rows.map((row) => row.value)), high = Math.max(1e-9, ...rows.map((row) => row.value));
  const x = (value) => left + ((value - low) / (high - low)) * (right - left);
  const picture = svg("svg", { width, height: rows.length * pitch + 8, role: "img", "aria-label": "Causes of the change" });
  rows.forEach(({ label, color, value }, i) => {
    const y = 6 + i * pitch;
    picture.append(
      svg("text", { class: "strong", x: 0, y: y + 17 }, label),
      svg("rect", { x: x(Math.min(value, 0)), width: Math.abs(x(value) - x(0)), y, height: 24, fill: color }),
      svg("text", { class: "strong", x: width - 2, y: y + 17, "text-anchor": "end" }, signed(value)),
    );
  });
  picture.append(svg("line", { x1: x(0), x2: x(0), y1: 0, y2: rows.length * pitch, stroke: GREY }));
  host.replaceChildren(picture);
}

function redrawOnResize(draw) {
  let width = innerWidth;
  addEventListener("resize", () => width !== (width = innerWidth) && draw());
}
