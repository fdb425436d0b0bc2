// Numbers with units, as people read them.

/** @type {[number, string][]} */
const timeUnits = [[1e9, 's'], [1e6, 'ms'], [1e3, 'µs'], [1, 'ns']];

/**
 * Whole numbers in full, others to four digits.
 * @param {number} number
 */
function numberText(number) {
  const whole = Number.isInteger(number) || Math.abs(number) >= 1000;
  return number.toLocaleString('en-US',
                               whole ? {maximumFractionDigits: 0} : {maximumSignificantDigits: 4});
}

/**
 * The size in nanoseconds and the name of the unit that suits a time.
 * @param {number} ns
 */
function timeUnit(ns) {
  return timeUnits.find(([size]) => ns >= size) ?? timeUnits[timeUnits.length - 1];
}

/** @param {number} ns */
function timeText(ns) {
  const [size, name] = timeUnit(ns);
  return `${numberText(ns / size)} ${name}`;
}

/** @param {number} share */
function percentText(share) {
  return share.toLocaleString('en-US', {style: 'percent', maximumSignificantDigits: 3});
}

/** @param {number} bytes A power of two. */
function sizeText(bytes) {
  const power = Math.floor(Math.log2(bytes) / 10);
  return `${bytes / 1024 ** power} ${['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB', 'EiB'][power]}`;
}

/**
 * The number behind a parameter's value such as 16, "64MiB" or "2ms"; NaN for a name.
 * @param {string} text
 */
function magnitudeOf(text) {
  /** @type {Record<string, number>} */
  const scales = {
    '': 1, b: 1, kib: 2 ** 10, mib: 2 ** 20, gib: 2 ** 30, tib: 2 ** 40,
    ps: 1e-3, ns: 1, us: 1e3, ms: 1e6, s: 1e9, hz: 1, khz: 1e3, mhz: 1e6, ghz: 1e9,
  };
  const parts = /^([\d.]+(?:e[-+]?\d+)?)\s*([a-z]*)$/.exec(text.toLowerCase());
  return parts ? Number(parts[1]) * scales[parts[2]] : NaN;
}

/** What is known of the metrics by name. */
class MetricBook {
  /** @param {ReportData['metrics']} declared */
  constructor(declared) {
    this.declared = declared ?? {};
  }

  /** @param {string} name */
  about(name) {
    const pattern = name.replace(/^roi\./, '').replace(/^process\.\d+\./, 'process.PID.');
    return this.declared[pattern] ?? {unit: /_ns\b/.test(name) ? 'ns' : '', help: ''};
  }

  /**
   * @param {string} name
   * @param {number} value
   */
  text(name, value) {
    const {unit} = this.about(name);
    if (unit === 'ns') return timeText(value);
    return unit === 'ratio' ? percentText(value) : numberText(value);
  }

  /**
   * What to divide by, and the title, for an axis that reaches `most`.
   * @param {string} name
   * @param {number} most
   */
  axis(name, most) {
    const {unit} = this.about(name);
    const [divisor, shown] =
      unit === 'ns' ? timeUnit(most) : unit === 'ratio' ? [0.01, '%'] : [1, unit || 'count'];
    return {divisor, title: `${name} (${shown})`};
  }
}

/**
 * @template T
 * @param {T[]} items
 */
function distinct(items) {
  return [...new Set(items)];
}

/**
 * Unlike a spread into Math.max, this takes any number of them.
 * @param {number[]} numbers
 */
function largest(numbers) {
  return numbers.reduce((most, number) => Math.max(most, number), -Infinity);
}

/** @param {number[]} numbers */
function smallest(numbers) {
  return -largest(numbers.map((number) => -number));
}
