// `data` is the summary of `twofilter evaluate`.

const colours = {
  "forward": "#18875a", "backward": "#8a4bc0", "two-filter": "#1662c4", "rts": "#9aa5b1",
  "independent-fusion": "#d1342a", "no-destination": "#c2620a", "causal": "#70781a", "imm-filter": "#70781a",
  "imm-smoother": "#b8336a", "fixed-lag": "#0c8599", "robust": "#e0a800",
};
// The backward filter starts from nothing, and would squeeze the other curves flat.
const estimators = data.order.map(name => ({name, colour: colours[name], shown: name !== "backward", ...data.estimators[name]}));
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
    .map(each => ({y: each.by_step[key], colour: each.colour, ...style}));
  const level = value => data.times.map(() => value);
  const band = bounds => (bounds?.[0] ? [{low: level(bounds[0]), high: level(bounds[1]), colour: "#e4edf9"}] : []);
  const around = (key, values) => extent([...lines(key).flatMap(line => line.y), ...values].filter(y => y > 0));
  const common = {x: data.times, xTitle: "time"};
  const [nees, nis] = [data.estimators["two-filter"].anees_bounds, data.estimators.forward.anis_bounds];
  for (const [key] of errors) {
    const least = bounds.map(([, bound]) => ({y: bound.by_step[key], colour: "#1d2733", dash: [1, 3]}));
    chart(byId(key), {...common, logarithmic: true, lines: [...lines(`theoretical_${key}`, {dash: [4, 4], width: 1}), ...lines(key), ...least]});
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
for (const each of estimators) {
  const row = element(byId("table"), "tr");
  const name = element(element(row, "td"), "label");
  Object.assign(element(name, "input"), {type: "checkbox", checked: each.shown, onchange: event => {
    each.shown = event.target.checked;
    draw();
  }});
  Object.assign(element(name, "i"), {className: "key"}).style.background = each.colour;
  name.append(each.name);
  for (const value of [...errors.map(([key]) => each[key]), each.anees]) element(row, "td", short(value ?? NaN, 4));
  element(row, "td", each.coverage === null ? short(NaN) : `${(100 * each.coverage).toFixed(1)}%`);
  element(row, "td", each.failed);
  if (timed) element(row, "td", short(1e6 * each.seconds_per_step));
  if (each.failed) element(byId("failures"), "div", `${each.name} failed first because: ${each.failure}`);
}
for (const [name, bound] of bounds) {
  const row = Object.assign(element(byId("table"), "tr"), {className: "quiet"});
  element(row, "td", `Cramer-Rao bound of a ${name}`);
  for (const [key] of errors) element(row, "td", short(bound[key], 4));
}
onresize = draw;
draw();
