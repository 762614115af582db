# Debian's cross compiler for 64-bit ARM, with QEMU to run what it builds.
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)
set(CMAKE_CROSSCOMPILING_EMULATOR qemu-aarch64 -L /usr/aarch64-linux-gnu)
# GCC would note each argument whose passing changed in its release 10.
set(CMAKE_CXX_FLAGS_INIT -Wno-psabi)
