// The map's surface: plain axes at one scale, so it needs no tiles, and what lies under the plan.

const EARTH_KM = 6371.0088;
const { abs, sin, cos, asin, atan2, hypot, min, max, PI } = Math;
const radians = ([lat, lon]) => [(lat * PI) / 180, (lon * PI) / 180];

// Azimuthal equidistant: within 1,500 km of the centre, lengths are true to 1%.
function sphere() {
  const [lat0, lon0] = radians(data.centre);
  const flatten = (lat, lon) => {
    const east = cos(lat) * sin(lon - lon0);
    const north = cos(lat0) * sin(lat) - sin(lat0) * cos(lat) * cos(lon - lon0);
    const arc = atan2(hypot(east, north), sin(lat0) * sin(lat) + cos(lat0) * cos(lat) * cos(lon - lon0));
    const stretch = (EARTH_KM * arc) / (hypot(east, north) || 1);
    return [stretch * east, stretch * north];
  };
  const away = (point, length, bearing) => {
    const [lat, lon] = radians(point), arc = length / EARTH_KM;
    const there = asin(sin(lat) * cos(arc) + cos(lat) * sin(arc) * cos(bearing));
    return flatten(there, lon + atan2(sin(bearing) * sin(arc) * cos(lat), cos(arc) - sin(lat) * sin(there)));
  };
  return { place: (point) => flatten(...radians(point)), away, unit: "km" };
}

const plane = () => ({
  place: (point) => point,
  away: ([x, y], length, bearing) => [x + length * sin(bearing), y + length * cos(bearing)],
  unit: data.circles ? data.unit : "units of x and y",
});

const surface = data.coordinates === "lat_lon" ? sphere() : plane();
const clientXY = clients.at.map(surface.place), siteXY = sites.at.map(surface.place);
const columns = (points) => [points.map((point) => point[0]), points.map((point) => point[1])];
const GAP = [null, null];

const extent = (() => {
  const used = siteXY.filter((_, site) => !isUnused(site));
  const spans = columns([...clientXY, ...used]).map((values) => (
    [values.reduce((a, b) => min(a, b)), values.reduce((a, b) => max(a, b))]
  ));
  const widest = max(...spans.map(([low, high]) => high - low)) || 1;
  const pad = max(0.04 * widest, data.circles ? min(data.radius, 0.1 * widest) + 0.01 * widest : 0);
  return spans.map(([low, high]) => ({ middle: (low + high) / 2, size: high - low + 2 * pad }));
})();

function frame() {
  const width = byId("map").clientWidth, [across, up] = extent;
  const tallest = document.body.classList.contains("printing") ? 470 : 620;
  const height = Math.round(min(tallest, max(260, (width * up.size) / across.size)));
  const perPixel = max(across.size / width, up.size / height);
  const around = ({ middle }, pixels) => [middle - (perPixel * pixels) / 2, middle + (perPixel * pixels) / 2];
  return { width, height, perPixel, x: around(across, width), y: around(up, height) };
}

const joined = (lines) => columns(lines.flatMap((line) => [...line, GAP]));

function drawn(lines, color, width, fillcolor, name) {
  const [x, y] = joined(lines);
  return { name, x, y, mode: "lines", hoverinfo: "skip", line: { color, width }, ...(fillcolor && { fill: "toself", fillcolor }) };
}

function land({ box: [[left, bottom], [right, top]], step, layers }) {
  const lines = (name) => layers[name].map((line) => (
    range(line.length / 2).map((at) => [left + step * line[2 * at], bottom + step * line[2 * at + 1]])
  ));
  // Land is one path, so that a ring inside another is a hole in it.
  const path = lines("land").map((ring) => `M${ring.join("L")}Z`).join("");
  const below = { layer: "below", line: { color: COLOUR.coast, width: 0.7 } };
  return {
    shapes: [
      { ...below, type: "rect", x0: left, x1: right, y0: bottom, y1: top, fillcolor: COLOUR.sea },
      ...(path ? [{ ...below, type: "path", path, fillcolor: COLOUR.land, fillrule: "evenodd" }] : []),
    ],
    traces: [
      drawn(lines("lakes"), COLOUR.coast, 0.6, COLOUR.sea),
      drawn(lines("states"), COLOUR.state, 0.9),
      drawn(lines("countries"), COLOUR.country, 1.1),
    ],
  };
}

function roads({ at, ends }) {
  const nodes = at.map(surface.place);
  return drawn(range(ends.length / 2).map((road) => [nodes[ends[2 * road]], nodes[ends[2 * road + 1]]]), COLOUR.road, ends.length > 8000 ? 0.7 : 1.6, null, "Road");
}

const ground = data.base ? land(data.base) : { shapes: [], traces: [] };
if (data.roads) ground.traces.push(roads(data.roads));

function areas(name, rings, colour, opacity) {
  const closed = rings.map((ring) => [...ring, ring[0]].map(surface.place));
  return drawn(closed, `${colour}88`, 0.9, opacity && colour + opacity, name);
}
