/* The code and data that miss, in the chosen phase at the chosen size. */

const BLAME_KINDS = {
  function: {button: "Functions", headings: ["Function", "File"]},
  line: {button: "Lines", headings: ["Line", "Function"]},
  object: {button: report.of_instructions ? "Files" : "Data", headings: ["Object", "Kind"]},
  field: {button: "Fields", headings: ["Member", "Place in its struct, or why there is none"]},
  pair: {button: "Use and reuse", headings: ["Last use -> reuse that misses", "Functions"]},
};
const FIRST_ROWS = 8;
const LARGEST_BLAME_POWER = 24;

/* A row's misses[n] holds for 2^n lines. Gives a function that reads a row at any size: in between,
 * its misses fall where the curve does, as in the text report. */
function missReader(scope, lines) {
  const below = clamp(Math.floor(Math.log2(lines)), 0, LARGEST_BLAME_POWER);
  const above = Math.min(below + 1, LARGEST_BLAME_POWER);
  const [top, here, bottom] = [2 ** below, lines, 2 ** above].map(size => pointAt(scope, size).ratio);
  const part = clamp(top > bottom ? (top - here) / (top - bottom) : lines / 2 ** below - 1, 0, 1);
  return misses => (1 - part) * (misses[below] ?? 0) + part * (misses[above] ?? 0);
}

function shareCell(share) {
  const bar = html("span");
  bar.style.width = `${100 * share}%`;
  return html("td", {}, html("div", {class: "share"}, html("b", {}, share < 0.001 ? "<0.1%" : percentLabel(share)),
                             html("span", {class: "track"}, bar)));
}

/* A small curve over the sizes of the large one, whose top is `peak`. */
function sparkCell(valueAt, peak) {
  const [width, height] = [130, 20];
  const x = logScale(report.least_lines, report.most_lines, 0, width);
  const y = makeScale(0, peak || 1, height - 1, 1);
  const points = pointList(powersOfTwo(report.least_lines, report.most_lines)
    .map(lines => [x(lines), y(valueAt(lines))]));
  return html("td", {}, svg("svg", {class: "spark", width, height, "aria-hidden": true},
    svg("path", {d: `M0,${height} ${points} V${height}z`}),
    svg("polyline", {points}),
    svg("line", {x1: x(state.lines), x2: x(state.lines), y1: 0, y2: height})));
}

/* C++ names can fill a screen. The whole of a long one is in the cell's title. */
function textCell(kind, text) {
  if (text.length <= 160) return html("td", {class: kind}, text);
  return html("td", {class: kind, title: text}, `${text.slice(0, 110)} … ${text.slice(-40)}`);
}

function blameNote(rows, matching) {
  if (!rows.length) return "No code was seen to miss at this size.";
  if (!matching.length) return "No row matches.";
  const rest = 1 - rows.reduce((sum, row) => sum + row.share, 0);
  return rest < 0.005 ? "" : `Rows too small to be kept in this page hold ${percentLabel(rest)} of the misses.`;
}

/* The rows that miss at the chosen size, most first. */
function rankedRows(scope, kind) {
  const {total, rows} = scope.blame[kind] ?? {rows: []};
  const read = missReader(scope, state.lines);
  return rows.map(row => ({...row, share: read(row.misses) / read(total)}))
    .filter(row => row.share > 0).sort((a, b) => b.share - a.share);
}

function blameRow(row, ratio) {
  const stored = lines => row.misses[Math.min(Math.round(Math.log2(lines)), LARGEST_BLAME_POWER)] ?? 0;
  return html("tr", {},
    shareCell(row.share),
    numberCell(countLabel(row.share * ratio * state.scope.accesses)),
    row.file ? html("td", {class: "name"}, sourceButton(row.name, row.file, row.line)) : textCell("name", row.name),
    textCell("place", row.place),
    sparkCell(stored, stored(report.least_lines)));
}

function drawBlame() {
  const all = rankedRows(state.scope, state.blameKind);
  const {ratio} = pointAt(state.scope, state.lines);
  const filter = byId("blame-filter").value.toLowerCase();
  const rows = all.filter(row => `${row.name}\n${row.place}`.toLowerCase().includes(filter));
  const shown = state.allRows ? rows : rows.slice(0, FIRST_ROWS);

  byId("blame-title").textContent = `What misses in ${sizeLabel(state.lines)}${scopeSuffix()}`;
  fillTable(byId("blame"),
    ["Share of misses", "#Misses", ...BLAME_KINDS[state.blameKind].headings, "Misses by size"],
    shown.map(row => blameRow(row, ratio)));
  byId("blame-more").hidden = rows.length <= FIRST_ROWS;
  byId("blame-more").textContent = state.allRows ? "Show fewer" : `Show all ${rows.length}`;
  byId("blame-note").textContent = blameNote(all, rows);
}

function setUpBlame() {
  const kinds = Object.keys(BLAME_KINDS).filter(kind => kind in report.run.blame);
  byId("blame-card").hidden = !kinds.length;
  state.blameKind = kinds[0] ?? "function";
  addChoices(byId("blame-kinds"), "blameKind", kinds.map(kind => [kind, BLAME_KINDS[kind].button]));
  byId("blame-filter").addEventListener("input", drawBlame);
  byId("blame-more").addEventListener("click", () => choose({allRows: !state.allRows}));
}
