// A view is the plan before any event, or in one scenario: who goes where, and what is open.

const { clients, sites } = data;
const range = (length) => Array.from({ length }, (_, index) => index);
const sitesAt = (stage) => range(sites.name.length).filter((site) => sites.stage[site] === stage);
const isUnused = (site) => ["unused", "forbidden"].includes(sites.stage[site]);
const beyond = new Set(clients.beyond);

function overview() {
  const journeys = range(clients.name.length).map((client) => (
    { client, site: clients.site[client], distance: clients.distance[client] }
  ));
  const far = data.outliers
    ? { name: "Client left out", colour: COLOUR.bad }
    : { name: "Client not yet in reach", colour: COLOUR.waiting };
  return {
    summary: data.overview, opened: [], idle: [], down: [], loads: {},
    standby: sitesAt("later"), shut: [],
    footprint: { name: "Footprint of a scenario", rings: data.scenarios.flatMap((scenario) => scenario.footprint) },
    groups: [
      { name: "Client in reach", colour: COLOUR.client, served: true, journeys: journeys.filter((j) => !beyond.has(j.client)) },
      { ...far, journeys: journeys.filter((j) => beyond.has(j.client)) },
    ],
  };
}

function inScenario(scenario) {
  const journeys = scenario.clients.map((client, at) => (
    { client, site: scenario.sites[at], distance: scenario.distances[at] }
  ));
  const leftOut = scenario.leftOut.map((client, at) => ({ client, site: -1, distance: scenario.leftOutDistances[at] }));
  const affected = new Set([...scenario.clients, ...scenario.leftOut]);
  const late = (j) => (scenario.discarded ? beyond.has(j.client) : sites.stage[j.site] === "later");
  const rest = scenario.discarded
    ? { name: "Client not served", colour: COLOUR.bad }
    : { name: "Client of a site opened then", colour: COLOUR.waiting, served: true };
  return {
    summary: scenario.summary, opened: scenario.opened, standby: [], down: scenario.down, loads: scenario.loads,
    footprint: { name: "Footprint", rings: scenario.footprint, opacity: "22" }, shut: scenario.shut,
    idle: range(clients.name.length).filter((client) => !affected.has(client)),
    groups: [
      { name: "Client of a site open from the start", colour: COLOUR.client, served: true, journeys: journeys.filter((j) => !late(j)) },
      { ...rest, journeys: journeys.filter(late) },
      { name: "Client left out", colour: COLOUR.bad, journeys: leftOut },
    ],
  };
}

function journeyText({ client, site, distance }) {
  const none = distance === null ? "No open site in reach" : `The nearest open site is ${brief(distance)} ${data.unit} away`;
  const trip = site < 0 ? none : `${brief(distance)} ${data.unit} to ${sites.name[site]}`;
  return `<b>${plain(clients.name[client])}</b><br>${plain(trip)}`;
}

const dots = (name, x, y, hovertext, marker) => ({
  name, x, y, hovertext, marker, type: "scatter", mode: "markers", hoverinfo: hovertext ? "text" : "skip",
});
