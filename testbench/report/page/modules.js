// Debian ships Vega as separate AMD modules. This is the least loader that joins them.
'use strict';

/** @type {Record<string, any>} */
const modules = {};
// The name of the module that comes next in the page; assemble.cmake sets it.
let nextModule = '';

/**
 * @param {string[]} needs
 * @param {(...needed: unknown[]) => void} factory
 */
function define(needs, factory) {
  modules[nextModule] = {};
  // One package has two spellings.
  const nameOf = (/** @type {string} */ need) =>
    need === 'exports' ? nextModule : need.replace('selections', 'selection');
  factory(...needs.map((need) => modules[nameOf(need)]));
}
define.amd = true;
