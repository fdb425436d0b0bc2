#include "testbench/io/files.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <memory>
#include <utility>

#include "hw/core/outcome.h"
#include "hw/core/units.h"

namespace faultline {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail(std::string_view action, const std::string& path, int error = errno) {
  throw InputError(fmt::format("cannot {} {}: {}", action, path, std::strerror(error)));
}

// The descriptor of standard output or error if that is the file, else -1. Renaming over such a
// file would cut it off from the shell's redirection.
int standard_stream_of(const struct stat& file) {
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) {
    struct stat open {};
    if (fstat(stream, &open) == 0 && open.st_dev == file.st_dev && open.st_ino == file.st_ino) {
      return stream;
    }
  }
  return -1;
}

}  // namespace

std::string read_file(const std::string& path, uint64_t most_bytes) {
  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  struct stat status {};
  if (!file || fstat(fileno(file.get()), &status) != 0) fail("read", path);
  const auto check_size = [&](uint64_t size) {
    if (size <= most_bytes) return;
    throw InputError(fmt::format("{} is over the limit of {}", path, format_size(most_bytes)));
  };
  check_size(static_cast<uint64_t>(status.st_size));
  std::string bytes;
  bytes.reserve(static_cast<size_t>(status.st_size));
  char chunk[1 << 16];
  while (const size_t count = std::fread(chunk, 1, sizeof chunk, file.get())) {
    check_size(bytes.size() + count);
    bytes.append(chunk, count);
  }
  if (std::ferror(file.get()) != 0) fail("read", path);
  return bytes;
}

AtomicFile::AtomicFile(std::string path) : path_(std::move(path)), target_(path_) {
  struct stat existing {};
  const bool replaces = stat(path_.c_str(), &existing) == 0;
  const int stream = replaces ? standard_stream_of(existing) : -1;
  if (replaces && (stream >= 0 || !S_ISREG(existing.st_mode))) {
    temporary_ = target_;
    descriptor_ =
        stream >= 0 ? fcntl(stream, F_DUPFD_CLOEXEC, 0) : open(path_.c_str(), O_WRONLY | O_CLOEXEC);
    if (descriptor_ < 0) fail("write", path_);
    return;
  }
  if (replaces && access(path_.c_str(), W_OK) != 0) fail("write", path_);
  if (replaces) target_ = fs::canonical(path_);
  const std::string hidden = "." + file_name(target_).substr(0, 200);
  temporary_ = join_path(parent_path(target_), hidden + ".XXXXXX.part");
  descriptor_ = mkostemps(temporary_.data(), sizeof ".part" - 1, O_CLOEXEC);
  if (descriptor_ < 0) fail("write", path_);
  const mode_t mask = umask(0);
  umask(mask);
  fchmod(descriptor_, replaces ? existing.st_mode & 07777 : 0666 & ~mask);
}

AtomicFile::~AtomicFile() {
  if (descriptor_ < 0) return;
  close(descriptor_);
  if (temporary_ != target_) unlink(temporary_.c_str());
}

void AtomicFile::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = ::write(descriptor_, bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) fail("write", path_);
    if (count > 0) bytes.remove_prefix(static_cast<size_t>(count));
  }
}

void AtomicFile::commit() {
  const bool in_place = temporary_ == target_;
  // A network file system reports a full disk only at the close.
  if (close(std::exchange(descriptor_, -1)) == 0 &&
      (in_place || rename(temporary_.c_str(), target_.c_str()) == 0)) {
    return;
  }
  const int error = errno;
  if (!in_place) unlink(temporary_.c_str());
  fail("write", path_, error);
}

void write_file(const std::string& path, std::string_view bytes) {
  AtomicFile file(path);
  file.write(bytes);
  file.commit();
}

void make_folder(const std::string& path) {
  std::error_code error;
  fs::create_directories(path, error);
  if (error) fail("make the folder", path, error.value());
  if (access(path.c_str(), W_OK | X_OK) != 0) fail("write to", path);
}

void remove_path(const std::string& path) {
  std::error_code error;
  fs::remove_all(path, error);
  if (error) fail("remove", path, error.value());
}

bool path_exists(const std::string& path) { return access(path.c_str(), F_OK) == 0; }

bool is_folder(const std::string& path) {
  std::error_code ignored;
  return fs::is_directory(path, ignored);
}

bool is_same_file(const std::string& first, const std::string& second) {
  std::error_code ignored;
  return fs::is_regular_file(first, ignored) && fs::equivalent(first, second, ignored);
}

std::vector<std::string> list_folder(const std::string& path) {
  std::vector<std::string> names;
  std::error_code error;
  for (const auto& entry : fs::directory_iterator(path, error)) {
    names.push_back(entry.path().filename());
  }
  if (error && is_folder(path)) fail("read", path, error.value());
  std::ranges::sort(names);
  return names;
}

std::string absolute_path(const std::string& path) {
  fs::path tidy;
  for (const fs::path& part : fs::current_path() / path) {
    if (part != "." && !part.empty()) tidy /= part;
  }
  return tidy;
}

std::string real_path(const std::string& path) {
  std::error_code error;
  const fs::path real = fs::weakly_canonical(absolute_path(path), error);
  if (error) fail("reach", path, error.value());
  return real;
}

std::string join_path(const std::string& folder, const std::string& path) {
  return fs::path(folder) / path;
}

std::string parent_path(const std::string& path) { return fs::path(path).parent_path(); }
std::string file_name(const std::string& path) { return fs::path(path).filename(); }

std::string executable_path() { return fs::read_symlink("/proc/self/exe"); }

std::string share_folder() {
  // Beside the program in a build folder, and one level up from bin/ once installed.
  for (fs::path folder = executable_path(); folder.has_relative_path();) {
    folder = folder.parent_path();
    if (is_folder(folder / "share/faultline")) return folder / "share/faultline";
  }
  throw InputError(fmt::format("there is no share/faultline beside or above {}; install it whole",
                               executable_path()));
}

std::string kernel_path() { return share_folder() + "/kernel.elf"; }

}  // namespace faultline
