/* Puts the page together, and redraws it when the reader chooses something. */

function figure(term, value, detail) {
  return html("div", {}, html("dt", {}, term), html("dd", {class: "value"}, value),
              html("dd", {class: "detail"}, detail));
}

function halvingFigure(point) {
  const title = "To halve the misses";
  if (!point.ratio) return figure(title, "–", "nothing misses at this size");
  const lines = sizeStops.find(stop =>
    stop > state.lines && pointAt(state.scope, stop).ratio <= point.ratio / 2);
  if (!lines) return figure(title, "–", `no cache up to ${sizeLabel(report.most_lines)} does`);
  const there = pointAt(state.scope, lines);
  return figure(title, sizeLabel(lines), there.isBound
    ? "extrapolated, not measured" : `a cache this large misses ${percentLabel(there.ratio)}`);
}

function drawFigures() {
  const {scope} = state;
  const point = pointAt(scope, state.lines);
  const misses = point.ratio * scope.accesses;
  byId("figures").replaceChildren(
    figure(`Miss ratio at ${sizeLabel(state.lines)}`, percentLabel(point.ratio),
           bandLabel(point) || "fully associative LRU"),
    figure("Misses", countLabel(misses), `of ${countLabel(scope.accesses)} ${accessNoun}`),
    halvingFigure(point));
  if (scope.data_lines)
    byId("figures").append(figure(report.of_instructions ? "Code in use" : "Data in use", sizeLabel(scope.data_lines),
                                  report.samples ? "or more: the most in one sample" : "the most seen at once"));
}

const isShown = id => !byId(`${id}-card`).hidden;

function draw() {
  if (!report.run) return;
  byId("size").value = sizeStops.indexOf(state.lines);
  byId("size").setAttribute("aria-valuetext", sizeLabel(state.lines));
  byId("size-label").textContent = sizeLabel(state.lines);
  byId("phase").selectedIndex = report.phases.indexOf(state.scope) + 1;
  showChoices();
  drawTasks();
  drawFigures();
  drawCurve();
  drawPointTable();
  const parts = {timeline: drawTimeline, blame: drawBlame, source: drawSource, flame: drawFlame,
                 phases: drawPhases, footprint: drawFootprint, intervals: drawIntervals};
  for (const [id, drawPart] of Object.entries(parts))
    if (isShown(id)) drawPart();
}

function choose(changes) {
  Object.assign(state, changes);
  draw();
}

function setTheme(isDark) {
  document.documentElement.dataset.theme = isDark ? "dark" : "light";
  byId("theme").textContent = isDark ? "Light theme" : "Dark theme";
  draw();
}

function subtitle() {
  const facts = new Map(report.facts);
  return [
    report.of_instructions && accessNoun,
    report.only_phase && `phase ${report.only_phase} of ${report.phase_count}`,
    report.duration_s && timeLabel(report.duration_s),
    report.phases.length &&
      `${report.phase_count} phases in ${report.class_count} class${report.class_count > 1 ? "es" : ""}`,
    facts.has("source") && `source: ${facts.get("source")}`,
    report.samples && `${countLabel(report.samples)} samples`,
    report.line_bytes > 1 && `${report.line_bytes}-byte lines`,
    report.run && `${report.model} model`,
    report.view === "shared" && "one cache for all threads",
  ].filter(Boolean).join(" · ");
}

function setUpText() {
  document.title = `${report.title} · mrcprof`;
  byId("title").textContent = report.title;
  byId("subtitle").textContent = subtitle();
  byId("notices").append(
    ...report.warnings.map(text => html("p", {class: "notice warning"}, html("b", {}, "Warning: "), text)),
    ...report.notes.map(text => html("p", {class: "notice"}, text)));
  for (const [key, value] of report.facts)
    byId("facts").append(html("dt", {}, key), html("dd", {}, value));
  byId("footer").textContent = "Miss ratios are misses per access in a fully associative LRU cache, " +
    `first uses included. Written by mrcprof ${report.version}.`;
}

function setUpControls() {
  byId("size").max = sizeStops.length - 1;
  byId("size").addEventListener("input", event => choose({lines: sizeStops[event.target.value]}));
  addChoices(byId("caches"), "lines",
             report.caches.map(cache => [cache.lines, `${cache.name} ${sizeLabel(cache.lines)}`]));
  byId("caches").title = `Caches of the machine that wrote ${report.caches_recorded ? "the profile" : "this page"}`;
  /* On a linear scale, a ratio far below the curve's start would look like zero. */
  const [start, chosen] = [report.least_lines, state.lines].map(lines => pointAt(report.run, lines).ratio);
  state.logRatio = chosen > 0 && chosen < start / 10;
  addChoices(byId("curve-scale"), "logRatio", [[false, "Linear"], [true, "Log"]]);
}

/* Cards without data go, and a card left alone in its row takes all of it. */
function setUpCards() {
  byId("timeline-card").hidden = !report.timeline;
  byId("footprint-card").hidden = !report.run.footprint.length;
  byId("intervals-card").hidden = !report.run.intervals.shares.length;
  for (const [card, neighbour] of [["curve", "timeline"], ["footprint", "intervals"], ["intervals", "footprint"]])
    byId(`${card}-card`).classList.toggle("wide", !isShown(neighbour));
}

setUpText();
if (report.run) {
  setUpControls();
  setUpCards();
  setUpPhases();
  setUpTasks();
  setUpFindings();
  setUpBlame();
  setUpSource();
  setUpFlame();
} else {
  byId("controls").hidden = document.querySelector("main").hidden = true;
}

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
prefersDark.addEventListener("change", () => setTheme(prefersDark.matches));
byId("theme").addEventListener("click", () => setTheme(document.documentElement.dataset.theme !== "dark"));
setTheme(prefersDark.matches);
new ResizeObserver(draw).observe(byId("curve"));
