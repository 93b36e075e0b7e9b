"use strict";
// Names reach the page only as text nodes, never as markup.
const data = JSON.parse(document.getElementById("data").textContent);
const hidden = new Set();
const byId = id => document.getElementById(id);
const visible = () => data.solvers.map((_, s) => s).filter(s => !hidden.has(s));

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function digits(v, n) {
  if (v == null) return "-";
  const size = Math.abs(v);
  return size !== 0 && (size < 1e-3 || size >= 1e7) ? v.toExponential(n - 1) : String(+v.toPrecision(n));
}

// Plots.

function stroke(s, points, width = 1.8) {
  const { colour, dashes, name } = data.solvers[s];
  const d = points.map(([x, y], k) => `${k ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");
  return svg("path", { d, stroke: colour, "stroke-width": width, "stroke-dasharray": dashes.map(v => 1.4 * v).join(" "), "data-solver": s },
    svg("title", {}, name));
}

const swatch = s => svg("svg", { width: 28, height: 8, class: "swatch", "aria-hidden": true }, stroke(s, [[0, 4], [28, 4]], 2));

function highlight(s) {
  for (const mark of document.querySelectorAll("figure [data-solver]")) {
    mark.classList.toggle("dim", s != null && +mark.dataset.solver !== s);
  }
}
const highlighting = s => ({ onmouseenter: () => highlight(s), onmouseleave: () => highlight(null) });

// chart draws series of {solver, points} on axes of {ticks, label, title}, which span their ticks.
function chart(caption, x, y, series, dots) {
  const [width, height, left, right, top, bottom] = [440, 320, 50, 16, 10, 42];
  const scale = ({ ticks }, from, to) => v => from + (to - from) * (v - ticks[0]) / (ticks.at(-1) - ticks[0]);
  const px = scale(x, left, width - right), py = scale(y, height - bottom, top);
  const plot = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": caption[0] });
  for (const v of x.ticks) {
    plot.append(svg("line", { class: "grid", x1: px(v), x2: px(v), y1: top, y2: height - bottom }),
      svg("text", { x: px(v), y: height - bottom + 16, "text-anchor": "middle" }, x.label(v)));
  }
  for (const v of y.ticks) {
    plot.append(svg("line", { class: "grid", x1: left, x2: width - right, y1: py(v), y2: py(v) }),
      svg("text", { x: left - 6, y: py(v) + 4, "text-anchor": "end" }, y.label(v)));
  }
  plot.append(svg("text", { x: (left + width - right) / 2, y: height - 6, "text-anchor": "middle" }, x.title));
  for (const { solver, points } of series) {
    const placed = points.map(([a, b]) => [px(a), py(b)]);
    plot.append(stroke(solver, placed));
    for (const [cx, cy] of dots ? placed : []) {
      plot.append(svg("circle", { cx, cy, r: 2, fill: data.solvers[solver].colour, "data-solver": solver }));
    }
  }
  return html("figure", {}, html("figcaption", {}, ...caption), plot);
}

// ticksOver returns round whole numbers, about `most` at the most, that enclose the values.
function ticksOver(values, most) {
  const lo = Math.min(...values), hi = Math.max(lo + 1, ...values), raw = Math.max(1, (hi - lo) / most);
  const decade = 10 ** Math.floor(Math.log10(raw)), step = [1, 2, 5, 10].map(k => k * decade).find(s => s >= raw);
  const ticks = [Math.floor(lo / step) * step];
  while (ticks.at(-1) < hi) ticks.push(ticks.at(-1) + step);
  return ticks;
}

function profileChart({ metric, problems, curves }) {
  const worst = Math.max(1, ...curves.map(c => c.ratios.at(-1) ?? 1));
  const reach = Math.min(10, Math.floor(Math.log2(worst)) + 1);
  const series = curves.filter(c => !hidden.has(c.solver)).map(({ solver, ratios }) => {
    const points = [[0, ratios.filter(r => r === 1).length / problems]];
    ratios.forEach((r, k) => {
      if (r > 1 && r <= 2 ** reach) points.push([Math.log2(r), k / problems], [Math.log2(r), (k + 1) / problems]);
    });
    return { solver, points: [...points, [reach, points.at(-1)[1]]] };
  });
  const links = ["svg", "pdf"].map(type => html("a", { href: `profile-${metric}.${type}` }, type.toUpperCase()));
  return chart([metric[0].toUpperCase() + metric.slice(1), ...links],
    { ticks: ticksOver([0, reach], 10), label: v => 2 ** v, title: "τ" },
    { ticks: [0, .2, .4, .6, .8, 1], label: v => `${Math.round(100 * v)}%` }, series, false);
}

// logSeries takes from each shown run the [iterations, values] that pick gives, as logarithms.
function logSeries(problem, pick) {
  return visible().filter(s => problem.runs[s].rate).map(solver => {
    const [iterations, values] = pick(problem.runs[solver].rate);
    const points = (values ?? []).map((v, k) => [iterations[k], Math.log10(v)]).filter(p => Number.isFinite(p[1]));
    return { solver, points };
  }).filter(s => s.points.length);
}
const errorsOf = r => [r.error_iterations, r.errors];

function logChart(caption, series) {
  const points = series.flatMap(s => s.points);
  if (!points.length) return "";
  return chart([caption], { ticks: ticksOver(points.map(p => p[0]), 7), label: String, title: "iteration" },
    { ticks: ticksOver(points.map(p => p[1]), 8), label: v => v ? `1e${v}` : "1" }, series, true);
}

// sparkline draws each run's last errors, and its drop to rounding if it made one.
function sparkline(problem) {
  const [width, height, most] = [110, 22, 25];
  const series = logSeries(problem, r => [[], [...r.errors ?? [], ...(r.reached_floor ? [r.floor] : [])].slice(-most)]);
  const last = Math.max(1, ...series.map(s => s.points.length - 1));
  const place = ([, e], k) => [1 + (width - 2) * k / last, 1 + (height - 2) * Math.min(1, Math.max(0, (1 - e) / 15))];
  return svg("svg", { width, height, "aria-hidden": true, onclick: () => showDetail(problem) },
    ...series.map(s => stroke(s.solver, s.points.map(place), 1)));
}

// Tables.

const numberIn = cell => /^-?[\d.]+(e[-+]?\d+)?%?$/.test(cell.textContent) ? parseFloat(cell.textContent) : null;

// sortBy orders a table's rows by a column. Numbers come before text, whichever the direction.
function sortBy(table, column, direction) {
  const headings = [...table.tHead.rows[0].cells], sign = direction === "ascending" ? 1 : -1;
  headings.forEach((th, i) => i === column ? th.setAttribute("aria-sort", direction) : th.removeAttribute("aria-sort"));
  const collator = new Intl.Collator("en", { numeric: true });
  const keyed = [...table.tBodies[0].rows].map(row => ({ row, text: row.cells[column].textContent, v: numberIn(row.cells[column]) }));
  keyed.sort((a, b) => (a.v == null) - (b.v == null) || sign * (a.v == null ? collator.compare(a.text, b.text) : a.v - b.v));
  table.tBodies[0].append(...keyed.map(k => k.row));
}

// makeSortable also aligns to the right each column that holds numbers.
function makeSortable(table) {
  [...table.tHead.rows[0].cells].forEach((th, column) => {
    const cells = [...table.tBodies[0].rows].map(row => row.cells[column]);
    if (column > 0 && cells.some(cell => numberIn(cell) != null || cell.textContent === "-")) {
      for (const cell of [th, ...cells]) cell.classList.add("number");
    }
    const onclick = () => sortBy(table, column, th.getAttribute("aria-sort") === "ascending" ? "descending" : "ascending");
    th.replaceChildren(html("button", { onclick }, ...th.childNodes));
  });
  return table;
}

const headings = names => html("tr", {}, ...names.map(name => html("th", { scope: "col" }, name)));

function runCell(run, shown, least) {
  if (run.verdict !== "solved") return html("td", { class: "bad", title: run.message ?? "" }, run.verdict);
  if (shown === "rate") return html("td", {}, run.rate?.class ?? "-");
  return html("td", { class: shown !== "objective" && run[shown] === least ? "best" : "" }, digits(run[shown], 7));
}

function problemRow(problem, shown, traced) {
  const runs = visible().map(s => problem.runs[s]);
  const least = Math.min(...runs.filter(r => r.verdict === "solved").map(r => r[shown] ?? Infinity));
  return html("tr", {},
    html("td", {}, html("button", { class: "link", onclick: () => showDetail(problem) }, problem.name)),
    html("td", {}, problem.vars ?? "-"), html("td", {}, problem.rows ?? "-"),
    ...(traced ? [html("td", {}, sparkline(problem))] : []), ...runs.map(run => runCell(run, shown, least)));
}

function drawProblems() {
  const table = byId("problem-table"), part = byId("filter").value.toLowerCase();
  const sorted = table.querySelector("[aria-sort]"), traced = data.problems.some(p => p.runs.some(r => r.rate));
  const problems = data.problems.filter(p => p.name.toLowerCase().includes(part) &&
    (!byId("unsolved").checked || visible().some(s => p.runs[s].verdict !== "solved")));
  const names = ["problem", "variables", "rows", ...(traced ? ["log error"] : []), ...visible().map(s => data.solvers[s].name)];
  table.tHead.replaceChildren(headings(names));
  table.tBodies[0].replaceChildren(...problems.map(p => problemRow(p, byId("shown").value, traced)));
  makeSortable(table);
  if (sorted && names.includes(sorted.textContent)) sortBy(table, names.indexOf(sorted.textContent), sorted.getAttribute("aria-sort"));
  byId("listed").textContent = `${problems.length} of ${data.problems.length}`;
}

const detailColumns = {
  "objective": r => digits(r.objective, 8), "KKT error": r => digits(r.error, 2),
  "iterations": r => r.iterations, "evaluations": r => r.evaluations, "seconds": r => r.time,
  "rate": r => r.rate?.class, "order": r => r.rate?.order?.toFixed(2),
  "LICQ": r => r.rate?.licq || null, "strict compl.": r => r.rate?.strict_complementarity || null, "(29)": r => r.rate?.second_order || null,
  "last margin in (30)": r => digits(r.rate?.margins?.at(-1), 2), "ρ = 1 from": r => r.rate?.unit_step_from || null,
  "r settles": r => r.rate?.r_settles || null, "α settles": r => r.rate?.alpha_settles || null,
};

function showDetail(problem) {
  const rows = visible().map(s => {
    const run = problem.runs[s];
    return html("tr", highlighting(s), html("td", {}, swatch(s), data.solvers[s].name),
      html("td", { class: run.verdict === "solved" ? "" : "bad" }, run.verdict),
      ...Object.values(detailColumns).map(cell => html("td", {}, cell(run) ?? "-")));
  });
  const table = html("table", {}, html("thead", {}, headings(["solver", "verdict", ...Object.keys(detailColumns)])), html("tbody", {}, ...rows));
  byId("detail-name").textContent = problem.name;
  byId("detail-body").replaceChildren(
    html("div", { class: "plots" },
      logChart("Error, above rounding", logSeries(problem, errorsOf)),
      logChart("Ratio of successive errors", logSeries(problem, r => [r.error_iterations?.slice(1), r.ratios])),
      logChart("Theorem 1.1's measure, last steps", logSeries(problem, r => [r.step_iterations, r.measures]))),
    html("div", { class: "scroll" }, makeSortable(table)),
    ...visible().filter(s => problem.runs[s].message).map(s => html("p", { class: "note" }, `${data.solvers[s].name}: ${problem.runs[s].message}`)));
  byId("detail").showModal();
}

function draw() {
  byId("profile-plots").replaceChildren(...data.profiles.map(profileChart));
  drawProblems();
}

function legendButton({ name }, s) {
  const onclick = event => {
    if (!hidden.delete(s)) hidden.add(s);
    event.currentTarget.setAttribute("aria-pressed", !hidden.has(s));
    draw();
  };
  return html("button", { "aria-pressed": true, onclick, ...highlighting(s) }, swatch(s), name);
}

byId("legend").append(...data.solvers.map(legendButton));
for (const id of ["shown", "filter", "unsolved"]) byId(id).addEventListener("input", drawProblems);
byId("detail").addEventListener("close", () => highlight(null));
document.querySelectorAll("table.plain").forEach(makeSortable);
draw();
