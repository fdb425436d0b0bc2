#include "hw/disk/drive.h"

#include <algorithm>
#include <tuple>

#include "hw/core/metrics.h"

namespace faultline {
namespace {

// The values of the signal disk.state.
enum class ShownState : uint8_t { idle, seek, rotate, transfer };

bool happens(Random& random, double probability) {
  return probability > 0 && static_cast<double>(random.next() >> 11) * 0x1p-53 < probability;
}

}  // namespace

Drive::Drive(const DiskConfig& config, DiskStore& store, Context& context)
    : config_(config),
      store_(store),
      context_(context),
      medium_(make_medium(config)),
      errors_(context.seed, "disk errors"),
      spikes_(context.seed, "disk spikes"),
      defect_seed_(Random(context.seed, "disk defects").next()),
      burst_bytes_(config.burst_size) {
  std::ranges::sort(config_.bad_sectors);
}

void Drive::declare(Metrics& metrics) {
  metrics.counter({"disk.reads", "requests", "Reads that the medium served, failed ones too"},
                  requests_[0]);
  metrics.counter({"disk.writes", "requests", "Writes that the medium served, failed ones too"},
                  requests_[1]);
  metrics.counter({"disk.bytes_read", "bytes", "Data moved from the disk to memory"}, bytes_[0]);
  metrics.counter({"disk.bytes_written", "bytes", "Data moved from memory to the disk"}, bytes_[1]);
  metrics.counter({"disk.bursts", "", "DMA bursts"}, bursts_);
  metrics.counter({"disk.spikes", "requests", "Requests that suffered a latency spike"},
                  spike_count_);
  metrics.duration({"disk.busy_ns", "ns", "Time that the medium was serving a request"},
                   [this] { return busy_so_far(); });
  metrics.distribution({"disk.latency_ns", "ns", "From accepting a request until completing it"},
                       latency_ns_);
}

bool Drive::later(const std::unique_ptr<Job>& a, const std::unique_ptr<Job>& b) {
  return std::tie(a->due, a->order) > std::tie(b->due, b->order);
}

bool Drive::fails(const DriveRequest& request) {
  if (happens(errors_, config_.error_rate)) return true;
  const uint64_t end = request.sector + request.bytes / sector_size;
  const auto chosen = std::ranges::lower_bound(config_.bad_sectors, request.sector);
  if (chosen != config_.bad_sectors.end() && *chosen < end) return true;
  for (uint64_t sector = request.sector; sector < end && config_.bad_sector_rate > 0; ++sector) {
    Random own(defect_seed_ + sector, "");
    if (happens(own, config_.bad_sector_rate)) return true;
  }
  return false;
}

void Drive::submit(DriveRequest request, Time now) {
  const bool spike = happens(spikes_, config_.spike_rate);
  spike_count_ += spike;
  auto job = std::make_unique<Job>();
  job->plan = medium_->plan({request.sector, request.bytes / sector_size, request.write, now,
                             spike ? config_.spike_latency : Time{}});
  job->failed = fails(request);
  job->request = std::move(request);
  job->arrival = now;
  job->order = submitted_++;
  job->due = job->plan.seek;
  jobs_.push_back(std::move(job));
  std::ranges::push_heap(jobs_, later);
}

std::optional<DriveResult> Drive::advance(DmaPort& port, Time now) {
  while (next_event() <= now) {
    std::ranges::pop_heap(jobs_, later);
    Job& job = *jobs_.back();
    step(job, port, now);
    if (job.phase == Phase::done) {
      ++requests_[job.request.write];
      latency_ns_.add((now - job.arrival).value / nanoseconds(1).value);
      const DriveResult result{job.request.tag, job.failed};
      jobs_.pop_back();
      return result;
    }
    std::ranges::push_heap(jobs_, later);
  }
  return std::nullopt;
}

void Drive::step(Job& job, DmaPort& port, Time now) {
  switch (job.phase) {
    case Phase::queued:
      show_request(job.request, now);
      return enter(job, Phase::seek, job.plan.rotate, now);
    case Phase::seek: return enter(job, Phase::rotate, job.plan.transfer, now);
    case Phase::rotate:
      show_request(job.request, now);
      if (job.failed) return enter(job, Phase::program, job.plan.done, now);
      return enter(job, Phase::transfer, now, now);
    case Phase::transfer:
      if (job.moved < job.request.bytes && !job.failed) return burst(job, port, now);
      return enter(job, Phase::program, job.plan.done, now);
    case Phase::program:
    case Phase::done: return enter(job, Phase::done, now, now);
  }
}

void Drive::burst(Job& job, DmaPort& port, Time now) {
  DriveRequest& request = job.request;
  PhysRange& buffer = request.buffers[job.buffer];
  const std::span bytes{burst_bytes_.data(), std::min(buffer.size, config_.burst_size)};
  const uint64_t offset = request.sector * sector_size + job.moved;
  context_.tracer.set(Signal::disk_dma_address, now, buffer.base.value);

  if (!request.write) store_.read(offset, bytes);
  const std::optional<Time> done = port.transfer({buffer.base, bytes, !request.write, true});
  job.failed = !done;
  if (job.failed) return;
  if (request.write) store_.write(offset, bytes);

  ++bursts_;
  bytes_[request.write] += bytes.size();
  job.moved += bytes.size();
  buffer = {buffer.base + bytes.size(), buffer.size - bytes.size()};
  if (buffer.size == 0) ++job.buffer;
  const Time elapsed = scaled(job.plan.program - job.plan.transfer, job.moved, request.bytes);
  job.due = std::max(*done, job.plan.transfer + elapsed);
}

void Drive::enter(Job& job, Phase phase, Time until, Time now) {
  account_busy(now);
  if (job.phase != Phase::queued) --jobs_in_[static_cast<size_t>(job.phase)];
  if (phase != Phase::done) ++jobs_in_[static_cast<size_t>(phase)];
  job.phase = phase;
  job.due = until;
  show_state(now);
}

void Drive::abandon(Time now) {
  account_busy(now);
  jobs_.clear();
  jobs_in_ = {};
  show_state(now);
}

bool Drive::serving() const { return std::ranges::max(jobs_in_) != 0; }

// The reader may be a little ahead of the drive, whose next event may end its work.
Time Drive::busy_so_far() const {
  if (!time_of_reading_ || !serving()) return busy_;
  const Time until = std::min(time_of_reading_(), next_event());
  return until > accounted_until_ ? busy_ + (until - accounted_until_) : busy_;
}

void Drive::account_busy(Time now) {
  if (serving()) busy_ += now - accounted_until_;
  accounted_until_ = now;
}

void Drive::show_request(const DriveRequest& request, Time now) const {
  context_.tracer.set(Signal::disk_write, now, request.write);
  context_.tracer.set(Signal::disk_sector, now, request.sector);
}

// An SSD serves several requests at once; the one that has come furthest is shown.
void Drive::show_state(Time now) const {
  if (!context_.tracer.wants(Signal::disk_state)) return;
  ShownState state = ShownState::idle;
  if (in(Phase::seek) != 0) state = ShownState::seek;
  if (in(Phase::rotate) != 0) state = ShownState::rotate;
  if (in(Phase::transfer) + in(Phase::program) != 0) state = ShownState::transfer;
  context_.tracer.set(Signal::disk_state, now, state);
  context_.tracer.set(Signal::disk_dma_active, now, in(Phase::transfer) != 0);
}

}  // namespace faultline
