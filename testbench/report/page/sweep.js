// The report of a sweep.

/**
 * @param {SweepPoint} point
 * @param {string} key
 */
function settingOf(point, key) {
  const value = point.values[key];
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** What the reader has picked: a metric, one or two parameters, and one value of each other. */
class SweepChoice {
  /**
   * @param {Sweep} sweep
   * @param {MetricBook} book
   */
  constructor(sweep, book) {
    this.sweep = sweep;
    this.book = book;
    this.metrics =
      distinct(sweep.points.flatMap((point) => Object.keys(point.metrics ?? {}))).sort();
    // Loading a program from disk can dwarf what its region of interest measures.
    const scope = this.metrics.includes('roi.time.total_ns') ? 'roi.' : '';
    this.usual = ['time.total_ns', 'dtlb.miss_rate', 'faults.minor', 'faults.major']
      .map((name) => scope + name).filter((name) => this.metrics.includes(name));
    this.metric = this.usual[0] ?? this.metrics[0] ?? '';
    const byLength =
      [...sweep.varied].sort((a, b) => this.valuesOf(b).length - this.valuesOf(a).length);
    this.across = byLength[0];
    /** @type {string | undefined} */
    this.second = byLength[1];
    this.fixed = new Map(sweep.varied.map((key) => [key, this.valuesOf(key)[0]]));
    this.log = false;
  }

  /** @param {string} key */
  valuesOf(key) {
    return distinct(this.sweep.points.map((point) => settingOf(point, key)));
  }

  others() {
    return this.sweep.varied.filter((key) => key !== this.across && key !== this.second);
  }

  /** The points that the charts show. One that did not end well has no value. */
  shown() {
    const others = this.others();
    return this.sweep.points
      .filter((point) => others.every((key) => settingOf(point, key) === this.fixed.get(key)))
      .map((point) => {
        const value = point.status === 'ok' ? point.metrics?.[this.metric] : undefined;
        const text = value !== undefined ? this.book.text(this.metric, value)
                                         : point.status === 'ok' ? 'absent' : point.status;
        const where =
          this.sweep.varied.map((key) => `${key} = ${settingOf(point, key)}`).join(', ');
        return {across: settingOf(point, this.across), value, text, failed: point.status !== 'ok',
                series: this.second ? settingOf(point, this.second) : '',
                tip: `${where}: ${text}${point.reason ? ` (${point.reason})` : ''}`};
      });
  }

  metricAxis() {
    return this.book.axis(this.metric, largest(this.shown().map((point) => point.value ?? 0)));
  }

  /**
   * @param {Element} bar
   * @param {() => void} changed
   */
  addControls(bar, changed) {
    /** @type {(label: string, among: string[], now: string, set: (to: string) => void) => void} */
    const offer = (label, among, now, set) => {
      addSelect(bar, label, among, now, (choice) => {
        set(choice);
        this.addControls(bar, changed);
        [...bar.getElementsByTagName('select')].find((select) => select.name === label)?.focus();
        changed();
      });
    };
    const {varied} = this.sweep;
    bar.replaceChildren();
    offer('Metric', this.metrics, this.metric, (name) => { this.metric = name; });
    offer('Against', varied, this.across, (key) => {
      if (key === this.second) this.second = this.across;
      this.across = key;
    });
    if (this.second) {
      offer('For each', varied.filter((key) => key !== this.across), this.second,
            (key) => { this.second = key; });
    }
    for (const key of this.others()) {
      offer(key, this.valuesOf(key), this.fixed.get(key) ?? '',
            (value) => this.fixed.set(key, value));
    }
    offer('Scale', ['linear', 'logarithmic'], this.log ? 'logarithmic' : 'linear',
          (scale) => { this.log = scale === 'logarithmic'; });
  }
}

/**
 * Lines against a parameter with a size, and bars against one with names.
 * @param {SweepChoice} choice
 * @param {Zoom} zoom
 */
function curvesSpec(choice, zoom) {
  const {axis, numeric, placeOf} = parameterAxis(choice.across, choice.valuesOf(choice.across));
  const {divisor, title} = choice.metricAxis();
  const names = distinct(choice.shown().map((point) => point.series));
  const width = numeric ? 0 : 0.8 / names.length;
  const points = choice.shown().map((point) => {
    const order = names.indexOf(point.series);
    const x = Number(placeOf.get(point.across)) + (order - names.length / 2) * width;
    return {...point, order, x, x2: x + width, y: Number(point.value) / divisor};
  }).sort((one, other) => one.order - other.order || one.x - other.x);
  const good = points.filter((point) => point.value !== undefined);
  return plotSpec({
    x: zoomed(axis, zoom),
    y: amountAxis(title, good.map((point) => point.y), choice.log),
    [numeric ? 'dots' : 'bars']: good,
    crosses: points.filter((point) => point.failed).map(({x, tip}) => ({x: x + width / 2, tip})),
    legend: good.length > 0 ? choice.second : undefined,
    height: 340,
  });
}

/**
 * @param {SweepChoice} choice
 * @return {Spec}
 */
function heatMapSpec(choice) {
  const [columns, rows] = [choice.across, String(choice.second)]
    .map((key) => parameterAxis(key, choice.valuesOf(key)).order);
  const {divisor, title} = choice.metricAxis();
  const points = choice.shown().map((point) => ({...point, size: Number(point.value) / divisor}));
  const sizes = points.map((point) => point.size).filter(Number.isFinite);
  const [low, high] = sizes.length > 0 ? [smallest(sizes), largest(sizes)] : [0, 1];
  const log = choice.log && low > 0;
  const middle = log ? Math.sqrt(low * high) : (low + high) / 2;
  const cells = points.map((point) => ({
    ...point, known: point.value !== undefined, ink: point.size < middle ? 'white' : 'black',
    label: point.failed ? `✕ ${point.text}` : point.text,
  }));
  return {
    height: Math.max(rows.length * 34, 130),
    margins: [10, 260, 44, 150],
    data: [{name: 'cells', values: cells}],
    scales: [{name: 'x', type: 'band', domain: columns, range: 'width', paddingInner: 0.03},
             {name: 'y', type: 'band', domain: rows, range: 'height', paddingInner: 0.05},
             {name: 'colour', type: log ? 'log' : 'linear', zero: false, domain: [low, high],
              range: {scheme: 'viridis'}}],
    axes: [{scale: 'x', orient: 'bottom', title: choice.across, labelOverlap: 'greedy'},
           {scale: 'y', orient: 'left', title: choice.second, labelLimit: 110}],
    legends: low < high ? [{fill: 'colour', title, titleLimit: 240, gradientLength: 100}] : [],
    marks: [
      mark('rect', 'cells', {
        x: ['x', 'across'], y: ['y', 'series'], width: {scale: 'x', band: 1},
        height: {scale: 'y', band: 1}, tooltip: {field: 'tip'}, description: {field: 'tip'},
        fill: [{test: 'datum.known', scale: 'colour', field: 'size'}, {value: '#e1e4e8'}],
      }),
      mark('text', 'cells', {
        x: {scale: 'x', field: 'across', band: 0.5}, y: {scale: 'y', field: 'series', band: 0.5},
        align: {value: 'center'}, baseline: {value: 'middle'}, limit: {scale: 'x', band: 1},
        text: {field: 'label'}, fill: {field: 'ink'}, tooltip: {field: 'tip'},
      }),
    ],
  };
}

/**
 * @param {Element} parent
 * @param {SweepChoice} choice
 */
function addPointTable(parent, {sweep, book, metric, metrics, usual}) {
  const names = distinct([metric, ...usual]).filter((name) => metrics.includes(name));
  const rows = sweep.points.map((point) => ({
    marked: point.status !== 'ok',
    cells: [
      ...sweep.varied.map((name) => {
        const text = settingOf(point, name);
        return Number.isFinite(magnitudeOf(text)) ? {key: magnitudeOf(text), text} : text;
      }),
      ...names.map((name) => {
        const key = point.metrics?.[name];
        return key === undefined ? '' : {key, text: book.text(name, key)};
      }),
      point.status === 'ok' ? 'ok' : `✕ ${point.status}: ${point.reason ?? ''}`,
    ],
  }));
  addTable(parent, [...sweep.varied, ...names, 'Status'], rows);
}

/**
 * @param {Element} parent
 * @param {Sweep} sweep
 * @param {ReportData} data
 */
function addSweepReport(parent, sweep, data) {
  addTitle(parent, `Sweep of ${sweep.varied.join(', ')}`);
  const failed = sweep.points.filter((point) => point.status !== 'ok').length;
  if (failed > 0) {
    add(parent, 'p', `${failed} of ${sweep.points.length} points did not end well. They are ` +
                     'marked ✕, and the table gives the reasons.', 'problem');
  }
  const choice = new SweepChoice(sweep, new MetricBook(data.metrics));
  const bar = add(parent, 'div', '', 'controls');
  const help = add(parent, 'p');
  const zoom = new Zoom(0.001);
  const charts = [new Chart(addSection(parent, 'curves', 'Metric against parameter'), 'sweep',
                            () => curvesSpec(choice, zoom), {zoom})];
  if (choice.second) {
    const section = addSection(parent, 'heat', 'Heat map');
    charts.push(new Chart(section, 'heat-map', () => heatMapSpec(choice)));
  }
  const table = add(addSection(parent, 'points', 'Every point'), 'div');
  const update = () => {
    help.textContent = choice.book.about(choice.metric).help;
    for (const chart of charts) chart.redraw();
    table.replaceChildren();
    addPointTable(table, choice);
  };
  choice.addControls(bar, update);
  update();
  addCommand(parent, sweep.command);
}
