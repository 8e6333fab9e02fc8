/* The list of phases and their table. */

const phaseLabel = phase =>
  `Phase ${phase.number} (${phase.marker || `class ${phase.class}`}), ${spanLabel(phase)}`;

function togglePhase(phase) {
  if (phase) choose({scope: state.scope === phase ? report.run : phase});
}

function phaseRow(phase, peak) {
  const badge = html("span", {class: "class"}, phase.class);
  badge.style.background = classColor(phase);
  const button = html("button", {type: "button", id: `phase-${phase.number}`,
                                 "aria-pressed": state.scope === phase}, `Phase ${phase.number}`);
  return html("tr", {class: state.scope === phase ? "chosen" : "", click: () => togglePhase(phase)},
    html("td", {}, button),
    html("td", {}, badge, phase.marker),
    numberCell(spanLabel(phase)),
    numberCell(percentLabel(phase.time_share)),
    numberCell(percentLabel(phase.accesses / report.run.accesses)),
    numberCell(sizeLabel(phase.data_lines)),
    numberCell(percentLabel(pointAt(phase, state.lines).ratio)),
    textCell("name", rankedRows(phase, "function")[0]?.name ?? ""),
    sparkCell(lines => pointAt(phase, lines).ratio, peak));
}

function drawPhases() {
  const focused = document.activeElement.id;
  const peak = Math.max(...report.phases.map(phase => pointAt(phase, report.least_lines).ratio));
  fillTable(byId("phases"),
    ["Phase", "Class", "#When", "#Time", "#Accesses", report.of_instructions ? "#Code seen" : "#Data seen", `#Miss ratio at ${sizeLabel(state.lines)}`,
     report.run.blame.function ? "Misses most" : "", "Curve"],
    report.phases.map(phase => phaseRow(phase, peak)));
  if (focused.startsWith("phase-")) byId(focused).focus({preventScroll: true});
}

function setUpPhases() {
  const scopes = [report.run, ...report.phases];
  const select = byId("phase");
  byId("phase-control").hidden = byId("phases-card").hidden = !report.phases.length;
  select.append(html("option", {}, runName),
                ...report.phases.map(phase => html("option", {}, phaseLabel(phase))));
  select.addEventListener("change", () => choose({scope: scopes[select.selectedIndex]}));
  byId("phases-note").textContent = "Phases of one class behave alike." +
    (report.phase_count > report.phases.length && report.phases.length
      ? ` These are the ${report.phases.length} longest of ${report.phase_count}; mrcprof report --phase N shows any other.`
      : "");
}
