#include "tlm/platform.h"
