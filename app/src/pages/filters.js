// `data.filters` has, for each track, the means and the deviations of each state: forward, backward and
// fused, and then the deviation that independent fusion would claim.

/** The middle nine tenths, widened: a filter's first estimates would squeeze the rest flat. */
function usualRange(values) {
  const sorted = values.filter(Number.isFinite).sort((a, b) => a - b);
  const [low, high] = [0.05, 0.95].map(share => sorted[Math.round(share * (sorted.length - 1))] ?? 0);
  return [Math.max(sorted[0] ?? 0, 1.5 * low - 0.5 * high), Math.min(sorted.at(-1) ?? 1, 1.5 * high - 0.5 * low)];
}

function drawFilters() {
  const track = Math.max(Number(byId("track")?.value ?? 0), 0);
  const {times, states, xTitle} = data.filters[track];
  const {means, deviations} = states[Number(byId("state").value)];
  const looks = [{colour: "#18875a"}, {colour: "#8a4bc0"}, {colour: "#1662c4"}, {colour: "#d1342a", dash: [4, 4]}];
  const origin = i => (byId("relative").checked ? means[2][i] : 0);
  const lines = means.map((values, j) => ({...looks[j], y: values.map((value, i) => (value === null ? null : value - origin(i)))}));
  const [low, high] = [-1.96, 1.96].map(side => lines[2].y.map((value, i) => (value === null ? null : value + side * deviations[2][i])));
  const yRange = extent([...lines.flatMap(line => usualRange(line.y)), ...low, ...high]);
  chart(byId("filter-means"), {x: times, xTitle, lines, bands: [{low, high, colour: "#cfe1f8"}], yRange});
  chart(byId("filter-deviations"), {x: times, xTitle, logarithmic: true, lines: deviations.map((y, j) => ({...looks[j], y}))});

  const [least] = extent(deviations[3].map((claimed, i) => (claimed === null ? NaN : claimed / deviations[2][i])));
  const verdict = least > 0.995 || deviations[3].every(claimed => claimed === null)
    ? "Here the filters' errors are all but independent, so taking them as such would claim the same."
    : `Taking the filters' errors as independent would claim as little as ${short(100 * least, 2)}% of the true deviation.`;
  byId("filter-facts").textContent = `${data.filters.length > 1 ? `Track ${data.tracks[track].name}. ` : ""}` +
    `Forward has the measurements up to each time, and backward those after it. ${verdict}`;
}

data.filters[0].states.forEach(({name}, i) => { element(byId("state"), "option", name).value = i; });
for (const event of ["change", "click", "resize"]) addEventListener(event, drawFilters);
drawFilters();
