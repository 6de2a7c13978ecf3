// @ts-check
// The shapes that the player's modules share. Times are in seconds and rates in bit/s.

/** @typedef {"pull" | "push" | "live"} Mode */
/** @typedef {Uint8Array<ArrayBuffer>} Bytes */

/**
 * A track, as /packages.json lists it.
 * @typedef {object} Track
 * @property {string} id
 * @property {string} kind
 * @property {string} codecs
 * @property {number} bps The average, with the container.
 */

/**
 * A package, as /packages.json lists it.
 * @typedef {object} Package
 * @property {string} name
 * @property {string} container
 * @property {string} layout
 * @property {string} [refresh]
 * @property {number} segment_s
 * @property {Track[]} tracks
 * @property {string[]} [rungs] The IDs of the video tracks, lowest first.
 * @property {{channel: string, url: string}[]} [captions] The closed captions in the video, as WebVTT.
 * @property {string} [thumbnails] The URL of their WebVTT.
 * @property {Record<Mode, {url?: string, hls?: string, refusal?: string}>} modes
 */

/**
 * A file, or the bytes of it from start up to end.
 * @typedef {object} Resource
 * @property {string} url
 * @property {{start: number, end: number}} [range]
 */

/**
 * @typedef {object} Segment
 * @property {Resource} resource
 * @property {number} start
 * @property {number} end
 * @property {(fetched: Bytes) => Bytes} [wrap] Makes a fragment of bare samples.
 */

/**
 * A track that can be fetched a segment at a time.
 * @typedef {object} Rendition
 * @property {string} id
 * @property {string} mediaType
 * @property {number} bitrate
 * @property {number} timeOffset The media time that is presented at 0.
 * @property {() => Promise<Bytes>} init
 * @property {() => Promise<Segment[]>} segments
 */

/**
 * What one viewer plays. The first stream adapts; a second is its audio.
 * @typedef {object} Title
 * @property {number} duration
 * @property {Rendition[][]} streams Each with its lowest rung first.
 * @property {{url: string, language: string, label: string}[]} subtitles
 */

export {};
