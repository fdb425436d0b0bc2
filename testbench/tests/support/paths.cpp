#include "testbench/tests/support/paths.h"

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <stdexcept>

namespace faultline::test {

namespace fs = std::filesystem;

std::string source_path(std::string_view relative) {
  return FAULTLINE_SOURCE_DIR "/" + std::string(relative);
}

std::string build_path(std::string_view relative) {
  return FAULTLINE_BUILD_DIR "/" + std::string(relative);
}

std::string share_path(std::string_view relative) {
  return build_path("share/faultline/").append(relative);
}

std::string guest_path(std::string_view name) { return build_path("test-guests/").append(name); }
std::string faultline_path() { return build_path("faultline"); }

std::string read_text(const std::string& path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("cannot read " + path);
  std::ostringstream bytes;
  bytes << file.rdbuf();
  return bytes.str();
}

void write_text(const std::string& path, std::string_view bytes) {
  fs::create_directories(fs::absolute(path).parent_path());
  std::ofstream file(path, std::ios::binary);
  if (!(file << bytes << std::flush)) throw std::runtime_error("cannot write " + path);
}

bool exists(const std::string& path) { return fs::exists(path); }

TempFolder::TempFolder() : path_(fs::temp_directory_path() / "faultline-XXXXXX") {
  if (mkdtemp(path_.data()) == nullptr) throw std::runtime_error("cannot make " + path_);
}

TempFolder::~TempFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

std::string TempFolder::write(std::string_view name, std::string_view bytes) const {
  write_text(*this / name, bytes);
  return *this / name;
}

}  // namespace faultline::test
