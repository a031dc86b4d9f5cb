// What every chart shares: the page's data, the colours, and redrawing at a new width.

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const COLOUR = {
  ink: "#1c2733", soft: "#566573", grid: "#e9edf1", faint: "#c3ccd5", client: "#6f9fc4",
  now: "#14568c", existing: "#1c2733", later: "#d9730d", waiting: "#eeb063", bad: "#b3261e", hazard: "#7a4ea3",
  sea: "#e1ecf4", land: "#fcfbf7", coast: "#93adbf", state: "#c9c5bb", country: "#969186", road: "#aaa59a",
};
const DIGITS = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 4 });
const brief = (value) => DIGITS.format(value);

// Plotly reads tags in its labels, so a user's text is escaped on the way in.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const axis = (title, more = {}) => ({
  title: { text: plain(title), standoff: 8 }, automargin: true, fixedrange: true, zeroline: false,
  gridcolor: COLOUR.grid, linecolor: COLOUR.faint, exponentformat: "none", separatethousands: true,
  ...more,
});

const TOP_LEGEND = {
  showlegend: true,
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", itemclick: false, itemdoubleclick: false },
};

const rule = (name, x, y, color, dash) => ({
  name, x, y, mode: "lines", hoverinfo: "skip", line: { color, dash, width: 1.6 },
});

function draw(id, traces, layout, buttons = []) {
  const shared = {
    width: byId(id).clientWidth, height: 290, margin: { l: 8, r: 8, t: 8, b: 8 }, showlegend: false,
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: COLOUR.soft },
    hovermode: "closest", hoverlabel: { bgcolor: "#fff", font: { color: COLOUR.ink }, align: "left" },
    dragmode: false,
  };
  // The buttons are listed, so that none that sends a chart elsewhere can appear.
  const config = {
    displaylogo: false, showTips: false, displayModeBar: buttons.length > 0, modeBarButtons: [buttons],
  };
  return Plotly.react(id, traces, { ...shared, ...layout }, config);
}

function keepDrawn(redraw) {
  let width;
  const refresh = () => {
    if (width === document.querySelector("main").clientWidth) return;
    width = document.querySelector("main").clientWidth;
    redraw();
  };
  const printing = (on) => () => {
    document.body.classList.toggle("printing", on);
    refresh();
  };
  addEventListener("resize", refresh);
  addEventListener("beforeprint", printing(true));
  addEventListener("afterprint", printing(false));
  refresh();
}
