// Builds the report that the page's data calls for.

// An address that ends in "#only=timeline,fault" shows just those sections, for a picture.
/** @param {Element} page */
function keepAskedSections(page) {
  const asked = new URLSearchParams(location.hash.slice(1)).get('only')?.split(',');
  if (!asked) return;
  document.body.classList.add('picture');
  for (const part of [...page.children]) {
    if (!asked.includes(part.id)) part.remove();
  }
}

try {
  /** @type {ReportData} */
  const data = JSON.parse(document.getElementById('data')?.textContent ?? '');
  const page = document.getElementsByTagName('main')[0];
  if (data.run) addRunReport(page, data.run, data);
  if (data.sweep) addSweepReport(page, data.sweep, data);
  if (data.replay) addReplayReport(page, data.replay);
  keepAskedSections(page);
} catch (error) {
  showFailure(error);
}
