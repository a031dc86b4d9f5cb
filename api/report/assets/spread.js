// The two charts of spread: cost over the scenarios, and distance over the clients.

const bars = (name, color, more) => ({ name, type: "bar", marker: { color, line: { width: 0 } }, hoverinfo: "skip", ...more });

function drawCosts(picked) {
  const { now, expected, budget, widths, names, givenUp, tail, tailCost, bars: later } = data.cost;
  let left = 0;
  const middles = widths.map((width) => (left += width) - width / 2);
  const at = names.indexOf(picked), colours = names.map((name) => (name === picked ? COLOUR.ink : COLOUR.later));
  const level = (name, value, colour, dash) => rule(`${name} ${brief(value)}`, [0, 1], [value, value], colour, dash);
  draw("cost", [
    bars("Now", COLOUR.now, { x: [0.5], y: [now], width: [1] }),
    bars("Later", COLOUR.later, { x: [null], y: [null] }),
    ...(givenUp ? [bars("Given up", COLOUR.faint, { x: [1 - givenUp / 2], y: [later.at(-1)], base: now, width: [givenUp] })] : []),
    bars("", colours, {
      x: middles, y: later.map((cost) => cost || null), base: now, width: widths, showlegend: false, hoverinfo: "text",
      hovertext: names.map((name, bar) => `<b>${plain(name)}</b><br>${brief(now + later[bar])} in all`),
    }),
    level("Average", expected, COLOUR.ink, "dot"),
    ...(tail === undefined ? [] : [rule(`Tail ${brief(tailCost)}`, [1 - (tail || widths.at(-1)), 1], [tailCost, tailCost], COLOUR.bad, "solid")]),
    ...(budget === null ? [] : [level("Budget", budget, COLOUR.soft, "dash")]),
  ], {
    annotations: at < 0 ? [] : [{
      x: middles[at], y: now + later[at], text: "This event", ax: middles[at] < 0.2 ? 36 : -48, ay: -12,
      arrowhead: 0, arrowwidth: 1, arrowcolor: COLOUR.ink, font: { color: COLOUR.ink }, bgcolor: "#ffffffcc",
    }],
    shapes: tail === undefined ? [] : [{
      type: "rect", x0: 1 - (tail || widths.at(-1)), x1: 1, yref: "paper", y0: 0, y1: 1, layer: "below",
      fillcolor: `${COLOUR.bad}22`, line: { width: 0 },
    }],
    ...TOP_LEGEND, barmode: "overlay", margin: { l: 8, r: 20, t: 8, b: 8 },
    xaxis: axis("Events, from the cheapest to the dearest", { range: [0, 1], tickformat: ".0%", showgrid: false }),
    yaxis: axis("Total cost", { rangemode: "tozero" }),
  });
}

function drawOneCost() {
  const { now, later, laterName, expected, budget } = data.cost;
  const parts = [["Opened now", now, COLOUR.now], [laterName, later, COLOUR.later]];
  if (budget !== null) parts.push(["Left of the budget", Math.max(0, +(budget - expected).toFixed(9)), COLOUR.faint]);
  const [x, y, colours] = range(3).map((column) => parts.map((part) => part[column]));
  draw("cost", [bars("", colours, { x, y, text: y.map(brief), textposition: "outside", cliponaxis: false, width: 0.55 })], {
    margin: { l: 8, r: 8, t: 24, b: 8 }, xaxis: axis("", { showgrid: false }), yaxis: axis("Cost", { rangemode: "tozero" }),
  });
}

function drawDistances() {
  const { edges, curves } = data.distance, last = Object.keys(curves).length - 1;
  draw("distance", [
    ...Object.entries(curves).map(([name, y], at) => ({
      name: plain(name), x: edges, y, mode: "lines", hoverinfo: "text",
      hovertext: y.map((share, step) => `${(100 * share).toFixed(1)}% within ${brief(edges[step])} ${plain(data.radiusUnit)}`),
      line: at && at === last ? { color: COLOUR.client, width: 1.8 } : { color: COLOUR.now, width: 2.6 },
    })),
    rule(`Radius ${brief(data.radius)}`, [data.radius, data.radius], [0, 1.02], COLOUR.ink, "dash"),
  ], {
    ...TOP_LEGEND,
    xaxis: axis(`Distance to their site (${data.radiusUnit})`, { range: [0, 1.03 * edges.at(-1)] }),
    yaxis: axis("Share within that distance", { range: [0, 1.02], tickformat: ".0%" }),
  });
}
