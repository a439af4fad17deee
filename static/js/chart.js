// Draws the usage chart. It runs after plotly.js, which is deferred so that figures paint first.

const chart = document.getElementById("chart");
const figure = JSON.parse(document.getElementById("chart-figure").textContent);
const { tickvals, ticktext } = figure.layout.xaxis;

// Plotly lets labels collide, so those without room are left out. The table has every figure.
function draw() {
  const room = (chart.clientWidth - 50) / tickvals.length;
  const every = Math.ceil(32 / room);
  const kept = tickvals.filter((x) => x % every === 0);
  let shownYear;
  const labels = kept.map((x) => {
    const year = ticktext.slice(0, x + 1).findLast((text) => text.includes("<br>")).split("<br>")[1];
    const label = ticktext[x].split("<br>")[0] + (year === shownYear ? "" : `<br>${year}`);
    shownYear = year;
    return label;
  });
  const data = figure.data.map((trace) => {
    const crowded = trace.mode === "text" && trace.text.some((text) => text.length * 6.5 > room);
    if (!crowded) return trace;
    const marker = { symbol: "triangle-up", size: 10, color: trace.textfont.color };
    return { ...trace, mode: "markers", marker, showlegend: true };
  });
  const xaxis = { ...figure.layout.xaxis, tickvals: kept, ticktext: labels };
  const size = { width: chart.clientWidth, height: chart.clientHeight };
  Plotly.react(chart, data, { ...figure.layout, ...size, xaxis }, { displayModeBar: false });
}

document.fonts.ready.then(() => new ResizeObserver(draw).observe(chart));
