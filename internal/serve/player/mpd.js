// @ts-check
// Reads the MPDs that segtool writes: one period, addressed by template, list or index.

import { sidxSegments } from "./mp4.js";
import { lowestFirst } from "./policy.js";
import { cueSegments } from "./webm.js";

/** @import { Package, Rendition, Resource, Segment, Title } from "./types.js" */
/** @import { Network } from "./network.js" */

/**
 * @param {Element | null | undefined} parent
 * @param {string} name
 */
const children = (parent, name) => [...(parent?.children ?? [])].filter((child) => child.localName === name);

/**
 * Reads an xs:duration of days and less.
 * @param {string | null} text
 */
function secondsOf(text) {
  const [, ...parts] = /^P(?:0Y)?(?:0M)?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?$/.exec(text ?? "") ?? [];
  return parts.reduce((sum, part, i) => sum + Number(part ?? 0) * [86400, 3600, 60, 1][i], 0);
}

/** A Representation element, with what it inherits. */
export class Representation {
  /**
   * @param {Element} element
   * @param {string} mpdURL
   * @param {Package} pkg
   */
  constructor(element, mpdURL, pkg) {
    /** @type {Element[]} From the Representation up to the MPD. */
    this.levels = [];
    for (let /** @type {Element | null} */ level = element; level; level = level.parentElement) this.levels.push(level);
    this.id = this.attribute("id");
    this.mediaType = `${this.attribute("mimeType")}; codecs="${this.attribute("codecs")}"`;
    this.kind = this.attribute("mimeType").split("/")[0];
    // The simulator's policies compare averages, which @bandwidth is not.
    this.bitrate = pkg.tracks.find((track) => track.id === this.id)?.bps || Number(this.attribute("bandwidth"));
    this.base = this.levels.reduceRight((base, level) => new URL(children(level, "BaseURL")[0]?.textContent?.trim() ?? "", base).href, mpdURL);
    this.addressing = this.levels.flatMap((level) => ["SegmentTemplate", "SegmentList", "SegmentBase"].flatMap((name) => children(level, name)));
    this.timescale = Number(this.address("timescale") ?? 1);
    this.timeOffset = Number(this.address("presentationTimeOffset") ?? 0) / this.timescale;
  }

  /** @param {string} name */
  attribute(name) {
    return this.levels.find((level) => level.hasAttribute(name))?.getAttribute(name) ?? "";
  }

  /** @param {string} name An attribute of the segment addressing. */
  address(name) {
    return this.addressing.find((each) => each.hasAttribute(name))?.getAttribute(name) ?? undefined;
  }

  /** @param {string} name */
  addressElements(name) {
    return this.addressing.map((each) => children(each, name)).find((found) => found.length > 0) ?? [];
  }

  /**
   * @param {string | null | undefined} url
   * @param {string | null} [range]
   * @returns {Resource}
   */
  resource(url, range) {
    const [first, last] = (range ?? "").split("-").map(Number);
    return { url: new URL(url ?? "", this.base).href, range: range ? { start: first, end: last + 1 } : undefined };
  }

  /**
   * Fills in a template (ISO/IEC 23009-1 §5.3.9.4.4).
   * @param {string} template
   */
  expand(template, number = 0, time = 0) {
    /** @type {Record<string, string | number>} */
    const values = { "": "$", RepresentationID: this.id, Bandwidth: this.attribute("bandwidth"), Number: number, Time: time };
    return this.resource(template.replace(/\$(\w*)(?:%0(\d+)d)?\$/g, (_, name, width) => String(values[name]).padStart(width ?? 0, "0")));
  }

  get init() {
    const template = this.address("initialization");
    const [element] = this.addressElements("Initialization");
    return template ? this.expand(template) : this.resource(element?.getAttribute("sourceURL"), element?.getAttribute("range"));
  }

  /**
   * Lists the segments of a template or a list. Without a timeline, they are those from one time up to another.
   * @param {number} from
   * @param {number} until
   * @returns {Segment[]}
   */
  segments(from, until) {
    const urls = this.addressElements("SegmentURL");
    const template = this.address("media");
    const firstNumber = Number(this.address("startNumber") ?? 1);
    return this.times(from, until).flatMap(({ index, time, duration }) => {
      if (!template && !urls[index]) return [];
      const resource = template ? this.expand(template, firstNumber + index, time) : this.resource(urls[index].getAttribute("media"), urls[index].getAttribute("mediaRange"));
      return [{ resource, start: time / this.timescale - this.timeOffset, end: (time + duration) / this.timescale - this.timeOffset }];
    });
  }

  /**
   * @param {number} from
   * @param {number} until
   */
  times(from, until) {
    const times = [];
    const [timeline] = this.addressElements("SegmentTimeline");
    if (!timeline) {
      const duration = Number(this.address("duration") ?? until * this.timescale);
      const roundingSlack = 1e-3;
      for (let index = Math.floor((from * this.timescale) / duration); index * duration < (until - roundingSlack) * this.timescale; index++) {
        times.push({ index, time: index * duration + this.timeOffset * this.timescale, duration });
      }
    }
    let time = 0;
    for (const entry of children(timeline, "S")) {
      time = Number(entry.getAttribute("t") ?? time);
      const duration = Number(entry.getAttribute("d"));
      for (let left = Number(entry.getAttribute("r")); left >= 0; left--, time += duration) times.push({ index: times.length, time, duration });
    }
    return times;
  }
}

/** @param {Element} set */
const isTrickMode = (set) =>
  children(set, "EssentialProperty").some((property) => property.getAttribute("schemeIdUri") === "http://dashif.org/guidelines/trickmode");

/**
 * Puts first the adaptation sets that this browser can play, and among them those of the highest priority.
 * @param {Representation[][]} sets
 */
function bestFirst(sets) {
  /** @param {Representation[]} set */
  const rank = (set) => (set.every(({ mediaType }) => MediaSource.isTypeSupported(mediaType)) ? Number(set[0].attribute("selectionPriority") || 1) : -1);
  return [...sets].sort((a, b) => rank(b) - rank(a));
}

/**
 * @param {string} url
 * @param {Package} pkg
 * @param {Network} network
 */
export async function fetchMPD(url, pkg, network) {
  const text = new TextDecoder().decode(await network.get({ url }, "manifest"));
  const root = new DOMParser().parseFromString(text, "application/xml").documentElement;
  const periods = children(root, "Period");
  if (periods.length !== 1) throw new Error("This player needs a well-formed MPD with one period.");
  const sets = children(periods[0], "AdaptationSet").filter((set) => !isTrickMode(set)).map((set) =>
    children(set, "Representation").map((element) => new Representation(element, url, pkg)).sort(lowestFirst(pkg)));
  const streams = ["video", "audio"].flatMap((kind) => bestFirst(sets.filter(([first]) => first?.kind === kind)).slice(0, 1));
  if (streams.length === 0) throw new Error("The MPD has neither video nor audio.");
  return {
    streams,
    subtitles: sets.flat().filter((each) => each.attribute("mimeType") === "text/vtt"),
    duration: secondsOf(root.getAttribute("mediaPresentationDuration") ?? periods[0].getAttribute("duration")),
    availableFrom: Date.parse(root.getAttribute("availabilityStartTime") ?? "") / 1000,
    clockURL: new URL(children(root, "UTCTiming")[0]?.getAttribute("value") ?? "", url).href,
  };
}

/**
 * @param {string} url
 * @param {Package} pkg
 * @param {Network} network
 * @returns {Promise<Title>}
 */
export async function openMPD(url, pkg, network) {
  const { streams, subtitles, duration } = await fetchMPD(url, pkg, network);
  return {
    duration,
    streams: streams.map((stream) => stream.map((each) => renditionOf(each, duration, network))),
    subtitles: subtitles.map((each) => ({
      url: each.base,
      language: each.attribute("lang"),
      label: children(each.levels[1], "Label")[0]?.textContent ?? each.id,
    })),
  };
}

/**
 * @param {Representation} representation
 * @param {number} duration
 * @param {Network} network
 * @returns {Rendition}
 */
function renditionOf(representation, duration, network) {
  const { id, mediaType, bitrate, timeOffset } = representation;
  const init = once(() => network.get(representation.init, "container"));
  const segments = once(async () => {
    const { url, range } = representation.resource("", representation.address("indexRange"));
    if (!range) return representation.segments(0, duration);
    const [header, index] = await Promise.all([init(), network.get({ url, range }, "container")]);
    const listed = mediaType.includes("webm") ? cueSegments(header, index, { url, range }, duration + timeOffset) : sidxSegments(index, { url, range });
    return listed.map((each) => ({ ...each, start: each.start - timeOffset, end: each.end - timeOffset }));
  });
  return { id, mediaType, bitrate, timeOffset, init, segments };
}

/**
 * @template T
 * @param {() => Promise<T>} load
 * @returns {() => Promise<T>}
 */
function once(load) {
  /** @type {Promise<T> | undefined} */
  let loaded;
  return () => (loaded ??= load());
}
