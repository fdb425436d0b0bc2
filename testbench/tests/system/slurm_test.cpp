// `faultline sweep --executor slurm` against a real one-node Slurm on loopback.
#include <arpa/inet.h>
#include <fmt/core.h>
#include <gtest/gtest.h>
#include <netdb.h>
#include <pwd.h>
#include <unistd.h>

#include <csignal>
#include <optional>

#include "testbench/tests/support/csv.h"
#include "testbench/tests/support/refusal.h"
#include "testbench/tests/support/utility.h"

namespace faultline::test {
namespace {

constexpr std::string_view configuration = R"(ClusterName=test
SlurmctldHost=localhost
SlurmctldPort={0}
SlurmdPort={1}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SlurmUser={2}
SlurmdUser={2}
StateSaveLocation={3}
SlurmdSpoolDir={3}
SlurmctldPidFile={3}/controller.pid
SlurmdPidFile={3}/node.pid
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
MessageTimeout=60
ReturnToService=2
MaxArraySize=3
NodeName=node NodeAddr=127.0.0.1 NodeHostname=localhost CPUs=4 RealMemory=4000
PartitionName=main Nodes=node Default=YES
PartitionName=other Nodes=node
)";

// Two ports that are free now.
std::pair<int, int> free_ports() {
  int sockets[2];
  int ports[2];
  for (int index = 0; index < 2; ++index) {
    sockaddr_in address{AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}};
    socklen_t size = sizeof address;
    sockets[index] = socket(AF_INET, SOCK_STREAM, 0);
    EXPECT_EQ(bind(sockets[index], reinterpret_cast<sockaddr*>(&address), size), 0);
    getsockname(sockets[index], reinterpret_cast<sockaddr*>(&address), &size);
    ports[index] = ntohs(address.sin_port);
  }
  for (const int descriptor : sockets) close(descriptor);
  return {ports[0], ports[1]};
}

// The daemons listen at the address of the host's name, and this Slurm asks nobody who they are.
bool host_name_is_loopback() {
  char name[256] = {};
  gethostname(name, sizeof name - 1);
  const hostent* host = gethostbyname(name);
  return host != nullptr && host->h_addr_list[0][0] == IN_LOOPBACKNET;
}

class Slurm : public ::testing::Test {
 protected:
  void SetUp() override {
    if (!host_name_is_loopback() &&
        (unshare(CLONE_NEWUTS) != 0 || sethostname("localhost", 9) != 0)) {
      GTEST_SKIP() << "Slurm would not listen on loopback here";
    }
    const auto [controller_port, node_port] = free_ports();
    const std::string path =
        state_.write("slurm.conf", fmt::format(configuration, controller_port, node_port,
                                               getpwuid(getuid())->pw_name, state_.path()));
    setenv("SLURM_CONF", path.c_str(), 1);
    controller_.emplace(Arguments{"/usr/sbin/slurmctld", "-D", "-c"});
    ASSERT_TRUE(eventually([] {
      return run_process({"scontrol", "ping"}).status == 0;
    })) << controller_->err();
    node_.emplace(Arguments{"/usr/sbin/slurmd", "-D", "-N", "node"});
    ASSERT_TRUE(eventually([] {
      return has(run_process({"sinfo", "-h", "-o", "%t"}).out, "idle\n");
    })) << node_->err();
  }

  // A task does not end with the daemons, so none may be left.
  void TearDown() override {
    if (!node_) return;
    for (const char* partition : {"main", "other"}) run_process({"scancel", "-p", partition});
    EXPECT_TRUE(eventually([] { return queue("%i").empty(); }));
  }

  static std::string queue(const std::string& format, const Arguments& more = {}) {
    return run_process(Arguments{"squeue", "-h", "-r", "-o", format} + more).out;
  }
  static std::string running_task() {
    const std::string tasks = queue("%i", {"-t", "running"});
    return tasks.substr(0, tasks.find('\n'));
  }
  Arguments command(const Arguments& more) const {
    return Arguments{faultline_path(), "sweep", "--executor", "slurm", "--out", out} + more;
  }

  TempFolder folder;
  const std::string out = folder / "it's 100% $(touch x) `a`; \u00e9";

 private:
  TempFolder state_;
  std::optional<Process> controller_;
  std::optional<Process> node_;
};

TEST_F(Slurm, GivesTheSameTableAsThisMachineInArraysThatFit) {
  const Arguments grid =
      Arguments{"--vary", "arg.x=a b,$(exit 1),it's", "--vary", "dtlb.ways=2,4,64"} +
      utility({"echo", "{arg.x}"});
  const ProcessResult result = run_process(
      command(Arguments{"--partition", "other", "--time", "7", "--mem", "300M"} + grid));
  ASSERT_EQ(result.status, 0) << result;
  EXPECT_TRUE(has(result.err, "6 ok, 3 skipped; 0 reused"));
  const std::string tasks = queue("%P %l %m", {"-t", "all"});
  EXPECT_EQ(tasks.size(), 6 * std::string("other 7:00 300M\n").size()) << tasks;
  EXPECT_TRUE(tasks.starts_with("other 7:00 300M\n")) << tasks;

  ASSERT_EQ(run_faultline(Arguments{"sweep", "--out", folder / "local"} + grid).status, 0);
  EXPECT_EQ(read_text(out + "/results.csv"), read_text(folder / "local/results.csv"));

  const ProcessResult refused = run_process(
      command(Arguments{"--partition", "absent", "--vary", "run.seed=9"} + utility({})));
  EXPECT_EQ(refused.status, 2);
  EXPECT_TRUE(has(refused.err, "partition"));
}

TEST_F(Slurm, NoticesATaskThatDiedAndCancelsItsJobsOnCtrlC) {
  Process sweep(
      command(Arguments{"--jobs", "1", "--vary", "run.seed=1..3"} + utility({"spin", "-1"})));
  std::string task;
  ASSERT_TRUE(eventually([&] { return !(task = running_task()).empty(); })) << sweep.err();
  ASSERT_EQ(run_process({"scancel", task}).status, 0);
  const auto status = [&] { return read_csv(out + "/results.csv").at(0).at("status"); };
  ASSERT_TRUE(eventually([&] { return status() != "pending"; }));
  EXPECT_TRUE(has(status(), "failed: the simulator ended in Slurm task " + task + " (CANCELLED)"));

  EXPECT_NE(queue("%i"), "");
  sweep.signal(SIGINT);
  EXPECT_EQ(sweep.wait().status, 130);
  EXPECT_TRUE(eventually([] { return queue("%i").empty(); })) << queue("%i %T");
}

}  // namespace
}  // namespace faultline::test
