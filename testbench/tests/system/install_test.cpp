// Installing: the Debian package, `cmake --install`, and the packages that the Makefile fetches.
#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include "testbench/tests/support/faultline.h"
#include "testbench/tests/support/refusal.h"

namespace faultline::test {
namespace {

std::string succeed(const Arguments& command, const ProcessOptions& options = {}) {
  const ProcessResult result = run_process(command, options);
  EXPECT_EQ(result.status, 0) << command[0] << '\n' << result;
  return result.out;
}

struct Install : ::testing::Test {
  Install() { chmod(folder.path().c_str(), 0777); }

  // As root, a mount namespace hides the checkout and the build folder, and nobody runs the
  // command.
  static Arguments as_a_stranger(const Arguments& command) {
    if (getuid() != 0) return command;
    const Arguments user =
        Arguments{"setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"} + command;
    if (run_process({"unshare", "--mount", "true"}).status != 0) return user;
    return Arguments{
               "unshare",
               "--mount",
               "sh",
               "-c",
               R"(mount -t tmpfs none "$0" && mount -t tmpfs none "$1" && shift && exec "$@")",
               build_path(""),
               source_path("")} +
           user;
  }

  void expect_whole(const std::string& prefix) const {
    const std::string faultline = prefix + "/bin/faultline";
    const ProcessOptions elsewhere{.folder = folder.path()};
    succeed(as_a_stranger({faultline, "run", "strided", "--preset", "nvme", "--out", "out"}),
            elsewhere);
    EXPECT_GT(read_statistics(folder / "out/stats.json")["roi.dtlb.misses"], 0);
    EXPECT_TRUE(exists(folder / "out/report.html"));
    mkdir((folder / "locked").c_str(), 0555);
    const ProcessResult refused =
        run_process(as_a_stranger({faultline, "run", "--out", "locked"}), elsewhere);
    EXPECT_EQ(refused.status, 2);
    EXPECT_TRUE(has(refused.err, "cannot write to locked: Permission denied"));
    mkdir((folder / "unreadable").c_str(), 0111);
    EXPECT_TRUE(has(
        run_process(as_a_stranger({faultline, "run", "belady", "--file", "unreadable"}), elsewhere)
            .err,
        "cannot read unreadable: Permission denied"));
    EXPECT_EQ(succeed({"find", prefix, "-type", "l"}), "");

    folder.write("p.c", "#include <faultline/roi.h>\nint main(void) { return 0; }\n");
    succeed({"riscv64-linux-gnu-gcc", "-fsyntax-only", "-I", prefix + "/include", folder / "p.c"});
    EXPECT_TRUE(has(read_text(prefix + "/share/man/man1/faultline.1"), R"(\-\-vary KEY=VALUES)"));

    const auto completions = [&](const Arguments& words) {
      return succeed(
          Arguments{
              "bash", "-c",
              R"(. "$0"; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)); _faultline; echo "${COMPREPLY[*]}")",
              prefix + "/share/bash-completion/completions/faultline", faultline} +
          words);
    };
    EXPECT_EQ(completions({"sw"}), "sweep\n");
    EXPECT_EQ(completions({"check", "--ju"}), "--junit\n");
    EXPECT_EQ(completions({"run", "strid"}), "strided\n");
    EXPECT_EQ(completions({"run", "--set", "dtlb.ent"}), "dtlb.entries=\n");
  }

  // Puts a program in front of the machine's own, for commands that get `fakes`.
  void fake(const std::string& name, const std::string& script) const {
    chmod(folder.write("fake/" + name, "#!/bin/sh\n" + script + '\n').c_str(), 0755);
  }

  TempFolder folder;
  const ProcessOptions fakes{.environment = {"PATH=" + folder / "fake" + ":/usr/bin:/bin"}};
};

TEST_F(Install, CmakeInstallsACopyThatStandsAlone) {
  succeed({"cmake", "--install", build_path(""), "--prefix", folder / "first place"});
  ASSERT_EQ(rename((folder / "first place").c_str(), (folder / "moved").c_str()), 0);
  expect_whole(folder / "moved");
}

TEST_F(Install, TheDebianPackageHoldsTheSameAndNamesItsLibraries) {
  succeed({"cpack", "--config", build_path("CPackConfig.cmake"), "-B", folder / "pack", "-D",
           "CPACK_DEBIAN_FILE_NAME=faultline.deb"});
  EXPECT_TRUE(
      has(succeed({"dpkg-deb", "-f", folder / "pack/faultline.deb", "Depends"}), "libsystemc"));
  // apt installs what is recommended; a new RTL geometry is built with these.
  const std::string recommended =
      succeed({"dpkg-deb", "-f", folder / "pack/faultline.deb", "Recommends"});
  for (const char* tool : {"g++,", "verilator"}) EXPECT_TRUE(has(recommended, tool));
  succeed({"dpkg-deb", "-x", folder / "pack/faultline.deb", folder / "root"});
  expect_whole(folder / "root/usr");
}

TEST_F(Install, MakeFetchesOnlyWhatIsMissingAndSaysWhich) {
  fake("dpkg-query", "grep -vxE 'cmake|chromium' '" + source_path("packages.txt") +
                         "' | sed 's/^/installed /'; echo config-files cmake");
  fake("apt-get", R"(echo "apt-get $*")");
  fake("sudo", R"(echo through sudo; exec "$@")");
  const auto make = [&](const std::string& target) {
    return succeed({"make", "-C", source_path(""), target}, fakes);
  };
  fake("id", "echo 0");
  const std::string as_root = make("build-packages");
  EXPECT_TRUE(has(as_root, "Installing missing packages: cmake\n"));
  EXPECT_TRUE(has(as_root, "install -y --no-install-recommends cmake\n"));
  EXPECT_FALSE(has(as_root, "sudo"));

  fake("id", "echo 1000");
  const std::string as_user = make("test-packages");
  EXPECT_TRUE(has(as_user, "Installing missing packages: cmake chromium\nthrough sudo\n"));

  fake("dpkg-query", "sed 's/^/installed /' '" + source_path("packages.txt") + "'");
  EXPECT_FALSE(has(make("test-packages"), "apt-get"));
}

}  // namespace
}  // namespace faultline::test
