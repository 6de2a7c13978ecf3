// @ts-check
// The same controls for each of the public players.
//
// Their watchdogs are off. One skips ahead when the clock stands still for a second or two with
// media in the buffer, so it would hide a fault in a package and would fire on a busy machine.

/**
 * @typedef {"dash.js" | "hls.js" | "shaka"} Player
 *
 * @typedef {object} Controls
 * @property {Promise<unknown>} ready settles when the manifest has been read
 * @property {(height: number) => void} showRung replaces the buffered video
 * @property {(language: string) => void} hear
 * @property {() => void} showSubtitles
 * @property {(channel: string) => boolean} showCaptions returns false while the player does not offer the channel
 * @property {() => unknown} close
 *
 * @typedef {(video: HTMLVideoElement, url: string, from: number | undefined, fail: (reason: string) => void) => Controls} Opener
 */

/** The players' scripts define these, and bring no types to a page. */
const libraries = /** @type {{dashjs: any, Hls: any, shaka: any}} */ (/** @type {unknown} */ (globalThis));

/** @type {Record<Player, Opener>} */
const openers = {
  "dash.js"(video, url, from, fail) {
    const player = libraries.dashjs.MediaPlayer().create();
    player.updateSettings({
      streaming: {
        abr: { autoSwitchBitrate: { video: false } },
        lastMediaSettingsCachingInfo: { enabled: false },
        // If its timer sees the end before the element's event, it pauses and seeks there, less this.
        seekDurationBackoff: 0,
      },
    });
    player.on("error", (/** @type {{error: {message: string}}} */ event) => fail(event.error.message));
    const ready = new Promise((resolve) => player.on("streamInitialized", resolve));
    player.initialize(video, url, false, from);
    return {
      ready,
      showRung(height) {
        /** @type {{id: string, height: number}[]} */
        const rungs = player.getRepresentationsByType("video");
        player.setRepresentationForTypeById("video", rungs.find((rung) => rung.height === height)?.id, true);
      },
      hear(language) {
        /** @type {{lang: string}[]} */
        const tracks = player.getTracksFor("audio");
        player.setCurrentTrack(tracks.find((track) => track.lang.startsWith(language)));
      },
      showSubtitles: () => player.setTextTrack(0),
      showCaptions(channel) {
        const index = player.getTracksFor("text").findIndex((/** @type {{id: string}} */ track) => track.id === channel);
        if (index >= 0) player.setTextTrack(index);
        return index >= 0;
      },
      close: () => player.destroy(),
    };
  },

  "hls.js"(video, url, from, fail) {
    const { Hls } = libraries;
    const player = new Hls({ startLevel: 0, startPosition: from ?? -1, highBufferWatchdogPeriod: Infinity });
    // Its own choice of rung would depend on the speed of the machine.
    player.on(Hls.Events.MANIFEST_PARSED, () => (player.loadLevel = 0));
    player.on(Hls.Events.ERROR, (/** @type {string} */ _, /** @type {{fatal: boolean, details: string, appendsWithoutProgress?: number}} */ event) => {
      // A stall is the machine's doing, and a change of rung appends once over what is buffered.
      // MPEG-TS starts two frames late, which in Firefox needs a seek. Any other complaint is about the package.
      const seeksToStart = event.details === "bufferSeekOverHole" && video.played.length === 0;
      const harmless = /Stalled|aborted|TimeOut/.test(event.details) || event.appendsWithoutProgress === 1 || seeksToStart;
      if (event.fatal || !harmless) fail(event.details);
    });
    const ready = new Promise((resolve) => player.on(Hls.Events.FRAG_BUFFERED, resolve));
    player.loadSource(url);
    player.attachMedia(video);
    return {
      ready,
      showRung(height) {
        player.currentLevel = player.levels.findIndex((/** @type {{height: number}} */ level) => level.height === height);
      },
      hear(language) {
        player.audioTrack = player.audioTracks.findIndex((/** @type {{lang: string}} */ track) => track.lang.startsWith(language));
      },
      showSubtitles() {
        player.subtitleTrack = 0;
      },
      showCaptions(channel) {
        const track = [...video.textTracks].find(({ label }) => label.includes(channel));
        if (track) track.mode = "showing";
        return Boolean(track);
      },
      close: () => player.destroy(),
    };
  },

  shaka(video, url, from, fail) {
    const player = new libraries.shaka.Player();
    player.configure({ abr: { enabled: false }, streaming: { stallEnabled: false } });
    player.addEventListener("error", (/** @type {{detail: {code: number}}} */ event) => fail(`Shaka error ${event.detail.code}`));
    const ready = player.attach(video).then(() => player.load(url, from));
    ready.catch((/** @type {{code: number}} */ error) => fail(`Shaka error ${error.code}`));
    // With no margin, it clears the buffer and then seeks by 1 ms, after which it can stall in Firefox.
    const marginBackToStart = () => -video.currentTime;
    return {
      ready,
      showRung(height) {
        const rung = player.getVideoTracks().find((/** @type {{height: number}} */ track) => track.height === height);
        player.selectVideoTrack(rung, true, marginBackToStart());
      },
      hear(language) {
        const audio = player.getAudioTracks().find((/** @type {{language: string}} */ track) => track.language.startsWith(language));
        player.selectAudioTrack(audio, marginBackToStart());
      },
      showSubtitles: () => player.selectTextTrack(player.getTextTracks()[0]),
      showCaptions(channel) {
        const track = player.getTextTracks().find((/** @type {{originalTextId: string}} */ each) => each.originalTextId === channel.replace("SERVICE", "svc"));
        if (track) player.selectTextTrack(track);
        return Boolean(track);
      },
      close: () => player.destroy(),
    };
  },
};
