/* global data, cells, maskOf, greatest, outlineOf, plain, plot, frame, axisOf, coastline, colourOf, drawRings */
/* exported drawClusterCircles, drawClusterRegions, drawShares, drawProjection, spell */
// The plots of the clusters. Each draws the state that it is given.
"use strict";

const DOMAIN_COLOUR = "#e4e9ed";
const THUMBNAIL_PIXELS = 360;

function spell(value) {
  return String(Number(value.toPrecision(3)));
}

function drawClusterCircles(state) {
  const tones = state.circles.map((_, cluster) => colourOf(cluster));
  return drawRings("cluster-circles", state.circles, tones, state.cluster, "Cluster");
}

function heatmap(across, down, values, colorscale) {
  return {
    type: "heatmap",
    x: data.axes[across].edges,
    y: down ? data.axes[down].edges : [0, 1],
    z: greatest(across, down, values),
    zmin: 0,
    zmax: 1,
    colorscale,
    showscale: false,
    hoverongaps: false,
    hoverinfo: "skip",
  };
}

function plotField(id, [across, down], traces) {
  const layout = { xaxis: axisOf(across), yaxis: down ? axisOf(down, down === "depth") : { visible: false } };
  const isMap = across === "lon" && down === "lat";
  if (isMap) layout.yaxis.scaleanchor = "x";
  return plot(id, isMap ? [traces[0], coastline(), ...traces.slice(1)] : traces, layout);
}

/** One region as a small picture. Plotly would take too long to draw ten of them. */
function thumbnail([across, down], mask, tone) {
  const xs = data.axes[across].edges;
  const ys = down ? data.axes[down].edges : [0, 1];
  const isMap = across === "lon" && down === "lat";
  const shape = isMap ? (ys.at(-1) - ys[0]) / (xs.at(-1) - xs[0]) : 0.6;
  const canvas = document.createElement("canvas");
  canvas.width = THUMBNAIL_PIXELS;
  canvas.height = THUMBNAIL_PIXELS * Math.min(Math.max(shape, 0.25), 1.25);
  const share = (edges, value) => (value - edges[0]) / (edges.at(-1) - edges[0]);
  const left = (x) => canvas.width * share(xs, x);
  const top = (y) => canvas.height * (down === "depth" ? share(ys, y) : 1 - share(ys, y));

  const pen = canvas.getContext("2d");
  greatest(across, down, mask).forEach((values, row) => {
    const [y0, y1] = [ys[row], ys[row + 1]].map((y) => Math.round(top(y)));
    values.forEach((held, column) => {
      if (held === null) return;
      const [x0, x1] = [xs[column], xs[column + 1]].map((x) => Math.round(left(x)));
      pen.fillStyle = held ? tone : DOMAIN_COLOUR;
      pen.fillRect(x0, y0, x1 - x0, y1 - y0);
    });
  });
  if (isMap) {
    const [lon, lat] = data.coast;
    lon.forEach((x, point) => {
      if (x !== null) pen[lon[point - 1] === null ? "moveTo" : "lineTo"](left(x), top(lat[point]));
    });
    pen.strokeStyle = "#555";
    pen.stroke();
  }
  return canvas;
}

/** A button with a small map for each cluster that has a circle. */
function drawClusterRegions(axes, state, onChoose) {
  const buttons = state.circles.map((_, cluster) => {
    const rank = state.leaders[cluster];
    const button = Object.assign(document.createElement("button"), { type: "button", onclick: () => onChoose(cluster) });
    button.style.setProperty("--tone", colourOf(cluster));
    const { r, trusted } = data.solutions[rank];
    button.classList.toggle("chance", !trusted);
    button.append(thumbnail(axes, maskOf(rank), colourOf(cluster)), `${cluster}: r = ${r.toFixed(3)}${trusted ? "" : ", could be chance"}`);
    return button;
  });
  document.getElementById("cluster-regions").replaceChildren(...buttons);
}

/** Shares from 0 to 1 in one colour. The outline is always `where`. */
function drawShares(id, axes, values, tone) {
  const [across, down] = axes;
  const traces = [heatmap(across, down, values, [[0, DOMAIN_COLOUR], [1, tone]])];
  Object.assign(traces[0], { hoverinfo: undefined, hovertemplate: "%{x}, %{y}: %{z:.0%}<extra></extra>" });
  if (cells.where) {
    traces.push({ ...outlineOf(across, down, cells.where), mode: "lines", line: { color: "black", width: 1.2 }, hoverinfo: "skip" });
  }
  return plotField(id, axes, traces);
}

/** The chosen region's own projection, beside the headline and the models alone. */
function drawProjection(state) {
  const own = data.projections[state.rank];
  const rows = [
    [`Cluster ${state.cluster},<br>region ${state.rank}`, own, colourOf(state.cluster)],
    [data.projection.name, data.projection.headline, "#1c2329"],
    ["Unconstrained", data.projection.unconstrained, "#777777"],
  ];
  const traces = rows.map(([name, [mean, low, high], color]) => ({
    x: [mean],
    y: [name],
    mode: "markers",
    marker: { size: 11, color },
    error_x: { symmetric: false, array: [high - mean], arrayminus: [mean - low], color, thickness: 3, width: 6 },
    hovertemplate: `${spell(mean)} (${spell(low)} to ${spell(high)})<extra></extra>`,
  }));
  return plot("projection", traces, {
    xaxis: frame(plain(data.yTitle), { exponentformat: "e", showgrid: true }),
    yaxis: frame("", { type: "category", range: [rows.length - 0.5, -0.5] }),
    uirevision: state.rank,
  });
}
