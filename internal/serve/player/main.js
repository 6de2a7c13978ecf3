// @ts-check
// The page: choosing a package and a mode, and starting a session for them.

import { Dashboard, element } from "./dashboard.js";
import { playLive } from "./live.js";
import { playPull } from "./pull.js";
import { playPush } from "./push.js";
import { offerSeekBar } from "./seekbar.js";
import { Session } from "./session.js";

/** @import { Mode, Package } from "./types.js" */

const PLAYERS = { pull: playPull, push: playPush, live: playLive };

const EXPLANATIONS = {
  pull: "The player reads the MPD, asks for each segment, and picks the rung by the ewma policy.",
  multitrack: "The player reads the file's moov, asks for each chunk by byte range, and picks the rung by the safety policy.",
  gdr: "The player keeps its first rung, because browsers cannot switch in a package with gradual refresh.",
  push: "The server sends segments down a WebSocket, with no manifest, and picks the rung from how fast they leave.",
  live: "The server replays the title against the clock, over and over, and sends each fragment as it falls due.",
};

const form = element("choice", HTMLFormElement);
const video = element("video", HTMLVideoElement);
const packageList = /** @type {HTMLSelectElement} */ (form.elements.namedItem("package"));
const modeButtons = /** @type {RadioNodeList} */ (form.elements.namedItem("mode"));
const dashboard = new Dashboard();

/** The viewing in progress. Tests and benchmarks import it. @type {Session | undefined} */
export let session;

/** @param {string} message */
function showProblem(message) {
  Object.assign(element("problem", HTMLElement), { textContent: message, hidden: !message });
}

/**
 * @param {Package} pkg
 * @param {Mode} mode
 */
function describe(pkg, mode) {
  const { url, hls, refusal } = pkg.modes[mode];
  const pull = pkg.refresh === "gdr" ? "gdr" : pkg.layout === "multitrack" ? "multitrack" : "pull";
  element("how", HTMLElement).textContent = refusal ? "" : EXPLANATIONS[mode === "pull" ? pull : mode];
  const links = (mode === "push" ? [] : [url, hls]).flatMap((href) =>
    (href ? [Object.assign(document.createElement("a"), { href, textContent: href.split("/").at(-1) })] : []));
  element("links", HTMLElement).replaceChildren(...(links.length > 0 ? ["For other players:", ...links] : []));
  for (const button of form.querySelectorAll("input")) {
    button.classList.toggle("refused", Boolean(pkg.modes[/** @type {Mode} */ (button.value)].refusal));
  }
}

/**
 * Offers each channel in the video's menu, and shows the first.
 * @param {Package} pkg
 */
function addCaptions({ captions = [] }) {
  for (const [i, { channel, url }] of captions.entries()) {
    video.append(Object.assign(document.createElement("track"), { kind: "captions", label: channel, src: url, default: i === 0 }));
  }
}

/** @param {Package} pkg */
function start(pkg) {
  const mode = /** @type {Mode} */ (modeButtons.value);
  const { url = "", refusal } = pkg.modes[mode];
  history.replaceState(null, "", `?${new URLSearchParams({ package: pkg.name, mode })}`);
  session?.stop();
  session = undefined;
  describe(pkg, mode);
  const problem = refusal ?? ("MediaSource" in window ? "" : "This browser has no Media Source Extensions, which the preview needs. Try the HLS link below.");
  showProblem(problem);
  if (!problem) {
    const started = (session = new Session(video, pkg, (error) => showProblem(error.message)));
    PLAYERS[mode](started, new URL(url, location.href).href).catch((error) => started.fail(error));
    // A live channel is on another clock.
    if (mode !== "live") {
      addCaptions(pkg);
      offerSeekBar(started).catch((error) => started.fail(error));
    }
  }
  dashboard.follow(session, mode);
}

async function main() {
  /** @type {{name: string, throttle?: string, packages: Package[]}} */
  const { name, throttle, packages } = await (await fetch("/packages.json")).json();
  element("about", HTMLElement).textContent = throttle ? `${name} · throttled to ${throttle}` : name;
  packageList.append(...packages.map((pkg) => new Option(pkg.name, pkg.name)));
  const wanted = new URLSearchParams(location.search);
  modeButtons.value = wanted.get("mode") ?? "pull";
  const playable = packages.findIndex((pkg) => !pkg.modes[/** @type {Mode} */ (modeButtons.value)].refusal);
  const named = packages.findIndex((pkg) => pkg.name === wanted.get("package"));
  packageList.selectedIndex = named >= 0 ? named : Math.max(playable, 0);
  for (const event of ["change", "submit"]) {
    form.addEventListener(event, (each) => {
      each.preventDefault();
      start(packages[packageList.selectedIndex]);
    });
  }
  start(packages[packageList.selectedIndex]);
}

main().catch((error) => showProblem(`The list of packages could not be loaded: ${error.message}`));
