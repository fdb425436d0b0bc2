// The disk image and the boot arguments, and the kernel booting from both on QEMU.
#include <gtest/gtest.h>
#include <unistd.h>

#include <cstring>
#include <fstream>

#include "hw/core/parameters.h"
#include "hw/mmu/mmu_config.h"
#include "sw/abi/disk_format.h"
#include "testbench/images/disk_image.h"
#include "testbench/images/kernel_settings.h"
#include "testbench/tests/support/faultline.h"
#include "testbench/tests/support/refusal.h"

namespace faultline::test {
namespace {

using namespace disk_format;

std::string refusal_of(const std::vector<std::string>& paths, const std::string& launched = "a") {
  std::vector<GuestFile> files;
  files.reserve(paths.size());
  for (const std::string& path : paths) files.push_back({path, "bytes"});
  return refusal([&] { pack_disk(files, {{launched, {"a"}, {}, ""}}, {}); });
}

TEST(DiskImage, RefusesPathsThatCannotBeOrClash) {
  EXPECT_TRUE(has(refusal_of({"a", "/./a"}), "two files"));
  EXPECT_TRUE(has(refusal_of({"a", "a/b"}), "both a file and a folder"));
  EXPECT_TRUE(has(refusal_of({"a", "b/../c"}), ".."));
  EXPECT_TRUE(has(refusal_of({"a", "/"}), "names no file"));
  EXPECT_TRUE(has(refusal_of({"a", "dev/null"}), "the kernel's"));
  EXPECT_TRUE(has(refusal_of({"a", std::string(256, 'x')}), "255 bytes"));
  EXPECT_TRUE(has(refusal_of({"a"}, "b"), "not among"));
}

// A disk whose list of outputs names one file, with the bytes of the packed one.
class Outputs : public testing::Test {
 protected:
  template <class Record>
  static std::string bytes_of(const Record& record) {
    return {reinterpret_cast<const char*>(&record), sizeof record};
  }

  std::vector<GuestFile> read(const std::string& path, uint64_t size, uint32_t format = version) {
    std::string head = pack_disk({{"a", "bytes"}}, {}, {}).head;
    Header header;
    std::memcpy(&header, head.data(), sizeof header);
    header.version = format;
    head.replace(0, sizeof header, bytes_of(header));
    std::string list = bytes_of(OutputHeader{magic, 1});
    list.resize(sector_size);
    list += bytes_of(OutputEntry{size}) + path + '\0' + bytes_of(Extent{2, {alignment, 4096}});
    return read_output_files([&](uint64_t offset, std::span<uint8_t> bytes) {
      for (uint8_t& byte : bytes) {
        const uint64_t in_list = offset - header.output.start;
        byte = offset < head.size() ? head[offset] : in_list < list.size() ? list[in_list] : 0;
        ++offset;
      }
    });
  }
};

TEST_F(Outputs, AreRelativeAndFilledFromTheirExtents) {
  const std::vector<GuestFile> files = read("//x/./y", 5);
  ASSERT_EQ(files.size(), 1);
  EXPECT_EQ(files[0].path, "x/y");
  EXPECT_EQ(files[0].bytes, std::string("\0\0byt", 5));
}

TEST_F(Outputs, ThatLeaveTheFolderOrExceedTheDiskAreRefused) {
  EXPECT_THROW(read("/x/../../y", 5), std::runtime_error);
  EXPECT_THROW(read("/x", uint64_t{1} << 40), std::runtime_error);
  EXPECT_TRUE(has(refusal([&] { read("/x", 5, version + 1); }), "format 2"));
}

TEST(BootArguments, NameWhatDiffersFromTheDefaults) {
  KernelSettings settings;
  EXPECT_EQ(boot_arguments(settings, {}, 1), "");
  settings.pin_io = false;
  settings.swap_layout = SwapLayout::fixed;
  EXPECT_EQ(boot_arguments(settings, {}, 7), "kernel.pin_io=0 swap.layout=static run.seed=7");
}

TEST(BootArguments, RefuseLimitsThatCross) {
  KernelSettings settings;
  settings.paging.pff_lower = settings.paging.pff_upper + 1;
  EXPECT_TRUE(has(refusal([&] { boot_arguments(settings, {}, 1); }), "kernel.pff_upper"));
  settings = {};
  settings.paging.working_set_max = settings.paging.working_set_min - 1;
  EXPECT_TRUE(has(refusal([&] { boot_arguments(settings, {}, 1); }), "kernel.working_set_max"));
}

// Leaves the disk in `folder`.
ProcessResult on_qemu(const DiskImage& image, const KernelSettings& settings,
                      const TempFolder& folder) {
  const std::string disk = folder.write("disk", image.head);
  EXPECT_EQ(truncate(disk.c_str(), static_cast<off_t>(image.capacity)), 0);
  // clang-format off
  return run_process({
      "qemu-system-riscv64", "-M", "virt", "-bios", "none", "-nographic", "-nic", "none",
      "-kernel", share_path("kernel.elf"), "-append", boot_arguments(settings, {}, 1),
      "-global", "virtio-mmio.force-legacy=false", "-device", "virtio-blk-device,drive=disk",
      "-drive", "if=none,format=raw,cache=unsafe,id=disk,file=" + disk});
  // clang-format on
}

DiskImage stress_disk(const KernelSettings& settings) {
  return pack_disk({{"stress", read_text(guest_path("stress"))}},
                   {{"stress", {"stress", "5", "200"}, {}, ""}}, settings);
}

TEST(Qemu, HasNoUseStampsSoLruStopsWithTheCause) {
  KernelSettings settings;
  Parameters parameters;
  declare(parameters, settings);
  parameters.set("kernel.policy", "lru");
  const ProcessResult qemu = on_qemu(stress_disk(settings), settings, TempFolder());
  EXPECT_EQ(qemu.status, 3) << qemu;
  EXPECT_NE(qemu.out.find("lru needs the use stamps"), std::string::npos) << qemu;
}

TEST(Qemu, RunsTheSameKernelImageWithTheSameOutput) {
  KernelSettings settings;
  settings.frames = 24;
  const DiskImage image = stress_disk(settings);
  const TempFolder folder;
  const ProcessResult qemu = on_qemu(image, settings, folder);
  const Simulation ours =
      simulate({"run", "--set", "kernel.frames=24", "--", guest_path("stress"), "5", "200"});
  EXPECT_EQ(qemu.status, 0) << qemu;
  EXPECT_TRUE(ours.out.starts_with("stress: ok")) << ours;
  EXPECT_EQ(qemu.out, ours.out);
  EXPECT_GT(ours["swap.ins"], 100);

  std::string first_slots(alignment, '\0');
  std::ifstream(folder / "disk")
      .seekg(
          static_cast<std::streamoff>((image.head.size() + alignment - 1) / alignment * alignment))
      .read(first_slots.data(), alignment);
  EXPECT_NE(first_slots.find_first_not_of('\0'), std::string::npos) << "QEMU never swapped";
}

}  // namespace
}  // namespace faultline::test
