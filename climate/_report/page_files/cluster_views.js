/* global data, maskOf, greatest, outlineOf, plain, plot, frame, axisOf, coastline, colourOf, drawRings */
/* exported drawClusterCircles, drawClusterRegions, drawCore, drawProjection, spell */
// The plots of the clusters. Each draws the state that it is given.
"use strict";

const DOMAIN_COLOUR = "#e4e9ed";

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

/** The outline of each cluster's best region. That of the chosen cluster is filled. */
function drawClusterRegions(axes, state) {
  const [across, down] = axes;
  const tone = colourOf(state.cluster);
  const chosen = heatmap(across, down, maskOf(state.leaders[state.cluster]), [[0, DOMAIN_COLOUR], [1, `${tone}80`]]);
  const outlines = state.circles.map((_, cluster) => ({
    ...outlineOf(across, down, maskOf(state.leaders[cluster])),
    mode: "lines",
    line: { color: colourOf(cluster), width: cluster === state.cluster ? 3 : 1.3 },
    hovertemplate: `Cluster ${cluster}<extra></extra>`,
    meta: cluster,
  }));
  return plotField("cluster-regions", axes, [chosen, ...outlines]);
}

function drawCore(id, axes, state) {
  const [across, down] = axes;
  const shares = heatmap(across, down, state.shares, [[0, DOMAIN_COLOUR], [1, colourOf(state.cluster)]]);
  shares.hoverinfo = undefined;
  shares.hovertemplate = "%{x}, %{y}: %{z:.0%} of the members<extra></extra>";
  const core = { ...outlineOf(across, down, state.core), mode: "lines", line: { color: "black", width: 1.2 }, hoverinfo: "skip" };
  return plotField(id, axes, [shares, core]);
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
