// Puts the page together: the front, and the design that is open.
"use strict";

const byId = (id) => document.getElementById(id);
const hasDetails = (design) => Boolean(byId(`packed-design-${design}`));

async function unpack(name) {
  const bytes = Uint8Array.from(atob(byId(`packed-${name}`).textContent), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

let run, notes, rowOf, roles, opened;
const remembered = new Map(); // the last choice in each menu, which the next design keeps

function draw(box, chart, adapt) {
  if (chart.rows) return drawBars(box, chart);
  if (chart.nodes) return drawSankey(box, chart);
  return drawPlot(box, chart, notes.names[chart.x.names], adapt);
}

// Fills a panel from a chart, or from a list of [name, chart or such a list], with a menu for each level.
function showPanel(panel, content, menuNames = [], drawer = draw) {
  const menus = [];
  let chart = content;
  for (const menuName of menuNames) {
    const names = chart.map(([name]) => name), at = Math.max(names.indexOf(remembered.get(menuName)), 0);
    const menu = html("select", { "aria-label": menuName }, names.map((name) => html("option", {}, name)));
    menu.selectedIndex = at;
    menu.onchange = () => {
      remembered.set(menuName, names[menu.selectedIndex]);
      showPanel(panel, content, menuNames, drawer);
      panel.querySelector(`[aria-label="${menuName}"]`).focus({ preventScroll: true });
    };
    if (names.length > 1 || menuName === "Period") menus.push(menu);
    chart = chart[at][1];
  }
  panel.style.minHeight = `${panel.offsetHeight}px`; // so that the page does not jump meanwhile
  clear(panel);
  const title = chart.unit ? `${chart.title} [${chart.unit}]` : chart.title;
  panel.append(html("div", { class: "heading" }, html("h3", {}, title), html("div", { class: "menus" }, menus)), html("p", { class: "note" }, chart.note));
  return Promise.resolve(drawer(panel, chart)).then(() => (panel.style.minHeight = ""));
}

function describe(design) {
  const row = rowOf.get(design), line = (item) => literal(`${item.name}: ${figure(item.values[row])} ${item.unit}`);
  const objectives = run.indicators.filter((item, at) => item.objective || at === 0);
  return [`<b>Design ${design}</b>`, ...objectives.map(line), " ", ...run.units.filter((unit) => unit.values[row]).map(line)].join("<br>");
}

let frontChart;

function ring() {
  for (const series of frontChart.series) {
    const at = series.designs.indexOf(opened);
    if (at >= 0) return { x: [series.x[at]], y: [series.y[at]] };
  }
  return { x: [], y: [] };
}

async function drawFront(box, chart) {
  frontChart = chart;
  const plot = await draw(box, chart, (traces, layout) => {
    chart.series.forEach(({ designs }, at) => {
      if (!designs.length) return void (traces[at].hoverinfo = "skip");
      Object.assign(traces[at], { customdata: designs, hovertext: designs.map(describe), hoverinfo: "text" });
      Object.assign(traces[at].marker, { size: designs.map((design) => (hasDetails(design) ? 10 : 5)), opacity: 1 });
      traces[at].marker.line.width = designs.map((design) => (hasDetails(design) ? 0.8 : 0));
    });
    const marker = { symbol: "circle-open", size: 20, color: INK, line: { width: 2.5 } };
    traces.push({ ...ring(), mode: "markers", marker, hoverinfo: "skip", showlegend: false });
    Object.assign(layout, { height: box.clientWidth < 760 ? 760 : 540, hoverlabel: { bgcolor: "#fff", align: "left", font: { color: INK } } });
    layout.legend.itemsizing = "constant";
  });
  plot.on("plotly_click", ({ points }) => points[0].customdata && openDesign(points[0].customdata, true));
}

function equipmentPanel(row, details) {
  const units = run.units.map((unit, at) => {
    if (!unit.values[row]) return null;
    const use = details && `${figure(details.hours[at], 1)} ${unit.store ? "cycles" : "h"}`;
    return html("tr", {},
      html("td", {}, html("i", { class: "swatch", style: `background: ${unit.colour}` }), unit.name),
      html("td", { class: "figure" }, `${figure(unit.values[row])} ${unit.unit}`),
      details && html("td", { class: "figure" }, use));
  });
  const headers = ["Unit", "Size", details && "A year, at full load"].filter(Boolean);
  const settings = run.settings.map((item) => `${item.name}: ${figure(item.values[row])} ${item.unit}`.trim());
  if (run.strategies) settings.push(`Dispatch: ${run.strategies[row]}`);
  return html("div", { class: "panel", id: "equipment" }, html("h3", {}, "Equipment"),
    html("table", {}, html("tr", {}, headers.map((name, at) => html("th", { class: at ? "figure" : "" }, name))), units),
    settings.map((text) => html("p", { class: "note" }, text)));
}

function indicatorsPanel(design, row) {
  const year = new Map(notes.wholeYear).get(design), compared = Array.isArray(year);
  const cell = (text) => html("td", { class: "figure" }, text);
  const change = (before, after) => (before && after !== null ? `${(100 * (after - before) / Math.abs(before)).toFixed(1).replace("-", "−")} %` : "");
  const line = (item) => {
    const value = item.values[row], whole = year?.[run.indicators.indexOf(item)];
    return html("tr", { class: item.objective ? "objective" : "", title: item.meaning },
      html("td", {}, item.name), cell(figure(value, 4)), compared && [cell(figure(whole, 4)), cell(change(value, whole))],
      html("td", { class: "unit" }, item.unit));
  };
  const head = () => compared && html("tr", {}, ["", "Typical days", "Whole series", "Change", ""].map((name) => html("th", { class: "figure" }, name)));
  const table = (items) => html("div", { class: "scroll" }, html("table", {}, head(), items.map(line)));
  const main = run.indicators.filter((item) => item.objective || item.main);
  const untried = `These figures are from typical days. For the whole series: run.full_year(${design}), or write_report(run, full_year=True).`;
  return html("div", { class: "panel", id: "indicators" }, html("h3", {}, "Indicators"),
    typeof year === "string" && html("p", { class: "warning" }, `Over the whole series: ${year}`),
    run.typicalDays && !year && html("p", { class: "note" }, untried),
    table(main),
    html("details", {}, html("summary", {}, "More indicators"), table(run.indicators.filter((item) => !main.includes(item)))));
}

function nearestDetailed(row) {
  const scaled = run.indicators.filter((item) => item.objective).map(({ values }) => {
    const span = values.reduce((a, b) => Math.max(a, b)) - values.reduce((a, b) => Math.min(a, b));
    return values.map((value) => (value - values[row]) / (span || 1));
  });
  const distance = (design) => Math.hypot(...scaled.map((values) => values[rowOf.get(design)]));
  return run.designs.filter(hasDetails).sort((a, b) => distance(a) - distance(b))[0];
}

function withoutDetails(design, row) {
  const nearest = nearestDetailed(row);
  const reason = new Map(notes.failures).get(design) ??
    `To keep this file small and quick to write, it has no charts of this design. From Python, run.result(${design}) gives them.`;
  return html("p", { class: "warning wide" }, reason, " ",
    nearest && html("button", { class: "link", "data-design": nearest }, `Open the nearest that has: design ${nearest}`));
}

async function openDesign(design, scroll) {
  opened = design;
  const details = hasDetails(design) ? await unpack(`design-${design}`) : null;
  if (opened !== design) return;
  const row = rowOf.get(design), body = byId("design-body"), front = byId("front").querySelector(".plot");
  const role = roles.get(design)?.join(", ") ?? (row < run.onFront ? "" : "off the front");
  byId("design-title").textContent = `Design ${design}${role ? `: ${role.toLowerCase()}` : ""}`;
  byId("design-choice").value = design;
  const { x, y } = ring();
  Plotly.restyle(front, { x: [x], y: [y] }, front.data.length - 1);
  clear(body);
  fill(body, {}, [!details && withoutDetails(design, row), equipmentPanel(row, details), indicatorsPanel(design, row)]);
  if (details) {
    const panels = [
      ["costs", "", details.costs],
      ["impacts", "", details.impacts],
      ["dispatch", "wide", details.operation, ["Balance", "View of the dispatch"]],
      ["levels", "wide", details.levels, ["Steps"]],
      ["sankey", "wide", details.sankey],
      ["curves", "", details.curves, ["Period", "Curves"]],
      ["exergy", "", details.exergy],
    ].filter(([, , content]) => content.length !== 0);
    // Where one of a pair of half-width panels is missing, the other takes the row.
    const alone = { costs: !details.impacts.length, exergy: !details.curves.length };
    const boxes = panels.map(([id, width]) => body.appendChild(html("div", { class: `panel ${alone[id] ? "wide" : width}`, id })));
    const showAll = (box, charts) => charts.map((chart) => showPanel(box.appendChild(html("div", { class: "part" })), chart));
    await Promise.all(panels.flatMap(([, , content, menus], at) => (menus ? showPanel(boxes[at], content, menus) : showAll(boxes[at], [content].flat()))));
  }
  body.dataset.shown = design;
  if (scroll) byId("design").scrollIntoView({ behavior: "smooth" });
}

async function start() {
  [run, notes] = await Promise.all([unpack("overview"), unpack("notes")]);
  rowOf = new Map(run.designs.map((design, row) => [design, row]));
  roles = new Map(run.roles);
  const choice = byId("design-choice");
  for (const design of new Set([...roles.keys(), ...[...run.designs].sort((a, b) => a - b)])) {
    const remark = roles.get(design)?.join(", ") ?? (hasDetails(design) ? "" : "no charts");
    choice.append(html("option", { value: design }, remark ? `${design} (${remark.toLowerCase()})` : `${design}`));
  }
  choice.onchange = () => openDesign(Number(choice.value), false);
  document.addEventListener("click", ({ target }) => target.dataset?.design && openDesign(Number(target.dataset.design), true));
  await showPanel(byId("front"), run.front.map((chart) => [chart.title, chart]), ["Axes"], drawFront);
  await showPanel(byId("convergence"), run.convergence, [], (box, chart) => draw(box, chart, (_, layout) => (layout.height = 280)));
  await openDesign(run.roles[0][0], false);
}

start();
