/* exported data, cells, loadCells, maskOf, overlap, project, sharesOf, greatest, outlineOf, correlation, surfaceOf, csvOf */
// The numbers of the page. Nothing here draws.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);

/** For each cell of the domain its index along each axis, and all masks as bits. */
const cells = { count: 0, depth: [], lat: [], lon: [], bits: null, hypothesisBits: null, where: null };

async function inflate(base64) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function bitAt(bytes, index) {
  return (bytes[index >> 3] >> (7 - (index & 7))) & 1;
}

async function loadCells() {
  const domain = await inflate(data.domain);
  const [levels, rows, columns] = data.shape;
  for (let index = 0; index < levels * rows * columns; index++) {
    if (bitAt(domain, index)) {
      cells.depth.push(Math.floor(index / (rows * columns)));
      cells.lat.push(Math.floor(index / columns) % rows);
      cells.lon.push(index % columns);
    }
  }
  cells.count = cells.lon.length;
  cells.bits = await inflate(data.masks);
  cells.hypothesisBits = await inflate(data.hypothesisMasks);
  if (data.where) cells.where = maskOf(0, await inflate(data.where));
}

/** 1 for each cell of the domain that a solution, or another row of `bits`, holds. */
function maskOf(rank, bits = cells.bits) {
  const bytes = bits.subarray(rank * Math.ceil(cells.count / 8));
  return new Uint8Array(cells.count).map((_, cell) => bitAt(bytes, cell));
}

function overlap(a, b) {
  let shared = 0;
  let either = 0;
  for (let cell = 0; cell < a.length; cell++) {
    shared += a[cell] & b[cell];
    either += a[cell] | b[cell];
  }
  return { shared, either, distance: 1 - shared / either };
}

/** Rows of null outside the domain, 0 inside it, plus 1 for mask a and 2 for mask b. */
function project(across, down, a, b, level) {
  const width = data.axes[across].centres.length;
  const height = down ? data.axes[down].centres.length : 1;
  const rows = Array.from({ length: height }, () => new Array(width).fill(null));
  for (let cell = 0; cell < cells.count; cell++) {
    if (level < 0 || cells.depth[cell] === level) {
      rows[down ? cells[down][cell] : 0][cells[across][cell]] |= a[cell] | (b ? 2 * b[cell] : 0);
    }
  }
  return rows;
}

/** For each cell, the share of these solutions that hold it. */
function sharesOf(ranks) {
  const counts = new Float64Array(cells.count);
  for (const rank of ranks) {
    const mask = maskOf(rank);
    for (let cell = 0; cell < cells.count; cell++) counts[cell] += mask[cell];
  }
  return counts.map((count) => count / ranks.length);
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

/** Pearson's r. */
function correlation(x, y) {
  const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
  const [mx, my] = [mean(x), mean(y)];
  const xy = mean(x.map((value, m) => (value - mx) * (y[m] - my)));
  const xx = mean(x.map((value) => (value - mx) ** 2));
  const yy = mean(y.map((value) => (value - my) ** 2));
  return xy / Math.sqrt(xx * yy);
}

/** The outer faces of a 3-D region's cells, as triangles. */
function surfaceOf(mask) {
  const [, rows, columns] = data.shape;
  const key = ([i, j, k]) => ((k + 1) * (rows + 2) + j + 1) * (columns + 2) + i + 1;
  const places = [];
  mask.forEach((held, cell) => held && places.push([cells.lon[cell], cells.lat[cell], cells.depth[cell]]));
  const filled = new Set(places.map(key));
  const mesh = { x: [], y: [], z: [], i: [], j: [], k: [] };
  for (const place of places) {
    for (let face = 0; face < 6; face++) {
      const [axis, side] = [face >> 1, face & 1];
      const beyond = [...place];
      beyond[axis] += side ? 1 : -1;
      if (!filled.has(key(beyond))) addFace(mesh, place, axis, side);
    }
  }
  return mesh;
}

function addFace(mesh, place, axis, side) {
  const first = mesh.x.length;
  for (let step = 0; step < 4; step++) {
    const corner = [...place];
    corner[axis] += side;
    corner[(axis + 1) % 3] += step & 1;
    corner[(axis + 2) % 3] += step >> 1;
    mesh.x.push(data.axes.lon.edges[corner[0]]);
    mesh.y.push(data.axes.lat.edges[corner[1]]);
    mesh.z.push(data.axes.depth.edges[corner[2]]);
  }
  mesh.i.push(first, first + 3);
  mesh.j.push(first + 1, first + 2);
  mesh.k.push(first + 2, first + 1);
}

function csvOf(mask) {
  const names = Object.keys(data.axes);
  const lines = [names.join(",")];
  mask.forEach((held, cell) => {
    if (held) lines.push(names.map((name) => data.axes[name].centres[cells[name][cell]]).join(","));
  });
  return `${lines.join("\n")}\n`;
}
