// Opens each kind of report in headless Chromium, works its controls, and holds what it shows
// against the JSON that it was made from.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <sstream>

#include "testbench/tests/support/faultline.h"

namespace faultline::test {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

// What a test's steps may call. `tell` sends a value back through the browser's console.
constexpr const char* reader = R"(
  const all = (selector) => [...document.querySelectorAll(selector)];
  const one = (selector) => all(selector)[0];
  const tell = (name, value) => console.info(`told ${name}=${encodeURIComponent(value)};`);
  const press = async (section, name) => {
    one(`#${section} button[name="${name}"]`).click();
    await Chart.drawn;
  };
  const choose = async (selector, value) => {
    one(selector).value = value;
    one(selector).dispatchEvent(new Event('change'));
    await Chart.drawn;
  };
  const drag = async (section, from, to) => {
    const plot = one(`#${section} .plot`);
    const at = (x) => ({clientX: plot.getBoundingClientRect().left + x, bubbles: true});
    plot.dispatchEvent(new MouseEvent('mousedown', at(from)));
    plot.dispatchEvent(new MouseEvent('mouseup', at(to)));
    await Chart.drawn;
  };
  const saved = (section) => new Promise((done) => {
    URL.createObjectURL = (blob) => { blob.text().then(done); return ''; };
    HTMLAnchorElement.prototype.click = () => {};
    press(section, 'Save as SVG');
  });
  const texts = (selector) => all(selector).map((node) => node.textContent).join('|');
  const labels = (selector) => all(selector).map((node) => node.ariaLabel).join('|');
  const xAxis = (section) => one(`#${section} [aria-label^="X-axis"]`).ariaLabel;
)";

std::string percent_decoded(std::string_view text) {
  std::string plain;
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] != '%') {
      plain += text[i];
      continue;
    }
    plain += static_cast<char>(std::stoi(std::string(text.substr(i + 1, 2)), nullptr, 16));
    i += 2;
  }
  return plain;
}

// Runs `steps` in the report of `out`, with no network. Any other console message fails the test,
// and a request for anything outside the file would cause one.
std::map<std::string, std::string> browse(const std::string& out, const std::string& steps) {
  const TempFolder folder;
  const std::string page = folder.write(
      "report.html",
      fmt::format("{}<script>(async () => {{ {} await Chart.drawn; {} tell('done', 1); }})();"
                  "</script>",
                  read_text(out + "/report.html"), reader, steps));
  const ProcessResult browser = run_process(
      {"chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
       "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND",
       "--disable-background-networking", "--disable-component-update", "--enable-logging=stderr",
       "--user-data-dir=" + folder / "profile", "--window-size=1200,900",
       "--virtual-time-budget=60000", "--dump-dom", "file://" + page},
      {.environment = {"HOME=" + folder.path()}});

  std::map<std::string, std::string> told;
  std::istringstream log(browser.err);
  for (std::string line; std::getline(log, line);) {
    if (line.find(":CONSOLE") == std::string::npos) continue;
    const size_t start = line.find("\"told ");
    if (start == std::string::npos) {
      ADD_FAILURE() << line;
      continue;
    }
    const size_t equals = line.find('=', start);
    told[line.substr(start + 6, equals - start - 6)] =
        percent_decoded(line.substr(equals + 1, line.find(';', equals) - equals - 1));
  }
  EXPECT_EQ(told["done"], "1") << browser.err;
  return told;
}

// The first number in `text` after `label`, with a time in nanoseconds.
double number_after(const std::string& label, std::string text) {
  text = text.substr(text.find(label) + label.size());
  std::erase(text, ',');
  size_t length = 0;
  const double number = std::stod(text, &length);
  const std::string_view unit = std::string_view(text).substr(length);
  return number * (unit.starts_with(" s")    ? 1e9
                   : unit.starts_with(" ms") ? 1e6
                   : unit.starts_with(" µs") ? 1e3
                                             : 1);
}

// Times are shown to four digits.
testing::Matcher<double> shown_as(double value) { return testing::DoubleNear(value, value * 1e-3); }

TEST(Report, ShowsARun) {
  const TempFolder folder;
  const std::string markup = "<img src=x onerror=console.error(1)>";
  const std::string program = folder / markup;
  write_text(program, read_text(share_path("programs/strided")));
  const Simulation run =
      simulate(Arguments{"run", "--out", folder / "out", "--env", "A=</script>"} +
               set({"kernel.frames=32", "run.interval=50ms"}) +
               Arguments{"--", program, "192KiB", "4KiB", "3"});
  ASSERT_EQ(run.status, 0) << run;
  // `faultline report` makes it again from the folder alone.
  folder.write("out/console.log", "</script><!--<script>" + markup);
  ASSERT_EQ(run_faultline({"report", folder / "out"}).status, 0);

  auto page = browse(folder / "out", R"(
    tell('major', one('.tiles [title="major faults"] b').textContent);
    tell('times', texts('#time .mark-text.role-mark text'));
    tell('latencies', texts('#latency b'));
    tell('steps', texts('#fault .mark-text.role-mark text'));
    tell('function', texts('#functions tbody tr:first-child td'));
    tell('console', one('#console pre').textContent);
    tell('command', one('#reproduce pre').textContent);
    tell('images', all('img').length);
    const shown = () => one('#timeline .controls .controls').textContent;
    tell('whole', shown());
    await press('timeline', 'Zoom in');
    tell('half', shown());
    await press('fault', 'Show it in the timeline');
    tell('fault', shown());
    tell('svg', await saved('timeline'));
    await press('timeline', 'All');
    await choose('#map select', 'TLB misses');
    tell('map', one('#map p').textContent);
    await choose('#intervals select', 'swap.outs');
    tell('interval', all('#intervals .mark-symbol path')[2].ariaLabel);
  )");

  EXPECT_EQ(number_after("", page["major"]), run["faults.major"]);
  EXPECT_THAT(number_after("Idle otherwise|", page["times"]),
              shown_as(run["time.user_ns"] - run["time.user_translation_ns"]));
  EXPECT_EQ(page["latencies"], fmt::format("{} minor faults|{} major faults", run["faults.minor"],
                                           run["faults.major"]));
  EXPECT_THAT(page["steps"], testing::ContainsRegex("^1. TLB miss.*picks a victim.*disk writes.*"
                                                    "starts the read.*disk reads.*and returns"));
  EXPECT_THAT(page["function"], StartsWith("main|" + markup));
  EXPECT_EQ(page["console"], "</script><!--<script>" + markup);
  EXPECT_THAT(page["command"], HasSubstr("A=</script>"));
  EXPECT_EQ(page["images"], "0");

  EXPECT_THAT(number_after("Showing", page["whole"]), shown_as(run["time.total_ns"]));
  EXPECT_THAT(number_after("Showing", page["half"]), shown_as(run["time.total_ns"] / 2));
  EXPECT_NEAR(number_after("Showing", page["fault"]), 1.5 * 4e6, 0.1e6);
  EXPECT_THAT(page["svg"], testing::AllOf(StartsWith("<svg"), HasSubstr("Simulated time (ms)"),
                                          HasSubstr("&lt;img")));
  EXPECT_THAT(page["map"], HasSubstr("no TLB misses"));
  EXPECT_EQ(
      number_after("", page["interval"]),
      std::stod(flatten_json(read_text(folder / "out/stats.json"))["/intervals/swap.outs/2"]));
}

TEST(Report, ShowsASweepWithItsFailedPoints) {
  const TempFolder folder;
  const ProcessResult sweep = run_faultline(
      Arguments{"sweep", "strided", "--out", folder.path(), "--jobs", "1"} +
      Arguments{"--vary", "kernel.frames=1,32,128", "--vary", "disk.latency=1ms,2ms"} +
      set({"arg.size=192KiB", "arg.passes=2"}));
  ASSERT_EQ(sweep.status, 1) << sweep;  // One frame is too few.
  auto json = flatten_json(read_text(folder / "results.json"));
  std::map<std::string, std::string> point;  // By its values.
  for (int i = 0; i < 6; ++i) {
    const std::string at = fmt::format("/points/{}/", i);
    point[json[at + "values/kernel.frames"] + " " + json[at + "values/disk.latency"]] = at;
  }

  auto page = browse(folder.path(), R"(
    tell('region', labels('#curves .role-mark.mark-symbol path'));
    await choose('select[name=Metric]', 'time.total_ns');
    tell('times', labels('#curves .role-mark.mark-symbol path'));
    tell('crosses', labels('#curves .role-mark.mark-text text'));
    await choose('select[name=Metric]', 'swap.outs');
    tell('writes', labels('#curves .role-mark.mark-symbol path'));
    tell('heat', labels('#heat .role-mark.mark-rect path'));
    tell('axis', xAxis('curves'));
    await drag('curves', 400, 800);
    tell('zoomed', xAxis('curves'));
    await press('points', 'kernel.frames');
    await press('points', 'kernel.frames');
    tell('order', texts('#points td:first-child'));
    tell('marked', all('#points tr.marked').length);
    await choose('select[name=Against]', 'disk.latency');
    tell('swapped', xAxis('curves'));
  )");

  const std::string label = "kernel.frames = 32, disk.latency = 2ms:";
  const auto metric = [&](const char* name) {
    return std::stod(json.at(point.at("32 2ms") + "metrics/" + name));
  };
  EXPECT_THAT(number_after(label, page["region"]), shown_as(metric("roi.time.total_ns")));
  EXPECT_THAT(number_after(label, page["times"]), shown_as(metric("time.total_ns")));
  EXPECT_EQ(number_after(label, page["writes"]), metric("swap.outs"));
  EXPECT_EQ(number_after(label, page["heat"]), metric("swap.outs"));
  EXPECT_THAT(page["crosses"], StartsWith("kernel.frames = 1, disk.latency = 1ms: stopped"));
  EXPECT_NE(page["zoomed"], page["axis"]);
  EXPECT_EQ(page["order"], "128|128|32|32|1|1");
  EXPECT_EQ(page["marked"], "2");
  EXPECT_THAT(page["swapped"], HasSubstr("disk.latency"));
}

TEST(Report, ShowsAReplay) {
  const TempFolder folder;
  const std::string belady = folder.write("belady.txt", "1 2 3 4 1 2 5 1 2 3 4 5\n");
  const ProcessResult replay = run_faultline(
      {"replay", belady, "--policy", "fifo,lru", "--frames", "2,3,4", "--out", folder / "out"});
  ASSERT_EQ(replay.status, 0) << replay;

  auto page = browse(folder / "out", R"(
    tell('faults', labels('#curves .role-mark.mark-symbol path'));
    tell('notes', texts('#curves p'));
    await choose('#curves select[name=Metric]', 'fault_rate');
    tell('rates', labels('#curves .role-mark.mark-symbol path'));
    tell('distances', labels('#distances .role-mark.mark-rect path'));
    tell('axis', xAxis('curves'));
    await press('curves', 'Zoom in');
    tell('zoomed', xAxis('curves'));
  )");

  EXPECT_EQ(number_after("fifo, 3 frames:", page["faults"]), 9);
  EXPECT_EQ(number_after("fifo, 4 frames:", page["faults"]), 10);
  EXPECT_EQ(number_after("opt, 4 frames:", page["faults"]), 6);
  EXPECT_THAT(page["rates"], HasSubstr("fifo, 3 frames: 75%"));
  EXPECT_THAT(page["notes"], HasSubstr("fifo faults more with 4 frames than with 3"));
  EXPECT_EQ(page["distances"], "distance 3: 2|distance 4: 2|distance 5: 3");
  EXPECT_NE(page["zoomed"], page["axis"]);
}

TEST(Report, SaysHowToGetCurvesWhenNoPolicyWasReplayed) {
  const TempFolder folder;
  const std::string trace = folder.write("trace.txt", "1 2 3 1\n");
  ASSERT_EQ(run_faultline({"replay", trace, "--out", folder / "out"}).status, 0);
  auto page = browse(folder / "out", R"(
    tell('notes', texts('#curves p'));
    tell('tables', all('table').length);
  )");
  EXPECT_THAT(page["notes"], HasSubstr("--frames"));
  EXPECT_EQ(page["tables"], "0");
}

TEST(Report, GivesNoMedianForARunWithoutFaults) {
  const TempFolder folder;
  const ProcessResult run =
      run_faultline(Arguments{"run", "--out", folder.path()} + set({"run.max_instructions=100"}));
  ASSERT_EQ(run.status, 3) << run;
  auto page = browse(folder.path(), "tell('tiles', texts('.tiles'));");
  EXPECT_THAT(page["tiles"], HasSubstr("faults"));
  EXPECT_THAT(page["tiles"], testing::Not(HasSubstr("median")));
}

TEST(Report, ThinsEveryColumnOfManyIntervals) {
  std::string all = "0";
  std::string every_third = "0";
  for (int row = 1; row < 3000; ++row) {
    all += fmt::format(",{}", row);
    if (row % 3 == 0) every_third += fmt::format(",{}", row);
  }
  const auto intervals = [](const std::string& column) {
    return fmt::format(R"("intervals":{{"end_ns":[{0}],"faults.traps":[{0}]}})", column);
  };
  const TempFolder folder;
  folder.write("stats.json", R"({"format":1,"config":{},"metrics":{},)" + intervals(all) + "}");
  ASSERT_EQ(run_faultline({"report", folder.path()}).status, 0);
  const std::string expected = intervals(every_third) + R"(,"interval_stride":3)";
  EXPECT_NE(read_text(folder / "report.html").find(expected), std::string::npos);
}

TEST(Report, RefusesAFolderThatItCannotRead) {
  const std::pair<const char*, const char*> cases[] = {
      {"", "is damaged"},
      {R"({"format": 1, "config": {}, "metrics": 3})", "\"metrics\" must be an object"},
      {R"({"format": 2})", "has format 2"}};
  for (const auto& [text, cause] : cases) {
    const TempFolder folder;
    folder.write("stats.json", text);
    const ProcessResult result = run_faultline({"report", folder.path()});
    EXPECT_EQ(result.status, 2);
    EXPECT_THAT(result.err, HasSubstr(cause));
    EXPECT_FALSE(exists(folder / "report.html"));
  }
  const TempFolder empty;
  EXPECT_THAT(run_faultline({"report", empty.path()}).err, HasSubstr("holds no stats.json"));
}

}  // namespace
}  // namespace faultline::test
