// @ts-check
// A viewer who turns on closed captions.

/**
 * Plays to the end with a channel on, and returns the cues that the browser was given to show.
 * @param {{player: Player, url: string, channel: string}} plan
 */
async function watchCaptions({ player, url, channel }) {
  const viewing = new Viewing(player, url);
  const { video, controls } = viewing;
  /** @type {{text: string, start: number, end: number}[]} */
  let cues = [];
  const error = await viewing.run(async () => {
    await viewing.start();
    // Shaka Player loses the cues of a segment that it is appending when the channel is chosen.
    await viewing.playPast(0.1);
    await viewing.until(`the channel ${channel}`, () => controls.showCaptions(channel));
    await viewing.playToEnd(() => {
      const shown = [...video.textTracks].filter((track) => track.mode === "showing").flatMap((track) => [...(track.cues ?? [])]);
      if (shown.length === 0) return;
      cues = shown.map((cue) => ({ text: /** @type {VTTCue} */ (cue).getCueAsHTML().textContent?.trim() ?? "", start: cue.startTime, end: cue.endTime }));
    });
  });
  return { error, cues };
}
