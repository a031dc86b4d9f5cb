// The map: the plan's sites, their reach and their clients, on the surface of surface.js.

const MOST_STANDBY = 100;
const MOST_NUMBERED = 40;

function reach(name, chosen, colour, opacity) {
  const steps = chosen.length > 500 ? 24 : 60;
  const ring = (site) => range(steps + 1).map((step) => surface.away(sites.at[site], data.radius, (2 * PI * step) / steps));
  const [x, y] = joined(data.circles ? chosen.map(ring) : []);
  return {
    name, x, y, mode: "lines", fill: "toself", fillcolor: colour + opacity, hoverinfo: "skip",
    line: { color: `${colour}55`, width: 0.8, simplify: false },
  };
}

function spokes({ journeys, colour }) {
  const [x, y] = joined(journeys.map((j) => [clientXY[j.client], siteXY[j.site]]));
  return { x, y, mode: "lines", hoverinfo: "skip", line: { color: colour, width: 0.8 }, opacity: data.roads ? 0.3 : 0.75 };
}

function siteDots(name, chosen, marker, more = () => "") {
  const texts = chosen.map((site) => `<b>${plain(sites.name[site])}</b><br>${name}${more(site)}`);
  return dots(name, ...columns(chosen.map((site) => siteXY[site])), texts, marker);
}

// Each square carries its row's number in the table of sites, so that a printed map can be read.
function openDots(name, stage, color, size, line, numbered, more) {
  const chosen = sitesAt(stage), trace = siteDots(name, chosen, { symbol: "square", color, size, line }, more);
  const text = chosen.map((site) => String(sites.listed.indexOf(site) + 1));
  return numbered ? { ...trace, mode: "markers+text", text, textfont: { color: "#fff", size: 10, weight: 700 } } : trace;
}

function showScale() {
  const { range: [low, high] } = byId("map").layout.xaxis, width = byId("map").clientWidth;
  const rough = (high - low) / 6, power = 10 ** Math.floor(Math.log10(rough));
  const length = power * [5, 2, 1].find((step) => step * power <= rough * 1.0001);
  const text = Object.assign(document.createElement("span"), { textContent: `${brief(length)} ${surface.unit}` });
  byId("scale").style.width = `${(width * length) / (high - low)}px`;
  byId("scale").replaceChildren(text);
}

let relabel;

// Zooming in makes room for more names.
function followZoom() {
  const { xaxis: { range: x }, yaxis: { range: y }, width, height } = byId("map").layout;
  const found = relabel({ x, y, width, height, perPixel: (x[1] - x[0]) / width }), count = byId("map").data.length;
  const changes = Object.fromEntries(["x", "y", "text"].map((key) => [key, found.map((trace) => trace[key])]));
  Plotly.restyle("map", changes, found.map((_, at) => count - found.length + at));
  showScale();
}

function drawView(view, showUnused) {
  const box = frame(), [existing, now] = [sitesAt("existing"), sitesAt("now")];
  const room = (count) => Math.sqrt((box.width * box.height) / max(1, count));
  const small = min(data.roads ? 5 : 7, max(2, room(clients.name.length) / 4));
  const large = min(12, max(4, room(existing.length + now.length + view.opened.length) / 8));
  const numbered = sites.listed.length <= MOST_NUMBERED && room(sites.listed.length) > 90;
  const edge = { color: "#fff", width: large > 7 ? 1.2 : 0.5 };
  const standby = [...view.standby].sort((a, b) => sites.chance[b] - sites.chance[a]).slice(0, MOST_STANDBY);
  const likeliest = standby.length < view.standby.length ? `the ${MOST_STANDBY} likeliest` : "larger is likelier";
  const within = `Within ${brief(data.radius)} ${data.unit}`;
  const down = new Set(view.down), open = [...existing, ...now];
  const load = (site) => {
    const [taken, capacity] = view.loads[site] ?? [];
    return taken === undefined ? "" : `<br>Load ${brief(taken)}${capacity === null ? "" : ` of ${brief(capacity)}`}`;
  };
  const limiting = data.limiting === null || view.idle.length ? [] : [clientXY[data.limiting]];
  const traces = [
    ...ground.traces,
    areas(view.footprint.name, view.footprint.rings, COLOUR.hazard, view.footprint.opacity),
    areas("Area of the outages", view.shut, COLOUR.bad, "1a"),
    reach(within, open.filter((site) => !down.has(site)), COLOUR.now, "14"),
    reach(undefined, view.opened, COLOUR.later, "1c"),
    dots("Client not affected", ...columns(view.idle.map((client) => clientXY[client])), null, { color: COLOUR.faint, size: max(2, 0.6 * small) }),
    siteDots("Unused site", showUnused ? range(sites.name.length).filter(isUnused) : [], { symbol: "square-open", color: COLOUR.soft, size: 0.5 * large }),
    siteDots("Site that is down", view.down.filter((site) => !open.includes(site)), { symbol: "x", color: COLOUR.soft, size: 0.6 * large }),
    ...view.groups.filter((group) => group.served && (view.idle.length || !data.circles || Object.keys(view.loads).length)).map(spokes),
    ...view.groups.map(({ name, journeys, colour }) => dots(
      name, ...columns(journeys.map((j) => clientXY[j.client])), journeys.map(journeyText), { color: colour, size: small },
    )),
    siteDots(`May open later (${likeliest})`, standby, {
      symbol: "diamond-open", color: COLOUR.later, line: { width: large > 7 ? 1.3 : 0.8 },
      // Always wider than a client's dot, which often stands on the same spot.
      size: standby.map((site) => small + 2 + large * Math.sqrt(sites.chance[site])),
    }, (site) => `<br>Chance: ${brief(100 * sites.chance[site])}%`),
    siteDots("Opened in this event", view.opened, { symbol: "diamond", color: COLOUR.later, size: large, line: edge }, load),
    openDots("Already open", "existing", COLOUR.existing, numbered ? 18 : large, edge, numbered, load),
    openDots("Open now", "now", COLOUR.now, numbered ? 18 : large, edge, numbered, load),
    siteDots("Open, but down", open.filter((site) => down.has(site)), { symbol: "x", color: COLOUR.bad, size: numbered ? 20 : large + 2, line: edge }),
    dots("Sets the radius", ...columns(limiting), null, { symbol: "circle-open", color: COLOUR.bad, size: 17, line: { width: 2 } }),
  ].filter((trace) => trace.x.length);
  const fresh = !byId("map").layout;
  relabel = (shown) => labels(shown, [...view.opened, ...sites.listed], numbered ? 18 : large);
  draw("map", [...traces, ...relabel(box)], {
    shapes: ground.shapes,
    height: box.height, margin: { l: 0, r: 0, t: 0, b: 0 }, plot_bgcolor: "#fbfcfd",
    // A finger must scroll the page, so on a phone dragging waits for its button.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "pan",
    uirevision: box.width,
    xaxis: { visible: false, range: box.x },
    yaxis: { visible: false, range: box.y, scaleanchor: "x" },
  }, ["zoomIn2d", "zoomOut2d", "pan2d", "resetScale2d"]);
  if (fresh) byId("map").on("plotly_relayout", followZoom);
  if (fresh) showScale();
  else followZoom();
  return traces;
}
