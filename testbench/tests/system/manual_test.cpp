// Runs the manual. The commands of a `console` block must succeed and print the lines that it
// shows; a block whose first line is a comment with a file's name is that file.
#include <gtest/gtest.h>

#include <sstream>

#include "testbench/tests/support/faultline.h"
#include "testbench/tests/support/refusal.h"

namespace faultline::test {
namespace {

std::vector<std::string> lines_of(const std::string& text) {
  std::vector<std::string> lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) lines.push_back(line);
  return lines;
}

std::vector<std::string> pages() {
  return lines_of(
      run_process({"sh", "-c", "ls README.md docs/*.md"}, {.folder = source_path("")}).out);
}

struct Block {
  std::string language;
  std::vector<std::string> lines;
};

std::vector<Block> blocks_of(const std::string& page) {
  std::vector<Block> blocks;
  bool inside = false;
  for (const std::string& line : lines_of(read_text(source_path(page)))) {
    if (line.starts_with("```")) {
      inside = !inside;
      if (inside) blocks.push_back({line.substr(3), {}});
    } else if (inside) {
      blocks.back().lines.push_back(line);
    }
  }
  return blocks;
}

std::vector<std::string> pages_with_commands() {
  std::vector<std::string> found = pages();
  std::erase_if(found, [](const std::string& page) {
    return read_text(source_path(page)).find("```console") == std::string::npos;
  });
  return found;
}

void write_if_named(const Block& block, const TempFolder& folder) {
  std::string comment, name, more, text;
  std::istringstream(block.lines.at(0)) >> comment >> name >> more;
  if ((comment != "//" && comment != "#") || !more.empty()) return;
  for (const std::string& line : block.lines) text += line + "\n";
  folder.write(name, text);
}

void run_commands(const Block& block, const TempFolder& folder) {
  ProcessResult result;
  for (auto line = block.lines.begin(); line != block.lines.end(); ++line) {
    if (!line->starts_with("$ ")) {
      EXPECT_TRUE(has(result.out, *line));
      continue;
    }
    std::string command = line->substr(2);
    while (command.ends_with('\\')) command += "\n" + *++line;
    result = run_process(
        {"bash", "-o", "pipefail", "-c", "PATH=$0:$PATH; " + command, build_path("")},
        {.folder = folder.path(), .environment = {"XDG_CACHE_HOME=" + folder / "cache"}});
    ASSERT_EQ(result.status, 0) << command << "\n" << result;
  }
}

class Commands : public testing::TestWithParam<std::string> {};

TEST_P(Commands, DoWhatThePageShows) {
  const TempFolder folder;
  for (const Block& block : blocks_of(GetParam())) {
    block.language == "console" ? run_commands(block, folder) : write_if_named(block, folder);
  }
}

INSTANTIATE_TEST_SUITE_P(Manual, Commands, testing::ValuesIn(pages_with_commands()),
                         [](const testing::TestParamInfo<std::string>& page) {
                           std::string name = page.param;
                           std::erase_if(name, [](char c) { return std::isalpha(c) == 0; });
                           return name;
                         });

// A heading's anchor, as GitHub and GitLab make it.
std::string anchor_of(const std::string& heading) {
  std::string anchor = "#";
  for (const unsigned char letter : heading.substr(heading.find(' ') + 1)) {
    if (letter == ' ' || letter == '-') anchor += '-';
    if (std::isalnum(letter) != 0 || letter == '_')
      anchor += static_cast<char>(std::tolower(letter));
  }
  return anchor;
}

bool leads_somewhere(const std::string& page, const std::string& link) {
  const size_t hash = link.find('#');
  const std::string folder = page.substr(0, page.rfind('/') + 1);
  const std::string file = source_path(hash == 0 ? page : folder + link.substr(0, hash));
  if (!exists(file) || hash == std::string::npos) return exists(file);
  for (const std::string& line : lines_of(read_text(file))) {
    if (line.starts_with('#') && anchor_of(line) == link.substr(hash)) return true;
  }
  return false;
}

TEST(Manual, HasNoBrokenLinkAndNoPageThatTheReadmeLeavesOut) {
  const std::string readme = read_text(source_path("README.md"));
  ASSERT_GT(pages().size(), 10);
  for (const std::string& page : pages()) {
    EXPECT_TRUE(page == "README.md" || readme.find("(" + page + ")") != std::string::npos) << page;
    const std::string text = read_text(source_path(page));
    for (size_t at = text.find("]("); at != std::string::npos; at = text.find("](", at + 1)) {
      const std::string link = text.substr(at + 2, text.find(')', at) - at - 2);
      EXPECT_TRUE(leads_somewhere(page, link)) << page << ": " << link;
    }
  }
}

}  // namespace
}  // namespace faultline::test
