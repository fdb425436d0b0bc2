// Reading the user's files, and writing ours so that none is ever seen half-written. Every failure
// is an InputError that names the path and the cause.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace faultline {

std::string read_file(const std::string& path, uint64_t most_bytes = uint64_t{4} << 30);

// A file that is written under another name and takes its own at `commit`; without that, it goes.
// A device or a pipe, such as /dev/stdout, is written in place.
class AtomicFile {
 public:
  // Fails now if the file cannot be made, so make it before the work that fills it.
  explicit AtomicFile(std::string path);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  const std::string& path() const { return path_; }
  // For a library that opens the file itself.
  const std::string& temporary_path() const { return temporary_; }
  void write(std::string_view bytes);  // Not buffered.
  void commit();

 private:
  std::string path_;
  std::string target_;  // `path_`, with symbolic links followed.
  std::string temporary_;
  int descriptor_ = -1;
};

void write_file(const std::string& path, std::string_view bytes);
// With the folders above it.
void make_folder(const std::string& path);
// A file, or a folder with all that it holds; nothing happens if it is not there.
void remove_path(const std::string& path);

bool path_exists(const std::string& path);
bool is_folder(const std::string& path);
// Whether both lead to one regular file.
bool is_same_file(const std::string& first, const std::string& second);
// Sorted names; none if there is no such folder, and an error if it cannot be read.
std::vector<std::string> list_folder(const std::string& path);

std::string absolute_path(const std::string& path);
// Absolute, and with symbolic links followed as far as it exists.
std::string real_path(const std::string& path);
// `path` as seen from `folder`; an absolute path stays as it is.
std::string join_path(const std::string& folder, const std::string& path);
std::string parent_path(const std::string& path);
std::string file_name(const std::string& path);

// The running program, and the folder with its kernel, programs, scenarios and presets.
std::string executable_path();
std::string share_folder();
std::string kernel_path();

}  // namespace faultline
