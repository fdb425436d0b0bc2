// Where tests find what was built, and where they put their own files.
#pragma once

#include <string>
#include <string_view>

namespace faultline::test {

std::string source_path(std::string_view relative);  // In the checkout.
std::string build_path(std::string_view relative);   // In the build folder.
std::string share_path(std::string_view relative);   // Such as "programs/thrash".
std::string guest_path(std::string_view name);       // A program built from tests/guest.
std::string faultline_path();

// Both throw when they cannot. `write_text` makes the folders above the file.
std::string read_text(const std::string& path);
void write_text(const std::string& path, std::string_view bytes);
bool exists(const std::string& path);

// A new folder that goes, with all that it holds, when this does.
class TempFolder {
 public:
  TempFolder();
  TempFolder(const TempFolder&) = delete;
  TempFolder& operator=(const TempFolder&) = delete;
  ~TempFolder();

  const std::string& path() const { return path_; }
  std::string operator/(std::string_view name) const { return path_ + "/" + std::string(name); }
  // Returns the file's path.
  std::string write(std::string_view name, std::string_view bytes) const;

 private:
  std::string path_;
};

}  // namespace faultline::test
