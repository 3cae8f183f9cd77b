// Drawing on canvases, shared by the pages.

const byId = id => document.getElementById(id);

function element(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

function short(value, digits = 3) {
  return Number.isFinite(value) ? String(Number(value.toPrecision(digits))) : "\u2013";
}

/** The least and the greatest of the numbers that are finite. */
function extent(values) {
  let [least, most] = [Infinity, -Infinity];
  for (const value of values) {
    if (Number.isFinite(value)) [least, most] = [Math.min(least, value), Math.max(most, value)];
  }
  return least <= most ? [least, most] : [0, 1];
}

/** The least of 1, 2 or 5 times a power of ten that is no less than `rough`. */
function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find(multiple => multiple * power >= rough);
}

function ticks(least, most, count) {
  const step = roundStep((most - least) / count);
  const first = Math.ceil(least / step);
  const length = Math.min(Math.floor(most / step) - first + 1, 50);
  return Array.from({length}, (_, i) => (first + i) * step);
}

/** Clears a canvas and sizes it for the screen. */
function surface(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  pen.lineJoin = "round";
  return {pen, width, height};
}

/** A line through the points, broken wherever one is not finite. */
function stroke(pen, points, colour, width = 1, dash = []) {
  pen.beginPath();
  let down = false;
  for (const [x, y] of points) {
    const finite = Number.isFinite(x + y);
    if (finite) down ? pen.lineTo(x, y) : pen.moveTo(x, y);
    down = finite;
  }
  Object.assign(pen, {strokeStyle: colour, lineWidth: width});
  pen.setLineDash(dash);
  pen.stroke();
  pen.setLineDash([]);
}

/** `marker` is an SVG path about the origin. */
function mark(pen, [x, y], marker, colour) {
  pen.save();
  pen.translate(x, y);
  Object.assign(pen, {strokeStyle: colour, lineWidth: 1.4});
  pen.stroke(new Path2D(marker));
  pen.restore();
}

function label(pen, text, x, y, align = "left") {
  Object.assign(pen, {fillStyle: "#5a6775", textAlign: align, textBaseline: "middle"});
  pen.fillText(text, x, y);
}

/**
 * A chart of lines {y, colour, width, dash, marker, phase} and bands {low, high, colour} over `x`,
 * where null is a gap. A line has its markers at its `phase` of the way between those of the others.
 * Returns the function from a pixel across to x.
 */
function chart(canvas, {x, lines, bands = [], xTitle, xRange, yRange, logarithmic = false}) {
  const {pen, width, height} = surface(canvas);
  const [left, right, top, bottom] = [56, width - 12, 8, height - 38];
  const lift = value => (value === null ? NaN : logarithmic ? Math.log10(value) : value);
  let [x0, x1] = xRange ?? extent(x);
  let [y0, y1] = (yRange ?? extent(lines.flatMap(line => line.y.filter(y => Number.isFinite(lift(y)))))).map(lift);
  if (!(x1 > x0)) x1 = x0 + 1;
  if (!Number.isFinite(y0)) y0 = y1 - 1;
  const margin = 0.05 * (y1 - y0) || 0.5;
  [y0, y1] = [y0 === 0 && !logarithmic ? 0 : y0 - margin, y1 + margin];
  const across = value => left + (right - left) * (value - x0) / (x1 - x0);
  const up = value => bottom - (bottom - top) * (lift(value) - y0) / (y1 - y0);

  const multiples = y1 - y0 < 2.5 ? [1, 2, 5] : [1];
  const decades = ticks(Math.floor(y0), Math.ceil(y1), Math.min(6, Math.ceil(y1) - Math.floor(y0)));
  const levels = logarithmic && y1 - y0 > 0.8 ? decades.flatMap(power => multiples.map(m => m * 10 ** power))
    : logarithmic ? ticks(10 ** y0, 10 ** y1, 5) : ticks(y0, y1, 5);
  for (const level of levels.filter(value => up(value) >= top && up(value) <= bottom)) {
    stroke(pen, [[left, up(level)], [right, up(level)]], "#e9edf1");
    label(pen, short(level, 6), left - 6, up(level), "right");
  }
  for (const value of ticks(x0, x1, width / 110)) label(pen, short(value, 8), across(value), bottom + 12, "center");
  label(pen, xTitle, (left + right) / 2, bottom + 29, "center");

  pen.beginPath();
  pen.rect(left, top, right - left, bottom - top);
  pen.clip();
  const points = values => values.map((value, i) => [across(x[i]), up(value)]);
  for (const {low, high, colour} of bands) {
    pen.beginPath();
    const [lows, highs] = [points(low), points(high)];
    for (let first = 0, end = 0; first < x.length; first = ++end) {
      while (end < x.length && Number.isFinite(lows[end][0] + lows[end][1] + highs[end][1])) end++;
      if (end > first) pen.moveTo(...lows[first]);
      for (const point of [...lows.slice(first, end), ...highs.slice(first, end).reverse()]) pen.lineTo(...point);
    }
    pen.fillStyle = colour;
    pen.fill();
  }
  for (const line of lines) stroke(pen, points(line.y), line.colour, line.width ?? 1.6, line.dash);
  const stride = 1 + Math.floor(x.length / 5);
  for (const {y, colour, marker, phase} of lines.filter(line => line.marker)) {
    for (const point of points(y).filter((_, i) => i % stride === Math.floor(phase * stride))) {
      if (Number.isFinite(point[1])) mark(pen, point, marker, colour);
    }
  }
  return pixel => x0 + (x1 - x0) * (pixel - left) / (right - left);
}
