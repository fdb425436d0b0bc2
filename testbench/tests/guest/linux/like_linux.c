// like_linux CASE: prints what system calls do, to be compared with qemu-riscv64. It makes its
// files in the working directory.
#include <dirent.h>
#include <poll.h>
#include <setjmp.h>
#include <sys/file.h>
#include <sys/select.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/uio.h>

#include "kernel_test.h"

static void* volatile bad = (void*)16;

static void processes(void) {
  char* memory = map_pages(24, READ_WRITE, PRIVATE);
  char* common = map_pages(24, READ_WRITE, SHARED);
  fill(memory, 24 * PAGE, 1);
  SHOW(wait_for(IN_CHILD({
    fill(common, 24 * PAGE, 2);
    SHOW(holds(memory, 24 * PAGE, 1));
    fill(memory, 24 * PAGE, 3);
    SHOW(wait_for(IN_CHILD(_exit(holds(memory, 24 * PAGE, 3) ? 7 : 8))));
    _exit(5);
  })));
  SHOW(holds(memory, 24 * PAGE, 1));
  SHOW(holds(common, 24 * PAGE, 2));

  const pid_t self = getpid();
  SHOW(wait_for(IN_CHILD(_exit(getppid() == self && getpid() != self))));
  const pid_t sleeper = IN_CHILD(pause());
  int status;
  SHOW(waitpid(sleeper, &status, WNOHANG));
  SHOW(kill(sleeper, 0));
  SHOW(kill(sleeper, SIGSTOP));
  SHOW(waitpid(sleeper, &status, WUNTRACED) == sleeper && WIFSTOPPED(status));
  SHOW(kill(sleeper, SIGCONT));
  SHOW(kill(sleeper, SIGKILL));
  SHOW(wait_for(sleeper));
  SHOW(kill(sleeper, 0));
  SHOW(kill(self, 99));
  SHOW(wait(&status));
  SHOW(wait_for(IN_CHILD(raise(SIGTERM))));

  const uint64_t before = nanoseconds();
  SHOW(usleep(3000));
  SHOW(nanoseconds() - before >= 3000000);
  SHOW(nanosleep(&(struct timespec){0, 1000000000}, NULL));
  SHOW(syscall(SYS_sched_yield));
  SHOW(setpriority(PRIO_PROCESS, 0, 19));
  SHOW(wait_for(IN_CHILD(_exit(getpriority(PRIO_PROCESS, 0)))));
}

// What waitid says of `child`, as 1000 times the code plus the status; 0 if it says nothing.
static int news(idtype_t type, id_t id, int options, pid_t child) {
  siginfo_t info = {};
  if (waitid(type, id, &info, options) != 0) return -1;
  CHECK(info.si_pid == 0 || (info.si_pid == child && info.si_signo == SIGCHLD));
  return 1000 * info.si_code + info.si_status;
}

static void waiting(void) {
  const pid_t sleeper = IN_CHILD(for (;;) pause());
  const pid_t quitter = IN_CHILD(_exit(3));
  SHOW(news(P_PID, quitter, WEXITED | WNOWAIT, quitter));
  SHOW(news(P_PID, quitter, WSTOPPED, quitter));
  SHOW(news(P_PID, sleeper, WEXITED | WNOHANG, sleeper));
  SHOW(news(P_PGID, getpgrp(), WEXITED, quitter));
  SHOW(news(P_PID, quitter, WEXITED, quitter));
  SHOW(news(P_ALL, 0, WNOHANG, 0));
  SHOW(news(P_PID, 0, WEXITED, 0));
  SHOW(news((idtype_t)77, 0, WEXITED, 0));

  int status;
  SHOW(kill(sleeper, SIGSTOP) + news(P_ALL, 0, WSTOPPED, sleeper));
  SHOW(news(P_ALL, 0, WSTOPPED | WCONTINUED | WNOHANG, sleeper));
  SHOW(kill(sleeper, SIGCONT) + news(P_ALL, 0, WCONTINUED | WNOWAIT, sleeper));
  SHOW(waitpid(sleeper, &status, WNOHANG | WUNTRACED));
  SHOW(waitpid(sleeper, &status, WCONTINUED) == sleeper && WIFCONTINUED(status));
  SHOW(waitpid(sleeper, &status, WCONTINUED | WNOHANG));
  SHOW(kill(sleeper, SIGKILL) + news(P_ALL, 0, WEXITED, sleeper));
}

static void lead_a_session(pid_t old_group) {
  SHOW(setsid() == getpid() && getsid(0) == getpid() && getpgrp() == getpid());
  SHOW(setsid());
  SHOW(setpgid(0, 0));
  SHOW(wait_for(IN_CHILD({
    SHOW(getsid(0) == getppid());
    SHOW(setpgid(0, old_group));
    SHOW(setpgid(0, 0));
    SHOW(setsid());
    SHOW(setpgid(0, getppid()));
  })));
}

static void sessions(void) {
  const pid_t group = getpgrp();
  const pid_t leader = IN_CHILD(lead_a_session(group));
  SHOW(wait_for(leader));
  SHOW(getsid(leader));
  SHOW(wait_for(IN_CHILD(SHOW(setpgid(0, leader)))));

  int ends[2];
  char byte;
  CHECK(pipe(ends) == 0);
  SHOW(wait_for(IN_CHILD(_exit(daemon(0, 0) == 0 && write(ends[1], "x", 1) == 1))));
  close(ends[1]);
  SHOW(read(ends[0], &byte, 1));
}

// The count of ready members, and then one digit for each set that keeps its member.
static int select_ends(int reader, int writer, struct timeval* timeout) {
  fd_set readers = {};
  fd_set writers = {};
  FD_SET(reader, &readers);
  FD_SET(writer, &writers);
  const int ready = select(FD_SETSIZE, &readers, &writers, NULL, timeout);
  if (ready < 0) return ready;
  return 100 * ready + 10 * FD_ISSET(reader, &readers) + FD_ISSET(writer, &writers);
}

static void selecting(void) {
  int ends[2];
  SHOW(pipe(ends));
  const uint64_t start = nanoseconds();
  SHOW(select_ends(ends[0], ends[0], &(struct timeval){0, 20000}));
  SHOW(nanoseconds() - start >= 20000000);
  SHOW(select_ends(ends[0], ends[1], NULL));
  const pid_t writer = IN_CHILD(usleep(20000); _exit(write(ends[1], "x", 1)));
  SHOW(select_ends(ends[0], ends[0], NULL));
  SHOW(wait_for(writer));
  SHOW(select_ends(ends[0], ends[1], NULL));
  close(ends[1]);
  SHOW(select_ends(ends[0], ends[1], NULL));
  SHOW(select(1, bad, NULL, NULL, NULL));
  SHOW(select(0, NULL, NULL, NULL, &(struct timeval){0, 1000}));
}

static void pipes(void) {
  enum { BYTES = 200000 };
  char* data = map_pages(BYTES / PAGE + 2, READ_WRITE, PRIVATE);
  int ends[2];
  SHOW(pipe(ends));
  const pid_t writer = IN_CHILD({
    fill(data, BYTES, 9);
    _exit(write(ends[1], data, BYTES) == BYTES);
  });
  close(ends[1]);
  size_t got = 0;
  for (ssize_t length; (length = read(ends[0], data + got, 3001)) > 0;) got += length;
  SHOW(got);
  SHOW(holds(data, BYTES, 9));
  SHOW(wait_for(writer));
  SHOW(lseek(ends[0], 0, SEEK_SET));
  SHOW(write(ends[0], data, 1));

  SHOW(pipe2(ends, O_NONBLOCK));
  struct pollfd request = {ends[0], POLLIN, 0};
  SHOW(read(ends[0], data, 1));
  SHOW(poll(&request, 1, 1));
  SHOW(write(ends[1], data, 10));
  SHOW(poll(&request, 1, -1));
  struct pollfd both[] = {{ends[0], POLLRDNORM, 0}, {ends[1], POLLWRNORM, 0}};
  SHOW(poll(both, 2, 0) == 2 && both[0].revents == POLLRDNORM && both[1].revents == POLLWRNORM);
  SHOW(read(ends[0], bad, 10));
  SHOW(read(ends[0], data, 100));
  close(ends[0]);
  SHOW(wait_for(IN_CHILD(_exit(write(ends[1], data, 1)))));
  signal(SIGPIPE, SIG_IGN);
  SHOW(write(ends[1], data, 1));
  SHOW(pipe2(ends, -1));
}

static sigjmp_buf recovery;
static siginfo_t seen;
static int handled;

static void note(int signal, siginfo_t* info, void* context) {
  (void)signal, (void)context;
  seen = *info;
  ++handled;
}
static void escape(int signal, siginfo_t* info, void* context) {
  note(signal, info, context);
  siglongjmp(recovery, 1);
}
static void commit_page(int signal, siginfo_t* info, void* context) {
  note(signal, info, context);
  mprotect((void*)((uintptr_t)info->si_addr & -PAGE), PAGE, READ_WRITE);
  __asm__ volatile("fmv.d.x fa5, zero; fmv.d.x fa4, zero" ::: "fa5", "fa4");
}
static void handle(int signal, void (*handler)(int, siginfo_t*, void*), int flags) {
  const struct sigaction action = {.sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags};
  CHECK(sigaction(signal, &action, NULL) == 0);
}

// 0, or 100 times the signal plus its code.
static int touch(char* address, bool store) {
  handle(SIGSEGV, escape, 0);
  handle(SIGBUS, escape, 0);
  if (sigsetjmp(recovery, 1) != 0) {
    return seen.si_addr == address ? seen.si_signo * 100 + seen.si_code : -2;
  }
  const char byte = store ? 1 : *(volatile char*)address;
  if (store) *(volatile char*)address = byte;
  return 0;
}

static int recurse_for_ever(volatile char* above) {
  volatile char frame[30000];
  frame[0] = *above;
  return frame[0] == 0 ? recurse_for_ever(frame) + frame[0] : 0;
}

static void signals(void) {
  char* reserved = map_pages(32, PROT_NONE, PRIVATE);
  SHOW(wait_for(IN_CHILD(*(volatile char*)reserved = 1)));
  handle(SIGSEGV, commit_page, 0);
  double sum = 0.25;
  for (int i = 0; i < 32; ++i) *(volatile double*)(reserved + i * PAGE + 8) = sum += i;
  SHOW(handled);
  SHOW((char*)seen.si_addr - reserved - 31 * PAGE);
  SHOW(4 * *(double*)(reserved + 31 * PAGE + 8));

  const stack_t other = {map_pages(65536 / PAGE, READ_WRITE, PRIVATE), 0, 65536};
  SHOW(sigaltstack(&other, NULL));
  handle(SIGSEGV, escape, SA_ONSTACK);
  if (sigsetjmp(recovery, 1) == 0) recurse_for_ever(reserved);
  SHOW(seen.si_signo);
  handle(SIGILL, escape, 0);
  if (sigsetjmp(recovery, 1) == 0) __asm__ volatile("unimp");
  SHOW(seen.si_signo);

  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, SIGUSR1);
  handle(SIGUSR1, note, 0);
  handled = 0;
  SHOW(sigprocmask(SIG_BLOCK, &set, NULL) + raise(SIGUSR1) + handled);
  SHOW(sigprocmask(SIG_UNBLOCK, &set, NULL));
  SHOW(handled);
  SHOW(sigprocmask(SIG_BLOCK, &set, NULL) + raise(SIGUSR1));
  SHOW(sigtimedwait(&set, NULL, &(struct timespec){1, 0}));
  SHOW(sigtimedwait(&set, NULL, &(struct timespec){0, 1000}));
  const pid_t sender = IN_CHILD(kill(getppid(), SIGUSR1));
  sigemptyset(&set);
  SHOW(sigsuspend(&set));
  SHOW(seen.si_pid == sender && wait_for(sender) == 0);
  SHOW(signal(SIGKILL, SIG_IGN));

  int ends[2];
  char byte;
  CHECK(pipe(ends) == 0);
  handle(SIGALRM, note, 0);
  SHOW(setitimer(ITIMER_REAL, &(struct itimerval){{0, 100000}, {0, 100000}}, NULL));
  SHOW(read(ends[0], &byte, 1));
  handle(SIGALRM, note, SA_RESTART);
  const pid_t writer = IN_CHILD(usleep(250000); _exit(write(ends[1], "x", 1)));
  SHOW(read(ends[0], &byte, 1));
  SHOW(wait_for(writer));
}

// The permissions that /proc/self/maps gives for an address, as a number.
static int permissions_at(const void* address) {
  FILE* maps = fopen("/proc/self/maps", "r");
  int found = 0;
  for (char line[512]; fgets(line, sizeof line, maps) != NULL;) {
    char* rest;
    const uintptr_t begin = strtoul(line, &rest, 16);
    const uintptr_t end = strtoul(rest + 1, &rest, 16);
    if ((uintptr_t)address < begin || (uintptr_t)address >= end) continue;
    found = (rest[1] == 'r') * 1000 + (rest[2] == 'w') * 100 + (rest[3] == 'x') * 10 +
            (rest[4] == 's' ? 2 : 1);
  }
  fclose(maps);
  return found;
}

static void regions(void) {
  char* memory = map_pages(40, READ_WRITE, PRIVATE);
  fill(memory, 40 * PAGE, 4);
  SHOW(mprotect(memory + 2 * PAGE, 3 * PAGE, PROT_READ));
  SHOW(mprotect(memory + 3 * PAGE, PAGE, PROT_NONE));
  SHOW(munmap(memory + 30 * PAGE, 2 * PAGE));
  const int pages[] = {1, 2, 3, 4, 5, 29, 30, 32};
  for (int i = 0; i < 8; ++i) {
    SHOW(permissions_at(memory + pages[i] * PAGE));
    SHOW(touch(memory + pages[i] * PAGE, false));
  }
  SHOW(touch(memory + 2 * PAGE + 5, true));
  SHOW(permissions_at(regions));
  SHOW(mprotect(memory, 30 * PAGE, READ_WRITE));
  SHOW(holds(memory, 30 * PAGE, 4));
  SHOW(mprotect(memory + 1, PAGE, PROT_READ));
  SHOW(mprotect(memory + 30 * PAGE, PAGE, PROT_READ));
  SHOW(munmap(memory + 1, PAGE));
  SHOW(munmap(memory, 0));
  SHOW(mmap(NULL, 0, PROT_READ, PRIVATE, -1, 0));
  SHOW(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, 77, 0));
  SHOW(mmap(memory + 1, PAGE, PROT_READ, PRIVATE | MAP_FIXED, -1, 0));
  SHOW(mmap(NULL, (size_t)1 << 60, PROT_READ, PRIVATE, -1, 0));

  SHOW(mremap(memory, 30 * PAGE, 36 * PAGE, 0));
  SHOW(mremap(memory, 30 * PAGE, 32 * PAGE, 0) == memory);
  char* moved = mremap(memory, 32 * PAGE, 80 * PAGE, MREMAP_MAYMOVE);
  SHOW(moved != memory && holds(moved, 30 * PAGE, 4) && holds(moved + 30 * PAGE, 50 * PAGE, 0));
  SHOW(touch(memory, false));
  SHOW(mremap(moved, 80 * PAGE, 20 * PAGE, 0) == moved);
  SHOW(touch(moved + 20 * PAGE, false));
  SHOW(madvise(moved + 10 * PAGE, 2 * PAGE, MADV_DONTNEED));
  SHOW(holds(moved, 10 * PAGE, 4) && holds(moved + 10 * PAGE, 2 * PAGE, 0));
  SHOW(mmap(moved + PAGE, PAGE, READ_WRITE, PRIVATE | MAP_FIXED, -1, 0) == moved + PAGE);
  SHOW(holds(moved, PAGE, 4) && holds(moved + PAGE, PAGE, 0));

  unsigned char resident[4];
  char* fresh = map_pages(4, READ_WRITE, PRIVATE);
  SHOW(mlock(fresh + PAGE + 1, PAGE));
  SHOW(mincore(fresh, 4 * PAGE, resident));
  SHOW(resident[0] * 1000 + resident[1] * 100 + resident[2] * 10 + resident[3]);
  SHOW(munlock(fresh + PAGE, PAGE));
  SHOW(mincore(fresh, 4 * PAGE, bad));
  SHOW(mlock(moved + 20 * PAGE, PAGE));

  char* vast = map_pages(((size_t)1 << 30) / PAGE, PROT_NONE, PRIVATE | MAP_NORESERVE);
  SHOW(mprotect(vast + (1 << 29), PAGE, READ_WRITE | PROT_EXEC));
  for (uint32_t result = 1; result <= 2; ++result) {
    const uint32_t code[] = {result << 20 | 0x513, 0x8067};  // li a0, result; ret
    char* function = memcpy(vast + (1 << 29), code, sizeof code);
    __builtin___clear_cache(function, function + sizeof code);
    SHOW(((int (*)(void))function)());
  }
}

static void file_mappings(void) {
  char* buffer = map_pages(20, READ_WRITE, PRIVATE);
  const int file = open("mapped", O_RDWR | O_CREAT, 0644);
  fill(buffer, 20 * PAGE, 5);
  SHOW(write(file, buffer, 19 * PAGE + 8) == (ssize_t)(19 * PAGE + 8));
  char* common = mmap(NULL, 22 * PAGE, READ_WRITE, MAP_SHARED, file, 0);
  char* own = mmap(NULL, 20 * PAGE, READ_WRITE, MAP_PRIVATE, file, 0);
  SHOW(holds(common, 19 * PAGE + 8, 5) && holds(common + 19 * PAGE + 8, PAGE - 8, 0));
  SHOW(touch(common + 20 * PAGE, false));
  SHOW(permissions_at(common));
  fill(own, 8 * PAGE, 6);
  SHOW(wait_for(IN_CHILD(fill(common, 16 * PAGE, 7))));
  SHOW(holds(own, 8 * PAGE, 6) && memcmp(own + 8 * PAGE, common + 8 * PAGE, 8 * PAGE) == 0);
  SHOW(pread(file, buffer, 16 * PAGE, 0) > 0 && holds(buffer, 16 * PAGE, 7));
  SHOW(pwrite(file, "hello", 5, PAGE - 2));
  SHOW(memcmp(common + PAGE - 2, "hello", 5));
  SHOW(msync(common + PAGE, 3 * PAGE, MS_SYNC));
  SHOW(msync(common + 1, PAGE, MS_SYNC));
  SHOW(msync(common, PAGE, MS_SYNC | MS_ASYNC));
  const char* later = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, file, PAGE);
  SHOW(memcmp(later, "llo", 3));

  SHOW(ftruncate(file, 2 * PAGE + 16));
  SHOW(touch(common + 3 * PAGE, true));
  SHOW(ftruncate(file, 5 * PAGE));
  SHOW(holds(common + 2 * PAGE + 16, 3 * PAGE - 16, 0));
  const int read_only = open("mapped", O_RDONLY);
  SHOW(mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, read_only, 0));
  SHOW(mprotect(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, read_only, 0), PAGE, READ_WRITE));
  SHOW(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, open("mapped", O_WRONLY), 0));
  SHOW(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, file, 1));
  SHOW(unlink("mapped") + close(file) + close(read_only));
  SHOW(holds(common, PAGE - 8, 7));
}

static int count_entries(const char* path) {
  DIR* folder = opendir(path);
  int count = 0;
  while (readdir(folder) != NULL) ++count;
  closedir(folder);
  return count;
}

static void files(void) {
  char text[16] = {};
  struct stat status;
  SHOW(open("a/b", O_WRONLY | O_CREAT, 0644));
  SHOW(mkdir("a", 0755));
  SHOW(mkdir("a", 0755));
  const int file = open("a/b", O_RDWR | O_CREAT | O_EXCL, 0644);
  SHOW(open("a/./../a//b", O_RDWR | O_CREAT | O_EXCL, 0644));
  SHOW(open("a/b/c", O_RDONLY));
  SHOW(open("a", O_WRONLY));
  SHOW(open(bad, O_RDONLY));
  SHOW(open("", O_RDONLY));
  SHOW(writev(file, (struct iovec[]){{"abc", 3}, {"defg", 4}}, 2));
  SHOW(pwritev(file, (struct iovec[]){{"hi", 2}, {"jkl", 3}}, 2, 4094));
  SHOW(preadv(file, (struct iovec[]){{text + 8, 1}, {text, 8}}, 2, 4095));
  SHOW(text[8] == 'i' && memcmp(text, "jkl", 4) == 0);
  SHOW(preadv(file, bad, 1, 0));
  SHOW(pwritev(file, &(struct iovec){text, 1}, 1, -1));
  SHOW(lseek(file, 100000, SEEK_CUR));
  SHOW(write(dup(file), "end", 3));
  SHOW(write(open("a/b", O_WRONLY | O_APPEND), "!", 1));
  SHOW(lseek(file, -6, SEEK_END));
  SHOW(read(file, text, sizeof text));
  SHOW(memcmp(text, "\0\0end!", 6));
  SHOW(read(file, text, 1));
  SHOW(lseek(file, -1, SEEK_SET));
  SHOW(pread(file, bad, 1, 0));
  SHOW(write(file, bad, 1));
  SHOW(read(99, text, 1));
  SHOW(fstat(file, bad));
  SHOW(stat("a/b", &status) == 0 && S_ISREG(status.st_mode) ? status.st_size : -1);
  SHOW(fcntl(file, F_DUPFD_CLOEXEC, 40));
  SHOW(fcntl(40, F_GETFD));
  SHOW(dup2(file, 41));
  SHOW(fsync(41));
  SHOW(isatty(file));
  SHOW(count_entries("a"));
  SHOW(rmdir("a"));
  SHOW(unlink("a"));
  SHOW(rename("a", "a/c"));
  SHOW(rename("a/b", "c"));
  SHOW(access("a/b", F_OK));
  SHOW(chdir("a"));
  SHOW(read(open("../c", O_RDWR | O_TRUNC), text, 1));
  SHOW(chdir("..") + rmdir("a") + unlink("c"));
  SHOW(read(open("/dev/zero", O_RDONLY), text, 5) + text[2]);
  SHOW(write(open("/dev/null", O_WRONLY), text, 5));
  SHOW(syscall(SYS_clock_gettime, CLOCK_MONOTONIC, bad));
  SHOW(syscall(SYS_uname, bad));
  SHOW(syscall(9999));
}

static void locks(void) {
  const int first = open("lock", O_RDWR | O_CREAT, 0644);
  const int second = open("lock", O_RDONLY);
  SHOW(flock(first, LOCK_SH) + flock(second, LOCK_SH));
  SHOW(flock(first, LOCK_EX | LOCK_NB));
  SHOW(flock(second, LOCK_EX | LOCK_NB));
  SHOW(flock(first, LOCK_SH | LOCK_NB));
  const int copy = dup(second);
  SHOW(close(second) + flock(first, LOCK_SH | LOCK_NB));
  SHOW(wait_for(IN_CHILD(_exit(flock(copy, LOCK_EX | LOCK_NB)))));
  SHOW(close(copy) + flock(first, LOCK_EX | LOCK_NB));

  const pid_t waiter = IN_CHILD({
    const int own = open("lock", O_RDONLY);
    _exit(flock(own, LOCK_EX) == 0 ? (int)lseek(own, 0, SEEK_END) : 99);
  });
  usleep(100000);
  SHOW(write(first, "abc", 3) + flock(first, LOCK_UN));
  SHOW(wait_for(waiter));
  SHOW(flock(first, LOCK_EX | LOCK_NB));
  handle(SIGALRM, note, 0);
  SHOW(setitimer(ITIMER_REAL, &(struct itimerval){{0, 100000}, {0, 100000}}, NULL));
  SHOW(flock(open("lock", O_RDONLY), LOCK_SH));
  SHOW(flock(first, LOCK_SH | LOCK_EX));
  SHOW(flock(99, LOCK_SH));
  SHOW(syncfs(99));
}

// QEMU keeps the limits on memory from its program, so by_definition has those.
static void limits(void) {
  struct rlimit limit;
  SHOW(setrlimit(RLIMIT_NOFILE, &(struct rlimit){21, 20}));
  SHOW(setrlimit(RLIMIT_NOFILE, &(struct rlimit){RLIM_INFINITY, RLIM_INFINITY}));
  SHOW(setrlimit(RLIMIT_NOFILE, &(struct rlimit){20, 30}));
  SHOW(getrlimit(RLIMIT_NOFILE, &limit) + 100 * limit.rlim_cur + limit.rlim_max);
  SHOW(wait_for(IN_CHILD({
    int last = 0;
    for (int next; (next = dup(1)) >= 0;) last = next;
    _exit(last);
  })));
  SHOW(dup2(1, 20));
  SHOW(fcntl(1, F_DUPFD, 20));
  SHOW(fcntl(1, F_DUPFD, 19));
  SHOW(fcntl(1, F_DUPFD, 19));
  const pid_t sleeper = IN_CHILD(pause());
  SHOW(prlimit(sleeper, RLIMIT_NOFILE, &(struct rlimit){5, 6}, &limit) + limit.rlim_cur);
  SHOW(prlimit(sleeper, RLIMIT_NOFILE, NULL, &limit) + limit.rlim_cur);
  SHOW(kill(sleeper, SIGKILL) + wait_for(sleeper));

  const int file = open("limited", O_RDWR | O_CREAT, 0644);
  SHOW(setrlimit(RLIMIT_FSIZE, &(struct rlimit){10000, 10000}));
  SHOW(pwrite(file, "abcde", 5, 9997));
  SHOW(wait_for(IN_CHILD(_exit(pwrite(file, "a", 1, 10000)))));
  signal(SIGXFSZ, SIG_IGN);
  SHOW(write(open("limited", O_WRONLY | O_APPEND), "a", 1));
  SHOW(ftruncate(file, 10001));
  SHOW(truncate("limited", 10001));
  SHOW(ftruncate(file, 10) + ftruncate(file, 10000));
}

int main(int argc, char** argv) {
  (void)argc;
  // QEMU would otherwise leave a core file for each child that a signal ends.
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  const struct Case cases[] = {CASE(processes),     CASE(pipes), CASE(signals),   CASE(regions),
                               CASE(file_mappings), CASE(files), CASE(selecting), CASE(waiting),
                               CASE(sessions),      CASE(locks), CASE(limits)};
  return run_case(cases, sizeof cases / sizeof *cases, argv);
}
