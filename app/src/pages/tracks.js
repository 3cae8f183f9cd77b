// A point of a path is [time, a, b, sd a, sd b, va, vb, sd va, sd vb] and a fix [time, a, b, wild],
// where a and b are x and y, or latitude and longitude. If `data.modes` names any, a track has the
// percentage of each at each point. A join is [from, to, earlier piece, later piece, probability].
// With an IMU, a track has [roll, pitch, yaw] and their deviations for each point.

const [blue, pale, red, amber] = ["#1662c4", "#cfe1f8", "#d1342a", "#e8a200"];
const palette = [blue, "#c2620a", "#18875a", "#8a4bc0", "#b8336a", "#0c8599", "#70781a"];
const radians = Math.PI / 180;
const earthRadius = 6371000;
const [lengthUnit, speedUnit] = data.geographic ? [" m", " m/s"] : ["", ""];

const hasJoins = data.tracks.some(track => track.joins.length);

let shown = [];  // the chosen tracks, with their points on the plane
let view = {x: 0, y: 0, scale: [1, 1]};
let timeRange = null;
let timeAt = () => 0;

/** Azimuthal equidistant about a point, so that the date line and the poles are nothing special. */
function projection([, latitude, longitude]) {
  if (data.axes === 1) return ([time, x]) => [time, x];
  if (!data.geographic) return ([, x, y]) => [x, y];
  const [sine, cosine] = [Math.sin(latitude * radians), Math.cos(latitude * radians)];
  return ([, a, b]) => {
    const [s, c, turn] = [Math.sin(a * radians), Math.cos(a * radians), (b - longitude) * radians];
    const [east, north] = [c * Math.sin(turn), cosine * s - sine * c * Math.cos(turn)];
    const chord = Math.hypot(east, north);
    const arc = Math.atan2(chord, sine * s + cosine * c * Math.cos(turn));
    return [east, north].map(part => earthRadius * part * (chord > 0 ? arc / chord : 1));
  };
}

/** For each point of the path, whether the step that leads there lies in a gap that is not bridged. */
function brokenSteps({path, breaks}) {
  let next = 0;
  return path.map(([time], i) => {
    while (i > 0 && next < breaks.length && breaks[next][1] <= path[i - 1][0]) next++;
    return i > 0 && next < breaks.length && breaks[next][0] < time;
  });
}

/** For each join, the first and the last point of the path that span it. */
function joinSpans({path, joins}) {
  let at = 0;
  return joins.map(([from, to]) => {
    while (at + 1 < path.length && path[at + 1][0] <= from) at++;
    const first = at;
    while (at + 1 < path.length && path[at][0] < to) at++;
    return [first, at];
  });
}

function choose() {
  const index = Number(byId("track").value);
  const tracks = index < 0 ? data.tracks : [data.tracks[index]];
  const points = tracks.map(track => (track.path.length ? track.path : track.fixes)).find(list => list.length);
  const project = projection(points ? points[points.length >> 1] : [0, 0, 0]);
  shown = tracks.map(track => ({
    track,
    colour: index < 0 ? palette[data.tracks.indexOf(track) % palette.length] : blue,
    path: track.path.map(project),
    broken: brokenSteps(track),
    joins: joinSpans(track),
    fixes: track.fixes.map(project),
  }));
  timeRange = null;
  describe(tracks);
  fit();
  drawCharts();
}

function describe(tracks) {
  const sum = count => tracks.reduce((total, track) => total + count(track), 0);
  const counted = (count, thing) => `${count.toLocaleString("en")} ${thing}${count === 1 ? "" : "s"}`;
  const [only] = tracks;
  const has = figure => tracks.some(track => track[figure] !== null);
  const distance = value => (data.geographic && value >= 1000 ? `${short(value / 1000, 4)} km` : short(value, 4) + lengthUnit);
  const duration = seconds => (seconds >= 7200 ? `${short(seconds / 3600)} h` : seconds >= 120 ? `${short(seconds / 60)} min` : `${short(seconds)} s`);
  byId("facts").textContent = [
    tracks.length > 1 ? counted(tracks.length, "track") : `Track ${only.name}`,
    counted(sum(track => track.rows), "row"),
    counted(sum(track => track.fixes.filter(fix => fix[3]).length), "outlier"),
    hasJoins && counted(sum(track => track.joins.length), "join"),
    has("length") && `length ${distance(sum(track => track.length))}`,
    has("moving") && `moving ${duration(sum(track => track.moving))}`,
    has("ascent") && `ascent ${Math.round(sum(track => track.ascent))}${lengthUnit}`,
    tracks.length === 1 && only.start && `from ${only.start}`,
    tracks.length === 1 && only.noise !== null && `measurement noise ${only.noise}${lengthUnit}`,
    tracks.length === 1 && only.slow > 0 && `slow error ${only.slow}${lengthUnit}`,
    tracks.length === 1 && only.doubt && `the fit makes no sense: ${only.doubt}`,
    data.stride > 1 && `one point in ${data.stride} is drawn, and every outlier`,
    data.allTracks > data.tracks.length && `the first ${data.tracks.length} of ${data.allTracks} tracks`,
  ].filter(Boolean).join(" \u00b7 ");
}

/** Frames the tracks, not their outliers. */
function fit() {
  const points = shown.flatMap(({track, path, fixes}) => [...path, ...fixes.filter((_, i) => !track.fixes[i][3])]);
  const [[x0, x1], [y0, y1]] = [0, 1].map(axis => extent(points.map(point => point[axis])));
  const {clientWidth, clientHeight} = byId("map");
  const scale = [0.88 * clientWidth / (x1 - x0 || 1), 0.84 * clientHeight / (y1 - y0 || 1)];
  view = {x: (x0 + x1) / 2, y: (y0 + y1) / 2, scale: data.axes === 1 ? scale : scale.map(() => Math.min(...scale))};
  drawMap();
}

function onScreen([x, y]) {
  const {clientWidth, clientHeight} = view.size;
  return [clientWidth / 2 + (x - view.x) * view.scale[0], clientHeight / 2 - (y - view.y) * view.scale[1]];
}

function drawGrid(pen, width, height) {
  const reach = [width / 2 / view.scale[0], height / 2 / view.scale[1]];
  for (const x of ticks(view.x - reach[0], view.x + reach[0], width / 110)) {
    const [at] = onScreen([x, 0]);
    stroke(pen, [[at, 0], [at, height]], "#eef1f4");
    if (!data.geographic) label(pen, short(x, 9), at + 3, height - 9);
  }
  for (const y of ticks(view.y - reach[1], view.y + reach[1], height / 110)) {
    const [, at] = onScreen([0, y]);
    stroke(pen, [[0, at], [width, at]], "#eef1f4");
    if (!data.geographic && at < height - 24) label(pen, short(y, 9), 4, at - 8);
  }
  if (!data.geographic) return;
  const metres = roundStep(110 / view.scale[0]);
  stroke(pen, [[12, height - 12], [12 + metres * view.scale[0], height - 12]], "#5a6775", 2);
  label(pen, metres >= 1000 ? `${short(metres / 1000)} km` : `${short(metres)} m`, 12, height - 24);
}

/** The 95% ellipse of each estimate, and the strip between each and the next. */
function drawUncertainty(pen, {track, path, broken}) {
  const reach = data.axes === 1 ? 1.96 : 2.45;
  const radii = ([, , , a, b]) => (data.axes === 1 ? [0, a] : [a, b]).map((sd, axis) => reach * sd * view.scale[axis]);
  pen.fillStyle = pale;
  path.forEach((place, i) => {
    const [[x, y], [rx, ry]] = [onScreen(place), radii(track.path[i])];
    if (rx + ry < 1.5 || rx + ry > 1e5) return;
    pen.beginPath();
    pen.ellipse(x, y, rx, ry, 0, 0, 2 * Math.PI);
    pen.fill();
    if (i === 0 || broken[i]) return;
    const [[px, py], [qx, qy]] = [onScreen(path[i - 1]), radii(track.path[i - 1])];
    const heading = data.axes === 1 ? 0 : Math.atan2(y - py, x - px);
    const [nx, ny] = [-Math.sin(heading), Math.cos(heading)];
    pen.beginPath();
    for (const side of [1, -1]) pen.lineTo(x + side * nx * rx, y + side * ny * ry);
    for (const side of [-1, 1]) pen.lineTo(px + side * nx * qx, py + side * ny * qy);
    pen.fill();
  });
}

const modeColour = mode => palette[mode % palette.length];
const likeliest = percents => percents.indexOf(Math.max(...percents));

/** With modes, each stretch has the colour of the likeliest. */
function drawPath(pen, {track, path, broken, colour}) {
  const points = path.map(onScreen);
  if (!data.modes.length) return stroke(pen, points.flatMap((point, i) => (broken[i] ? [[NaN, NaN], point] : [point])), colour, 1.7);
  const modes = track.modes.map(likeliest);
  for (let first = 1, end = 2; first < points.length; end++) {
    if (modes[end] === modes[first]) continue;
    stroke(pen, points.slice(first - 1, end), modeColour(modes[first]), 2.4);
    first = end;
  }
}

function drawJoins(pen, {track, path, joins}, withLabels) {
  joins.forEach(([first, last], i) => {
    const points = path.slice(first, last + 1).map(onScreen);
    if (!points.length) return;
    stroke(pen, points, amber, 6);
    const [, , earlier, later, probability] = track.joins[i];
    const [[x0, y0], [x1, y1]] = [points[0], points.at(-1)];
    if (withLabels && Math.hypot(x1 - x0, y1 - y0) > 20) {
      label(pen, `${earlier} \u2192 ${later}, ${Math.floor(100 * probability)}%`, (x0 + x1) / 2 + 10, (y0 + y1) / 2 - 12);
    }
  });
}

function drawMap() {
  const {pen, width, height} = surface(byId("map"));
  view.size = {clientWidth: width, clientHeight: height};
  drawGrid(pen, width, height);
  for (const each of shown) drawUncertainty(pen, each);
  const dot = shown.length > 1 ? 1.6 : 3;
  pen.fillStyle = "#66717e";
  const outliers = [];
  for (const {track, fixes} of shown) {
    fixes.map(onScreen).forEach(([x, y], i) => {
      track.fixes[i][3] ? outliers.push([x, y]) : pen.fillRect(x - dot / 2, y - dot / 2, dot, dot);
    });
  }
  for (const each of shown) drawJoins(pen, each, shown.length === 1);
  for (const each of shown) drawPath(pen, each);
  let outside = 0;
  for (const [x, y] of outliers) {
    outside += x < 0 || x > width || y < 0 || y > height;
    for (const slant of [4, -4]) stroke(pen, [[x - 4, y - slant], [x + 4, y + slant]], red, 1.8);
  }
  if (outside) label(pen, `${outside} outlier${outside === 1 ? "" : "s"} out of view`, width - 10, 14, "right");
  byId("map").dataset.scale = view.scale[0];
}

const speedOf = point => (point[5] === null || point.length < 6 ? null : Math.hypot(point[5], point[6]));

/** Along the direction of travel. */
function speedDeviation([, , , , , va, vb, a, b]) {
  return Math.hypot(va * a, vb * b) / Math.hypot(va, vb) || Math.max(a, b);
}

function drawCharts() {
  const [start, end] = extent(shown.flatMap(({track}) => track.path.map(point => point[0])));
  const [unit, name] = end - start > 36000 ? [3600, "hours"] : end - start > 1200 ? [60, "minutes"] : [1, "seconds"];
  const clock = {at: time => (time - start) / unit, xTitle: `${name} from the start`};
  drawSpeed(clock);
  drawAttitude(clock);
  byId("mode-chart").hidden = !data.modes.length || shown.length > 1;
  if (byId("mode-chart").hidden) return;
  const [{track}] = shown;
  chart(byId("modes"), {
    x: track.path.map(([time]) => clock.at(time)),
    lines: data.modes.map((_, mode) => ({colour: modeColour(mode), y: track.modes.map(percents => percents[mode])})),
    xTitle: clock.xTitle,
    xRange: timeRange,
    yRange: [0, 100],
  });
}

/** Each angle stays within half a turn of its mean direction, and its line breaks where it goes round. */
function drawAttitude({at, xTitle}) {
  const [{track}] = shown;
  byId("attitude-charts").hidden = shown.length > 1 || !track.attitudes.length;
  if (byId("attitude-charts").hidden) return;
  ["roll", "pitch", "yaw"].forEach((name, axis) => {
    const total = part => track.attitudes.reduce((sum, angles) => sum + part(angles[axis] * radians), 0);
    const centre = total(Math.cos) < -0.7 * track.attitudes.length ? 180 : 0;
    const turned = track.attitudes.map(angles => angles[axis] + (angles[axis] < centre - 180 ? 360 : 0));
    const points = turned.flatMap((y, i) => {
      const point = {x: at(track.path[i][0]), y, reach: 1.96 * track.attitudes[i][axis + 3]};
      return Math.abs(y - turned[i - 1]) > 170 ? [{x: point.x, y: null}, point] : [point];
    });
    const edge = side => points.map(({y, reach}) => (y === null ? null : y + side * reach));
    const typical = points.map(({reach}) => reach ?? 0).sort((a, b) => a - b)[points.length >> 1];
    chart(byId(name), {
      x: points.map(({x}) => x),
      lines: [{colour: blue, width: 1.6, y: points.map(({y}) => y)}],
      bands: [{low: edge(-1), high: edge(1), colour: pale}],
      xTitle,
      xRange: timeRange,
      yRange: extent(turned).map((end, top) => end + (top ? typical : -typical)),
    });
  });
}

function drawSpeed({at, xTitle}) {
  const single = shown.length === 1;
  // Each colour's line takes in its own tracks, with a gap everywhere else.
  const points = shown.flatMap(({track, broken, colour}) => [
    ...track.path.flatMap((point, i) => (broken[i] ? [{point: [NaN]}, {point, colour}] : [{point, colour}])), {point: [NaN]}]);
  const speeds = points.map(({point}) => speedOf(point));
  const edge = side => points.map(({point}, i) => (speeds[i] === null ? null : Math.max(0, speeds[i] + side * 1.96 * speedDeviation(point))));
  byId("speed-title").textContent = `Speed${data.geographic ? " over the ground, m/s" : ""}`;
  timeAt = chart(byId("speed"), {
    x: points.map(({point}) => at(point[0])),
    lines: palette.map(colour => ({colour, width: single ? 1.6 : 0.9, y: speeds.map((speed, i) => (points[i].colour === colour ? speed : null))})),
    bands: single ? [{low: edge(-1), high: edge(1), colour: pale}] : [],
    xTitle,
    xRange: timeRange,
    yRange: [0, extent(speeds)[1] * 1.05],
  });
}

function zoom(factor, [x, y] = [view.size.clientWidth / 2, view.size.clientHeight / 2]) {
  if (view.scale[0] * factor > 1e12 || view.scale[0] * factor < 1e-12) return;
  view.x += (x - view.size.clientWidth / 2) / view.scale[0] * (1 - 1 / factor);
  view.y -= (y - view.size.clientHeight / 2) / view.scale[1] * (1 - 1 / factor);
  view.scale = view.scale.map(scale => scale * factor);
  drawMap();
}

function nearest({offsetX, offsetY}) {
  let best = {distance: 14};
  for (const {track, path} of shown) {
    path.forEach((place, i) => {
      const [x, y] = onScreen(place);
      const distance = Math.hypot(x - offsetX, y - offsetY);
      if (distance < best.distance) best = {distance, track, point: track.path[i]};
    });
  }
  return best;
}

function listen() {
  const map = byId("map");
  let dragged = 0;
  map.onpointerdown = event => {
    dragged = 0;
    map.setPointerCapture(event.pointerId);
  };
  map.onpointermove = event => {
    if (event.buttons) {
      dragged += Math.hypot(event.movementX, event.movementY);
      view.x -= event.movementX / view.scale[0];
      view.y += event.movementY / view.scale[1];
      return drawMap();
    }
    const {track, point} = nearest(event);
    if (!track) return;
    const place = point.slice(1, data.axes === 1 ? 2 : 3).map(value => short(value, 8)).join(", ");
    byId("pointer").textContent = `Track ${track.name} after ${short(point[0] - track.path[0][0], 6)} s: ${place}, ` +
      `deviation ${short(point[3] ?? NaN)}${lengthUnit}, speed ${short(speedOf(point) ?? NaN)}${speedUnit}`;
  };
  map.onclick = event => {
    const {track} = nearest(event);
    if (!track || dragged > 4 || shown.length === 1) return;
    byId("track").value = data.tracks.indexOf(track);
    choose();
  };
  const onWheel = (canvas, act) => canvas.addEventListener("wheel", event => {
    event.preventDefault();
    act(event.deltaY < 0 ? 1.3 : 1 / 1.3, event);
  }, {passive: false});
  onWheel(map, (factor, event) => zoom(factor, [event.offsetX, event.offsetY]));
  onWheel(byId("speed"), (factor, event) => {
    const centre = timeAt(event.offsetX);
    timeRange = [56, event.target.clientWidth - 12].map(pixel => centre + (timeAt(pixel) - centre) / factor);
    drawCharts();
  });
  byId("zoom-in").onclick = () => zoom(2);
  byId("zoom-out").onclick = () => zoom(0.5);
  byId("fit").onclick = byId("track").onchange = choose;
  onresize = () => [drawMap(), drawCharts()];
}

if (data.tracks.length > 1) element(byId("track"), "option", `all ${data.tracks.length}`).value = -1;
data.tracks.forEach((track, i) => { element(byId("track"), "option", track.name).value = i; });
byId("join-key").hidden = !hasJoins;
byId("smoothed-key").hidden = data.modes.length > 0;
data.modes.forEach((name, mode) => {
  const key = element(byId("keys"), "span");
  Object.assign(element(key, "i"), {className: "key"}).style.background = modeColour(mode);
  key.append(name);
});
listen();
choose();
