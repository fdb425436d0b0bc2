#include "hw/mmu/mmu.h"

#include "hw/mmu/page_shortcuts.h"
#include "hw/mmu/pager.h"
#include "hw/mmu/segments.h"
#include "hw/mmu/use_stamps.h"

namespace faultline {
namespace {

constexpr uint64_t menvcfg_pbmte = uint64_t{1} << 62;

}  // namespace

struct Mmu::Parts {
  Parts(const MmuConfig& config, Context& shared)
      : context(shared),
        pager(config, pmp, shared),
        segments(config.segments),
        stamps(std::countr_zero(config.page_size)),
        shortcuts(std::countr_zero(std::min(config.page_size, 4 * kib))),
        svpbmt(config.svpbmt) {}

  bool translates(Privilege privilege) const {
    return privilege != Privilege::machine && pager.enabled();
  }

  Translation map(const TranslationRequest& request, PhysicalPort& memory, Cycles& now) {
    const Privilege privilege = request.requester.privilege;
    if (!translates(privilege)) {
      return {
          .address = PhysAddr{request.address.value}, .anchor = &untranslated, .writable = true};
    }
    if (segments.in_use() && privilege == Privilege::user) [[unlikely]] {
      return map_through_segments(request, memory, now);
    }
    return pager.translate(request, memory, now);
  }

  [[gnu::noinline]] Translation map_through_segments(TranslationRequest request,
                                                     PhysicalPort& memory, Cycles& now) {
    const Relocation moved = segments.relocate(request.address, right_for(request.kind));
    if (moved.fault != Fault::none) return {PhysAddr{}, nullptr, moved.fault};
    request.address = VirtAddr{moved.address};
    Translation translation = moved.direct
                                  ? pager.bypass(PhysAddr{moved.address}, request.kind, now)
                                  : pager.translate(request, memory, now);
    translation.writable &= moved.writable;
    return translation;
  }

  Translation translate(const TranslationRequest& request, PhysicalPort& memory, Cycles& now) {
    Translation translation = map(request, memory, now);
    if (!pmp.plainly_open(translation.address)) protect(request, translation);
    return translation;
  }

  void protect(const TranslationRequest& request, Translation& translation) const {
    const Privilege privilege = request.requester.privilege;
    if (translation.fault != Fault::none) return;
    translation.writable &= pmp.allows(translation.address, Access::store, privilege);
    if (pmp.allows(translation.address, request.kind, privilege)) return;
    translation.fault = Fault::pmp_denied;
    translation.anchor = nullptr;
  }

  [[gnu::noinline, gnu::flatten]] Translation translate_and_remember(
      const TranslationRequest& request, PhysicalPort& memory, Cycles& now) {
    const Translation translation = translate(request, memory, now);
    if (!translation.missed && translation.anchor != nullptr && opens_shortcuts &&
        holds_for_page(request, translation.address)) {
      shortcuts.open(request, translation);
    }
    return translation;
  }

  // Segments and PMP can treat the lines of a page differently.
  bool holds_for_page(const TranslationRequest& request, PhysAddr address) const {
    const PhysAddr first{address.value - shortcuts.offset(request.address)};
    return translates(request.requester.privilege) && !segments.in_use() &&
           pmp.plainly_open(first) && pmp.plainly_open(first + (shortcuts.span() - 1));
  }

  bool write_csr(unsigned number, uint64_t value, Cycles& now) {
    if (pager.read_csr(number)) return pager.write_csr(number, value, now);
    if (pmp.write_csr(number, value)) return true;
    if (segments.write_csr(number, value)) return number != FAULTLINE_CSR_SEGMENT_SELECT;
    stamps.write_csr(number, value);
    return number == FAULTLINE_CSR_USE_ENABLE;
  }

  bool watched() const {
    return stamps.enabled() || observer != nullptr || context.tracer.wants(Detail::mmu);
  }

  // Stamps, observers and waveforms need every access, so those that they see get no anchor.
  [[gnu::noinline]] Translation translate_watched(const TranslationRequest& request,
                                                  PhysicalPort& memory, Cycles& now) {
    const Cycles start = now;
    const uint64_t sought = pager.entries_sought();
    Translation translation = translate(request, memory, now);
    if (stamps.enabled() && request.requester.privilege == Privilege::user) {
      if (translation.fault == Fault::none) stamps.stamp(translation.address);
      translation.anchor = nullptr;
    }
    if (context.tracer.wants(Detail::mmu)) {
      show(request.address, translation, start, now);
      translation.anchor = nullptr;
    }
    if (observer != nullptr) {
      translation.anchor = nullptr;
      FoundIn where = translation.missed ? FoundIn::l2 : FoundIn::l1;
      if (pager.entries_sought() != sought) where = FoundIn::walk;
      if (!translates(request.requester.privilege)) where = FoundIn::untranslated;
      observer->translated(now, request, translation, where);
    }
    return translation;
  }

  void show(VirtAddr address, const Translation& translation, Cycles start, Cycles end) const {
    context.tracer.set(Signal::mmu_vaddr, context.clock.time_of(start), address.value);
    if (translation.fault != Fault::none) return;
    context.tracer.set(Signal::mmu_paddr, context.clock.time_of(end), translation.address.value);
  }

  Context& context;
  Pmp pmp;
  Pager pager;
  Segments segments;
  UseStamps stamps;
  TranslationObserver* observer = nullptr;
  PageShortcuts shortcuts;
  bool opens_shortcuts = true;
  Anchor untranslated;
  bool svpbmt;
};

Mmu::Mmu(const MmuConfig& config, Context& context)
    : parts_(std::make_unique<Parts>(config, context)) {}

Mmu::~Mmu() = default;

void Mmu::declare(Metrics& metrics) { parts_->pager.declare(metrics); }

Translation Mmu::translate(const TranslationRequest& request, PhysicalPort& memory, Cycles& now) {
  if (parts_->watched()) [[unlikely]] {
    return parts_->translate_watched(request, memory, now);
  }
  const Translation* page = parts_->shortcuts.find(request);
  if (page == nullptr) return parts_->translate_and_remember(request, memory, now);
  page->anchor->touch(parts_->context.uses);
  parts_->pager.count_hits(request.kind, 1);
  now += parts_->pager.hit_latency(request.kind);
  Translation translation = *page;
  translation.address.value += parts_->shortcuts.offset(request.address);
  return translation;
}

void Mmu::forgo_shortcuts() { parts_->opens_shortcuts = false; }

Translation Mmu::peek(VirtAddr address, PhysicalPort& memory) const {
  if (!parts_->pager.enabled()) return {PhysAddr{address.value}};
  const Relocation moved = parts_->segments.relocate(address, 0);
  if (moved.fault != Fault::none) return {PhysAddr{}, nullptr, moved.fault};
  if (moved.direct) return {PhysAddr{moved.address}};
  return parts_->pager.peek(VirtAddr{moved.address}, memory);
}

bool Mmu::translates(Privilege privilege) const { return parts_->translates(privilege); }

PhysRange Mmu::plain_range(Privilege privilege) const {
  const bool segmented = parts_->segments.in_use() && privilege == Privilege::user;
  if (segmented || parts_->watched() || !parts_->pager.allows_direct()) return {};
  return parts_->pmp.open_range(privilege);
}

Cycles Mmu::hit_latency(Access kind) const { return parts_->pager.hit_latency(kind); }

void Mmu::count_hits(Access kind, uint64_t hits) { parts_->pager.count_hits(kind, hits); }

void Mmu::fence(std::optional<VirtAddr> address, std::optional<Asid> asid, Cycles& now) {
  parts_->pager.fence({address, asid}, now);
}

std::optional<uint64_t> Mmu::read_csr(unsigned number) const {
  if (const auto value = parts_->pager.read_csr(number)) return value;
  if (const auto value = parts_->pmp.read_csr(number)) return value;
  if (const auto value = parts_->segments.read_csr(number)) return value;
  return parts_->stamps.read_csr(number);
}

bool Mmu::write_csr(unsigned number, uint64_t value, Cycles& now) {
  const bool far_reaching = parts_->write_csr(number, value, now);
  if (far_reaching) parts_->shortcuts.drop_all();
  return far_reaching;
}

uint64_t Mmu::envcfg_writable() const { return parts_->svpbmt ? menvcfg_pbmte : 0; }

void Mmu::set_envcfg(uint64_t menvcfg) {
  parts_->pager.set_pbmte((menvcfg & envcfg_writable()) != 0);
}

void Mmu::observe(TranslationObserver& observer) {
  parts_->observer = &observer;
  parts_->pager.observe(observer);
}

Pager& Mmu::pager() { return parts_->pager; }

}  // namespace faultline
