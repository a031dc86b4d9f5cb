// Names on the map: of the open sites and of large places, as many as fit without touching.

const pen = document.createElement("canvas").getContext("2d");
const TOWNS_FIRST = 3;
const HALO = "0 0 2px #fff, 0 0 2px #fff, 0 0 3px #fff, 0 0 3px #fff";
const towns = data.base
  ? data.base.towns.map(([name, ...at]) => ({ name, at }))
  : clients.landmarks.map((client) => ({ name: clients.name[client], at: clientXY[client] }));

function shortName(name, most) {
  const first = name.split(/,| \(/)[0] || name;
  const calm = first.length > 6 && first === first.toUpperCase() && first.includes(" ")
    ? first.toLowerCase().replace(/(^|[\s(/-])\p{L}/gu, (start) => start.toUpperCase())
    : first;
  return calm.length > most ? `${calm.slice(0, most - 1).trimEnd()}…` : calm;
}

// `box` is what the map shows, `open` its open sites in order of weight, and `size` their width.
function labels(box, open, size) {
  const toPixels = ([x, y]) => [(x - box.x[0]) / box.perPixel, (y - box.y[0]) / box.perPixel];
  const taken = open.map((site) => [...toPixels(siteXY[site]), size / 2, size / 2]);
  const family = getComputedStyle(document.body).fontFamily, room = box.width * box.height;
  const place = (name, at, font, gap, apart) => {
    pen.font = `${font} 11px ${family}`;
    const [x, y] = toPixels(at), across = pen.measureText(name).width / 2 + 2;
    const sides = [[across + gap, 0], [-across - gap, 0], [0, gap + 8], [0, -gap - 8]];
    const spot = sides.map(([dx, dy]) => [x + dx, y + dy]).find(([u, v]) => (
      u > across && u < box.width - across && v > 22 && v < box.height - 8
      && taken.every(([p, q, wide, high]) => abs(p - u) > across + wide || abs(q - v) > 6.5 + high)
    ));
    if (!spot || x < 0 || x > box.width || y < 0 || y > box.height) return [];
    taken.push([...spot, across + apart, 7 + apart], [x, y, 2, 2]);
    return [{ text: plain(name), at, x: box.x[0] + spot[0] * box.perPixel, y: box.y[0] + spot[1] * box.perPixel }];
  };
  const some = (items, most, label) => items.reduce((found, item) => (found.length < most ? found.concat(label(item)) : found), []);
  const siteNames = new Set(open.map((site) => shortName(sites.name[site], 99)));
  const others = towns.filter(({ name }) => !siteNames.has(shortName(name, 99)));
  const suburb = (at) => taken.slice(open.length).some(([x, y]) => hypot(toPixels(at)[0] - x, toPixels(at)[1] - y) < 24);
  const town = ({ name, at }) => (suburb(at) ? [] : place(shortName(name, 24), at, "italic", 5, 14));
  // Where the sites are few, every one of them gets its name before any town does.
  const crowded = open.length > room / 16000, early = crowded ? TOWNS_FIRST * box.width / 250 : 0;
  const first = some(others, early, town);
  const named = some(open, room / 16000 + 8, (site) => (
    place(shortName(sites.name[site], box.width < 500 ? 18 : 28), siteXY[site], "600", size / 2 + 2, crowded ? 12 : 0)
  ));
  const places = crowded ? first : some(others, box.width / 110, town);
  const text = (found, textfont) => ({
    x: found.map((p) => p.x), y: found.map((p) => p.y), text: found.map((p) => p.text), mode: "text", hoverinfo: "skip",
    textfont: { size: 11, shadow: HALO, ...textfont },
  });
  return [
    dots(undefined, ...columns(places.map((p) => p.at)), null, { color: COLOUR.ink, size: 3 }),
    text(places, { color: COLOUR.soft, style: "italic" }),
    text(named, { color: COLOUR.ink, weight: 600 }),
  ];
}
