/* The report's data, what the reader has chosen, and labels for numbers.
 * Names from the profile reach the document only as text nodes and attribute values. */

const byId = id => document.getElementById(id);
const report = JSON.parse(byId("data").textContent);

const runName = report.only_phase ? `Phase ${report.only_phase}` : "Whole run";

const state = {
  scope: report.run, // the whole run, a phase, a thread or a process; null if nothing was recorded
  lines: report.chosen_lines,
  logRatio: false,
  blameKind: "function",
  allRows: false,
  flamePath: [], // the keys of the frames down to the zoomed one
  sourceName: -1, // the file that the reader chose, if any
  sourceLine: 0,
};

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/* A heading that starts with "#" is that of a column of numbers. */
function fillTable(table, headings, rows) {
  const cells = headings.map(text => text.startsWith("#")
    ? html("th", {scope: "col", class: "number"}, text.slice(1))
    : html("th", {scope: "col"}, text));
  table.replaceChildren(html("thead", {}, html("tr", {}, ...cells)), html("tbody", {}, ...rows));
}

const numberCell = text => html("td", {class: "number"}, text);

/* Buttons of which at most one is pressed. They are made once, so that they keep the focus. */
function addChoices(container, key, choices) {
  for (const [value, label] of choices) {
    const button = html("button", {type: "button", click: () => choose({[key]: value})}, label);
    button.isChosen = () => state[key] === value;
    container.append(button);
  }
}

function showChoices() {
  for (const button of document.querySelectorAll(".choices button"))
    button.setAttribute("aria-pressed", button.isChosen());
}

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const threeDigits = number => String(Number(number.toPrecision(3)));

function scaledLabel(number, step, units) {
  let unit = 0;
  for (; unit < units.length - 1 && number >= 999.5; unit++) number /= step;
  return threeDigits(number) + units[unit];
}

const countLabel = count => scaledLabel(Math.round(count), 1000, ["", " k", " M", " G", " T", " P"]);

function sizeLabel(lines) {
  const units = report.counts_keys
    ? ["", " Ki", " Mi", " Gi", " Ti", " Pi"].map(prefix => `${prefix} keys`)
    : [" B", " KiB", " MiB", " GiB", " TiB", " PiB"];
  return scaledLabel(lines * report.line_bytes, 1024, units);
}

const sizeTick = lines => scaledLabel(lines * report.line_bytes, 1024, ["", "K", "M", "G", "T", "P"]);
const sizeUnit = report.counts_keys ? "keys" : "bytes";

function percentLabel(ratio) {
  const percent = 100 * ratio;
  const decimals = percent === 0 || percent >= 99.95 ? 0 : percent >= 10 ? 1 : percent >= 0.1 ? 2 : 4;
  return `${percent.toFixed(decimals)}%`;
}

const percentTick = ratio => `${threeDigits(100 * ratio)}%`;

/* The unit that suits the length of the run, with its seconds. */
const [timeUnit, timeStep] =
  [["days", 86400], ["hours", 3600], ["minutes", 60]].find(([, step]) => report.duration_s >= 4 * step) ??
  ["seconds", 1];
const spanLabel = span => `${timeLabel(span.start_s).replace(" s", "")} to ${timeLabel(span.end_s)}`;

function timeLabel(seconds) {
  if (timeStep === 1) return `${seconds.toFixed(2)} s`;
  const clock = new Date(1000 * seconds).toISOString().slice(11, 19);
  return seconds < 86400 ? clock : `${Math.floor(seconds / 86400)} d ${clock}`;
}

const classColor = phase => `var(--class-${phase.class_index % 8})`;
const isPhase = scope => "number" in scope;
const scopeName = scope =>
  scope === report.run ? runName : isPhase(scope) ? `Phase ${scope.number}` : taskName(scope);
const scopeSuffix = () => state.scope === report.run ? ""
  : `${isPhase(state.scope) ? " during" : ", for"} ${scopeName(state.scope).toLowerCase()}`;
const accessNoun = report.of_instructions ? "instruction fetches" : "accesses";

/* Rows that rise in `column`, read linearly between them and flat outside them. */
function rowAt(rows, column, value) {
  const next = rows.findIndex(row => row[column] >= value);
  if (next <= 0) return rows.at(next);
  const [left, right] = [rows[next - 1], rows[next]];
  const part = (value - left[column]) / (right[column] - left[column]);
  return left.map((start, at) => start + part * (right[at] - start));
}

function pointAt(scope, lines) {
  const [, ratio, low, high, bound] = rowAt(scope.curve, 0, lines);
  return {lines, ratio, low, high, isBound: bound > 0.5};
}

function bandLabel(point) {
  const [low, high] = [percentLabel(point.low), percentLabel(point.high)];
  return low === high ? "" : `${low} to ${high}${point.isBound ? ", extrapolated" : ""}`;
}

function powersOfTwo(least, most) {
  const powers = [];
  for (let power = 2 ** Math.ceil(Math.log2(least)); power <= most; power *= 2) powers.push(power);
  return powers;
}

/* What the slider stops at: four sizes per doubling, and the machine's caches. */
const sizeStops = [...new Set([
  ...powersOfTwo(report.least_lines, report.most_lines)
    .flatMap(power => [1, 1.25, 1.5, 1.75].map(part => Math.floor(part * power))),
  ...report.caches.map(cache => cache.lines),
].filter(lines => lines <= report.most_lines).concat(report.chosen_lines))].sort((a, b) => a - b);

function nearestStop(lines) {
  const distance = stop => Math.abs(Math.log(stop / lines));
  return sizeStops.reduce((best, stop) => distance(stop) < distance(best) ? stop : best);
}
