// The report of a trace replay.

const replayBook = new MetricBook({
  faults: {unit: '', help: ''},
  writebacks: {unit: 'pages', help: ''},
  fault_rate: {unit: 'ratio', help: ''},
});

/**
 * The names of the numbers that each result has.
 * @param {ReplayResult[]} results
 */
function measuresOf(results) {
  return Object.keys(results[0] ?? {}).filter(
    (name) => typeof results[0][name] === 'number' && !['frames', 'references'].includes(name));
}

/**
 * @param {Element} parent
 * @param {ReplayResult[]} results
 * @param {Replay['anomalies']} anomalies
 */
function addFaultCurves(parent, results, anomalies = []) {
  const section = addSection(parent, 'curves', 'Fault curves');
  if (results.some((result) => result.policy === 'opt')) {
    add(section, 'p', 'No policy can have fewer faults than opt, the dashed floor.');
  }
  for (const {policy, frames, more_frames: more} of anomalies) {
    add(section, 'p',
        `Belady's anomaly: ${policy} faults more with ${more} frames than with ${frames}.`);
  }
  const frameCounts = distinct(results.map(({frames}) => String(frames)));
  const {axis, placeOf} = parameterAxis('Frames', frameCounts);
  const zoom = new Zoom(0.001);
  const chart = new Chart(section, 'fault-curves', () => {
    const name = metric.value;
    const measure = (/** @type {ReplayResult} */ result) => Number(result[name]);
    const {divisor, title} = replayBook.axis(name, largest(results.map(measure)));
    const dots = [...results].sort((one, other) => one.frames - other.frames).map((result) => ({
      x: Number(placeOf.get(String(result.frames))), y: measure(result) / divisor,
      series: result.policy,
      tip: `${result.policy}, ${result.frames} frames: ${replayBook.text(name, measure(result))}`,
    }));
    const y = amountAxis(title, dots.map((dot) => dot.y), scale.value === 'logarithmic');
    const floor = name.startsWith('fault') ? 'opt' : undefined;
    return plotSpec({x: zoomed(axis, zoom), y, dots, legend: 'Policy', floor, height: 340});
  }, {zoom});
  const redraw = () => chart.redraw();
  const metric = addSelect(chart.controls, 'Metric', measuresOf(results), 'faults', redraw);
  const scale = addSelect(chart.controls, 'Scale', ['linear', 'logarithmic'], '', redraw);
}

/**
 * @param {Element} parent
 * @param {Replay} replay
 */
function addStackDistances(parent, {stack_distances: distances = [], first_touches: first = 0}) {
  if (distances.length === 0) return;
  const section = addSection(parent, 'distances', 'Stack distances');
  add(section, 'p', 'With n frames, lru faults on the references at a distance above n, and on ' +
                    `the ${numberText(first)} first touches.`);
  const zoom = new Zoom(0.0001);
  const end = largest(distances.map(([distance]) => distance)) + 0.5;
  const chart = new Chart(section, 'stack-distances', () => {
    const x = zoomed({title: 'Stack distance (pages)', domain: [0.5, end]}, zoom);
    const [low, high] = x.domain;
    const width = Math.ceil((high - low) / 200);
    /** @type {Map<number, number>} */
    const bins = new Map();
    for (const [distance, count] of distances) {
      const start = distance - (distance - 1) % width;
      if (start + width > low && start < high + 1) bins.set(start, (bins.get(start) ?? 0) + count);
    }
    const bars = [...bins].map(([start, count]) => ({
      x: start - 0.5, x2: start + width - 0.5, y: count, series: '',
      tip: `distance ${start}${width > 1 ? ` to ${start + width - 1}` : ''}: ${numberText(count)}`,
    }));
    if (high - low < 10) x.ticks = [...bins.keys()].map((start) => [start, String(start)]);
    const y = amountAxis('References', bars.map((bar) => bar.y), scale.value === 'logarithmic');
    return plotSpec({x, y, bars, height: 220});
  }, {zoom});
  const counts = distances.map(([, count]) => count);
  const suits = largest(counts) > 1000 * smallest(counts) ? 'logarithmic' : 'linear';
  const scale =
    addSelect(chart.controls, 'Scale', ['linear', 'logarithmic'], suits, () => chart.redraw());
}

/**
 * @param {Element} parent
 * @param {Replay['working_set']} workingSet
 */
function addWorkingSet(parent, workingSet) {
  if (!workingSet || workingSet.sizes.length < 2) return;
  const section = addSection(parent, 'working-set', 'Working set');
  add(section, 'p', `Pages that the latest ${numberText(workingSet.window)} references touched.`);
  const dots = workingSet.sizes.map(
    ([x, y]) => ({x, y, series: '', tip: `${numberText(y)} pages at reference ${numberText(x)}`}));
  const x = {title: 'References so far', domain: [0, dots[dots.length - 1].x]};
  const y = amountAxis('Pages', dots.map((dot) => dot.y));
  const zoom = new Zoom(0.001);
  const describe = () => plotSpec({x: zoomed(x, zoom), y, dots, height: 200});
  new Chart(section, 'working-set', describe, {zoom});
}

/**
 * @param {Element} parent
 * @param {ReplayResult[]} results
 */
function addResultTable(parent, results) {
  const names = measuresOf(results);
  const rows = results.map((result) => ({
    cells: [result.policy, result.frames, ...names.map(
      (name) => ({key: Number(result[name]), text: replayBook.text(name, Number(result[name]))}))],
  }));
  addTable(addSection(parent, 'results', 'Every result'), ['policy', 'frames', ...names], rows);
}

/**
 * @param {Element} parent
 * @param {Replay} replay
 */
function addReplayReport(parent, replay) {
  addTitle(parent, `Replay of ${replay.trace ?? 'a trace'}`);
  addTiles(parent, [['references', numberText(replay.references ?? 0)],
                    ['pages', numberText(replay.pages ?? 0)]]);
  /** @type {ReplayResult[]} */
  const results = replay.results.map(
    (result) => ({...result, fault_rate: result.faults / (result.references || 1)}));
  if (results.length > 0) {
    addFaultCurves(parent, results, replay.anomalies);
  } else {
    add(addSection(parent, 'curves', 'Fault curves'), 'p',
        'No policy was replayed. For curves, add --policy fifo,lru --frames 16..512*2 or the like.');
  }
  addStackDistances(parent, replay);
  addWorkingSet(parent, replay.working_set);
  if (results.length > 0) addResultTable(parent, results);
  addCommand(parent, replay.command);
}
