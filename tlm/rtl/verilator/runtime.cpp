// Verilator's run-time library, with the changes that a guest of another program needs: it prints
// to standard error, and throws where it would end the process.
#include <cstdarg>
#include <cstdio>
#include <string>

namespace {

// What the RTL has printed in this evaluation. An assertion prints its message and then stops.
std::string printed;

__attribute__((format(printf, 1, 2))) void print(const char* format, ...) {
  char text[1024];
  va_list arguments;
  va_start(arguments, format);
  std::vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  printed += text;
}

}  // namespace

#define VL_PRINTF print
#define VL_USER_FATAL
#define VL_USER_FINISH
#define VL_USER_STOP
#include <verilated.cpp>
#include <verilated_cov.cpp>
#include <verilated_threads.cpp>

#include "runtime.h"

void vl_fatal(const char* file, int line, const char* /*scope*/, const char* cause) {
  std::string text = std::exchange(printed, {});
  const std::string marker = "%Error: ";
  if (const size_t start = text.rfind(marker); start != std::string::npos) {
    text.erase(0, start + marker.size());
    throw faultline::RtlFailure(text.substr(0, text.find('\n')));
  }
  throw faultline::RtlFailure(std::string(file) + ":" + std::to_string(line) + ": " + cause);
}

void vl_stop(const char* file, int line, const char* scope) {
  vl_fatal(file, line, scope, "$stop");
}

void vl_finish(const char* file, int line, const char* scope) {
  vl_fatal(file, line, scope, "$finish");
}

namespace faultline {
namespace {

constexpr int random_initial_state = 2;
constexpr int longest_array = 64;

// Verilator calls the ports' scope TOP.TOP, and the top module's TOP.NAME.
std::string prefix_of(const std::string& scope) {
  const size_t inner = scope.find('.', scope.find('.') + 1);
  return inner == std::string::npos ? "" : scope.substr(inner + 1) + ".";
}

void add_nets(const std::string& path, const VerilatedVar& variable,
              std::map<std::string, RtlNet>& nets) {
  const auto bits = static_cast<unsigned>(variable.packed().elements());
  if (variable.udims() == 0) nets.emplace(path, RtlNet{path, bits, variable.datap()});
  if (variable.udims() != 1 || variable.elements(1) > longest_array) return;
  for (int index = variable.low(1); index <= variable.high(1); ++index) {
    const std::string element = path + "_" + std::to_string(index);
    nets.emplace(element,
                 RtlNet{element, bits, variable.datapAdjustIndex(variable.datap(), 1, index)});
  }
}

}  // namespace

// Registers start from the same arbitrary values in every run, so a missing reset shows.
VerilatedRuntime::VerilatedRuntime() : context_(std::make_unique<VerilatedContext>()) {
  context_->threads(1);
  context_->randReset(random_initial_state);
  context_->randSeed(1);
}

VerilatedRuntime::~VerilatedRuntime() = default;

void VerilatedRuntime::eval() {
  Verilated::threadContextp(context_.get());
  eval_top();
  if (!printed.empty()) std::fputs(std::exchange(printed, {}).c_str(), stderr);
}

std::vector<RtlNet> VerilatedRuntime::nets() const {
  // The ports go first, and so win over the top module's own copies of them.
  std::map<std::string, RtlNet> by_path;
  const auto add_scope = [&by_path](const VerilatedScope* scope) {
    if (scope == nullptr || scope->varsp() == nullptr) return;
    for (const auto& [name, variable] : *scope->varsp()) {
      add_nets(prefix_of(scope->name()) + name, variable, by_path);
    }
  };
  add_scope(context_->scopeFind("TOP.TOP"));
  for (const auto& [name, scope] : *context_->scopeNameMap()) add_scope(scope);

  std::vector<RtlNet> nets;
  for (const auto& [path, net] : by_path) nets.push_back(net);
  return nets;
}

void VerilatedRuntime::write_coverage(const std::string& path) {
  context_->coveragep()->write(path.c_str());
}

}  // namespace faultline
