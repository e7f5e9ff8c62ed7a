// The firm view: search, charts, and the causes of a change.

const CAUSES = {
  market_cap: { label: "Market cap", color: RED },
  balance_sheet: { label: "Balance sheet", color: BLUE },
  rate: { label: "Rate", color: "#2a9d8f" },
  delta: { label: "Sector δ", color: "#8e6bbf" },
  sigma: { label: "Volatility σ", color: "#e9a23b" },
};
const firms = new Map(data.firms.map((firm) => [firm.id, firm]));
let shown;

function showFirm(id) {
  shown = firms.get(id);
  byId("firm-title").textContent = shown.name ? `${shown.name} (${shown.id})` : shown.id;
  byId("firm-about").textContent = `${shown.economy}, ${shown.sector}`;
  byId("firm-charts").hidden = !shown.dtd;
  byId("doubts").replaceChildren(...(shown.doubts ?? []).map(doubt));
  if (!shown.dtd) {
    const statuses = Object.entries(shown.statuses).map(([status, count]) => `${count} ${status}`);
    byId("story").textContent = `No month has a DTD: ${statuses.join(", ")}.`;
    return;
  }
  const months = stretches(shown.dtd).flat(), last = months.at(-1);
  for (const [name, chosen] of [["from", months.find((i) => i >= last - 12)], ["to", last]]) {
    byId(name).replaceChildren(...months.map((i) => new Option(monthName(shown.start + i), i, false, i === chosen)));
  }
  drawFirm();
}

function drawFirm() {
  if (!shown.dtd) return;
  const { start, dtd } = shown;
  const shade = [byId("from").value, byId("to").value].map(Number).sort((a, b) => a - b), [from, to] = shade;
  const causes = Object.entries(CAUSES)
    .filter(([name]) => name !== "delta" || shown.delta[to] !== null)
    .map(([name, look]) => {
      const values = shown.causes[name];
      return { ...look, name, values, value: values.slice(from + 1, to + 1).reduce((a, b) => a + b, 0) };
    });
  const marks = (kind, color, prefix = "") =>
    shown.doubts.filter((doubt) => doubt.kind === kind).map((doubt) => ({ ...doubt, color, label: prefix + doubt.label }));

  byId("story").replaceChildren(...story(from, to, causes));
  chart(byId("firm-dtd"), {
    start, shade, include: [0],
    lines: [{ label: "DTD", color: BLUE, values: dtd }],
    bands: [interval(dtd, shown.dtd_se_total, "#bcd2ec")], reach: 4,
    marks: marks("jump", RED, "rests on "),
  });
  shares(byId("firm-causes"), [...causes, { label: "Change in DTD", color: INK, value: dtd[to] - dtd[from] }]);
  chart(byId("firm-assets"), {
    start, shade, include: [0], format: grouped, marks: marks("switch", CAUSES.delta.color),
    lines: [
      { label: "Asset value", color: INK, values: shown.asset_value },
      { label: "Default point", color: BLUE, values: shown.default_point },
      ...(shown.barrier ? [{ label: "Barrier", color: CAUSES.sigma.color, values: shown.barrier }] : []),
      { label: "Market cap", color: RED, values: shown.market_cap },
    ],
  });
  chart(byId("firm-changes"), { start, shade, bars: causes, format: signed });
  if (byId("firm-pd")) drawProbabilities(shade);
  byId("firm-delta-figure").hidden = shown.delta[to] === null;
  if (shown.delta[to] !== null) drawDelta(byId("firm-delta"), shown, marks("switch", CAUSES.delta.color));
}

function drawProbabilities(shade) {
  const { start, pd_percent, term_percent, term_from } = shown, format = (value) => `${grouped(value)}%`;
  byId("firm-term-from").textContent = term_percent ? monthName(term_from) : "its last estimate";
  if (!term_percent) {
    for (const id of ["firm-pd", "firm-term"]) byId(id).textContent = "No month has all of the model's covariates.";
    return;
  }
  const line = (values) => ({ include: [0, 0.1], format, lines: [{ label: "Calibrated probability", color: RED, values }] });
  chart(byId("firm-pd"), { start, shade, ...line(pd_percent) });
  chart(byId("firm-term"), { start: term_from, ...line([0, ...term_percent]) });
}

function drawDelta(host, { start, delta, delta_se }, marks = []) {
  const lines = [{ label: "δ", color: CAUSES.delta.color, values: delta }];
  chart(host, { start, marks, lines, height: 150, include: [0, 1], bands: [interval(delta, delta_se, "#e2d8f1", [0, 1])] });
}

function doubt({ kind, title, text, advice: [action, option] = [] }) {
  const remedy = action ? [" ", action, ...(option ? [" ", html("code", {}, option)] : [])] : [];
  return html("p", { class: `doubt ${kind}` }, html("strong", {}, title), " ", text, ...remedy);
}

function story(from, to, causes) {
  const when = (i) => `${fixed(shown.dtd[i])} in ${monthName(shown.start + i)}`;
  if (from === to) return [`DTD was ${when(to)}.`];
  const direction = Math.sign(shown.dtd[to] - shown.dtd[from]);
  const main = causes.reduce((a, b) => (b.value * direction > a.value * direction ? b : a));
  const went = (name) => shown[name][to] !== null && `went from ${grouped(shown[name][from])} to ${grouped(shown[name][to])}`;
  const detail = {
    market_cap: `the market cap, which ${went("market_cap")}`,
    balance_sheet: `the balance sheet: the default point ${went("default_point")}`,
    rate: "the interest rate",
    delta: `the sector's δ, which ${went("delta")}`,
    sigma: `the volatility σ, which ${went("sigma")}`,
  }[main.name];
  const headline = `DTD ${direction < 0 ? "fell" : "rose"} from ${when(from)} to ${when(to)}.`;
  return [html("strong", {}, headline), ` The main cause, at ${signed(main.value)}, was ${detail}.`];
}

function search() {
  const wanted = byId("search").value.trim().toLowerCase();
  const rank = (firm) => (firm.id.toLowerCase() === wanted ? 0 : firm.id.toLowerCase().startsWith(wanted) ? 1 : 2);
  const found = data.firms.filter((firm) => `${firm.id} ${firm.name ?? ""}`.toLowerCase().includes(wanted));
  const choices = found.sort((a, b) => rank(a) - rank(b)).slice(0, 10)
    .map((firm) => html("button", { "data-firm": firm.id }, firm.id, " ", html("span", { class: "note" }, firm.name ?? "")));
  if (!choices.length) choices.push(html("p", { class: "note" }, "No firm in this report matches."));
  byId("matches").replaceChildren(...(wanted ? choices : []));
}

byId("search").oninput = search;
byId("search").onkeydown = (event) => event.key === "Enter" && byId("matches").querySelector("button")?.click();
byId("from").onchange = byId("to").onchange = drawFirm;
addEventListener("click", (event) => {
  const link = event.target.closest("[data-firm]");
  if (link) {
    byId("search").value = "";
    showFirm(link.dataset.firm);
  }
  if (event.target !== byId("search")) byId("matches").replaceChildren();
});
redrawOnResize(drawFirm);
showFirm(data.first);
