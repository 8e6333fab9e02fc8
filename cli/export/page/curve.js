/* The miss-ratio curve of the chosen phase, over that of the whole run. */

function shownPoints(scope) {
  const {least_lines: least, most_lines: most} = report;
  const sizes = [...scope.curve.map(([lines]) => lines), ...sizeStops];
  return sizes.filter(lines => lines >= least && lines <= most).sort((a, b) => a - b)
    .map(lines => pointAt(scope, lines));
}

/* The scale, its ticks and their labels. The floor of a logarithmic one also holds all below it. */
function ratioAxis(chart, points) {
  const ratios = points.map(point => point.ratio).filter(ratio => ratio > 0);
  const peak = Math.max(1e-6, ...ratios, ...points.map(point => Math.min(point.high, 1.5 * point.ratio)));
  if (state.logRatio) {
    const most = 10 ** Math.ceil(Math.log10(peak));
    const least = clamp(10 ** Math.floor(Math.log10(Math.min(...ratios) / 2)), most / 1e5, most / 10);
    return [logScale(least, most, chart.bottom, chart.top), decadeTicks(least, most, 7),
            ratio => `${ratio < 2 * least ? "≤" : ""}${percentTick(ratio)}`];
  }
  const ticks = roundTicks(peak, 6);
  return [makeScale(0, ticks.at(-1), chart.bottom, chart.top), ticks, percentTick];
}

function drawCurve() {
  const points = shownPoints(state.scope);
  const whole = state.scope === report.run ? [] : shownPoints(report.run);
  const chart = new Chart(byId("curve"), "Miss ratio by cache size. A table of it follows below.");
  const x = logScale(report.least_lines, report.most_lines, chart.left, chart.right);
  const [y, ticks, tickLabel] = ratioAxis(chart, [...points, ...whole]);
  const trace = (list, key) => pointList(list.map(point => [x(point.lines), y(point[key])]));

  chart.yAxis(y, ticks, tickLabel);
  chart.xAxis(x, sizeTicks(report.least_lines, report.most_lines, chart.width / 46), sizeTick,
              `cache size in ${sizeUnit}`);
  for (const cache of report.caches) {
    chart.vertical(x(cache.lines), "cache");
    chart.text(x(cache.lines), chart.top - 6, "middle", cache.name, "cache-name");
  }

  const firstBound = points.findIndex(point => point.isBound);
  const measured = firstBound < 0 ? points : points.slice(0, firstBound + 1);
  const bound = firstBound < 0 ? [] : points.slice(firstBound);
  chart.add("polygon", {class: "band",
                        points: `${trace(points, "high")} ${trace([...points].reverse(), "low")}`});
  chart.add("polyline", {class: "line whole", points: trace(whole, "ratio")});
  chart.add("polyline", {class: "line", points: trace(measured, "ratio")});
  chart.add("polyline", {class: "line bound", points: trace(bound, "ratio")});
  chart.vertical(x(state.lines), "cursor");
  chart.add("circle", {class: "dot", r: 5, cx: x(state.lines),
                       cy: y(pointAt(state.scope, state.lines).ratio)});

  chart.follow(left => {
    const point = pointAt(state.scope, nearestStop(x.invert(left)));
    return [`${percentLabel(point.ratio)} miss in ${sizeLabel(point.lines)}`, bandLabel(point)];
  }, left => choose({lines: nearestStop(x.invert(left))}), {drags: true});

  byId("curve-legend").replaceChildren(...[
    legendKey("line", scopeName(state.scope)),
    whole.length && legendKey("whole", runName),
    points.some(bandLabel) && legendKey("band", "Uncertainty"),
    bound.length && legendKey("bound", "Extrapolated: trust only the band"),
  ].filter(Boolean));
}

function drawPointTable() {
  const rows = powersOfTwo(report.least_lines, report.most_lines).map(lines => {
    const point = pointAt(state.scope, lines);
    return html("tr", {}, numberCell(sizeLabel(lines)), numberCell(percentLabel(point.ratio)),
                numberCell(countLabel(point.ratio * state.scope.accesses)),
                html("td", {class: "muted"}, bandLabel(point)));
  });
  fillTable(byId("points"), ["#Cache size", "#Miss ratio", "#Misses", "Uncertainty"], rows);
}
