// page_string STRING: with all else locked, touches the pages that STRING names, one letter each:
// a to z load from page 0 to 25, and A to Z store to it. That is the region of interest.
#include <sys/mman.h>
#include <unistd.h>

#include "sw/lib/faultline/roi.h"

enum { pages = 26 };

int main(int argc, char** argv) {
  const long page_size = sysconf(_SC_PAGESIZE);
  if (argc != 2 || mlockall(MCL_CURRENT) != 0) return 2;
  volatile char* memory =
      mmap(NULL, pages * page_size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  char stored[pages] = {0};
  int wrong = 0;

  faultline_roi_begin();
  for (const char* letter = argv[1]; *letter != '\0'; ++letter) {
    const int page = (*letter & 0x1f) - 1;
    if (*letter >= 'a') {
      wrong |= memory[page * page_size] != stored[page];
    } else {
      memory[page * page_size] = ++stored[page];
    }
  }
  faultline_roi_end();
  return wrong;
}
