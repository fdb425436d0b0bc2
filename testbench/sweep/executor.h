// Runs simulations as processes of their own, here or on a cluster. SystemC elaborates once in a
// process, and a crash then costs only its own point.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "testbench/run/statistics.h"

namespace faultline {

// One `faultline run`. Its files share a stem; the run writes its statistics atomically.
struct Job {
  std::string stem;

  std::string scenario() const { return stem + ".toml"; }
  std::string statistics() const { return stem + ".json"; }
  std::string log() const { return stem + ".log"; }

  // The statistics, if the simulation came to the end that it would come to every time.
  std::optional<Statistics> result() const;
  // Why there is no result: `how` the process ended, and its last words.
  std::string trouble(const std::string& how) const;
};

struct JobEnd {
  size_t job;       // Its index.
  std::string how;  // Such as "was killed by signal 9".
};

// What is still running when an executor goes is cancelled.
class Executor {
 public:
  virtual ~Executor() = default;
  // Starts what there is room for, waits a moment, and returns the jobs that have ended. Each is
  // returned once.
  virtual std::vector<JobEnd> advance() = 0;
};

// From the text of --jobs; 0 if it is empty.
size_t parse_jobs(const std::string& text);

// `at_once` of 0 is one job for each core.
std::unique_ptr<Executor> local_executor(std::vector<Job> jobs, size_t at_once);

// As sbatch takes them; what is empty is left to the cluster.
struct SlurmOptions {
  std::string partition;
  std::string time;
  std::string memory;
};

// All jobs are in one folder, which the nodes share. `at_once` of 0 leaves that to the cluster.
std::unique_ptr<Executor> slurm_executor(std::vector<Job> jobs, size_t at_once,
                                         SlurmOptions options);

struct Captured {
  bool succeeded = false;
  std::string out;
  std::string err;
};

// Runs a program from PATH to its end.
Captured capture(const std::vector<std::string>& command);

}  // namespace faultline
