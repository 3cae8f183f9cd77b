// `data` is the summary of `twofilter evaluate`.

const colours = {
  "forward": "#18875a", "backward": "#8a4bc0", "two-filter": "#1662c4", "rts": "#9aa5b1",
  "independent-fusion": "#d1342a", "no-destination": "#c2620a",
};
const estimators = data.order.map(name => ({name, colour: colours[name], shown: true, ...data.estimators[name]}));

function draw() {
  // The two-filter smoother goes on top, since the textbook one is the same wherever it works.
  const shown = estimators.filter(each => each.shown && each.runs > 0)
    .sort((a, b) => (a.name === "two-filter") - (b.name === "two-filter"));
  const lines = (key, style = {}) => shown.filter(each => each.by_step[key]?.length)
    .map(each => ({y: each.by_step[key], colour: each.colour, ...style}));
  const level = value => data.times.map(() => value);
  const band = bounds => (bounds?.[0] ? [{low: level(bounds[0]), high: level(bounds[1]), colour: "#e4edf9"}] : []);
  const around = (key, values) => extent([...lines(key).flatMap(line => line.y), ...values].filter(y => y > 0));
  const common = {x: data.times, xTitle: "time"};
  const [nees, nis] = [data.estimators["two-filter"].anees_bounds, data.estimators.forward.anis_bounds];
  chart(byId("rmse"), {...common, logarithmic: true, lines: [...lines("theoretical_rmse", {dash: [4, 4], width: 1}), ...lines("rmse")]});
  chart(byId("anees"), {...common, logarithmic: true, lines: lines("anees"), bands: band(nees), yRange: around("anees", [0.8, 1.25])});
  chart(byId("coverage"), {...common, lines: [{y: level(0.95), colour: "#5a6775", dash: [4, 4], width: 1}, ...lines("coverage")]});
  chart(byId("anis"), {...common, logarithmic: true, lines: lines("anis"), bands: band(nis), yRange: around("anis", [0.8, 1.25])});
}

byId("facts").textContent = `${data.runs.toLocaleString("en")} runs of ${data.steps} steps from seed ${data.seed}; ` +
  `errors in ${data.states.join(", ")}. A NEES of 1 is consistent, and more is overconfident.`;
const heading = element(byId("table"), "tr");
for (const title of ["estimator", "RMS error", "in theory", "NEES", "coverage", "failed"]) element(heading, "th", title);
for (const each of estimators) {
  const row = element(byId("table"), "tr");
  const name = element(element(row, "td"), "label");
  Object.assign(element(name, "input"), {type: "checkbox", checked: true, onchange: event => {
    each.shown = event.target.checked;
    draw();
  }});
  Object.assign(element(name, "i"), {className: "key"}).style.background = each.colour;
  name.append(each.name);
  for (const value of [each.rmse, each.theoretical_rmse, each.anees]) element(row, "td", short(value ?? NaN, 4));
  element(row, "td", each.coverage === null ? short(NaN) : `${(100 * each.coverage).toFixed(1)}%`);
  element(row, "td", each.failed);
  if (each.failed) element(byId("failures"), "div", `${each.name} failed first because: ${each.failure}`);
}
onresize = draw;
draw();
