// Draws the usage chart. This runs after plotly.js, which is deferred so that the page shows first.
// Plotly lets labels overlap, so those without room are left out. The table has every figure.

const Y_AXIS_WIDTH = 50;
const TICK_WIDTH = 32;
const CHARACTER_WIDTH = 6.5;
const LEGEND_SYMBOL_WIDTH = 45;

const chart = document.getElementById("chart");
const figure = JSON.parse(document.getElementById("chart-figure").textContent);

// The x axis with only the ticks that fit. A tick like "Jan<br>2025" hands its year to the next.
function thinnedAxis(axis, widthPerTick) {
  const step = Math.ceil(TICK_WIDTH / widthPerTick);
  const tickvals = [];
  const ticktext = [];
  let unshownYear;
  for (const [index, x] of axis.tickvals.entries()) {
    const [label, year] = axis.ticktext[index].split("<br>");
    unshownYear = year ?? unshownYear;
    if (index % step === 0) {
      tickvals.push(x);
      ticktext.push(unshownYear ? `${label}<br>${unshownYear}` : label);
      unshownYear = undefined;
    }
  }
  return { ...axis, tickvals, ticktext };
}

// Overage figures that are too wide for their bars become markers.
function fittedTrace(trace, widthPerTick) {
  const isTooWide = (text) => text.length * CHARACTER_WIDTH > widthPerTick;
  if (trace.mode !== "text" || !trace.text.some(isTooWide)) return trace;
  const marker = { symbol: "triangle-up", size: 10, color: trace.textfont.color };
  return { ...trace, mode: "markers", marker, showlegend: true };
}

// An app's name loses its middle if two names would not fit side by side in the legend.
function shortNamedTrace(trace) {
  const room = Math.floor((chart.clientWidth / 2 - LEGEND_SYMBOL_WIDTH) / CHARACTER_WIDTH);
  const characters = trace.name?.match(/&\w+;|./gu) ?? []; // The name is HTML, so &amp; is one.
  if (trace.legendgroup !== "apps" || characters.length <= room) return trace;
  const half = Math.max(Math.floor((room - 1) / 2), 1);
  return { ...trace, name: [...characters.slice(0, half), "…", ...characters.slice(-half)].join("") };
}

function draw() {
  const widthPerTick = (chart.clientWidth - Y_AXIS_WIDTH) / figure.layout.xaxis.tickvals.length;
  const data = figure.data.map((trace) => fittedTrace(shortNamedTrace(trace), widthPerTick));
  const layout = {
    ...figure.layout,
    width: chart.clientWidth,
    height: chart.clientHeight,
    xaxis: thinnedAxis(figure.layout.xaxis, widthPerTick),
  };
  Plotly.react(chart, data, layout, { displayModeBar: false });
}

document.fonts.ready.then(() => new ResizeObserver(draw).observe(chart));
