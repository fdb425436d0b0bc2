// The report of one run.

/**
 * @param {Element} parent
 * @param {Statistics} run
 * @param {MetricBook} book
 */
function addHeadline(parent, {scenario, outcome, metrics}, book) {
  addTitle(parent, `Run of ${scenario || 'a program'}`);
  if (outcome && outcome.status !== 0) {
    add(parent, 'p', `Ended with status ${outcome.status}: ${outcome.reason}`, 'problem');
  }
  const faults = 'faults.major' in metrics
    ? {'faults.minor': 'minor faults', 'faults.major': 'major faults',
       'faults.major_latency_ns.p50': 'median major fault', 'kernel.writebacks': 'write-backs',
       'kernel.thrashing_ns': 'thrashing'}
    : {'faults.traps': 'page faults', 'faults.latency_ns.p50': 'median fault',
       'disk.reads': 'disk reads', 'disk.writes': 'disk writes'};
  const labels = {'time.total_ns': 'simulated time', 'cpu.instructions': 'instructions',
                  'dtlb.miss_rate': 'D-TLB miss rate', ...faults};
  // A median of no faults is not a latency of 0.
  const known = (/** @type {string} */ name) =>
    name in metrics && !(name.endsWith('.p50') && metrics[name] === 0);
  addTiles(parent, Object.entries(labels).filter(([name]) => known(name))
    .map(([name, label]) => [String(label), book.text(name, metrics[name])]));
}

/**
 * @param {Element} parent
 * @param {Metrics} metrics
 * @param {Profile | undefined} profile
 */
function addTimeSplit(parent, metrics, profile) {
  const total = metrics['time.total_ns'] || 1;
  const translation = metrics['time.user_translation_ns'] ?? 0;
  const diskWait = profile?.disk_wait_ns ?? 0;
  const idle = Math.max(metrics['time.idle_ns'] - diskWait, 0);
  /** @type {[string, number, string][]} */
  const parts = [
    ['User code', metrics['time.user_ns'] - translation, colours.blue],
    ['Its translations', translation, colours.orange],
    ['Kernel', metrics['time.kernel_ns'], colours.black],
    ['Idle, waiting for the disk', diskWait, colours.green],
    [profile ? 'Idle otherwise' : 'Idle', idle, colours.grey],
  ];
  const rows = parts.filter(([, , colour]) => profile || colour !== colours.green).map(
    ([label, ns, colour]) => ({label, colour, size: 100 * ns / total,
                               text: `${timeText(ns)} (${percentText(ns / total)})`}));
  const axis = {title: 'Share of simulated time (%)', domain: [0, 100]};
  const section = addSection(parent, 'time', 'Where the time went');
  new Chart(section, 'time', () => barsSpec(rows, axis, 190));
}

/**
 * @param {Element} parent
 * @param {Profile} profile
 * @param {Zoom} zoom
 */
function addSpecimen(parent, {fault, end_ns: end}, zoom) {
  if (!fault) return;
  const section = addSection(parent, 'fault', 'One major fault, step by step');
  const latency = fault.retry_ns - fault.trap_ns;
  add(section, 'p',
      `At ${timeText(fault.trap_ns)}, ${fault.function} in ${fault.process} touched ` +
      `${fault.address}. The instruction was retried ${timeText(latency)} after the trap.` +
      (fault.alone ? '' : ' Other faults were pending, so the disk served those too.'));
  /** @type {Record<string, string>} */
  const shades = {'mmu': colours.orange, 'kernel': colours.black, 'wait': colours.grey,
                  'disk write': colours.sky, 'disk read': colours.green};
  const rows = fault.steps.map(({name, part, from_ns: from, to_ns: to}, i) => ({
    label: `${i + 1}. ${name}`, size: to - from, text: timeText(to - from), colour: shades[part],
  }));
  const axis = decadeAxis('Duration (logarithmic)', rows.map((row) => row.size), timeText);
  const chart = new Chart(section, 'fault', () => barsSpec(rows, axis, 360));
  addButton(chart.controls, 'Show it in the timeline', () => {
    zoom.show((fault.trap_ns - latency / 4) / end, (fault.retry_ns + latency / 4) / end);
    document.getElementById('timeline')?.scrollIntoView();
  });
}

/**
 * @param {Element} parent
 * @param {Profile} profile
 * @param {Metrics} metrics
 */
function addLatencies(parent, {latencies}, metrics) {
  const kinds = Object.keys(latencies);
  if (kinds.length === 0) return;
  const section = addSection(parent, 'latency', 'Fault latency');
  const edges = kinds.flatMap((kind) => latencies[kind].flatMap(([from, to]) => [from, to]));
  const x = decadeAxis('Time from trap to retry (logarithmic)', edges, timeText);
  for (const kind of kinds) {
    const bars = latencies[kind].map(([from, to, count]) => ({
      x: from, x2: to, y: count, series: kind,
      tip: `${numberText(count)} from ${timeText(from)} to ${timeText(to)}`,
    }));
    const y = amountAxis('Faults', bars.map((bar) => bar.y));
    const colour = kind === 'major' ? colours.red : colours.orange;
    const chart =
      new Chart(section, `${kind}-latency`, () => plotSpec({x, y, bars, colour, height: 110}));

    const stem = kind === 'unknown' ? 'faults.latency_ns' : `faults.${kind}_latency_ns`;
    const figures = ['mean', 'p50', 'p99', 'max'].filter((name) => `${stem}.${name}` in metrics)
      .map((name) => `${name} ${timeText(metrics[`${stem}.${name}`])}`);
    const count = bars.reduce((sum, bar) => sum + bar.y, 0);
    add(chart.controls, 'b', `${numberText(count)} ${kind === 'unknown' ? 'page' : kind} faults`);
    chart.controls.append(figures.join(', '));
  }
}

/**
 * @param {Element} parent
 * @param {Profile} profile
 * @param {Metrics} metrics
 */
function addLeaders(parent, {pages, functions}, metrics) {
  const counts = {tlb_misses: 'First-level TLB misses', faults: 'Faults',
                  ...('faults.major' in metrics && {major_faults: 'Major faults'})};
  /** @type {[string, Profile['pages'], Record<string, string>][]} */
  const tables = [
    ['functions', functions, {function: 'Function', program: 'Program'}],
    ['pages', pages, {address: 'Page', process: 'Process', symbol: 'Largest symbol in it'}],
  ];
  for (const [name, entries, labels] of tables) {
    if (entries.length === 0) continue;
    const columns = {...labels, ...counts};
    const rows = [...entries]
      .sort((one, other) => Number(other.faults) - Number(one.faults) ||
                            Number(other.tlb_misses) - Number(one.tlb_misses))
      .map((entry) => ({cells: Object.keys(columns).map((key) => entry[key])}));
    addTable(addSection(parent, name, `The ${name} that fault and miss most`),
             Object.values(columns), rows);
  }
}

/**
 * @param {Element} parent
 * @param {Statistics} run
 * @param {ReportData['parameters']} declared
 */
function addConfiguration(parent, {config, host}, declared = {}) {
  const section = addCommand(parent, host?.command);
  add(section, 'p', 'Or run config.toml in this folder, which spells every parameter out. ' +
                    'Those that differ from the defaults come first.');
  const plain = (/** @type {string} */ text) => text.replace(/[[\] ]/g, '');
  const rows = Object.entries(config).map(([key, value]) => {
    const about = declared[key] ?? {default: '', help: ''};
    const same = typeof value === 'number' ? value === Number(about.default)
                                           : plain(String(value)) === plain(about.default);
    return {cells: [key, String(value), about.default, about.help], marked: !same};
  });
  rows.sort((one, other) => Number(other.marked) - Number(one.marked));
  addTable(section, ['Parameter', 'Value', 'Default', 'Meaning'], rows);
}

/**
 * @param {Element} parent
 * @param {Statistics} run
 * @param {ReportData} data
 */
function addRunReport(parent, run, data) {
  const {profile} = data;
  const {metrics} = run;
  const book = new MetricBook(data.metrics);
  const zoom = new Zoom(100 / metrics['time.total_ns']);

  addHeadline(parent, run, book);
  addTimeSplit(parent, metrics, profile);
  if (profile && profile.end_ns > 0) {
    addTimeline(parent, profile, zoom);
    addSpecimen(parent, profile, zoom);
    addLatencies(parent, profile, metrics);
    addPageMap(parent, profile, zoom);
  }
  addIntervals(parent, run, book, zoom);
  if (profile) addLeaders(parent, profile, metrics);

  addTable(addSection(parent, 'metrics', 'Every metric'), ['Metric', 'Value', 'Meaning'],
           Object.entries(metrics).map(([name, key]) => (
             {cells: [name, {key, text: book.text(name, key)}, book.about(name).help]})));
  addConfiguration(parent, run, data.parameters);
  if (data.console) add(addSection(parent, 'console', 'Console'), 'pre', data.console);
}
