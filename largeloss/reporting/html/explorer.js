"use strict";
// Reads off the tables that Python made. There is no model here.
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((d) => (d.open = true)));
const form = document.getElementById("try");
if (form) {
  const data = JSON.parse(form.dataset.tables);
  const grid = data.grid;
  const start = grid[0];
  const top = grid[grid.length - 1];
  const coarse = grid.filter((_, i) => i % data.coarse === 0);
  const field = (id) => document.getElementById(id);
  const shown = (x, digits) => x.toLocaleString("en-US", { maximumSignificantDigits: digits });
  const UNITS = { "": 1, k: 1e3, m: 1e6, bn: 1e9 };

  const read = (text) => {
    const match = /^(\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d*\.?\d+) ?(k|m|bn|)$/.exec(text.trim().toLowerCase());
    return match ? Number(match[1].replaceAll(",", "")) * UNITS[match[2]] : NaN;
  };
  const cell = (points, x) => {
    const i = Math.min(Math.max(points.findLastIndex((point) => point <= x), 0), points.length - 2);
    const width = points[i + 1] - points[i];
    return [i, width, (x - points[i]) / width];
  };
  // The expected loss above an amount. Its slope is minus the count over that amount.
  const above = (points, values, counts, x) => {
    const [i, width, t] = cell(points, x);
    const slopes = (t - 1) * counts[i] + t * counts[i + 1];
    return values[i] + t * t * (3 - 2 * t) * (values[i + 1] - values[i]) + width * t * (1 - t) * slopes;
  };
  const chance = (x) => {
    const [i, , t] = cell(grid, x);
    return data.chance[i] ** (1 - t) * data.chance[i + 1] ** t;
  };

  const update = () => {
    const attachment = read(field("attachment").value);
    const limit = read(field("limit").value);
    const end = data.capped ? Math.min(attachment + limit, top) : attachment + limit;
    let problem = "";
    if (!(attachment >= 0 && limit > 0)) problem = "Type two amounts, such as 2,500,000 or 2.5m.";
    else if (attachment < start * (1 - 1e-9)) problem = `The attachment must be at least ${shown(start, 7)}.`;
    else if (attachment >= top || end > top * (1 + 1e-9)) problem = `The tables end at ${shown(top, 4)}.`;
    field("problem").textContent = problem;
    field("results").hidden = Boolean(problem);
    if (problem) return;
    const loss = (...tables) => Math.max(above(...tables, attachment) - above(...tables, end), 0);
    const mean = loss(grid, data.above, data.count);
    const draws = data.draws.map((row, i) => loss(coarse, row, data.drawCounts[i])).sort((a, b) => a - b);
    const [lower, upper] = [0.05, 0.95].map((q) => shown(draws[Math.floor(q * draws.length)], 2));
    const hits = data.claims.filter((amount) => amount > attachment);
    const named = hits.slice(0, 8).map((x, i) => shown(x, 3) + (data.years[i] ? ` (${data.years[i]})` : ""));
    const more = hits.length === data.claims.length && !data.all ? "At least " : "";
    const period = 1 / chance(attachment);
    field("loss").textContent = shown(mean, 3);
    field("loss").dataset.value = mean;
    const isCertain = data.selected && lower === upper;
    field("interval").textContent = isCertain ? `${shown(mean, 3)} only` : `${lower} to ${upper}`;
    const often = period < 1.02 ? "Nearly every year" : `1 year in ${shown(period, 3)}`;
    field("period").textContent = isFinite(period) ? often : "Never";
    field("period").dataset.value = period;
    field("hits").textContent = hits.length
      ? `${more}${hits.length}: ${named.join(", ")}${hits.length > 8 ? ", and so on" : ""}`
      : "None";
  };

  for (const [name, least] of [["attachment", start], ["limit", start / 4]]) {
    const slider = field(`${name}-slider`);
    const span = Math.log(top / 2 / least);
    const follow = () => (slider.value = (100 * Math.log(read(field(name).value) / least)) / span);
    field(name).value = shown(data[name], 9);
    follow();
    field(name).addEventListener("input", () => (follow(), update()));
    slider.addEventListener("input", () => {
      const amount = Number((least * Math.exp((span * slider.value) / 100)).toPrecision(2));
      field(name).value = shown(Math.max(amount, least), 9);
      update();
    });
  }
  form.hidden = false;
  update();
}
