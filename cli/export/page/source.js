/* Source text, with each line's share of the misses at the chosen size. */
/* global byId, choose, fillTable, html, missReader, percentLabel, report, scopeSuffix, sizeLabel, state */
/* exported drawSource, setUpSource, sourceButton */

const shareLabel = share => !share ? "" : share < 0.001 ? "<0.1%" : percentLabel(share);
const baseName = path => path.slice(path.lastIndexOf("/") + 1);

/* Every file of the page, with the lines of it that miss; the file that misses most is first. */
function annotatedFiles() {
  const read = missReader(state.scope, state.lines);
  const total = read(state.scope.total) || 1;
  const files = new Map(report.sources.map(source =>
    [source.name, {source, path: report.names[source.name], lines: new Map(), own: 0, called: 0}]));
  for (const [name, number, own, called] of state.scope.source_lines) {
    const file = files.get(name);
    const line = {number, own: read(own) / total, called: read(called) / total};
    if (line.own + line.called > 0) file.lines.set(number, line);
    file.own += line.own;
    file.called = Math.max(file.called, line.called);
  }
  return [...files.values()].sort((a, b) => b.own - a.own || b.called - a.called);
}

function sourceRow(number, text, line = {own: 0, called: 0}) {
  const row = html("tr", {id: `line-${number}`, class: number === state.sourceLine ? "chosen" : ""},
    html("td", {class: "number own"}, shareLabel(line.own)),
    html("td", {class: "number called"}, shareLabel(line.called)),
    html("td", {class: "number muted"}, number),
    html("td", {class: "code"}, text));
  row.style.setProperty("--heat", `${45 * Math.sqrt(line.own)}%`);
  return row;
}

/* A line that misses is listed even without its text. */
function sourceRows(file) {
  const texts = new Map(file.source.text);
  const numbers = [...new Set([...texts.keys(), ...file.lines.keys()])].sort((a, b) => a - b);
  const gap = () => html("tr", {class: "gap"}, html("td", {colspan: 4}, "⋯"));
  return numbers.flatMap((number, at) => [
    ...at && texts.size && numbers[at - 1] + 1 < number ? [gap()] : [],
    sourceRow(number, texts.get(number) || "", file.lines.get(number))]);
}

function scrollToLine(number) {
  const [pane, row] = [byId("source").parentNode, byId(`line-${number}`)];
  if (row) pane.scrollTop = row.offsetTop - pane.clientHeight / 2;
}

/* Shows a line, if the page has its file; otherwise gives the label alone. */
function sourceButton(label, path, number) {
  const source = report.sources.find(({name}) => report.names[name] === path);
  if (!source) return label;
  return html("button", {type: "button", class: "link", click: () => {
    choose({sourceName: source.name, sourceLine: number});
    byId("source-card").scrollIntoView({block: "nearest"});
    byId("source").parentNode.focus({preventScroll: true});
    scrollToLine(number);
  }}, label);
}

let shownSource = "";

function drawSource() {
  const files = annotatedFiles();
  const file = files.find(({source}) => source.name === state.sourceName) || files[0];
  const hottest = [...file.lines.values()].sort((a, b) => b.own - a.own || b.called - a.called);
  byId("source-title").textContent = `Source lines that miss in ${sizeLabel(state.lines)}${scopeSuffix()}`;
  byId("source-file").replaceChildren(...files.map(each =>
    html("option", {value: each.source.name, title: each.path}, `${baseName(each.path)} (${percentLabel(each.own)})`)));
  byId("source-file").value = file.source.name;
  byId("source-hot").replaceChildren(html("span", {class: "place"}, file.path),
    ...hottest.slice(0, 6).filter(line => line.own >= 0.001).map(line =>
      sourceButton(`line ${line.number}: ${shareLabel(line.own)}`, file.path, line.number)));
  byId("source-doubt").hidden = !file.source.doubt;
  byId("source-doubt").textContent = file.source.doubt;
  fillTable(byId("source"), ["#Misses", "#In calls", "#Line", "Source"], sourceRows(file));
  /* The reader's place is kept until another line is the one that misses most. */
  const shown = `${file.source.name}:${hottest.length ? hottest[0].number : 0}`;
  if (shown !== shownSource && hottest.length) scrollToLine(hottest[0].number);
  shownSource = shown;
}

function setUpSource() {
  byId("source-card").hidden = !report.sources.length;
  byId("source-file").addEventListener("change", event =>
    choose({sourceName: Number(event.target.value), sourceLine: 0}));
}
