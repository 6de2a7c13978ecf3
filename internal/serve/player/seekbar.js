// @ts-check
// A seek bar that shows a package's thumbnails, which a browser's own controls cannot.

import { element } from "./dashboard.js";

/** @import { Session } from "./session.js" */

/** @typedef {{start: number, url: string, x: number, y: number, width: number, height: number}} Thumbnail */

const CUE = /^(?:(\d+):)?(\d\d):(\d\d\.\d+) -->.*\r?\n(.*)#xywh=(\d+),(\d+),(\d+),(\d+)/gm;

const box = element("seek", HTMLElement);
const bar = element("seek-bar", HTMLInputElement);
const preview = element("preview", HTMLElement);
const picture = element("preview-picture", HTMLImageElement);

/**
 * @param {string} url A WebVTT file.
 * @param {AbortSignal} signal
 * @returns {Promise<Thumbnail[]>}
 */
async function loadThumbnails(url, signal) {
  const response = await fetch(url, { signal });
  return [...(await response.text()).matchAll(CUE)].map(([, hours = "0", minutes, seconds, name, ...place]) => {
    const [x, y, width, height] = place.map(Number);
    return { start: 3600 * Number(hours) + 60 * Number(minutes) + Number(seconds), url: new URL(name, response.url).href, x, y, width, height };
  });
}

/**
 * @param {Thumbnail[]} thumbnails
 * @param {number} time
 */
function showPreview(thumbnails, time) {
  const { url, x, y, width, height } = thumbnails.filter(({ start }) => start <= time).at(-1) ?? thumbnails[0];
  if (picture.src !== url) picture.src = url;
  Object.assign(picture, { width, height });
  picture.style.objectPosition = `${-x}px ${-y}px`;
  element("preview-time", HTMLElement).textContent = `${Math.floor(time / 60)}:${String(Math.floor(time % 60)).padStart(2, "0")}`;
  preview.hidden = false;
  const centre = (bar.offsetWidth * time) / Number(bar.max);
  preview.style.left = `${Math.max(0, Math.min(centre - preview.offsetWidth / 2, bar.offsetWidth - preview.offsetWidth))}px`;
}

/**
 * Shows the bar for as long as the session lasts, if its package has thumbnails.
 * @param {Session} session
 */
export async function offerSeekBar({ video, pkg, signal }) {
  const thumbnails = pkg.thumbnails ? await loadThumbnails(pkg.thumbnails, signal) : [];
  if (thumbnails.length === 0 || signal.aborted) return;
  let dragging = false;
  const follow = () => {
    bar.max = String(video.duration || 1);
    if (!dragging) bar.valueAsNumber = video.currentTime;
  };
  const hidePreview = () => (preview.hidden = true);
  video.addEventListener("durationchange", follow, { signal });
  video.addEventListener("timeupdate", follow, { signal });
  bar.addEventListener("pointermove", ({ offsetX }) => {
    if (!dragging) showPreview(thumbnails, Math.max(0, Math.min(offsetX / bar.offsetWidth, 1)) * Number(bar.max));
  }, { signal });
  bar.addEventListener("input", () => {
    dragging = true;
    showPreview(thumbnails, bar.valueAsNumber);
  }, { signal });
  bar.addEventListener("change", () => {
    dragging = false;
    video.currentTime = bar.valueAsNumber;
  }, { signal });
  bar.addEventListener("pointerleave", hidePreview, { signal });
  bar.addEventListener("blur", hidePreview, { signal });
  signal.addEventListener("abort", () => (box.hidden = preview.hidden = true));
  follow();
  box.hidden = false;
}
