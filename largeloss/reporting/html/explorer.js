"use strict";
// "Try a layer" reads the tables that explorer.py made. There is no model here.
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((d) => (d.open = true)));
const form = document.getElementById("try");
if (form) {
  const data = JSON.parse(form.dataset.tables);
  const start = data.mean.edges[0];
  const top = data.mean.edges.at(-1);
  // JSON has no infinity, so null stands for it.
  const cap = data.cap ?? Infinity;
  const UNITS = { "": 1, k: 1e3, m: 1e6, bn: 1e9 };
  const ROUNDING = 1e-9;
  const NAMED_CLAIMS = 3;
  const field = (id) => document.getElementById(id);
  const shown = (x, digits) => (isFinite(x) ? x.toLocaleString("en-US", { maximumSignificantDigits: digits }) : "unlimited");
  const isSame = (a, b) => a === b || Math.abs(a - b) <= ROUNDING * Math.min(a, b);
  // An amount to three digits, rounded so that the tables accept it when it is typed.
  const suggested = (x, round) => {
    const step = 10 ** (Math.floor(Math.log10(x)) - 2);
    return shown(isSame(Math.round(x / step) * step, x) ? x : round(x / step) * step, 3);
  };

  const read = (typed) => {
    const text = typed.trim().toLowerCase();
    if (text === "unlimited") return Infinity;
    const match = /^(\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d*\.?\d+) ?(k|m|bn|)$/.exec(text);
    return match ? Number(match[1].replaceAll(",", "")) * UNITS[match[2]] : NaN;
  };

  // The expected loss between two amounts. Within a band it follows a cubic, whose slope at each
  // end is the count of claims there.
  const lossBetween = (edges, table, startCounts, endCounts, low, high) => {
    let total = high > top * (1 + ROUNDING) ? (table.beyond ?? Infinity) : 0;
    table.loss.forEach((loss, band) => {
      const width = edges[band + 1] - edges[band];
      const upTo = (amount) => {
        const t = Math.min(Math.max((amount - edges[band]) / width, 0), 1);
        const slopes = (1 - t) * startCounts[band] - t * endCounts[band];
        return t * t * (3 - 2 * t) * loss + width * t * (1 - t) * slopes;
      };
      total += upTo(high) - upTo(low);
    });
    return Math.max(total, 0);
  };
  const meanLoss = (low, high) => lossBetween(data.mean.edges, data.mean, data.mean.start_count, data.mean.end_count, low, high);
  const roughInterval = (low, high) => {
    const { edges, each } = data.draws;
    const losses = each.map((draw) => lossBetween(edges, draw, draw.counts, draw.counts.slice(1), low, high));
    losses.sort((a, b) => a - b);
    const quantile = (q) => {
      const place = q * (losses.length - 1);
      return (losses[Math.floor(place)] + losses[Math.ceil(place)]) / 2;
    };
    return [quantile(0.05), quantile(0.95)];
  };
  const chanceOver = (amount) => {
    const { edges, start_chance, end_chance } = data.mean;
    const last = edges.findLastIndex((edge) => edge <= amount * (1 + ROUNDING));
    const band = Math.min(Math.max(last, 0), edges.length - 2);
    const t = Math.max(Math.log(amount / edges[band]) / Math.log(edges[band + 1] / edges[band]), 0);
    return start_chance[band] ** (1 - t) * end_chance[band] ** t;
  };

  const capName = data.is_cap_a_policy_limit ? "the highest policy limit" : "the largest possible claim";
  // Why the tables cannot price a layer, and what to type instead. It is empty if they can.
  const problemWith = (attachment, limit) => {
    const example = shown(data.example, 12);
    const forms = "You can write k for thousands and m for millions, as in 2.5m.";
    if (!isFinite(attachment)) return `Type the attachment as an amount, such as ${example}. ${forms}`;
    if (!(limit > 0)) return `Type the limit as an amount over 0, such as ${example}, or type unlimited. ${forms}`;
    if (attachment < start * (1 - ROUNDING)) {
      return `Type an attachment of at least ${suggested(start, Math.ceil)}. The model does not count smaller claims.`;
    }
    const isCapped = cap <= top * (1 + ROUNDING);
    const why = isCapped ? `That is ${capName}.` : `This page's tables end at about ${shown(top, 3)}.`;
    if (attachment >= top) return `Type an attachment under ${isCapped ? shown(cap, 12) : suggested(top, Math.floor)}. ${why}`;
    const end = attachment + limit;
    if (end > top * (1 + ROUNDING) && end < cap) {
      return `Type a limit of at most ${suggested(top - attachment, Math.floor)}, or type unlimited. ${why}`;
    }
    return "";
  };

  // The quoted layer that has these amounts. If several do, it is the one that was chosen.
  const quotedLayer = (attachment, limit) => {
    const alike = data.quoted.filter((layer) => isSame(layer.attachment, attachment) && isSame(layer.limit ?? Infinity, limit));
    return alike.find((layer) => layer === data.quoted[field("quoted").value]) ?? alike[0];
  };

  const claimsOver = (claims, attachment) => {
    const over = claims.amounts.filter((amount) => amount > attachment);
    if (!over.length) return "None";
    const named = over.slice(0, NAMED_CLAIMS).map((x, i) => shown(x, 3) + (claims.years[i] ? ` (${claims.years[i]})` : ""));
    const atLeast = over.length === claims.amounts.length && !claims.is_whole ? "At least " : "";
    return `${atLeast}${over.length}: ${named.join(", ")}${over.length > NAMED_CLAIMS ? ", and so on" : ""}`;
  };
  const howOften = (period) => {
    if (!isFinite(period)) return "Never";
    return period < 1.02 ? "Nearly every year" : `1 year in ${shown(period, 3)}`;
  };
  // Write a row of the results, or hide it if there is no text.
  const setRow = (id, text, value = "") => {
    const cell = field(id).closest("dd");
    cell.hidden = cell.previousElementSibling.hidden = !text;
    field(id).textContent = text;
    field(id).dataset.value = value;
  };

  const showQuoted = (layer) => {
    const recovery = layer.recovery ?? Infinity;
    setRow("loss", isFinite(recovery) ? layer.shown : "unlimited", recovery);
    setRow("interval", layer.interval);
    field("interval-label").textContent = "90% interval";
    field("basis").textContent = `These are the quote's figures for ${layer.name}, before any loading or brokerage. Its terms: ${layer.terms}`;
  };
  const showTyped = (attachment, end) => {
    const mean = meanLoss(attachment, end);
    const [lower, upper] = roughInterval(attachment, end).map((amount) => shown(amount, 2));
    setRow("loss", shown(mean, 3), mean);
    setRow("interval", data.selected && lower === upper ? `${shown(mean, 3)} only` : `${lower} to ${upper}`);
    field("interval-label").textContent = "Rough 90% interval";
    field("basis").textContent =
      "This layer is on the gross claims, and is 100% placed. It has no aggregate deductible, aggregate limit or index clause, " +
      "and its reinstatements are unlimited. Expenses and loadings are left out.";
  };
  const showCap = (attachment, limit) => {
    const isCut = attachment + limit > cap * (1 + ROUNDING);
    const cut = attachment < cap ? `as ${shown(cap - attachment, 12)} xs ${shown(attachment, 12)}` : "at nothing";
    field("cut").hidden = !isCut;
    field("cut").textContent = isCut ? `No claim exceeds ${shown(cap, 12)}, ${capName}. So this layer is priced ${cut}.` : "";
    const sentences = [];
    if (data.has_policy_limits) sentences.push("Each claim is cut down to its policy limit.");
    if (isFinite(cap) && !isCut) sentences.push(`No claim exceeds ${shown(cap, 12)}, ${capName}.`);
    field("cap").textContent = sentences.join(" ");
  };

  const update = () => {
    const attachment = read(field("attachment").value);
    const limit = read(field("limit").value);
    const quoted = quotedLayer(attachment, limit);
    if (data.quoted.length) field("quoted").value = quoted ? data.quoted.indexOf(quoted) : "";
    // A quoted layer has its figures even where the tables do not reach.
    const problem = problemWith(attachment, limit);
    field("problem").textContent = quoted ? "" : problem;
    field("results").hidden = Boolean(problem) && !quoted;
    if (field("results").hidden) return;

    const end = attachment + limit;
    if (quoted) showQuoted(quoted);
    else showTyped(attachment, end);
    field("unlimited").hidden = isFinite(field("loss").dataset.value);
    showCap(attachment, limit);
    if (problem) {
      for (const id of ["plain", "period", "hits", "restated-hits"]) setRow(id, "");
      return;
    }
    const plain = meanLoss(attachment, end);
    const period = 1 / chanceOver(attachment);
    const termsMatter = quoted && !quoted.is_plain && shown(plain, 3) !== shown(quoted.recovery ?? Infinity, 3);
    setRow("plain", termsMatter ? shown(plain, 3) : "", plain);
    setRow("period", howOften(period), period);
    setRow("hits", claimsOver(data.claims.listed, attachment));
    setRow("restated-hits", data.claims.restated ? claimsOver(data.claims.restated, attachment) : "");
  };

  const followers = [["attachment", start], ["limit", start / 4]].map(([name, least]) => {
    const slider = field(`${name}-slider`);
    const span = Math.log((least + top) / 2 / least);
    const follow = () => {
      const place = (100 * Math.log(read(field(name).value) / least)) / span;
      if (!isNaN(place)) slider.value = Math.min(Math.max(place, 0), 100);
    };
    field(name).addEventListener("input", () => (follow(), update()));
    slider.addEventListener("input", () => {
      const amount = Number((least * Math.exp((span * slider.value) / 100)).toPrecision(2));
      field(name).value = amount < least ? suggested(least, Math.ceil) : shown(amount, 12);
      update();
    });
    return follow;
  });
  const enter = (layer) => {
    field("attachment").value = shown(layer.attachment, 12);
    field("limit").value = shown(layer.limit ?? Infinity, 12);
    followers.forEach((follow) => follow());
    update();
  };
  field("quoted")?.addEventListener("change", (event) => {
    if (event.target.value) enter(data.quoted[event.target.value]);
    else field("attachment").select();
  });
  form.hidden = false;
  enter(data.quoted[0] ?? { attachment: data.example, limit: data.example });
}
