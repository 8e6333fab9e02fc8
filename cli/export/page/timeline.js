/* The heat map of time against cache size, under a strip of the phases. */

const HEAT_COLORS = {
  light: [[253, 248, 238], [253, 212, 140], [246, 140, 76], [206, 58, 62], [112, 20, 82]],
  dark: [[22, 20, 44], [84, 30, 112], [176, 54, 106], [244, 124, 70], [252, 232, 160]],
};

const heatColors = () => HEAT_COLORS[document.documentElement.dataset.theme];

/* Colour follows the square root, so that low ratios stay distinct beside the peak. */
function heatColor(ratio, peak) {
  const colors = heatColors();
  const place = Math.sqrt(clamp(ratio / peak, 0, 1)) * (colors.length - 1);
  const below = Math.min(Math.floor(place), colors.length - 2);
  return colors[below].map((start, at) => start + (place - below) * (colors[below + 1][at] - start));
}

/* One pixel a cell; the browser stretches it over the plot. */
function heatCanvas(chart, peak) {
  const {columns, rows} = report.timeline;
  const canvas = html("canvas", {width: columns.length, height: rows});
  const image = new ImageData(columns.length, rows);
  columns.forEach((column, at) => column?.ratios.forEach((ratio, row) =>
    image.data.set([...heatColor(ratio, peak), 255], 4 * ((rows - 1 - row) * columns.length + at))));
  canvas.getContext("2d").putImageData(image, 0, 0);
  Object.assign(canvas.style, {left: `${chart.left}px`, top: `${chart.top}px`, imageRendering: "pixelated",
                               width: `${chart.width}px`, height: `${chart.height}px`});
  return canvas;
}

function hatchBounds(chart) {
  const {columns, rows} = report.timeline;
  const width = chart.width / columns.length;
  const cells = columns.map((column, at) => !column ? "" :
    `M${chart.left + at * width},${chart.top}h${width}v${chart.height * (1 - column.measured / rows)}h${-width}z`);
  chart.add("pattern", {id: "hatch", width: 6, height: 6, patternUnits: "userSpaceOnUse",
                        patternTransform: "rotate(45)"},
            svg("line", {x1: 3, x2: 3, y1: 0, y2: 6, class: "hatch"}));
  chart.add("path", {d: cells.join(""), fill: "url(#hatch)"});
}

function drawPhaseStrip(chart, x) {
  for (const phase of report.phases) {
    const [left, width] = [x(phase.start_s), x(phase.end_s) - x(phase.start_s)];
    const isOther = isPhase(state.scope) && state.scope !== phase;
    const label = [`${phase.number} · ${phase.marker || phase.class}`, `${phase.number}`]
      .find(text => 7 * text.length + 4 < width) ?? "";
    chart.add("g", {class: isOther ? "phase other" : "phase"},
              svg("rect", {x: left, y: 2, width: Math.max(width - 1, 1), height: 18, rx: 3,
                           fill: classColor(phase)}),
              svg("text", {x: left + width / 2, y: 15, "text-anchor": "middle"}, label));
  }
  if (report.phases.length) chart.text(chart.left - 7, 15, "end", "phase");
  if (!isPhase(state.scope)) return;
  const [from, to] = [x(state.scope.start_s), x(state.scope.end_s)];
  chart.column(chart.left, from, "veil");
  chart.column(to, chart.right, "veil");
  chart.column(from, to, "chosen");
}

const phaseAt = seconds =>
  report.phases.find(phase => seconds >= phase.start_s && seconds <= phase.end_s);

function describeCell(seconds, lines, across, up) {
  const {columns, rows} = report.timeline;
  const column = columns[clamp(Math.floor(across * columns.length), 0, columns.length - 1)];
  const row = clamp(Math.floor(up * rows), 0, rows - 1);
  const phase = phaseAt(seconds);
  return [
    column ? `${percentLabel(column.ratios[row])} miss in about ${sizeLabel(lines)}` : "Nothing was sampled",
    `at ${timeLabel(seconds)}${column && row >= column.measured ? ", extrapolated" : ""}`,
    phase && phaseLabel(phase),
  ];
}

function drawTimeline() {
  const {columns, rows, start_s: start, end_s: end} = report.timeline;
  const chart = new Chart(byId("timeline"), "Heat map of the miss ratio by time and cache size",
                          {top: report.phases.length ? 24 : 8, right: report.caches.length ? 34 : 16});
  const x = makeScale(start, end, chart.left, chart.right);
  const y = logScale(report.least_lines, report.most_lines, chart.bottom, chart.top);
  const peak = Math.max(1e-6, ...columns.map(column => column?.ratios[0] ?? 0));
  const step = roundTicks((end - start) / timeStep, Math.max(chart.width / 50, 2))[1] * timeStep;
  const ticks = [];
  for (let at = Math.ceil(start / step); at * step <= end; at++) ticks.push(at * step);

  byId("timeline-title").textContent = "Miss ratio by time and cache size" +
    ("pid" in state.scope ? ", for all threads" : "");
  chart.container.prepend(heatCanvas(chart, peak));
  hatchBounds(chart);
  chart.xAxis(x, ticks, seconds => Number((seconds / timeStep).toPrecision(6)), `time in ${timeUnit}`);
  chart.yAxis(y, sizeTicks(report.least_lines, report.most_lines, chart.height / 20), sizeTick,
              {grid: false});
  drawPhaseStrip(chart, x);
  for (const cache of report.caches) {
    chart.horizontal(y(cache.lines), "cache");
    chart.text(chart.right + 5, y(cache.lines) + 4, "start", cache.name, "cache-name");
  }
  chart.horizontal(y(state.lines), "halo");
  chart.horizontal(y(state.lines), "cursor");

  chart.follow((left, top) => describeCell(x.invert(left), nearestStop(y.invert(top)),
                                           (left - chart.left) / chart.width,
                                           (chart.bottom - top) / chart.height),
               left => togglePhase(phaseAt(x.invert(left))));

  const ramp = html("span", {class: "ramp"},
                    ...[0, 0.25, 1].map(part => html("span", {}, percentLabel(part * peak))));
  ramp.style.backgroundImage =
    `linear-gradient(to right, ${heatColors().map(color => `rgb(${color})`)})`;
  byId("timeline-legend").replaceChildren(...[
    ramp,
    columns.some(column => column?.measured < rows) && legendKey("hatch", "Extrapolated"),
    report.phases.length && html("span", {}, "Click to choose a phase"),
  ].filter(Boolean));
}
