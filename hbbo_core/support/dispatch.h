/* HBBO_CLONED compiles a function once for each instruction set, and the loader picks this CPU's. */
#ifndef HBBO_DISPATCH_H
#define HBBO_DISPATCH_H

#include <limits.h> /* defines __GLIBC__, whose loader does the picking */

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define HBBO_CLONED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define HBBO_CLONED
#endif

#endif
