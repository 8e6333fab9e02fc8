/* Scales, axes and tooltips, shared by the charts. */

function makeScale(least, most, from, to, warp = value => value, unwarp = warp) {
  const [start, span] = [warp(least), warp(most) - warp(least)];
  const scale = value => from + (to - from) * (warp(clamp(value, least, most)) - start) / span;
  scale.invert = pixel => unwarp(start + span * clamp((pixel - from) / (to - from), 0, 1));
  return scale;
}

const logScale = (least, most, from, to) => makeScale(least, most, from, to, Math.log2, x => 2 ** x);

/* Round values from 0 to the first at or above `most`, about `count` of them. */
function roundTicks(most, count) {
  const decade = 10 ** Math.floor(Math.log10(most / count));
  const step = decade * [1, 2, 5, 10].find(factor => factor * decade * count >= most * 0.999);
  return Array.from({length: Math.ceil(most / step - 1e-9) + 1}, (_, at) => at * step);
}

/* At most `count` powers of ten. */
function decadeTicks(least, most, count) {
  const [first, last] = [Math.ceil(Math.log10(least) - 1e-9), Math.floor(Math.log10(most) + 1e-9)];
  const stride = Math.ceil((last - first + 1) / Math.max(count, 2));
  const ticks = [];
  for (let power = first; power <= last; power += stride) ticks.push(10 ** power);
  return ticks;
}

/* At most `count` sizes in lines, spaced so that they fall on 1K, 1M and 1G where they can. */
function sizeTicks(least, most, count) {
  const powers = powersOfTwo(least, most);
  const stride = [1, 2, 5].find(step => powers.length / step <= count) ?? 10;
  return powers.filter(lines => Math.round(Math.log2(lines * report.line_bytes)) % stride === 0);
}

const pointList = points => points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");
const legendKey = (kind, text) => html("span", {}, html("span", {class: `key ${kind}`}), text);

function showTooltip(event, lines) {
  const tooltip = byId("tooltip");
  tooltip.textContent = lines.filter(Boolean).join("\n");
  tooltip.hidden = false;
  const fitsRight = event.clientX + tooltip.offsetWidth + 28 < innerWidth;
  tooltip.style.left = `${Math.max(0, event.clientX + (fitsRight ? 14 : -14 - tooltip.offsetWidth))}px`;
  tooltip.style.top = `${Math.min(event.clientY + 14, innerHeight - tooltip.offsetHeight)}px`;
}

/* An empty drawing that fills `container`, with room for axes. */
class Chart {
  constructor(container, description, {top = 20, right = 16} = {}) {
    const {clientWidth: width, clientHeight: height} = container;
    Object.assign(this, {container, top, left: 58, right: width - right, bottom: height - 38});
    this.width = this.right - this.left;
    this.height = this.bottom - this.top;
    this.root = svg("svg", {width, height, role: "img", "aria-label": description});
    container.replaceChildren(this.root);
  }

  add(tag, attributes, ...children) {
    return this.root.appendChild(svg(tag, attributes, ...children));
  }

  text(x, y, anchor, text, kind = "") {
    this.add("text", {x, y, "text-anchor": anchor, class: kind}, text);
  }

  vertical(x, kind) {
    this.add("line", {x1: x, x2: x, y1: this.top, y2: this.bottom, class: kind});
  }

  horizontal(y, kind) {
    this.add("line", {x1: this.left, x2: this.right, y1: y, y2: y, class: kind});
  }

  /* A rectangle of the plot's full height. */
  column(from, to, kind) {
    this.add("rect", {x: from, y: this.top, width: to - from, height: this.height, class: kind});
  }

  xAxis(scale, ticks, label, title) {
    for (const tick of ticks) {
      const x = scale(tick);
      this.add("line", {x1: x, x2: x, y1: this.bottom, y2: this.bottom + 4, class: "axis"});
      this.text(x, this.bottom + 17, "middle", label(tick));
    }
    this.horizontal(this.bottom, "axis");
    this.text(this.left + this.width / 2, this.bottom + 34, "middle", title);
  }

  yAxis(scale, ticks, label, {grid = true} = {}) {
    for (const tick of ticks) {
      if (grid) this.horizontal(scale(tick), "grid");
      this.text(this.left - 7, scale(tick) + 4, "end", label(tick));
    }
  }

  /* `describe` gives the tooltip's lines for a place, and `press` acts on it. The handlers sit on
   * the container, which outlives a redraw in the middle of a drag. */
  follow(describe, press, {drags = false} = {}) {
    const place = event => {
      const box = this.container.getBoundingClientRect();
      return [event.clientX - box.left, event.clientY - box.top];
    };
    this.column(this.left, this.right, "surface");
    this.container.onpointerdown = event => event.button === 0 && press?.(...place(event));
    this.container.onpointerleave = () => { byId("tooltip").hidden = true; };
    this.container.onpointermove = event => {
      if (drags && event.buttons === 1) press(...place(event));
      showTooltip(event, describe(...place(event)));
    };
  }
}
