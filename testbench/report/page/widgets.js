// The page's parts. Every string goes in as a text node, so no name or output becomes markup.

/**
 * Appends a new element to `parent`.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Element} parent
 * @param {Tag} tag
 * @param {string} text
 */
function add(parent, tag, text = '', className = '') {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  if (className) element.className = className;
  return element;
}

/**
 * @param {Element} parent
 * @param {string} id
 * @param {string} title
 */
function addSection(parent, id, title) {
  const section = add(parent, 'section');
  section.id = id;
  add(section, 'h2', title);
  return section;
}

/**
 * @param {Element} parent
 * @param {string} title
 */
function addTitle(parent, title) {
  document.title = `${title} · Faultline`;
  add(parent, 'h1', title);
}

/**
 * @param {Element} parent
 * @param {[label: string, value: string][]} figures
 */
function addTiles(parent, figures) {
  const tiles = add(parent, 'div', '', 'tiles');
  for (const [label, value] of figures) {
    const tile = add(tiles, 'div');
    tile.title = label;
    add(tile, 'b', value);
    tile.append(label);
  }
}

/**
 * @param {Element} parent
 * @param {string | undefined} command
 */
function addCommand(parent, command) {
  const section = addSection(parent, 'reproduce', 'To reproduce it');
  if (command) add(section, 'pre', command);
  return section;
}

/**
 * @param {Element} parent
 * @param {string} label
 * @param {() => void} action
 */
function addButton(parent, label, action) {
  const button = add(parent, 'button', label);
  button.name = label;
  button.addEventListener('click', action);
  return button;
}

/**
 * @param {Element} parent
 * @param {string} label
 * @param {string[]} choices
 * @param {string} chosen If it is none of them, the first is.
 * @param {(choice: string) => void} action
 */
function addSelect(parent, label, choices, chosen, action) {
  const select = add(add(parent, 'label', `${label} `), 'select');
  select.name = label;
  for (const choice of choices) select.add(new Option(choice, choice, false, choice === chosen));
  select.addEventListener('change', () => action(select.value));
  return select;
}

/**
 * A cell is text, a number, or a number with the text that stands for it.
 * @typedef {string | number | {key: number, text: string}} Cell
 * @typedef {{cells: Cell[], marked?: boolean}} Row
 */

/**
 * @param {Cell} one
 * @param {Cell} other
 */
function compareCells(one, other) {
  const [first, second] = [one, other].map((cell) => (typeof cell === 'object' ? cell.key : cell));
  if (typeof first === 'number' && typeof second === 'number') return first - second;
  return String(first).localeCompare(String(second), 'en');
}

/**
 * A table that a click on a heading sorts, and a second click reverses.
 * @param {Element} parent
 * @param {string[]} headings
 * @param {Row[]} rows
 */
function addTable(parent, headings, rows) {
  const table = add(add(parent, 'div', '', 'scroll'), 'table');
  const head = add(add(table, 'thead'), 'tr');
  const body = add(table, 'tbody');
  const classes = headings.map(
    (_, column) => (rows.some((row) => typeof row.cells[column] !== 'string') ? 'number' : ''));

  const fill = (/** @type {Row[]} */ shown) => {
    body.replaceChildren();
    for (const {cells, marked} of shown) {
      const line = add(body, 'tr', '', marked ? 'marked' : '');
      cells.forEach((cell, column) => {
        const text =
          typeof cell === 'object' ? cell.text : typeof cell === 'number' ? numberText(cell) : cell;
        add(line, 'td', text, classes[column]);
      });
    }
  };
  headings.forEach((heading, column) => {
    const cell = add(head, 'th', '', classes[column]);
    addButton(cell, heading, () => {
      const sign = cell.getAttribute('aria-sort') === 'ascending' ? -1 : 1;
      for (const other of head.children) other.removeAttribute('aria-sort');
      cell.setAttribute('aria-sort', sign > 0 ? 'ascending' : 'descending');
      // Empty cells go last either way.
      const isEmpty = (/** @type {Row} */ row) => Number(row.cells[column] === '');
      fill([...rows].sort((one, other) => isEmpty(one) - isEmpty(other) ||
        sign * compareCells(one.cells[column], other.cells[column])));
    });
  });
  fill(rows);
}

/** Which part of an axis is shown, as fractions of the whole. Charts may share one. */
class Zoom {
  /** @param {number} narrowest */
  constructor(narrowest) {
    this.narrowest = Math.min(narrowest, 1);
    this.from = 0;
    this.to = 1;
    /** @type {(() => void)[]} */
    this.listeners = [];
  }

  /**
   * @param {number} from
   * @param {number} to
   */
  show(from, to) {
    const span = Math.min(Math.max(to - from, this.narrowest), 1);
    this.from = Math.min(Math.max(from, 0), 1 - span);
    this.to = this.from + span;
    for (const listener of this.listeners) listener();
  }

  /**
   * The same, in fractions of what is shown now.
   * @param {number} from
   * @param {number} to
   */
  showPart(from, to) {
    const span = this.to - this.from;
    this.show(this.from + from * span, this.from + to * span);
  }

  /** @param {Element} parent */
  addButtons(parent) {
    const group = add(parent, 'span');
    addButton(group, 'Zoom in', () => this.showPart(0.25, 0.75));
    addButton(group, 'Zoom out', () => this.showPart(-0.5, 1.5));
    addButton(group, 'Left', () => this.showPart(-0.5, 0.5));
    addButton(group, 'Right', () => this.showPart(0.5, 1.5));
    addButton(group, 'All', () => this.show(0, 1));
  }

  /**
   * A drag across `plot` picks a range, and the wheel with Ctrl, or a pinch, zooms.
   * @param {HTMLElement} plot
   * @param {(x: number) => number} fractionAt From pixels within `plot`.
   */
  follow(plot, fractionAt) {
    const xOf = (/** @type {MouseEvent} */ event) =>
      event.clientX - plot.getBoundingClientRect().left;
    plot.classList.add('zoomable');
    plot.addEventListener('wheel', (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      const pivot = fractionAt(xOf(event));
      const factor = event.deltaY < 0 ? 0.7 : 1 / 0.7;
      this.showPart(pivot - pivot * factor, pivot + (1 - pivot) * factor);
    });
    plot.addEventListener('mousedown', (down) => {
      if (down.button !== 0) return;
      const brush = add(plot, 'div', '', 'brush');
      const ends = (/** @type {MouseEvent} */ event) =>
        [xOf(down), xOf(event)].sort((one, other) => one - other);
      const move = (/** @type {MouseEvent} */ event) => {
        const [left, right] = ends(event);
        Object.assign(brush.style, {left: `${left}px`, width: `${right - left}px`});
      };
      window.addEventListener('mousemove', move);
      window.addEventListener('mouseup', (up) => {
        window.removeEventListener('mousemove', move);
        brush.remove();
        const [left, right] = ends(up);
        if (right - left > 3) this.showPart(fractionAt(left), fractionAt(right));
      }, {once: true});
    });
  }
}
