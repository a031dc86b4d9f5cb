// The scenario picker, and all that changes with it.

const MOST_NAMED = 12;
const picker = byId("scenario");
const make = (tag, properties, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};
const unusedBox = make("input", { type: "checkbox", onchange: showView });

function legendItem({ name, marker, fillcolor, line }) {
  const [shape, hollow] = (marker?.symbol ?? (marker || fillcolor ? "circle" : "line")).split("-");
  const key = make("i", { className: shape });
  key.style.borderColor = marker?.color ?? line.color;
  key.style.background = hollow ? "none" : marker?.color ?? fillcolor;
  return make("li", {}, key, name);
}

function showView() {
  const scenario = picker?.value ? data.scenarios[picker.value] : null;
  const view = scenario ? inScenario(scenario) : overview();
  const named = drawView(view, unusedBox.checked).filter((trace) => trace.name);
  const items = (data.coordinates ? named.reverse() : named).map(legendItem);
  if (data.coordinates && range(sites.name.length).some(isUnused)) {
    items.push(make("li", {}, make("label", {}, unusedBox, "Show unused sites")));
  }
  const names = view.opened.slice(0, MOST_NAMED).map((site) => sites.name[site]);
  if (view.opened.length > MOST_NAMED) names.push(`and ${view.opened.length - MOST_NAMED} more in plan-openings.csv`);
  byId("legend").replaceChildren(...items);
  byId("summary").textContent = view.summary;
  const down = view.down.filter((site) => sites.listed.includes(site)).map((site) => sites.name[site]);
  const lists = [["Opened in this event", names], ["Open, but down", down]].filter(([, list]) => list.length);
  byId("opened").textContent = lists.map(([title, list]) => `${title}: ${list.join("; ")}.`).join(" ");
  if (data.cost?.bars) drawCosts(scenario?.name);
  else if (data.cost) drawOneCost();
}

if (picker) {
  const step = (by) => () => {
    picker.selectedIndex = (picker.selectedIndex + by + picker.length) % picker.length;
    showView();
  };
  picker.onchange = showView;
  byId("previous").onclick = step(-1);
  byId("next").onclick = step(1);
}

keepDrawn(() => {
  showView();
  if (data.distance) drawDistances();
});
