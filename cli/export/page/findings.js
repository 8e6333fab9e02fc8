/* The findings of mrcprof advise. They are those of the whole report, at the cache that each names. */
/* global byId, choose, html, report, runName, sizeLabel, sizeStops, sourceButton */
/* exported setUpFindings */

function findingPlace(finding) {
  if (!finding.line) return finding.function || "unknown code";
  const name = finding.file.slice(finding.file.lastIndexOf("/") + 1);
  return sourceButton(`${finding.function} (${name}:${finding.line})`, finding.file, finding.line);
}

function findingSaving(finding) {
  const lines = finding.cache_bytes / report.line_bytes;
  const share = html("b", {}, `${Math.round(100 * finding.saved_share)}%`);
  if (finding.kind === "tlb") return ["saves about ", share, " of the TLB's misses"];
  const size = sizeStops.includes(lines)
    ? html("button", {type: "button", class: "link", click: () => choose({lines})}, sizeLabel(lines))
    : sizeLabel(lines);
  return ["saves about ", share, " of the misses in ", size];
}

function findingItem(finding) {
  const data = `Data: ${finding.is_allocated ? "allocated in " : ""}${finding.object}`;
  return html("li", {},
    html("p", {class: "heading"},
      html("span", {class: "kind"}, finding.kind),
      html("span", {class: "name"}, findingPlace(finding)),
      html("span", {class: "saving"}, ...findingSaving(finding))),
    ...finding.object ? [html("p", {class: "place"}, data)] : [],
    html("p", {class: "evidence"}, finding.evidence),
    html("p", {class: "remedy"}, finding.remedy));
}

function setUpFindings() {
  byId("findings-card").hidden = !report.findings;
  if (!report.findings) return;
  byId("findings-title").textContent = `What to change: ${runName.toLowerCase()}`;
  byId("findings").append(...report.findings.map(findingItem));
  byId("findings-note").hidden = report.findings.length > 0;
}
