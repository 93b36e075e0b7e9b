"use strict";
// Names reach the page only as text nodes, never as markup.
const data = JSON.parse(document.getElementById("data").textContent);
const hidden = new Set();
const byId = id => document.getElementById(id);
const legends = document.querySelectorAll(".legend");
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

function stroke(s, points, width = 1.5) {
  const { colour, dashes, name } = data.solvers[s];
  const d = points.map(([x, y], k) => `${k ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");
  return svg("path", { d, stroke: colour, "stroke-width": width, "stroke-dasharray": dashes.map(v => 1.4 * v).join(" "), "data-solver": s },
    svg("title", {}, name));
}

function marker(s, [x, y], size = 3.4) {
  const { colour, marker, filled } = data.solvers[s];
  const points = marker.map(([a, b]) => `${(x + size * a).toFixed(1)},${(y - size * b).toFixed(1)}`).join(" ");
  return svg("polygon", { points, stroke: colour, fill: colour, class: filled ? "" : "open", "data-solver": s });
}

const swatch = s => svg("svg", { width: 36, height: 12, class: "swatch", "aria-hidden": true }, stroke(s, [[0, 6], [36, 6]]), marker(s, [18, 6]));

const fileLinks = (stem, types) =>
  html("span", { class: "files" }, ...Object.entries(types).map(([type, name]) => html("a", { href: `${stem}.${type}` }, name)));

function highlight(s) {
  for (const mark of document.querySelectorAll("figure [data-solver]")) {
    mark.classList.toggle("dim", s != null && +mark.dataset.solver !== s);
  }
}
const highlighting = s => ({ onmouseenter: () => highlight(s), onmouseleave: () => highlight(null) });

// raised sets what follows a ^ as an exponent.
function raised(label) {
  const [base, exponent] = label.split("^");
  return exponent ? [base, svg("tspan", { dy: -5, "font-size": 9 }, exponent.replace("-", "−"))] : [base];
}

// chart draws the shown solvers' series of {solver, points, marks}, on axes of {min, max, ticks, title}.
function chart({ file, title, x, y, series, remark }) {
  const [width, height, left, right, top, bottom] = [480, 320, y.title ? 66 : 50, 16, 10, 42];
  const scale = ({ min, max }, from, to) => v => from + (to - from) * (v - min) / (max - min);
  const px = scale(x, left, width - right), py = scale(y, height - bottom, top);
  const plot = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title });
  for (const { Value: v, Label: label } of x.ticks) {
    plot.append(svg("line", { class: "grid", x1: px(v), x2: px(v), y1: top, y2: height - bottom }),
      svg("text", { x: px(v), y: height - bottom + 16, "text-anchor": "middle" }, label));
  }
  for (const { Value: v, Label: label } of y.ticks) {
    plot.append(svg("line", { class: "grid", x1: left, x2: width - right, y1: py(v), y2: py(v) }),
      svg("text", { x: left - 6, y: py(v) + 4, "text-anchor": "end" }, ...raised(label)));
  }
  plot.append(svg("text", { x: (left + width - right) / 2, y: height - 6, "text-anchor": "middle" }, x.title),
    svg("text", { transform: `translate(12 ${(top + height - bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, y.title ?? ""));
  const shown = (series ?? []).filter(s => !hidden.has(s.solver)), place = ([a, b]) => [px(a), py(b)];
  for (const { solver, points, marks } of shown) {
    plot.append(stroke(solver, (points ?? []).map(place)), ...(marks ?? []).map(mark => marker(solver, place(mark), 3)));
  }
  const notes = shown.filter(s => s.note).map(s => ` ${data.solvers[s.solver].name}: ${s.note}.`);
  return html("figure", {}, html("figcaption", {}, title, file ? fileLinks(encodeURIComponent(file), { svg: "SVG", pdf: "PDF" }) : ""),
    plot, html("p", { class: "note" }, remark ?? "", ...notes));
}

// axisOver has round whole numbers as its ticks, about `most` at the most, and encloses the values.
function axisOver(values, most, label, title) {
  const lo = Math.min(...values), hi = Math.max(lo + 1, ...values), raw = Math.max(1, (hi - lo) / most);
  const decade = 10 ** Math.floor(Math.log10(raw)), step = [1, 2, 5, 10].map(k => k * decade).find(s => s >= raw);
  const ticks = [Math.floor(lo / step) * step];
  while (ticks.at(-1) < hi) ticks.push(ticks.at(-1) + step);
  return { min: ticks[0], max: ticks.at(-1), ticks: ticks.map(v => ({ Value: v, Label: label(v) })), title };
}

// logSeries takes from each shown run the [iterations, values] that pick gives, as logarithms.
function logSeries(problem, pick) {
  return visible().filter(s => problem.runs[s].rate).map(solver => {
    const [iterations, values] = pick(problem.runs[solver].rate);
    const points = (values ?? []).map((v, k) => [iterations[k], Math.log10(v)]).filter(p => Number.isFinite(p[1]));
    return { solver, points, marks: points };
  }).filter(s => s.points.length);
}
const errorsOf = r => [r.error_iterations, r.errors];

function logChart(title, series) {
  const points = series.flatMap(s => s.points);
  if (!points.length) return "";
  const x = axisOver(points.map(p => p[0]), 7, String, "iteration"), y = axisOver(points.map(p => p[1]), 8, v => `10^${v}`);
  return chart({ title, x, y, series });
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
  byId("problem-files").replaceChildren(fileLinks(`tables/problems-${byId("shown").value}`, { csv: "CSV", tex: "LaTeX" }));
  byId("listed").textContent = `${problems.length} of ${data.problems.length}`;
}

const detailColumns = {
  "objective": r => digits(r.objective, 8), "KKT error": r => digits(r.error, 2),
  "iterations": r => r.iterations, "evaluations": r => r.evaluations, "factorisations": r => r.factorisations, "seconds": r => r.time,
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
  byId("profile-plots").replaceChildren(...data.profiles.map(chart));
  byId("error-plots")?.replaceChildren(...data.errors.map(chart));
  drawProblems();
}

function legendButton({ name }, s) {
  const onclick = () => {
    if (!hidden.delete(s)) hidden.add(s);
    for (const legend of legends) legend.children[s].setAttribute("aria-pressed", !hidden.has(s));
    draw();
  };
  return html("button", { "aria-pressed": true, onclick, ...highlighting(s) }, swatch(s), name);
}

for (const legend of legends) legend.append(...data.solvers.map(legendButton));
for (const id of ["shown", "filter", "unsolved"]) byId(id).addEventListener("input", drawProblems);
byId("detail").addEventListener("close", () => highlight(null));
document.querySelectorAll("table.plain").forEach(makeSortable);
draw();
