// Runs programs under the kernel, and holds every run to what must always be true.
#pragma once

#include <gtest/gtest.h>

#include "testbench/tests/support/faultline.h"

namespace faultline::test {

// The limit turns a hang into a failure that says where it was.
inline Simulation run_kernel(const Arguments& arguments, const Arguments& settings = {}) {
  return simulate(Arguments{"run"} + set(Arguments{"run.max_instructions=2000000000"} + settings) +
                  arguments);
}

inline Arguments guest(const char* name, const Arguments& arguments = {}) {
  return Arguments{"--", guest_path(name)} + arguments;
}

// It ended by itself, gave back every frame, table and slot, and never raced with the disk.
inline Simulation run_cleanly(const Arguments& arguments, const Arguments& settings = {},
                              int status = 0) {
  Simulation run = run_kernel(arguments, settings);
  EXPECT_EQ(run.status, status) << run;
  EXPECT_EQ(run["kernel.leaked_bytes"], 0) << run;
  EXPECT_EQ(run["interlock.conflicts"], 0) << run;
  return run;
}

inline Simulation run_case(const Arguments& words, const Arguments& settings = {}, int status = 0) {
  return run_cleanly(guest("by_definition", words), settings, status);
}

inline double roi_faults(const Simulation& run) {
  return run["roi.faults.minor"] + run["roi.faults.major"];
}

inline bool says(const ProcessResult& run, const std::string& words) {
  return run.err.find(words) != std::string::npos;
}

}  // namespace faultline::test
