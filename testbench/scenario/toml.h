// TOML files as people save them, read into a plain tree that remembers where each value stood.
// Every failure is an InputError that names the file and the line.
#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace faultline {

struct TomlNode {
  enum class Kind { table, array, string, number, flag };
  struct Place {
    size_t line = 0;    // From 1.
    size_t column = 0;  // From 1, in characters.
    friend auto operator<=>(Place, Place) = default;
  };

  Kind kind = Kind::table;
  std::string key;                 // An array's items have the array's.
  std::string text;                // The value as --set takes it; empty for a table.
  std::vector<TomlNode> children;  // In the file's order.
  std::string origin;              // "FILE:LINE".
  Place begin;
  Place end;

  const TomlNode* find(std::string_view name) const;
  [[noreturn]] void refuse(std::string_view cause) const;
  // These refuse a node of another kind.
  const std::string& scalar() const;
  const std::vector<TomlNode>& entries() const;
  std::vector<std::string> scalars() const;  // A lone value counts as a list of one.
  // Refuses a table with any other key.
  void allow_only(const std::vector<std::string>& keys) const;
};

class TomlFile {
 public:
  // `bytes` are UTF-8 or UTF-16, with or without a byte-order mark. `name` is for messages.
  TomlFile(std::string_view bytes, const std::string& name);

  const TomlNode& root() const { return root_; }
  // The file's bytes, in its own encoding, with only the text of these values replaced.
  std::string edited(std::vector<std::pair<const TomlNode*, std::string>> replacements) const;

 private:
  std::string mark_;
  std::string encoding_;
  std::string text_;
  TomlNode root_;
};

// The bytes of a file that is to be a TomlFile; one over the size limit is refused.
std::string read_toml_bytes(const std::string& path);
// `text` as a TOML string.
std::string toml_string(std::string_view text);

}  // namespace faultline
