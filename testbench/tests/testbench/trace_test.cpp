// The trace readers: every format, files as people save them, and what is refused.
#include <gmock/gmock.h>

#include "hw/core/outcome.h"
#include "testbench/replay/input.h"
#include "testbench/replay/record.h"
#include "testbench/tests/support/process.h"

namespace faultline::replay {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

// Such as "r1 w2 i3 f1 [ ]", with pages in decimal; or else the error.
std::string read(std::string_view bytes, const TraceOptions& options = {}) {
  std::string text;
  try {
    const auto trace = open_trace(Input::from_memory(bytes, "t"), options);
    for (std::vector<Event> events; trace->read(events), !events.empty(); events.clear()) {
      for (const Event& event : events) {
        text += " "s + "irwf[]"[static_cast<int>(event.kind)];
        if (event.paged) text += std::to_string(event.page);
        if (event.space != 0) text += "@" + std::to_string(event.space);
      }
    }
  } catch (const InputError& error) {
    return error.what();
  }
  return text.empty() ? text : text.substr(1);
}

std::string champsim(uint64_t pc, uint64_t store, uint64_t load) {
  const uint64_t words[8] = {pc, 0x0101, 0, store, 0, 0, 0, load};
  return {reinterpret_cast<const char*>(words), sizeof words};
}

std::string small_record() {
  std::string bytes;
  RecordWriter writer([&](std::string_view more) { bytes += more; }, 8192);
  writer.reference(writer.number_of({3, 0x100, 300}), Access::fetch);
  writer.roi(true);
  writer.reference(writer.number_of({4, 0x200, std::nullopt}), Access::load);
  writer.reference(writer.number_of({3, 0x100, 300}), Access::store);
  writer.free(300);
  writer.roi(false);
  writer.finish();
  return bytes;
}

struct Sample {
  std::string text;
  std::string events;
};

const Sample samples[] = {
    {"1 2 3 4 1 2 5\n", "r1 r2 r3 r4 r1 r2 r5"},
    {"7\n0\n70001\n", "r7 r0 r70001"},
    {"[7, 0,1; 12]\n3,4\n", "r7 r0 r1 r12 r3 r4"},
    {"0x1\n0xa\n0x10\n", "r1 r10 r16"},
    {"page\n4096\n8192\n", "r4096 r8192"},
    {"0041f7a0 R\n13f5e2c0 W\n00001000 R\n", "r1055 w81758 r1"},
    {"0x1000,r\n0x2fff,w\n", "r1 w2"},
    {"W 0x3000\nR 0xffffffffffffffff\n", "w3 r4503599627370495"},
    {"==7== Lackey\n--7-- note\nI  00401000,3\n L 1ffefff8,8\n S 00002ffe,4\n M 00005000,4\n==7== "
     "\n",
     "i1025 r131055 w2 w3 r5 w5"},
    {"2 400100\n0 0x1000 the rest is ignored\n1 2a00\n", "i1024 r1 w2"},
    {"i 400100 4\nr 1ff8 10\nw 2a00 8\n", "i1024 r1 r2 w2"},
    {"time,Address,op\n0.5,0x1000,read\n0.7,0x2000,write\n", "r1 w2"},
    {"\"note\";\"pid\";\"Page number\";\"is_write\"\n\"a;#b\";3;17;0\n;4;17;1\n", "r17@3 w17@4"},
    {"My trace\naddress\ttype\tsize\n0x1ffe\tS\t4\n", "w1 w2"},
};

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  for (size_t at = 0; (at = text.find(from, at)) != text.npos; at += to.size()) {
    text.replace(at, from.size(), to);
  }
  return text;
}

std::string utf16(const std::string& text, bool big_endian) {
  std::string wide;
  for (const char letter : text) wide += big_endian ? "\0"s + letter : letter + "\0"s;
  return wide;
}

TEST(Traces, AreDetectedAndReadHoweverTheyWereSaved) {
  for (const auto& [text, events] : samples) {
    std::string upper = text;
    for (char& letter : upper) letter = static_cast<char>(std::toupper(letter));
    for (const std::string& saved :
         {text, upper, text.substr(0, text.size() - 1), "\xef\xbb\xbf" + text,
          replaced(text, "\n", "\r\n"), replaced(text, "\n", "\r"),
          "\xff\xfe" + utf16(replaced(text, "\n", "\r\n"), false), "\xfe\xff" + utf16(text, true),
          utf16(text, false), "# caf\xe9\n\n" + replaced(text, "\n", "  # 12 W\n \t\n,,\n")}) {
      EXPECT_EQ(read(saved), events) << saved;
    }
  }
}

TEST(Traces, OfBinaryFormatsAreDetected) {
  EXPECT_EQ(read(champsim(0x401000, 0x2000, 0x3000) + champsim(0x401004, 0, 0)),
            "i1025 r3 w2 i1025");
  EXPECT_EQ(read(small_record()), "i300@3 [ r@4 w300@3 f300 ]");
}

TEST(Traces, ThatAreAmbiguousNameTheFlagThatSettlesIt) {
  EXPECT_THAT(read("4096 R\n8192 W\n"), HasSubstr("--radix hex or --radix decimal"));
  EXPECT_EQ(read("4096 R\n8192 W\n", {.radix = Radix::decimal}), "r1 w2");
  EXPECT_EQ(read("4096 R\n8192 W\n", {.radix = Radix::hex}), "r4 w8");
  EXPECT_THAT(read("0x1000 R\n8192 W\n"), HasSubstr("--radix"));

  for (const char* text : {"0x1000\n0x2000\n", "4096\n8192\n", "1 W\n2 R\n", "99999999\n5\n"}) {
    EXPECT_THAT(read(text), HasSubstr("--format addresses or --format pages")) << text;
  }
  EXPECT_EQ(read("0x1000\n0x2000\n", {.format = Format::addresses, .page_size = 512}), "r8 r16");
  EXPECT_EQ(read("1 W\n2 R\n", {.format = Format::pages}), "w1 r2");

  EXPECT_THAT(read("0 10\n1 20\n"), HasSubstr("--format din or --format pages"));
  EXPECT_EQ(read("0 10\n1 20\n", {.format = Format::din, .page_size = 16}), "r1 w2");

  for (const char* text :
       {"when,where,how\n5,0x1000,R\n6,0x2000,W\n", "5,0x1000,R\n6,0x2000,W\n"}) {
    EXPECT_THAT(read(text), HasSubstr("--column")) << text;
    EXPECT_EQ(read(text, {.numbers = Numbers::addresses, .column = "2"}), "r1 w2") << text;
  }
  EXPECT_EQ(read("a,where\n5,17\n6,18\n", {.column = "Where"}), "r17 r18");
  EXPECT_THAT(read("a,where\n5,17\n", {.column = "there"}), HasSubstr("has no column 'there'"));
}

TEST(Traces, ReportABadLineWithItsNumber) {
  const Sample bad[] = {
      {"1\n2\n\n3x\n", "t:4: found '3x'"},
      {"1\n-2\n", "t:2: found '-2'"},
      {"1\n2.5\n", "t:2: found '2.5'"},
      {"0x1000 R\n0x2000 Q\n", "t:2: found 'Q'"},
      {"0x1000 R\n0x10000000000000000 R\n", "t:2: found '0x10000000000000000'"},
      {"I  400,4\r\nhello\r\n L 800,4\r\n", "t:2: found 'hello'"},
      {"I  400,4\n L 800,4\n S 800\n", "t:3: found nothing, but expected the size"},
      {"I  400,4\n L 800,99999999\n", "t:2: found '99999999'"},
      {"0 1000\n1 2000\n7 3000\n", "t:3: found '7'"},
      {"address,op\n0x1000,R\n0x2000,?\n", "t:3: found '?'"},
      {"address,op\n0x1000,R,0x2000\n", "t:2: found '0x2000'"},
      {"address,op\nnothing,R\n0x1000,R\n", "t:2: found 'nothing'"},
      {"page\n1\n#N/A\n2\n", "t:3: found '#N/A'"},
      {"some words\nmore words\n1\n2\n", "t:1: 'some words'"},
      {"only words\n", "t:1: 'only words'"},
  };
  for (const auto& [text, message] : bad) EXPECT_THAT(read(text), HasSubstr(message)) << text;
}

TEST(Traces, MayHaveLinesOfAnyLength) {
  std::string line;
  std::string events;
  for (int page = 0; page < 100'000; ++page) {
    line += std::to_string(page) + ", ";
    events += " r" + std::to_string(page);
  }
  EXPECT_TRUE(read(line) == events.substr(1));
  EXPECT_THAT(read(line + "\r\n1\r\nx1\r\n"), HasSubstr("t:3: found 'x1'"));
}

TEST(Traces, ThatAreCutOffOrNewerAreRefused) {
  const std::string record = small_record();
  for (size_t size = record_magic.size(); size < record.size(); ++size) {
    EXPECT_THAT(read(record.substr(0, size)), HasSubstr("cut off")) << size;
  }
  std::string newer = record;
  newer[record_magic.size()] = 2;
  EXPECT_THAT(read(newer), HasSubstr("format version 2"));
  EXPECT_THAT(read(record + record), HasSubstr("more data follows"));
  EXPECT_THAT(read(record, {.page_size = 4096}), HasSubstr("pages of 8192 bytes"));
  EXPECT_THAT(read(champsim(0x400, 0, 0) + "\1\2"), HasSubstr("record 2 is cut off"));
  EXPECT_THAT(read("\xff\xfe" + utf16("1\n2", false) + "3"), HasSubstr("cut off"));
  EXPECT_THAT(read("\177ELF\2\1\1\0\0\0"s), HasSubstr("binary data"));
}

TEST(Traces, MayBeCompressed) {
  std::string log;
  for (int line = 0; line < 3000; ++line) log += " L " + std::to_string(line * 7919) + ",4\n";
  for (const char* tool : {"gzip", "xz", "zstd"}) {
    for (const std::string& plain : {log, small_record(), champsim(0x401000, 0x2000, 0x3000)}) {
      const std::string packed = test::run_process({tool, "-c"}, {.input = plain}).out;
      EXPECT_TRUE(read(packed) == read(plain)) << tool;
      EXPECT_THAT(read(packed.substr(0, packed.size() * 3 / 4)), HasSubstr("cannot be read"))
          << tool;
    }
  }
}

}  // namespace
}  // namespace faultline::replay
