// What sw/kernel/tables reports through the probe port. The forms are those of probe.h.
#pragma once

#define FAULTLINE_MMU_COUNTERS(X)
#define FAULTLINE_MMU_GAUGES(X)
