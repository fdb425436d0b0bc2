// Debian's C library has no soft-float variant, but libstdc++'s headers ask for its list of stubs.
