/* global Plotly */
/* exported save, addSaveButtons */
// A button below each picture saves it as a PNG. No file's name is made from a user's text.
"use strict";

const SAVED_SCALE = 3;
const SHEET_COLUMNS = 4;
const CAPTION_PIXELS = 30;

function save(href, name) {
  Object.assign(document.createElement("a"), { href, download: name }).click();
}

/** The small maps of the clusters, with their captions, as one picture. */
function sheetOf(maps) {
  const { width, height } = maps[0];
  const sheet = document.createElement("canvas");
  sheet.width = (width + CAPTION_PIXELS) * Math.min(maps.length, SHEET_COLUMNS);
  sheet.height = (height + 2 * CAPTION_PIXELS) * Math.ceil(maps.length / SHEET_COLUMNS);
  const pen = sheet.getContext("2d");
  pen.fillStyle = "white";
  pen.fillRect(0, 0, sheet.width, sheet.height);
  Object.assign(pen, { fillStyle: "black", font: "20px sans-serif" });
  maps.forEach((map, index) => {
    const left = (width + CAPTION_PIXELS) * (index % SHEET_COLUMNS);
    const top = (height + 2 * CAPTION_PIXELS) * Math.floor(index / SHEET_COLUMNS);
    pen.drawImage(map, left, top);
    pen.fillText(map.parentNode.textContent, left, top + height + CAPTION_PIXELS);
  });
  return sheet.toDataURL();
}

function pngOf(picture) {
  if (picture.tagName === "IMG") return picture.src;
  if (picture.id === "cluster-regions") return sheetOf([...picture.querySelectorAll("canvas")]);
  return Plotly.toImage(picture, { format: "png", width: picture.clientWidth, height: picture.clientHeight, scale: SAVED_SCALE });
}

function addSaveButtons() {
  for (const picture of document.querySelectorAll("figure > img, .js-plotly-plot, #cluster-regions")) {
    const button = Object.assign(document.createElement("button"), { type: "button", className: "save", textContent: "Save picture" });
    button.onclick = async () => save(await pngOf(picture), `${picture.dataset.name ?? picture.id}.png`);
    picture.after(button);
  }
}
