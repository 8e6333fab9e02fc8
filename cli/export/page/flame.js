/* The flame graph: callers above what they call, each as wide as its share of the misses. */
/* global byId, choose, countLabel, html, missReader, percentLabel, pointAt, report, scopeSuffix,
   showTooltip, sizeLabel, state */
/* exported drawFlame, setUpFlame */

const FLAME_ROW_PIXELS = 20;
const NARROWEST_FRAME_PIXELS = 2;
const LONGEST_PLAIN_LABEL = 60;

/* Children are in order of name, so that a frame keeps its place while the slider moves. */
function flameTree(scope) {
  const read = missReader(scope, state.lines);
  const root = {name: "All misses", misses: read(scope.total), children: []};
  const nodes = [];
  for (const [parentIndex, name, isInlined, misses] of scope.flame) {
    const parent = nodes[parentIndex] || root;
    const node = {name: report.names[name], key: 2 * name + isInlined, isInlined, parent,
      misses: read(misses), children: []};
    parent.children.push(node);
    nodes.push(node);
  }
  for (const node of [root, ...nodes]) node.children.sort((a, b) => a.name < b.name ? -1 : 1);
  return root;
}

const pathTo = node => node.parent ? [...pathTo(node.parent), node.key] : [];

/* The frames from the root to the zoomed one, as far as they miss here. */
function zoomedFrames(root) {
  const frames = [root];
  for (const key of state.flamePath) {
    const next = frames[frames.length - 1].children.find(child => child.key === key && child.misses > 0);
    if (!next) break;
    frames.push(next);
  }
  return frames;
}

function frameTint(name) {
  let hash = 0;
  for (const letter of name) hash = (31 * hash + letter.codePointAt(0)) % 9973;
  return 8 + hash % 40;
}

/* A frame shows only the start of its name, and a template's arguments would push out the method. */
function frameLabel(name) {
  if (name.length <= LONGEST_PLAIN_LABEL) return name;
  let [label, depth] = ["", 0];
  for (const letter of name) {
    if (letter === ">" && depth) depth--;
    if (!depth) label += letter === "<" ? "<…" : letter;
    if (letter === "<") depth++;
  }
  return depth ? name : label;
}

function frameButton(node, root, {left, width, depth, isAbove}) {
  const share = node.misses / root.misses;
  const misses = share * pointAt(state.scope, state.lines).ratio * state.scope.accesses;
  const detail = `${percentLabel(share)} of the misses: ${countLabel(misses)}`;
  const filter = byId("flame-filter").value.toLowerCase();
  const button = html("button", {
    type: "button",
    "aria-label": `${node.name}, ${detail}`,
    click: () => {
      choose({flamePath: pathTo(node)});
      byId("flame").querySelector(".zoomed").focus({preventScroll: true});
    },
    pointermove: event => showTooltip(event, [node.name.slice(0, 400), detail, node.isInlined && "inlined"]),
  }, frameLabel(node.name));
  button.classList.toggle("above", isAbove);
  button.classList.toggle("inlined", Boolean(node.isInlined));
  button.classList.toggle("match", Boolean(filter && node.parent) && node.name.toLowerCase().includes(filter));
  Object.assign(button.style, {left: `${100 * left}%`, width: `${100 * width}%`, top: `${depth * FLAME_ROW_PIXELS}px`});
  button.style.setProperty("--hue", frameTint(node.name));
  return button;
}

function placeFrames(root) {
  const above = zoomedFrames(root);
  const zoomed = above.pop();
  const narrowest = NARROWEST_FRAME_PIXELS / byId("flame").clientWidth;
  const places = above.map((node, depth) => ({node, left: 0, width: 1, depth, isAbove: true}));
  const place = (node, start, depth) => {
    const width = node.misses / zoomed.misses;
    if (width >= narrowest) {
      places.push({node, left: start, width, depth, isAbove: false, isZoomed: node === zoomed});
      node.children.reduce((left, child) => left + place(child, left, depth + 1), start);
    }
    return width;
  };
  place(zoomed, 0, above.length);
  return places;
}

/* A match within another adds nothing. */
function matchingMisses(node, filter) {
  if (node.parent && node.name.toLowerCase().includes(filter)) return node.misses;
  return node.children.reduce((sum, child) => sum + matchingMisses(child, filter), 0);
}

function flameNote(root) {
  const filter = byId("flame-filter").value.toLowerCase();
  if (!root.misses) return "No code was seen to miss at this size.";
  if (filter) return `Matching frames hold ${percentLabel(matchingMisses(root, filter) / root.misses)} of the misses.`;
  return "Click a frame to zoom. Inlined functions are in italics. Callers are estimated, and " +
    "code whose callers were not seen stands at the top.";
}

function drawFlame() {
  const root = flameTree(state.scope);
  const places = root.misses ? placeFrames(root) : [];
  byId("flame-title").textContent = `Call stacks that miss in ${sizeLabel(state.lines)}${scopeSuffix()}`;
  byId("flame").style.height = `${FLAME_ROW_PIXELS * Math.max(0, ...places.map(({depth}) => depth + 1))}px`;
  byId("flame").replaceChildren(...places.map(place => {
    const button = frameButton(place.node, root, place);
    button.classList.toggle("zoomed", Boolean(place.isZoomed));
    return button;
  }));
  byId("flame-note").textContent = flameNote(root);
}

function setUpFlame() {
  byId("flame-card").hidden = !report.run.blame.function;
  byId("flame-filter").addEventListener("input", drawFlame);
  byId("flame").addEventListener("pointerleave", () => { byId("tooltip").hidden = true; });
}
