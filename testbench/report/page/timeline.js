// The charts of a run that have time across them, and share one zoom.

// For each activity: its lane, unless a process names it, and its colour. A lane's first activity
// grows from the bottom and one that `hangs` from the top, so both show where they share a pixel.
/** @type {Record<string, {lane: string, colour: string, hangs?: boolean}>} */
const activities = {
  'running': {lane: '', colour: colours.blue},
  'in a fault': {lane: '', colour: '#f3d9a4', hangs: true},
  'kernel': {lane: 'kernel', colour: colours.black},
  'minor fault': {lane: 'minor faults', colour: colours.orange},
  'major fault': {lane: 'major faults', colour: colours.red},
  'fault': {lane: 'faults', colour: colours.orange},
  'write-back': {lane: 'write-backs', colour: colours.purple},
  'disk read': {lane: 'disk', colour: colours.green},
  'disk write': {lane: 'disk', colour: colours.sky, hangs: true},
  'conflict': {lane: 'interlock conflicts', colour: colours.red},
  'thrashing': {lane: 'thrashing', colour: colours.grey},
  'region of interest': {lane: 'region of interest', colour: colours.green},
};
const timeMargins = [6, 170, 44, 190];

/** @typedef {{from: number, to: number, share: number}} Stretch */

/** Simulated time as `zoom` shows it. */
class TimeWindow {
  /**
   * @param {Zoom} zoom
   * @param {number} end In nanoseconds, as are `from` and `to`.
   */
  constructor(zoom, end) {
    this.from = zoom.from * end;
    this.to = zoom.to * end;
    const span = this.to - this.from;
    const [size, unit] = timeUnit(span);
    this.size = size;
    // Far into a run, a short stretch is labelled from a round time before it.
    const round = 10 ** Math.ceil(Math.log10(span));
    this.origin = this.from > 1000 * span ? Math.floor(this.from / round) * round : 0;
    const seconds = (this.origin / 1e9).toLocaleString('en-US', {maximumFractionDigits: 9});
    /** @type {Axis} */
    this.axis = {title: `Simulated time${this.origin > 0 ? ` after ${seconds} s` : ''} (${unit})`,
                 domain: [this.place(this.from), this.place(this.to)]};
  }

  /** @param {number} ns */
  place(ns) {
    return (ns - this.origin) / this.size;
  }
}

/**
 * A track's slices as far as they were kept, and its bins from there on.
 * @param {Track} track
 * @param {Profile['timeline']} timeline
 */
function stretchesOf(track, {exact_until_ns: exactUntil, bin_ns: width}) {
  /** @type {Stretch[]} */
  const stretches = [];
  for (let i = 0, from = 0; i < track.slices.length; i += 2) {
    from += track.slices[i];
    const to = Math.min(from + track.slices[i + 1], exactUntil);
    if (from <= to) stretches.push({from, to, share: 1});
  }
  track.busy_ns.forEach((busy, bin) => {
    const [from, to] = [Math.max(bin * width, exactUntil), (bin + 1) * width];
    if (busy > 0 && from < to) stretches.push({from, to, share: Math.min(busy / width, 1)});
  });
  return stretches;
}

/**
 * The same as shares of equal columns.
 * @param {Stretch[]} stretches
 * @param {TimeWindow} time
 * @param {number} count
 */
function inColumns(stretches, time, count) {
  const width = (time.to - time.from) / count;
  const shares = new Array(count).fill(0);
  for (const stretch of stretches) {
    const [from, to] = [stretch.from, stretch.to].map((ns) => (ns - time.from) / width);
    for (let i = Math.max(Math.floor(from), 0); i < Math.min(to, count); ++i) {
      shares[i] += (Math.min(to, i + 1) - Math.max(from, i)) * stretch.share;
    }
  }
  return shares
    .map((share, i) => ({from: time.from + i * width, to: time.from + (i + 1) * width,
                         share: Math.min(share, 1)}))
    .filter((column) => column.share > 0);
}

/**
 * @param {(Track & {stretches: Stretch[]})[]} tracks
 * @param {TimeWindow} time
 * @return {Spec}
 */
function timelineSpec(tracks, time) {
  const laneOf = (/** @type {Track} */ track) => track.process ?? activities[track.activity].lane;
  const visible = tracks.map(
    (track) => track.stretches.filter(({from, to}) => to >= time.from && from <= time.to));
  const crowded = visible.some((stretches) => stretches.length > 250);
  const boxes = tracks.flatMap((track, i) => {
    const {activity} = track;
    const binned = crowded && visible[i].length > 20;
    return (binned ? inColumns(visible[i], time, 150) : visible[i]).map(({from, to, share}) => ({
      x: time.place(Math.max(from, time.from)), x2: time.place(Math.min(to, time.to)), share,
      lane: laneOf(track), activity, hangs: activities[activity].hangs ?? false,
      tip: `${activity}: ${binned || share < 1 ? `${percentText(share)} of ` : ''}` +
           `${timeText(to - from)} from ${timeText(from)}`,
    }));
  }).sort((one, other) => Number(other.hangs) - Number(one.hangs));

  const lanes = distinct(tracks.map(laneOf));
  const keyed = ['running', 'in a fault', 'disk read', 'disk write'];
  const names = Object.keys(activities);
  const across = guide('x', time.axis);
  const height = "max(datum.share * bandwidth('y'), 1)";
  return {
    height: Math.max(lanes.length, 3) * (lanes.length > 12 ? 26 : 38),
    margins: timeMargins,
    data: [{name: 'boxes', values: boxes}],
    scales: [...across.scales,
             {name: 'y', type: 'band', domain: lanes, range: 'height', padding: 0.2},
             lookupScale('colour', names, names.map((name) => activities[name].colour))],
    axes: [across.axis,
           {scale: 'y', orient: 'left', ticks: false, labelPadding: 8, labelLimit: 180}],
    legends: [{fill: 'colour', values: keyed, symbolType: 'square'}],
    marks: [mark('rect', 'boxes', {
      x: {signal: "floor(scale('x', datum.x))"},
      width: {signal: "max(floor(scale('x', datum.x2)) - floor(scale('x', datum.x)), 1)"},
      y: {signal: `scale('y', datum.lane) + (datum.hangs ? 0 : bandwidth('y') - ${height})`},
      height: {signal: height},
      fill: ['colour', 'activity'],
      tooltip: {field: 'tip'},
    }, true)],
  };
}

/**
 * @param {Element} parent
 * @param {Profile} profile
 * @param {Zoom} zoom
 */
function addTimeline(parent, profile, zoom) {
  const section = addSection(parent, 'timeline', 'Timeline');
  const {timeline, end_ns: end} = profile;
  add(section, 'p', 'Drag across it to zoom. Where events are too many to tell apart, height is ' +
                    'their share of the time.', 'hint');
  if (timeline.exact_until_ns < end) {
    add(section, 'p',
        `Single events are kept for the first ${timeText(timeline.exact_until_ns)}, ` +
        `and shares of ${timeText(timeline.bin_ns)} after that; the waveform has all.`);
  }
  const tracks =
    timeline.tracks.map((track) => ({...track, stretches: stretchesOf(track, timeline)}));
  const chart = new Chart(section, 'timeline', () => {
    const time = new TimeWindow(zoom, end);
    chart.controls.textContent =
      `Showing ${timeText(time.to - time.from)} from ${timeText(time.from)}`;
    return timelineSpec(tracks, time);
  }, {zoom, dense: true});
}

/**
 * @param {PageMap} map
 * @param {string} what
 * @param {TimeWindow} time
 * @return {Spec}
 */
function pageMapSpec({rows, column_ns: width}, what, time) {
  const cells = rows.flatMap((row, y) => row.counts.flatMap((count, column) => {
    const [from, to] = [column * width, (column + 1) * width];
    if (count === 0 || to < time.from || from > time.to) return [];
    return [{x: time.place(from), x2: time.place(to), y, count,
             tip: `${row.process}, ${row.address}: ${numberText(count)} ${what}`}];
  }));
  const owners = distinct(rows.map((row) => row.process));
  const starts =
    owners.map((owner) => ({owner, y: rows.findIndex((row) => row.process === owner)}));
  const every = Math.ceil(rows.length / 12);
  /** @type {[number, string][]} */
  const ticks = rows.map((row, y) => [y + 0.5, row.address]);
  const across = guide('x', time.axis);
  const up = guide('y', {title: 'Virtual address', domain: [0, Math.max(rows.length, 1)],
                         ticks: ticks.filter((_, y) => y % every === 0)});
  const most = largest([2, ...cells.map((cell) => cell.count)]);
  return {
    height: 400,
    margins: [60, ...timeMargins.slice(1)],
    data: [{name: 'cells', values: cells}, {name: 'starts', values: starts}],
    scales: [...across.scales, ...up.scales,
             {name: 'colour', type: 'log', domain: [1, most],
              range: {scheme: 'viridis', extent: [0.6, 0]}}],
    axes: [{...across.axis, grid: false}, {...up.axis, grid: false}],
    legends: [{fill: 'colour', title: `${what} in ${timeText(width)}`, gradientLength: 200,
               orient: 'top', direction: 'horizontal', offset: 8, format: ',d',
               values: distinct([1, Math.round(Math.sqrt(most)), most])}],
    marks: [
      mark('rect', 'cells', {
        x: {signal: "floor(scale('x', datum.x))"}, x2: {signal: "ceil(scale('x', datum.x2))"},
        y: {signal: "ceil(scale('y', datum.y))"}, y2: {signal: "floor(scale('y', datum.y + 1))"},
        fill: ['colour', 'count'], tooltip: {field: 'tip'},
      }, true),
      mark('rule', 'starts', {y: ['y', 'y'], x: {value: 0}, x2: {signal: 'width', offset: 6},
                              stroke: {value: colours.grey}}),
      mark('text', 'starts', {y: ['y', 'y'], x: {signal: 'width', offset: 8}, limit: {value: 160},
                              text: {field: 'owner'}}),
    ],
  };
}

/**
 * @param {Element} parent
 * @param {Profile} profile
 * @param {Zoom} zoom
 */
function addPageMap(parent, {maps, end_ns: end}, zoom) {
  const section = addSection(parent, 'map', 'Pages over time');
  const caption = add(section, 'p');
  /** @type {Record<string, PageMap>} */
  const choices = {'faults': maps.faults, 'TLB misses': maps.tlb_misses};
  let what = maps.faults.rows.length > 0 ? 'faults' : 'TLB misses';
  const chart = new Chart(section, 'pages', () => {
    caption.textContent =
      `A row is ${sizeText(choices[what].row_bytes)}. Addresses with no ${what} have no row.`;
    return pageMapSpec(choices[what], what, new TimeWindow(zoom, end));
  }, {zoom, dense: true});
  addSelect(chart.controls, 'Show', Object.keys(choices), what, (choice) => {
    what = choice;
    chart.redraw();
  });
}

/**
 * @param {Element} parent
 * @param {Statistics} run
 * @param {MetricBook} book
 * @param {Zoom} zoom
 */
function addIntervals(parent, run, book, zoom) {
  const {intervals, interval_stride: stride = 1, metrics, config} = run;
  if (!intervals) return;
  const section = addSection(parent, 'intervals', `Metrics in each ${config['run.interval']}`);
  if (stride > 1) add(section, 'p', `One interval in ${stride} is shown; intervals.csv has all.`);
  const chart = new Chart(section, 'intervals', () => {
    const time = new TimeWindow(zoom, metrics['time.total_ns']);
    const column = intervals[select.value];
    const {divisor, title} = book.axis(select.value, largest(column.map(Number)));
    const dots = column.flatMap((value, row) => (value === null ? [] : [{
      x: time.place(Number(intervals.end_ns[row])), y: value / divisor, series: '',
      tip: `${book.text(select.value, value)} until ${timeText(Number(intervals.end_ns[row]))}`,
    }]));
    const y = amountAxis(title, dots.map((dot) => dot.y));
    return {...plotSpec({x: time.axis, y, dots, height: 220}), margins: timeMargins};
  }, {zoom});
  const names = Object.keys(intervals).filter((name) => name !== 'end_ns');
  const select = addSelect(chart.controls, 'Metric', names, 'faults.traps', () => chart.redraw());
}
