#include "testbench/scenario/toml.h"

#include <fmt/core.h>
#include <iconv.h>
#include <toml++/toml.h>

#include <algorithm>
#include <sstream>

#include "hw/core/outcome.h"
#include "hw/core/text.h"
#include "hw/core/types.h"
#include "testbench/io/files.h"

namespace faultline {
namespace {

using namespace std::string_view_literals;

constexpr uint64_t largest_file = 4 * mib;
constexpr size_t longest_line = 256 * kib;
constexpr unsigned deepest_nesting = 16;

struct Encoding {
  std::string_view mark;
  const char* name;
};

Encoding encoding_of(std::string_view bytes) {
  for (const Encoding marked : {Encoding{"\xef\xbb\xbf", "UTF-8"},
                                {"\xff\xfe\0\0"sv, "UTF-32LE"},
                                {"\0\0\xfe\xff"sv, "UTF-32BE"},
                                {"\xff\xfe", "UTF-16LE"},
                                {"\xfe\xff", "UTF-16BE"}}) {
    if (bytes.starts_with(marked.mark)) return marked;
  }
  // A TOML file starts with an ASCII character, of which UTF-16 leaves one byte zero.
  if (bytes.size() >= 2 && bytes[1] == '\0') return {"", "UTF-16LE"};
  if (bytes.size() >= 2 && bytes[0] == '\0') return {"", "UTF-16BE"};
  return {"", "UTF-8"};
}

// Stops at the first byte that is not in the encoding, and says whether there was none.
bool convert(std::string bytes, const char* from, const char* to, std::string& result) {
  iconv_t converter = iconv_open(to, from);
  if (reinterpret_cast<intptr_t>(converter) == -1) return false;
  result.assign(bytes.size() * 4, '\0');
  char* input = bytes.data();
  char* output = result.data();
  size_t input_left = bytes.size();
  size_t output_left = result.size();
  iconv(converter, &input, &input_left, &output, &output_left);
  iconv_close(converter);
  result.resize(result.size() - output_left);
  return input_left == 0;
}

// For a file whose lines end in a carriage return alone. Every offset stays as it is.
std::string with_newlines(std::string text) {
  if (text.find('\n') == std::string::npos) std::ranges::replace(text, '\r', '\n');
  return text;
}

// The library bounds the nesting of values, but recurses once for each dot of a key.
bool has_deep_key(std::string_view line) {
  unsigned dots = 0;
  char open_quote = 0;
  for (size_t at = 0; at < line.size() && dots <= deepest_nesting; ++at) {
    const char letter = line[at];
    if (open_quote == '"' && letter == '\\') {
      ++at;
    } else if (open_quote != 0) {
      if (letter == open_quote) open_quote = 0;
    } else if (letter == '"' || letter == '\'') {
      open_quote = letter;
    } else if (letter == '#') {
      break;
    } else if (letter == ',' || letter == '=' || letter == '.') {
      dots = letter == '.' ? dots + 1 : 0;
    }
  }
  return dots > deepest_nesting;
}

[[noreturn]] void refuse_nesting(const std::string& name, size_t line) {
  throw InputError(
      fmt::format("{}:{}: nested deeper than the limit of {}", name, line, deepest_nesting));
}

void check_lines(std::string_view text, const std::string& name) {
  for (size_t number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (line.size() > longest_line) {
      throw InputError(fmt::format("{}:{}: the line is longer than the limit of {} bytes", name,
                                   number, longest_line));
    }
    if (has_deep_key(line)) refuse_nesting(name, number);
  }
}

size_t offset_of(std::string_view text, TomlNode::Place place) {
  size_t offset = 0;
  for (size_t line = 1; line < place.line && offset < text.size(); ++line) {
    offset = std::min(text.find('\n', offset), text.size() - 1) + 1;
  }
  for (size_t column = 1; column < place.column && offset < text.size(); ++column) {
    do ++offset;
    while (offset < text.size() && (text[offset] & 0xc0) == 0x80);
  }
  return offset;
}

std::string explain(const toml::parse_error& error, std::string_view text,
                    const std::string& name) {
  const size_t number = error.source().begin.line;
  std::string_view line = text.substr(offset_of(text, {number, 1}));
  line = trim(line.substr(0, line.find('\n')));
  std::string_view advice;
  if (line.find("\u201c") != line.npos || line.find("\u2018") != line.npos) {
    advice = "; TOML takes straight quotes, not curly ones";
  } else if (line.find("\u00a0") != line.npos) {
    advice = "; it has a no-break space, where TOML takes only a plain one";
  } else if (line.find('\\') != line.npos) {
    advice = "; inside double quotes a backslash is written twice";
  } else if (const size_t equals = line.find('=');
             equals != line.npos && line.find('"', equals) == line.npos) {
    advice = R"(; a name or a value with a unit goes in quotes, as in "64MiB")";
  }
  return fmt::format("{}:{}: {} is not valid TOML ({}){}", name, number, quote(line),
                     error.description(), advice);
}

void copy_scalar(const toml::node& source, TomlNode& node) {
  node.kind = TomlNode::Kind::number;
  if (const auto* text = source.as_string()) {
    node.kind = TomlNode::Kind::string;
    node.text = text->get();
    if (node.text.find('\0') != std::string::npos) node.refuse("holds a zero byte");
  } else if (const auto* flag = source.as_boolean()) {
    node.kind = TomlNode::Kind::flag;
    node.text = flag->get() ? "true" : "false";
  } else if (const auto* whole = source.as_integer()) {
    node.text = std::to_string(whole->get());
  } else if (const auto* real = source.as_floating_point()) {
    node.text = fmt::format("{}", real->get());
  } else {
    node.refuse(R"(is a date or a time of day; a length of time is written like "2ms")");
  }
}

TomlNode copy(const toml::node& source, std::string_view key, const std::string& name,
              unsigned depth) {
  TomlNode node;
  node.key = key;
  node.begin = {source.source().begin.line, source.source().begin.column};
  node.end = {source.source().end.line, source.source().end.column};
  node.origin = fmt::format("{}:{}", name, node.begin.line);
  if (depth > deepest_nesting) refuse_nesting(name, node.begin.line);
  if (const auto* table = source.as_table()) {
    for (const auto& [child_key, child] : *table) {
      node.children.push_back(copy(child, child_key.str(), name, depth + 1));
    }
    std::ranges::stable_sort(node.children, {}, &TomlNode::begin);
  } else if (const auto* array = source.as_array()) {
    node.kind = TomlNode::Kind::array;
    std::vector<std::string> items;
    for (const toml::node& item : *array) {
      items.push_back(node.children.emplace_back(copy(item, key, name, depth + 1)).text);
    }
    node.text = fmt::format("[{}]", join(items, ", "));
  } else {
    copy_scalar(source, node);
  }
  return node;
}

}  // namespace

const TomlNode* TomlNode::find(std::string_view name) const {
  const auto found = std::ranges::find(children, name, &TomlNode::key);
  return found != children.end() ? &*found : nullptr;
}

void TomlNode::refuse(std::string_view cause) const {
  throw InputError(fmt::format("{}: {} {}", origin, quote(key), cause));
}

const std::string& TomlNode::scalar() const {
  if (kind == Kind::table || kind == Kind::array) refuse("takes one value, not a list or a table");
  return text;
}

const std::vector<TomlNode>& TomlNode::entries() const {
  if (kind != Kind::table) refuse("must be a table");
  return children;
}

std::vector<std::string> TomlNode::scalars() const {
  if (kind != Kind::array) return {scalar()};
  std::vector<std::string> items;
  for (const TomlNode& item : children) items.push_back(item.scalar());
  return items;
}

void TomlNode::allow_only(const std::vector<std::string>& keys) const {
  for (const TomlNode& entry : entries()) {
    if (std::ranges::count(keys, entry.key) != 0) continue;
    entry.refuse(fmt::format("is not a key of {}, which takes {}{}", quote(key), join(keys, ", "),
                             did_you_mean(entry.key, keys)));
  }
}

TomlFile::TomlFile(std::string_view bytes, const std::string& name) {
  const Encoding encoding = encoding_of(bytes);
  mark_ = encoding.mark;
  encoding_ = encoding.name;
  if (!convert(std::string(bytes.substr(mark_.size())), encoding.name, "UTF-8", text_)) {
    throw InputError(fmt::format("{}:{}: this is not {} text; save the file as UTF-8", name,
                                 std::ranges::count(text_, '\n') + 1, encoding.name));
  }
  const std::string text = with_newlines(text_);
  check_lines(text, name);
  try {
    root_ = copy(toml::parse(text), "", name, 0);
  } catch (const toml::parse_error& error) {
    throw InputError(explain(error, text, name));
  }
}

std::string TomlFile::edited(
    std::vector<std::pair<const TomlNode*, std::string>> replacements) const {
  std::ranges::sort(replacements, std::greater{}, [](const auto& one) { return one.first->begin; });
  const std::string lines = with_newlines(text_);
  std::string text = text_;
  for (const auto& [node, replacement] : replacements) {
    const size_t begin = offset_of(lines, node->begin);
    text.replace(begin, offset_of(lines, node->end) - begin, replacement);
  }
  std::string bytes;
  if (!convert(text, "UTF-8", encoding_.c_str(), bytes)) {
    throw InputError("cannot write text as " + encoding_);
  }
  return mark_ + bytes;
}

std::string read_toml_bytes(const std::string& path) { return read_file(path, largest_file); }

std::string toml_string(std::string_view text) {
  std::string checked;
  if (!convert(std::string(text), "UTF-8", "UTF-8", checked)) {
    throw InputError(fmt::format("{} is not UTF-8, so a scenario cannot hold it", quote(text)));
  }
  std::ostringstream stream;
  stream << toml::toml_formatter(toml::value<std::string>(checked),
                                 toml::format_flags::allow_unicode_strings);
  return stream.str();
}

}  // namespace faultline
