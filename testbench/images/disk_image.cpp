#include "testbench/images/disk_image.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <utility>

#include "hw/core/outcome.h"
#include "hw/core/text.h"
#include "hw/core/types.h"
#include "sw/abi/disk_format.h"

namespace faultline {
namespace {

using namespace disk_format;

constexpr uint64_t aligned(uint64_t bytes) {
  return (bytes + alignment - 1) / alignment * alignment;
}

std::vector<std::string> names_in(const std::string& path) {
  std::vector<std::string> names = split(path, '/');
  std::erase_if(names, [](const std::string& name) { return name.empty() || name == "."; });
  return names;
}

std::string absolute(const std::string& path) {
  auto refuse = [&](std::string_view cause) {
    return InputError(fmt::format("guest path \"{}\" {}", path.substr(0, 200), cause));
  };
  if (path.find('\0') != std::string::npos) throw refuse("holds a zero byte");
  std::string result;
  for (const std::string& name : names_in(path)) {
    if (name == "..") throw refuse("holds \"..\"; give it from the guest's root, as data/in.txt");
    if (name.size() > longest_name) {
      throw refuse(fmt::format("has a name of more than {} bytes", longest_name));
    }
    result += "/" + name;
  }
  if (result.empty()) throw refuse("names no file");
  if (result.size() > longest_path) throw refuse(fmt::format("is over {} bytes", longest_path));
  return result;
}

std::set<std::string> checked_paths(const std::vector<GuestFile>& files) {
  std::set<std::string> paths;
  std::set<std::string> folders = {"/tmp", "/dev", "/proc"};
  for (const GuestFile& file : files) {
    std::string path = absolute(file.path);
    if (path.starts_with("/dev/") || path.starts_with("/proc/")) {
      throw InputError(fmt::format("guest path \"{}\": /dev and /proc are the kernel's", path));
    }
    if (!paths.insert(path).second) {
      throw InputError(fmt::format("two files have the guest path \"{}\"; rename one", path));
    }
    for (size_t slash = path.find('/', 1); slash != path.npos; slash = path.find('/', slash + 1)) {
      folders.insert(path.substr(0, slash));
    }
  }
  for (const std::string& folder : folders) {
    if (paths.contains(folder)) {
      throw InputError(fmt::format("guest path \"{}\" is both a file and a folder", folder));
    }
  }
  return paths;
}

template <class Record>
void append(std::string& bytes, const Record& record) {
  bytes.append(reinterpret_cast<const char*>(&record), sizeof record);
}

void append_text(std::string& bytes, const std::string& text) {
  if (text.find('\0') != std::string::npos) {
    throw InputError("a program's argument or environment variable holds a zero byte");
  }
  bytes.append(text.c_str(), text.size() + 1);
}

std::string launch_entries(std::vector<Launch> launches, const std::set<std::string>& paths) {
  std::ranges::stable_sort(launches, {}, &Launch::start_ns);
  auto packed = [&](const std::string& path) {
    std::string result = absolute(path);
    if (!paths.contains(result)) {
      throw InputError(fmt::format("\"{}\" is not among the guest's files", path));
    }
    return result;
  };
  std::string bytes;
  for (const Launch& launch : launches) {
    append(bytes, LaunchEntry{launch.start_ns, static_cast<uint32_t>(launch.arguments.size()),
                              static_cast<uint32_t>(launch.environment.size()), launch.nice});
    append_text(bytes, packed(launch.path));
    append_text(bytes, launch.input.empty() ? "" : packed(launch.input));
    for (const std::string& text : launch.arguments) append_text(bytes, text);
    for (const std::string& text : launch.environment) append_text(bytes, text);
  }
  return bytes;
}

template <class Record>
Record read_record(const DiskReader& read, uint64_t offset) {
  Record record{};
  read(offset, {reinterpret_cast<uint8_t*>(&record), sizeof record});
  return record;
}

// Reads the output catalog, which the guest wrote, and so trusts none of it.
class OutputReader {
 public:
  OutputReader(const DiskReader& read, const Header& header)
      : read_(read),
        header_(header),
        position_(header.output.start + sector_size),
        room_(header.swap.start + header.file_space.size) {}

  GuestFile next_file() {
    uint64_t size = next<OutputEntry>().size;
    check(size <= room_);
    room_ -= size;
    GuestFile file{next_path(), std::string(size, '\0')};
    for (auto extent = next<Extent>(); extent.data.size != 0; extent = next<Extent>()) {
      check(extent.offset < size);
      uint64_t length = std::min(extent.data.size, size - extent.offset);
      check(extent.data.start < header_.output.start &&
            length <= header_.output.start - extent.data.start);
      read_(extent.data.start, {reinterpret_cast<uint8_t*>(&file.bytes[extent.offset]), length});
    }
    return file;
  }

 private:
  static void check(bool holds) {
    if (!holds) throw std::runtime_error("the guest's list of output files is damaged");
  }

  template <class Record>
  Record next() {
    check(position_ + sizeof(Record) <= header_.output.start + header_.output.size);
    return read_record<Record>(read_, std::exchange(position_, position_ + sizeof(Record)));
  }

  std::string next_path() {
    std::string written;
    while (char c = next<char>()) written += c;
    const std::vector<std::string> names = names_in(written);
    check(!names.empty() && std::ranges::count(names, "..") == 0);
    return join(names, "/");
  }

  const DiskReader& read_;
  const Header& header_;
  uint64_t position_;
  uint64_t room_;
};

}  // namespace

DiskImage pack_disk(const std::vector<GuestFile>& files, const std::vector<Launch>& launches,
                    const KernelSettings& settings) {
  std::set<std::string> paths = checked_paths(files);
  if (launches.size() > settings.max_threads) {
    throw InputError(fmt::format("{} programs are more than kernel.max_threads, which is {}",
                                 launches.size(), settings.max_threads));
  }
  std::string launched = launch_entries(launches, paths);
  uint64_t catalog_size = sizeof(Header) + launched.size();
  for (const std::string& path : paths) catalog_size += sizeof(FileEntry) + path.size() + 1;

  std::string entries;
  uint64_t end = aligned(catalog_size);
  for (const GuestFile& file : files) {
    append(entries, FileEntry{{end, file.bytes.size()}});
    append_text(entries, absolute(file.path));
    end += aligned(file.bytes.size());
  }

  auto after = [](Area area, uint64_t size) { return Area{aligned(area.start + area.size), size}; };
  Header header;
  header.catalog_size = static_cast<uint32_t>(catalog_size);
  header.files = static_cast<uint32_t>(files.size());
  header.launches = static_cast<uint32_t>(launches.size());
  header.swap = {end, settings.swap_size};
  header.file_space = after(header.swap, settings.file_space);
  // Enough for an extent for every sector of every file, and for their names.
  header.output = after(header.file_space, aligned((end + settings.file_space) / 16 + 64 * mib));

  DiskImage image{.head = {}, .capacity = header.output.start + header.output.size};
  image.head.reserve(end);
  append(image.head, header);
  image.head += entries + launched;
  for (const GuestFile& file : files) {
    image.head.resize(aligned(image.head.size()));
    image.head += file.bytes;
  }
  return image;
}

std::vector<GuestFile> read_output_files(const DiskReader& read) {
  auto header = read_record<Header>(read, 0);
  if (header.magic != magic) return {};
  if (header.version > version) {
    throw InputError(fmt::format("the disk has format {}, and this Faultline reads up to format {}",
                                 header.version, version));
  }
  auto output = read_record<OutputHeader>(read, header.output.start);
  if (output.magic != magic) return {};

  OutputReader reader(read, header);
  std::vector<GuestFile> files;
  while (files.size() < output.files) files.push_back(reader.next_file());
  return files;
}

}  // namespace faultline
