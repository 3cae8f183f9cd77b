// `data` is the summary of `twofilter evaluate`.

const estimators = data.order.map(look => ({...look, ...data.estimators[look.name]}));
const bounds = Object.entries(data.cramer_rao ?? {});
// Positions and velocities apart, or all states together if their names do not tell.
const groups = ["position", "velocity"].filter(group => `${group}_rmse` in data.estimators.forward);
const errors = groups.length ? groups.map(group => [`${group}_rmse`, `RMS error of ${group}`]) : [["rmse", "RMS error"]];
const timed = estimators.some(each => each.seconds_per_step);

function draw() {
  const onTop = {"two-filter": 1, "imm-smoother": 1};  // others are often the same as these
  const shown = estimators.filter(each => each.shown && each.runs > 0)
    .sort((a, b) => (a.name in onTop) - (b.name in onTop));
  const lines = (key, style = {}) => shown.filter(each => each.by_step[key]?.length)
    .map((each, i, all) => ({y: each.by_step[key], colour: each.colour, marker: each.marker, phase: (i + 0.5) / all.length, ...style}));
  const level = value => data.times.map(() => value);
  const band = bounds => (bounds?.[0] ? [{low: level(bounds[0]), high: level(bounds[1]), colour: "#e4edf9"}] : []);
  const around = (key, values) => extent([...lines(key).flatMap(line => line.y), ...values].filter(y => y > 0));
  const common = {x: data.times, xTitle: "time"};
  const [nees, nis] = [data.estimators["two-filter"].anees_bounds, data.estimators.forward.anis_bounds];
  for (const [key] of errors) {
    const least = bounds.map(([, bound]) => ({y: bound.by_step[key], colour: "#1d2733", dash: [1, 3]}));
    chart(byId(key), {...common, logarithmic: true, lines: [...lines(`theoretical_${key}`, {dash: [4, 4], width: 1, marker: ""}), ...lines(key), ...least]});
  }
  chart(byId("anees"), {...common, logarithmic: true, lines: lines("anees"), bands: band(nees), yRange: around("anees", [0.8, 1.25])});
  chart(byId("coverage"), {...common, lines: [{y: level(0.95), colour: "#5a6775", dash: [4, 4], width: 1}, ...lines("coverage")]});
  chart(byId("anis"), {...common, logarithmic: true, lines: lines("anis"), bands: band(nis), yRange: around("anis", [0.8, 1.25])});
}

byId("facts").textContent = `${data.runs.toLocaleString("en")} runs of ${data.steps} steps from seed ${data.seed}; ` +
  `errors in ${data.states.join(", ")}. A NEES of 1 is consistent, and more is overconfident. ${data.remarks.join(" ")}`;
for (const [key, title] of errors) {
  const cell = byId("charts").insertBefore(document.createElement("div"), byId("consistency"));
  element(element(cell, "h2", `${title} `), "span", `(dashed: as reported${bounds.length ? "; dotted: bounds" : ""})`).className = "quiet";
  element(cell, "canvas").id = key;
}
const heading = element(byId("table"), "tr");
for (const title of ["estimator", ...errors.map(([, title]) => title), "NEES", "coverage", "failed"]) element(heading, "th", title);
if (timed) element(heading, "th", "\u00b5s per step");
const [main] = errors[0];
for (const title of [`95% interval${groups.length ? ` of ${groups[0]}` : ""}`, `less ${data.against}`]) element(heading, "th", title);
for (const each of estimators) {
  const row = element(byId("table"), "tr");
  const name = element(element(row, "td"), "label");
  Object.assign(element(name, "input"), {type: "checkbox", checked: each.shown, onchange: event => {
    each.shown = event.target.checked;
    draw();
  }});
  const key = surface(Object.assign(element(name, "canvas"), {className: "key marked"}));
  stroke(key.pen, [[0, 7], [28, 7]], each.colour, 1.6);
  mark(key.pen, [14, 7], each.marker, each.colour);
  name.append(each.name);
  for (const value of [...errors.map(([key]) => each[key]), each.anees]) element(row, "td", short(value ?? NaN, 4));
  element(row, "td", each.coverage === null ? short(NaN) : `${(100 * each.coverage).toFixed(1)}%`);
  element(row, "td", each.failed);
  if (timed) element(row, "td", short(1e6 * each.seconds_per_step));
  const [own, more] = [each, each.differences[data.against]].map(figures => [figures[`${main}_low`] ?? NaN, figures[`${main}_high`] ?? NaN]);
  element(row, "td", Number.isFinite(own[0]) ? own.map(end => short(end, 4)).join(" to ") : short(NaN));
  element(row, "td", !Number.isFinite(more[0]) || each.name === data.against ? short(NaN) : [...new Set(more)].map(end => short(end)).join(" to "));
  if (each.failed) element(byId("failures"), "div", `${each.name} failed first because: ${each.failure}`);
}
for (const [name, bound] of bounds) {
  const row = Object.assign(element(byId("table"), "tr"), {className: "quiet"});
  element(row, "td", `Cramer-Rao bound of a ${name}`);
  for (const [key] of errors) element(row, "td", short(bound[key], 4));
}
onresize = draw;
draw();
