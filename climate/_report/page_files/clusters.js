/* global data, cells, maskOf, overlap */
/* exported leadersOf, membersOf, membership, coreOf, circlesOf, greatest, outlineOf */
// The numbers of the clusters, which change with the cut. Nothing here draws.
"use strict";

const MOST_CIRCLES = 10;
const LAYOUT_STEPS = 300;

/** The rank of each cluster's best member. */
function leadersOf(clusters) {
  const leaders = [];
  clusters.forEach((cluster, rank) => {
    leaders[cluster] ??= rank;
  });
  return leaders;
}

function membersOf(clusters, cluster) {
  return clusters.flatMap((own, rank) => (own === cluster ? [rank] : []));
}

/** For each cell, the share of these solutions that hold it. */
function membership(members) {
  const counts = new Float64Array(cells.count);
  for (const rank of members) {
    const mask = maskOf(rank);
    for (let cell = 0; cell < cells.count; cell++) counts[cell] += mask[cell];
  }
  return counts.map((count) => count / members.length);
}

/** 1 in the cells that more than half of the members hold; failing that, in the most shared. */
function coreOf(shares) {
  const most = shares.reduce((a, b) => Math.max(a, b));
  return Uint8Array.from(shares, (share) => (most > 0.5 ? share > 0.5 : share === most));
}

/** Rows of the greatest value along the line of sight, and null outside the domain. */
function greatest(across, down, values) {
  const width = data.axes[across].centres.length;
  const height = down ? data.axes[down].centres.length : 1;
  const rows = Array.from({ length: height }, () => new Array(width).fill(null));
  for (let cell = 0; cell < cells.count; cell++) {
    const row = rows[down ? cells[down][cell] : 0];
    const column = cells[across][cell];
    row[column] = Math.max(row[column], values[cell]);
  }
  return rows;
}

/** The cell edges round a mask as it is seen in one view: one line, broken by null. */
function outlineOf(across, down, mask) {
  const rows = greatest(across, down, mask);
  const xs = data.axes[across].edges;
  const ys = down ? data.axes[down].edges : [0, 1];
  const holds = (row, column) => Boolean(rows[row]?.[column]);
  const line = { x: [], y: [] };
  for (let row = 0; row < ys.length; row++) {
    for (let column = 0; column < xs.length; column++) {
      if (holds(row, column) !== holds(row, column - 1)) {
        line.x.push(xs[column], xs[column], null);
        line.y.push(ys[row], ys[row + 1], null);
      }
      if (holds(row, column) !== holds(row - 1, column)) {
        line.x.push(xs[column], xs[column + 1], null);
        line.y.push(ys[row], ys[row], null);
      }
    }
  }
  return line;
}

/** [x, y, radius] for the best clusters. Those of the stored cut come with the page. */
function circlesOf(leaders) {
  const shown = leaders.slice(0, MOST_CIRCLES);
  if (String(shown) === String(data.leaders)) return data.clusterCircles;
  const masks = shown.map(maskOf);
  const distances = masks.map((a) => masks.map((b) => overlap(a, b).distance));
  const points = layOut(distances);
  // With half of its largest error as each radius, any two circles bracket their distance.
  return points.map((point, i) => {
    const errors = points.map((other, j) => Math.abs(gap(point, other) - distances[i][j]));
    return [...point, Math.max(...errors) / 2];
  });
}

function gap(a, b) {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

/** Points in the plane whose gaps come close to the distances, by stress majorization. */
function layOut(distances) {
  const count = distances.length;
  let points = distances.map((_, i) => [Math.cos((2 * Math.PI * i) / count), Math.sin((2 * Math.PI * i) / count)]);
  for (let step = 0; step < LAYOUT_STEPS; step++) {
    const before = points;
    points = before.map((point, i) => {
      const moved = [0, 0];
      before.forEach((other, j) => {
        const pull = distances[i][j] / (count * (gap(point, other) || 1));
        moved[0] += pull * (point[0] - other[0]);
        moved[1] += pull * (point[1] - other[1]);
      });
      return moved;
    });
  }
  return points;
}
