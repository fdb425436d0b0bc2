// Charts, as Vega specifications. A user's text is only ever data or a plain title in them, never
// part of an expression.

Object.assign(modules['vega-dataflow'].transforms, modules['vega-transforms'],
              modules['vega-view-transforms'], modules['vega-encode']);

// Okabe and Ito's colours, which colour-blind readers can tell apart.
const colours = {
  blue: '#0072b2', orange: '#e69f00', green: '#009e73', red: '#d55e00', sky: '#56b4e9',
  purple: '#cc79a7', black: '#000000', grey: '#8c959f',
};
const seriesColours = Object.values(colours).filter((colour) => colour !== colours.black);
const seriesShapes = ['circle', 'square', 'diamond', 'triangle-up', 'triangle-down'];

/**
 * `margins` are the pixels round the plot itself, clockwise from the top.
 * @typedef {{height: number, margins: number[], data: object[], scales: object[], axes: object[],
 *            marks: object[], legends?: object[]}} Spec
 * @typedef {{title: string, domain: number[], log?: boolean, ticks?: [number, string][]}} Axis
 */

/** A figure with a row of controls, which draws what `describe` gives whenever it is asked to. */
class Chart {
  // Settles when all that has been asked for is drawn.
  static drawn = Promise.resolve();

  /**
   * @param {Element} parent
   * @param {string} name Of the SVG file.
   * @param {() => Spec} describe
   * @param {{zoom?: Zoom, dense?: boolean}} options A dense chart is drawn on a canvas.
   */
  constructor(parent, name, describe, {zoom, dense = false} = {}) {
    this.describe = describe;
    this.renderer = dense ? 'canvas' : 'svg';
    this.due = false;
    /** @type {any} */
    this.view = null;

    const figure = add(parent, 'figure');
    const bar = add(figure, 'div', '', 'controls');
    this.controls = add(bar, 'span', '', 'controls');
    this.plot = add(figure, 'div', '', 'plot');
    this.holder = add(this.plot, 'div');
    if (zoom) {
      zoom.addButtons(bar);
      zoom.follow(this.plot, (x) => (x - this.view.padding().left) / this.view.width());
      zoom.listeners.push(() => this.redraw());
    }
    addButton(bar, 'Save as SVG', () => this.save(name)).className = 'save';
    window.addEventListener('resize', () => this.redraw());
    this.redraw();
  }

  redraw() {
    if (this.due) return;
    this.due = true;
    Chart.drawn = Chart.drawn.then(() => this.draw()).catch(showFailure);
  }

  async draw() {
    this.due = false;
    const {margins: [top, right, bottom, left], ...spec} = this.describe();
    const runtime = modules['vega-parser'].parse({
      ...spec,
      width: Math.max(this.plot.clientWidth, 720) - left - right,
      padding: {top, right, bottom, left},
      autosize: 'none',
      background: 'white',
    }, {
      axis: {labelFontSize: 12, titleFontSize: 12, gridColor: '#e8ebee', labelLimit: 340},
      legend: {labelFontSize: 12, titleFontSize: 12, labelLimit: right - 40},
      text: {fontSize: 12},
    });
    this.view?.finalize();
    this.view = new modules['vega-view'].View(
      runtime,
      {renderer: this.renderer, container: this.holder, logLevel: modules['vega-util'].Warn});
    await this.view.runAsync();
  }

  /** @param {string} name */
  async save(name) {
    const link = document.createElement('a');
    link.href = URL.createObjectURL(new Blob([await this.view.toSVG()], {type: 'image/svg+xml'}));
    link.download = `${name}.svg`;
    link.click();
  }
}

/** @param {unknown} error */
function showFailure(error) {
  console.error(error);
  const message = add(document.body, 'p', `The data could not be shown: ${error}`, 'problem');
  document.body.prepend(message);
}

/**
 * A mark for each item of the data set `from`. A channel [SCALE, FIELD] is short for that pair.
 * @param {string} type
 * @param {string} from
 * @param {Record<string, object>} channels
 */
function mark(type, from, channels, clip = false) {
  const entries = Object.entries(channels).map(([channel, rule]) => {
    const isPair = Array.isArray(rule) && typeof rule[0] === 'string';
    return [channel, isPair ? {scale: rule[0], field: rule[1]} : rule];
  });
  return {type, clip, from: {data: from}, encode: {enter: Object.fromEntries(entries)}};
}

/**
 * @param {string} name
 * @param {unknown[]} domain
 * @param {unknown[]} range
 */
function lookupScale(name, domain, range) {
  return {name, type: 'ordinal', domain, range};
}

/**
 * The scales and the axis for `x` or `y`.
 * @param {'x' | 'y'} name
 * @param {Axis} axis
 */
function guide(name, {title, domain, log, ticks}) {
  const isX = name === 'x';
  /** @type {object[]} */
  const scales =
    [{name, type: log ? 'log' : 'linear', domain, zero: false, range: isX ? 'width' : 'height'}];
  const axis = {scale: name, orient: isX ? 'bottom' : 'left', title, grid: true, format: ',~f',
                tickCount: isX ? 10 : 5, labelOverlap: 'greedy', labelSeparation: 6};
  if (!ticks) return {scales, axis};
  const shown = ticks.filter(([at]) => at >= domain[0] && at <= domain[1]);
  const values = shown.map(([at]) => at);
  scales.push(lookupScale(`${name}Labels`, values, shown.map(([, label]) => label)));
  const encode = {labels: {update: {text: {scale: `${name}Labels`, field: 'value'}}}};
  return {scales, axis: {...axis, values, tickCount: Math.max(values.length, 1), encode}};
}

/**
 * The part of `axis` that `zoom` shows.
 * @param {Axis} axis
 * @param {Zoom} zoom
 * @return {Axis}
 */
function zoomed(axis, zoom) {
  const [low, high] = axis.domain;
  const at = (/** @type {number} */ part) =>
    axis.log ? low * (high / low) ** part : low + (high - low) * part;
  return {...axis, domain: [at(zoom.from), at(zoom.to)]};
}

/**
 * A logarithmic axis of whole decades.
 * @param {string} title
 * @param {number[]} values
 * @param {(value: number) => string} text
 * @return {Axis}
 */
function decadeAxis(title, values, text) {
  const positive = values.filter((value) => value > 0);
  const first = positive.length > 0 ? Math.floor(Math.log10(smallest(positive))) : 0;
  const last = Math.max(Math.ceil(Math.log10(largest([...positive, 10 ** first]))), first + 1);
  /** @type {[number, string][]} */
  const ticks = [];
  for (let power = first; power <= last; ++power) ticks.push([10 ** power, text(10 ** power)]);
  return {title, domain: [10 ** first, 10 ** last], log: true, ticks};
}

/**
 * An axis from 0, or a logarithmic one.
 * @param {string} title
 * @param {number[]} values
 * @return {Axis}
 */
function amountAxis(title, values, log = false) {
  if (log) return decadeAxis(title, values, numberText);
  const most = largest([0, ...values]) || 1;
  const ticks = most < 5 && values.every(Number.isInteger) ? [0, 1, 2, 3, 4] : undefined;
  return {title, domain: [0, most * 1.08], ticks: ticks?.map((at) => [at, String(at)])};
}

/**
 * Places a parameter's values on an axis: by their size where they have one, logarithmically if
 * their steps grow, and otherwise evenly.
 * @param {string} title
 * @param {string[]} values
 */
function parameterAxis(title, values) {
  const numeric = values.every((value) => Number.isFinite(magnitudeOf(value)));
  const order = numeric ? [...values].sort((a, b) => magnitudeOf(a) - magnitudeOf(b)) : values;
  const sizes = order.map(magnitudeOf);
  const steps = sizes.slice(1).map((size, i) => size - sizes[i]);
  const uneven = largest(steps) > 1.5 * smallest(steps);
  const log = numeric && uneven && sizes[0] > 0;
  const places = numeric && steps.length > 0 && (log || !uneven) ? sizes : order.map((_, i) => i);

  const [low, high] = [places[0], places[places.length - 1]];
  const room = places === sizes ? (high - low) * 0.03 : 0.5;
  const ratio = (high / low) ** 0.03;
  const domain = log ? [low / ratio, high * ratio] : [low - room, high + room];
  /** @type {Axis} */
  const axis = {title, domain, log, ticks: order.map((value, i) => [places[i], value])};
  return {axis, numeric, order, placeOf: new Map(order.map((value, i) => [value, places[i]]))};
}

/**
 * Lines, bars and crosses on two axes. A bar reaches from `x` to `x2`; a cross is on the x axis.
 * @typedef {{x: number, y: number, series: string, tip: string}} Dot
 * @param {{x: Axis, y: Axis, dots?: Dot[], bars?: (Dot & {x2: number})[], height?: number,
 *          crosses?: {x: number, tip: string}[], legend?: string, floor?: string,
 *          colour?: string}} plot `floor` names the series that is drawn as a lower bound.
 * @return {Spec}
 */
function plotSpec({x, y, dots = [], bars = [], crosses = [], height = 300, legend, floor, colour}) {
  const [across, up] = [guide('x', x), guide('y', y)];
  const names = distinct([...dots, ...bars].map((item) => item.series));
  const cycle = (/** @type {string[]} */ list) => names.map((_, i) => list[i % list.length]);
  const shades = cycle(colour ? [colour] : seriesColours)
    .map((shade, i) => (names[i] === floor ? colours.black : shade));
  const fits = (/** @type {Dot} */ item) => !y.log || item.y > 0;
  const point = {x: ['x', 'x'], y: ['y', 'y']};
  const paint = {fill: ['colour', 'series'], tooltip: {field: 'tip'}, description: {field: 'tip'}};
  const base = {signal: 'height'};
  const line = mark('line', 'line', {
    ...point, stroke: ['colour', 'series'], strokeWidth: {value: 2}, strokeDash: ['dash', 'series'],
  }, true);
  const key = {title: legend, fill: 'colour', ...(dots.length > 0 && {shape: 'shape'})};
  return {
    height,
    margins: [10, legend ? 190 : 30, 44, 90],
    data: [{name: 'dots', values: dots.filter(fits)},
           {name: 'floor', values: dots.filter((dot) => fits(dot) && dot.series === floor)},
           {name: 'bars', values: bars.filter((bar) => bar.y > 0)},
           {name: 'crosses', values: crosses}],
    scales: [...across.scales, ...up.scales, lookupScale('colour', names, shades),
             lookupScale('shape', names, cycle(seriesShapes)),
             lookupScale('dash', names, names.map((name) => (name === floor ? [6, 4] : [1, 0])))],
    axes: [across.axis, up.axis],
    legends: legend ? [key] : [],
    marks: [
      mark('area', 'floor', {...point, y2: base, fill: {value: '#0000000f'}}, true),
      {type: 'group', from: {facet: {name: 'line', data: 'dots', groupby: 'series'}},
       encode: {enter: {width: {signal: 'width'}, height: base}}, marks: [line]},
      mark('symbol', 'dots', {...point, ...paint, shape: ['shape', 'series'],
                              size: {value: dots.length > 60 * names.length ? 12 : 60}}, true),
      mark('rect', 'bars', {
        ...paint, x: ['x', 'x'], y2: base, y: {signal: "min(scale('y', datum.y), height - 2)"},
        width: {signal: "max(scale('x', datum.x2) - scale('x', datum.x) - 1, 1)"},
      }, true),
      mark('text', 'crosses', {
        x: ['x', 'x'], y: {...base, offset: -4}, text: {value: '✕'}, align: {value: 'center'},
        fontSize: {value: 18}, fill: {value: colours.red}, tooltip: {field: 'tip'},
        description: {field: 'tip'},
      }, true),
    ],
  };
}

/**
 * One labelled bar for each row, with its value written after it.
 * @param {{label: string, size: number, text: string, colour: string}[]} rows
 * @param {Axis} axis
 * @param {number} left Room for the labels.
 * @return {Spec}
 */
function barsSpec(rows, axis, left) {
  const across = guide('x', axis);
  const values =
    rows.map((row, index) => ({...row, index, size: Math.max(row.size, axis.domain[0])}));
  const middle = {y: {scale: 'y', field: 'index', band: 0.5}, baseline: {value: 'middle'}};
  return {
    height: 24 * rows.length,
    margins: [4, 150, 44, left],
    data: [{name: 'rows', values}],
    scales: [...across.scales, {name: 'y', type: 'band', range: 'height', padding: 0.2,
                                domain: values.map((row) => row.index)}],
    axes: [across.axis],
    marks: [
      mark('rect', 'rows', {x: {value: 0}, x2: ['x', 'size'], y: ['y', 'index'],
                            height: {scale: 'y', band: 1}, fill: {field: 'colour'}}),
      mark('text', 'rows', {...middle, x: {value: -8}, align: {value: 'right'},
                            text: {field: 'label'}}),
      mark('text', 'rows', {...middle, x: {scale: 'x', field: 'size', offset: 6},
                            text: {field: 'text'}}),
    ],
  };
}
