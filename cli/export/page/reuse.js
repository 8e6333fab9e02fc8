/* The footprint and the histogram of reuse intervals, both marked at the chosen cache size. */

/* A sampled footprint goes on past what was seen, and only the curve says where that ends. */
function measuredWindows() {
  const {curve, footprint} = state.scope;
  const reach = curve.find(([, , , , bound]) => bound)?.[0] ?? Infinity;
  const beyond = footprint.findIndex(([, lines]) => lines >= reach);
  return beyond < 0 ? footprint : footprint.slice(0, beyond + 1);
}

/* The histogram as far as it was measured, and the share of all other accesses. */
function measuredIntervals() {
  const {shares, first} = state.scope.intervals;
  const windows = measuredWindows();
  const isCut = windows.length < state.scope.footprint.length;
  const count = isCut ? Math.ceil(Math.log2(windows.at(-1)[0])) : shares.length;
  return {shares: shares.slice(0, count), isCut,
          rest: shares.slice(count).reduce((sum, share) => sum + share, first)};
}

/* The accesses that it takes to touch as much data as the cache holds; Infinity if none do. */
function fillTime() {
  const windows = measuredWindows();
  if (!windows.length || windows.at(-1)[1] < state.lines) return Infinity;
  return rowAt(windows, 1, state.lines)[0];
}

function drawFootprint() {
  const windows = measuredWindows();
  const chart = new Chart(byId("footprint"), "Data touched by the length of a window", {top: 8});
  const [longest, largest] = (windows.at(-1) ?? [1, 1]).map(most => Math.max(most, 10));
  const top = 2 ** Math.ceil(Math.log2(largest));
  const x = logScale(1, longest, chart.left, chart.right);
  const y = logScale(1, top, chart.bottom, chart.top);
  chart.yAxis(y, sizeTicks(1, top, chart.height / 20), sizeTick);
  chart.xAxis(x, decadeTicks(1, longest, chart.width / 52), countLabel, "window length in accesses");
  const points = [];
  for (let left = chart.left; left <= chart.right && windows.length; left += 2)
    points.push([left, y(rowAt(windows, 0, x.invert(left))[1])]);
  chart.add("polyline", {class: "line", points: pointList(points)});

  const fill = fillTime();
  if (fill < Infinity) {
    chart.add("path", {class: "cursor", fill: "none",
                       d: `M${chart.left},${y(state.lines)}H${x(fill)}V${chart.bottom}`});
    chart.add("circle", {class: "dot", r: 5, cx: x(fill), cy: y(state.lines)});
  }
  chart.follow(left => {
    if (!windows.length) return ["No footprint was stored"];
    const [length, lines] = rowAt(windows, 0, x.invert(left));
    return [`${sizeLabel(lines)} touched`, `in ${countLabel(length)} accesses`];
  });
  byId("footprint-note").textContent = `The ${report.of_instructions ? "code" : "data"} touched in an average window. ` + (fill < Infinity
    ? `It takes ${countLabel(fill)} accesses to fill ${sizeLabel(state.lines)}.`
    : `No measured window fills ${sizeLabel(state.lines)}.`);
}

/* shares[n] is the share of accesses whose interval is at least 2^n and below 2^(n+1). */
function drawIntervals() {
  const {shares, rest, isCut} = measuredIntervals();
  const chart = new Chart(byId("intervals"), "Histogram of reuse intervals", {top: 8});
  const count = Math.max(shares.length, 4);
  const width = chart.width / (count + 3);
  const x = logScale(1, 2 ** count, chart.left, chart.left + count * width);
  const y = logScale(1e-5, 1, chart.bottom, chart.top);
  const bar = (left, share, kind) => chart.add("rect", {
    class: `bar ${kind}`, x: left + 1, width: Math.max(width - 2, 1), rx: 1.5,
    y: y(share), height: chart.bottom - y(share)});
  chart.yAxis(y, decadeTicks(1e-5, 1, 6), percentTick);
  chart.xAxis(x, decadeTicks(1, 2 ** count, count * width / 52), countLabel,
              "accesses between two uses of the same " + (report.of_instructions ? "code" : "data"));

  const fill = fillTime();
  shares.forEach((share, n) => bar(x(2 ** n), share, 2 ** (n + 0.5) > fill ? "missing" : ""));
  bar(chart.right - width, rest, "rest");
  chart.text(chart.right - width / 2, chart.bottom + 17, "middle", isCut ? "longer" : "first");
  if (fill < 2 ** count) chart.vertical(x(fill), "cursor");

  chart.follow(left => {
    const n = Math.max(Math.floor((left - chart.left) / width), 0);
    return n >= count
      ? [`${percentLabel(rest)} of accesses`, "have no earlier use that was seen"]
      : [`${percentLabel(shares[n] ?? 0)} of accesses`,
         `reuse data after ${countLabel(2 ** n)} to ${countLabel(2 ** (n + 1) - 1)} accesses`];
  });
  byId("intervals-note").textContent = "Share of accesses. " + (fill < 2 ** count
    ? `Those right of the line come too late for ${sizeLabel(state.lines)}.`
    : `No measured interval is too long for ${sizeLabel(state.lines)}.`);
}
