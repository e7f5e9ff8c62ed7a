// Each sector of the chosen economy: DTD's spread, the sector δ, and coverage.

const STATUS_COLORS = {
  ok: "#9dbde3", no_debt: "#2a9d8f", not_converged: RED, too_few_observations: "#e9a23b",
  no_rate: "#8e6bbf", no_statement: "#5b6775", no_price: "#c9d0d8",
};

function drawSector(host, { start, quantiles, delta, delta_se, voters, statuses }) {
  const place = (title) => host.appendChild(html("figure", {}, html("figcaption", {}, title))).appendChild(html("div", {}));
  const [lowest, lower, median, upper, highest] = quantiles;
  chart(place("DTD across firms"), {
    start, include: [0],
    lines: [{ label: "Median", color: BLUE, values: median }],
    bands: [
      { label: "Middle 80%", color: "#dde8f5", low: lowest, high: highest },
      { label: "Middle half", color: "#aec8e8", low: lower, high: upper },
    ],
  });
  if (delta.some((value) => value !== null)) {
    const where = place("Sector δ: the share of other liabilities in the default point");
    drawDelta(where, { start, delta, delta_se });
    const bars = [{ label: "Firms voting on δ", color: "#cdbce6", values: voters }];
    chart(where.appendChild(html("div", {})), { start, height: 110, include: [5], format: grouped, bars });
  }
  const bars = Object.entries(statuses).map(([label, values]) => ({ label, color: STATUS_COLORS[label], values }));
  chart(place("Coverage: firms by status"), { start, height: 140, include: [5], format: grouped, bars });
}

function drawEconomy() {
  const groups = data.groups.filter((group) => group.economy === byId("economy").value);
  const hosts = groups.map((group) => html("div", {}, html("h3", {}, `${group.economy}, ${group.sector} firms`)));
  byId("groups").replaceChildren(html("div", { class: "grid" }, ...hosts));
  groups.forEach((group, i) => drawSector(hosts[i], group));
}

const economies = [...new Set(data.groups.map((group) => group.economy))];
byId("economy").append(...economies.map((name) => new Option(name, name, false, name === shown.economy)));
byId("economy").onchange = drawEconomy;
redrawOnResize(drawEconomy);
drawEconomy();
