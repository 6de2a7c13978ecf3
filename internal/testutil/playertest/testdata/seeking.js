// @ts-check
// What players make of thumbnails, trick mode and a choice of codecs.

/**
 * @typedef {object} Tile
 * @property {string} url
 * @property {number} x
 * @property {number} y
 * @property {number} width
 * @property {number} height
 */

const players = /** @type {{dashjs: any, Hls: any, shaka: any}} */ (/** @type {unknown} */ (globalThis));

/** Returns the folders that the last viewing fetched media from. */
function foldersFetched() {
  const names = performance.getEntriesByType("resource").map(({ name }) => /([^/]+)\/\d+\.(m4s|webm)$/.exec(name)?.[1] ?? "");
  return [...new Set(names)].filter(Boolean).sort();
}

/**
 * Has hls.js load a title by its own choice, which the other viewings overrule.
 * @param {string} url
 */
async function loadFreely(url) {
  const { Hls } = players;
  const player = new Hls();
  performance.clearResourceTimings();
  const loaded = new Promise((resolve, reject) => {
    player.on(Hls.Events.BUFFER_EOS, resolve);
    player.on(Hls.Events.ERROR, (/** @type {string} */ _, /** @type {{fatal: boolean, error: Error}} */ event) => event.fatal && reject(event.error));
  });
  player.loadSource(url);
  player.attachMedia(document.body.appendChild(document.createElement("video")));
  await loaded;
  player.destroy();
  return true;
}

/**
 * Asks dash.js or Shaka Player for the thumbnail at a time.
 * @param {{player: Player, url: string, time: number}} request
 * @returns {Promise<Tile>}
 */
async function thumbnailAt({ player: name, url, time }) {
  const video = document.body.appendChild(document.createElement("video"));
  if (name === "dash.js") {
    const player = players.dashjs.MediaPlayer().create();
    const ready = new Promise((resolve) => player.on("streamInitialized", resolve));
    player.initialize(video, url, false);
    await ready;
    const tile = await new Promise((resolve) => player.provideThumbnail(time, resolve));
    player.destroy();
    return tile;
  }
  const player = new players.shaka.Player();
  await player.attach(video);
  await player.load(url);
  const { uris, positionX: x, positionY: y, width, height } = await player.getThumbnails(null, time);
  await player.destroy();
  return { url: uris[0], x, y, width, height };
}

/**
 * Has Shaka Player fast-forward to the end, and returns how many pictures that took.
 * @param {string} url
 */
async function fastForward(url) {
  const video = Object.assign(document.body.appendChild(document.createElement("video")), { muted: true });
  const player = new players.shaka.Player();
  player.configure({ abr: { enabled: false } });
  performance.clearResourceTimings();
  await player.attach(video);
  await player.load(url);
  const ended = new Promise((resolve, reject) => {
    video.addEventListener("ended", resolve);
    player.addEventListener("error", (/** @type {{detail: {code: number}}} */ event) => reject(new Error(`Shaka error ${event.detail.code}`)));
  });
  player.trickPlay(4);
  await video.play();
  await ended;
  const pictures = video.getVideoPlaybackQuality().totalVideoFrames;
  await player.destroy();
  return pictures;
}
