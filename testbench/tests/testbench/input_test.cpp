// What users write and bring: scenario files, ranges and programs.
#include <fmt/core.h>
#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>

#include "hw/core/text.h"
#include "testbench/io/elf.h"
#include "testbench/io/files.h"
#include "testbench/run/experiment.h"
#include "testbench/run/statistics.h"
#include "testbench/scenario/ranges.h"
#include "testbench/scenario/toml.h"
#include "testbench/tests/support/paths.h"
#include "testbench/tests/support/refusal.h"
#include "testbench/tests/support/tiny_elf.h"

namespace faultline::test {
namespace {

std::string utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

struct ScenarioFile : ::testing::Test {
  ScenarioFile() { folder.write("prog", TinyElf().bytes()); }

  Scenario load(const std::string& text) { return load_scenario(folder.write("s.toml", text)); }

  // Every parameter and program, as they would run.
  std::string meaning(const std::string& text) {
    Experiment experiment;
    experiment.configure(load(text));
    return to_toml(experiment.effective());
  }
  std::string complaint(const std::string& text) {
    return refusal([&] { meaning(text); });
  }

  TempFolder folder;
};

TEST_F(ScenarioFile, MeansTheSameHoweverItWasSaved) {
  const std::string clean = meaning(
      "[set]\n\"dram.size\" = \"64MiB\"\n\"disk.latency\" = \"2us\"\n\"dtlb.policy\" = \"fifo\"\n");
  EXPECT_TRUE(has(clean, "\"dram.size\" = \"64MiB\"\n"));
  const std::u16string wide =
      u"dram.size = '64 MiB'\r\ndisk.latency = '2\u00b5s' # caf\u00e9\r\ndtlb.policy = 'FIFO'";
  for (const std::string& variant : std::vector<std::string>{
           "\xef\xbb\xbf[set]\r\ndram.size='64MB'\r\ndisk.latency='2 us'\r\ndtlb.policy='Fifo'\r\n",
           "dram.size = 67108864\rdisk.latency = '2\u00b5s'\rdtlb.policy = 'fifo'\r",
           "[dram]\nsize = '64m'\n[set.disk]\nlatency = '0.002 MS'\n[dtlb]\npolicy = ' fifo '",
           utf16(u"\ufeff" + wide, false), utf16(u"\ufeff" + wide, true), utf16(wide, false),
           utf16(wide, true)}) {
    EXPECT_EQ(meaning(variant), clean) << variant;
  }
}

TEST_F(ScenarioFile, AMistakeIsNamedWithItsLineAndItsCure) {
  const std::pair<std::string, std::string> cases[] = {
      {"\n[set]\ndtlb.entrys = 4",
       "s.toml:3: unknown parameter 'dtlb.entrys'; did you mean 'dtlb."},
      {"\ndisk.latency = 2", "s.toml:2: disk.latency: '2' has no unit"},
      {"dram.size = 64MiB", "goes in quotes"},
      {"dram.size = \u201c64MiB\u201d", "straight quotes"},
      {"\ndisk.latency = '2\xb5s'", "s.toml:2: this is not UTF-8"},
      {"dram.size =\u00a0'64MiB'", "no-break space"},
      {"format = 2\nfuture = 1", "'format' is 2, and this Faultline reads format 1"},
      {"descripton = 'x'", "did you mean 'description'"},
      {"'dtlb.ways' = 1\ndtlb.ways = 2", "s.toml:2: 'dtlb.ways' is given twice"},
      {"[[program]]\npath = 'prog'\narg = []", "s.toml:3: 'arg' is not a key of 'program'"},
      {"[[program]]\npath = 'prog'\nargs = '-n 4'", "takes a list"},
      {"[[program]]\npath = 'prog'\nnice = 20", "-20 to 19"},
      {"[[program]]\nargs = []", "needs a path"},
      {"scenario = ''", "s.toml:1: scenario: the name is empty"},
      {"program = './absent'", "there is no file"},
      {"program = 'prog'\nargs = ['{arg.n}']", "{arg.n} has no value"},
      {"program = 'prog'\narg.n = 1", "arg.n has no effect"},
      {"files = ['absent.txt']", "s.toml:1: there is no input file"},
      {"presets = ['absent']", "neither a file nor one of the built-in presets"},
      {"[sweep]\n'dtlb.ways' = []", "has no values"},
      {TinyElf().bytes(), "is a program, not a scenario"},
  };
  for (const auto& [text, cause] : cases) EXPECT_TRUE(has(complaint(text), cause));
}

TEST_F(ScenarioFile, PastALimitItIsRefused) {
  EXPECT_TRUE(has(complaint("scenario = './s.toml'"), "deeper than the limit of 8"));
  EXPECT_TRUE(
      has(complaint("description = '" + std::string(256 * kib, 'x') + "'"), "line is long"));
  EXPECT_TRUE(has(complaint(std::string(4 * mib + 1, '\n')), "over the limit of 4MiB"));
  EXPECT_TRUE(has(complaint(join(std::vector<std::string>(100'000, "a"), ".") + "=1"), "nested"));
  EXPECT_TRUE(has(complaint("a.b=" + std::string(17, '[') + std::string(17, ']')), "nested"));
  EXPECT_TRUE(has(complaint("a.b=" + std::string(100'000, '[')), "nest"));
}

TEST_F(ScenarioFile, ItsOwnSettingsWinOverItsPresetsAndThoseOverItsBase) {
  folder.write("base.toml", "program = 'prog'\nitlb.entries = 1\ndtlb.entries = 1\nrun.seed = 7");
  folder.write("sub/p.toml", "itlb.entries = 2\ndtlb.entries = 2");
  const std::string text =
      meaning("dtlb.entries = 3\npresets = ['sub/p.toml']\nscenario = 'base.toml'");
  EXPECT_TRUE(has(text, "\"run.seed\" = 7\n"));
  EXPECT_TRUE(has(text, "\"itlb.entries\" = 2\n"));
  EXPECT_TRUE(has(text, "\"dtlb.entries\" = 3\n"));
  EXPECT_TRUE(has(text, folder / "prog"));
  EXPECT_TRUE(has(refusal([&] { load_preset(folder / "base.toml"); }), "not a preset"));
}

TEST_F(ScenarioFile, IsReadBackAsItWasWrittenFromAnotherFolder) {
  folder.write("d\u00e9j\u00e0 vu/a: b.txt", "");
  const Scenario first = load(R"(files = ["déjà vu/a: b.txt", "./déjà vu:data"]
    arg.n = "007"
    [[program]]
    path = "prog"
    args = ["it's \"$x\"\n\\", "", "n={arg.n}", 4]
    env = ["A=b c"]
    stdin = "prog"
    copies = 3
    nice = -5
    start = "1.5 ms")");
  Experiment experiment;
  experiment.configure(load_scenario(folder.write("other/copy.toml", to_toml(first))));
  const Scenario& copy = experiment.setup().scenario;
  const Program& program = copy.programs.at(0);
  EXPECT_EQ(program.arguments, (std::vector<std::string>{"it's \"$x\"\n\\", "", "n=007", "4"}));
  EXPECT_EQ(program.environment.at(0), "A=b c");
  EXPECT_EQ(program.input, folder / "prog");
  EXPECT_EQ(program.copies, 3U);
  EXPECT_EQ(program.nice, -5);
  EXPECT_EQ(program.start, microseconds(1500));
  const std::vector<InputFile> files = expand_folders(copy.files);
  EXPECT_EQ(files.at(0).guest, "d\u00e9j\u00e0 vu/a: b.txt");
  EXPECT_EQ(files.at(1).guest, "data/a: b.txt");
  EXPECT_EQ(files.at(1).host, files.at(0).host);
}

TEST(TomlEdit, KeepsEveryOtherByteInEveryEncoding) {
  const auto text = [](std::u16string_view value) {
    return u"\ufeff# \u00b5\r\n'\u00e9' = { a = " + std::u16string(value) + u", b = 1 } # why\r\n";
  };
  const TomlFile file(utf16(text(u"1_000"), true), "file");
  EXPECT_EQ(file.edited({{file.root().children.at(0).find("a"), "7"}}), utf16(text(u"7"), true));
}

TEST(Ranges, GiveTheValuesThatArithmeticDoes) {
  const std::pair<const char*, const char*> cases[] = {
      {"16, 32,64", "16 32 64"},
      {"16..512*2", "16 32 64 128 256 512"},
      {"10..45+10", "10 20 30 40"},
      {"1..3", "1 2 3"},
      {"1..1000*10", "1 10 100 1000"},
      {"1..4*1.2", "1 2 3 4"},
      {"512..2KiB*2,1 MB", "512B 1KiB 2KiB 1 MB"},
      {"0..1.5ms+500us", "0 500us 1ms 1.5ms"},
      {"1GHz..2GHz+0.5GHz", "1GHz 1.5GHz 2GHz"},
      {"0..0.3+0.1", "0 0.1 0.2 0.3"},
      {"1e-4..1e-2*10", "0.0001 0.001 0.01"},
      {"1e+2..2e+2+1e+2", "100 200"},
      {"[10,10],[9, 11]", "[10,10] [9, 11]"},
      {"../a.toml,lru", "../a.toml lru"},
  };
  for (const auto& [text, values] : cases) EXPECT_EQ(join(expand_values(text), " "), values);
}

TEST(Ranges, ThatWouldNeverEndOrMeanNothingAreRefused) {
  const std::pair<const char*, const char*> cases[] = {
      {"0..8*2", "never grows"},     {"1..8*1", "never grows"},        {"1..8+0", "never grows"},
      {"8..1*2", "ends before"},     {"1KiB..2KiB", "needs a step"},   {"1ms..2GHz*2", "one kind"},
      {"1..1e18", "100,000 points"}, {"1..60000,1..60000", "100,000"}, {"1,,2", "is empty"}};
  for (const auto& one : cases) {
    EXPECT_TRUE(has(refusal([&] { expand_values(one.first); }), one.second));
  }
}

TEST(Elf, SegmentsAndSymbolsAreRead) {
  const TinyElf tiny;
  const std::string bytes = tiny.bytes();
  check_linux_program(bytes, "tiny");
  const ElfImage image = read_elf(bytes, "tiny");
  EXPECT_EQ(image.entry, tiny.header.e_entry);
  EXPECT_EQ(image.segments.at(0).bytes, bytes);
  EXPECT_EQ(image.segments.at(1).bytes, "");
  EXPECT_EQ(image.segments.at(1).memory_size, 0x1000U);
  const std::vector<ElfSymbol> symbols = read_symbols(bytes);
  ASSERT_EQ(symbols.size(), 1U);
  EXPECT_EQ(symbols[0].name, "_start");
  EXPECT_EQ(symbols[0].address, image.entry);
  EXPECT_TRUE(symbols[0].function);
}

TEST(Elf, AFileCutOffAnywhereOrDamagedIsRefused) {
  const auto complaint = [](const std::string& bytes) {
    return refusal([&] { check_linux_program(bytes, "tiny"); });
  };
  const std::string whole = TinyElf().bytes();
  for (size_t size = SELFMAG; size < whole.size(); ++size) {
    ASSERT_TRUE(has(complaint(whole.substr(0, size)), "tiny is cut off")) << size;
  }
  const auto changed = [&](void (*change)(TinyElf&)) {
    TinyElf tiny;
    change(tiny);
    return complaint(tiny.bytes());
  };
  EXPECT_TRUE(has(changed([](TinyElf& elf) { elf.segments[1].p_memsz = ~0UL; }), "impossible"));
  EXPECT_TRUE(has(changed([](TinyElf& elf) { elf.segments[0].p_offset = ~0UL; }), "cut off"));
  EXPECT_TRUE(has(changed([](TinyElf& elf) { elf.header.e_entry = 0; }), "entry point"));
  EXPECT_TRUE(
      has(changed([](TinyElf& elf) { strcpy(elf.architecture, "rv64i2p1_zbb1p0"); }), "zbb"));
  EXPECT_TRUE(has(complaint("#!/bin/sh\n"), "is a script"));
  EXPECT_TRUE(has(complaint(""), "is empty"));
}

TEST(AtomicFiles, ReplaceAFileWholeOrNotAtAll) {
  const TempFolder folder;
  const std::string path = folder.write("real", "old");
  chmod(path.c_str(), 0640);
  ASSERT_EQ(symlink("real", (folder / "link").c_str()), 0);
  AtomicFile(folder / "link").write("abandoned");
  EXPECT_EQ(read_text(path), "old");
  EXPECT_EQ(list_folder(folder.path()), (std::vector<std::string>{"link", "real"}));

  write_file(folder / "link", "new");
  EXPECT_EQ(read_text(path), "new");
  struct stat status {};
  stat(path.c_str(), &status);
  EXPECT_EQ(status.st_mode & 0777, 0640U);
}

TEST(StatisticsFile, OfANewerFormatIsRefusedByName) {
  const TempFolder folder;
  const std::string path = folder.write("s.json", R"({"format": 2})");
  EXPECT_TRUE(has(refusal([&] { load_statistics(path); }), "has format 2"));
}

}  // namespace
}  // namespace faultline::test

// The SystemC library, which attachments bring in, does not load without this. Nothing calls it.
extern "C" int sc_main(int /*argc*/, char** /*argv*/) { return 1; }
