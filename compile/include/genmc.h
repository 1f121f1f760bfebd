/* The names that tests written for GenMC expect, in terms of pthreads and plain C. */

#ifndef ACQUIT_GENMC_H
#define ACQUIT_GENMC_H

#include <assert.h>
#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

void __VERIFIER_assume(bool condition);
int __VERIFIER_nondet_int(void);

/* Hints about loops. acquit needs none, and no loop is cut short by them. */
void __VERIFIER_loop_begin(void);
void __VERIFIER_spin_start(void);
void __VERIFIER_spin_end(bool leaves);

/* Threads. These functions have no debug information, so their steps are shown at the caller's line. */
#define ACQUIT_WRAPPER static inline __attribute__((always_inline, nodebug, unused))

typedef pthread_t __VERIFIER_thread_t;

ACQUIT_WRAPPER pthread_t __VERIFIER_spawn(void *(*start)(void *), void *argument) {
    pthread_t thread;
    pthread_create(&thread, NULL, start, argument);
    return thread;
}

ACQUIT_WRAPPER void *__VERIFIER_join(pthread_t thread) {
    void *result;
    pthread_join(thread, &result);
    return result;
}

/* That two threads are symmetric is a hint, which is not relied on. */
ACQUIT_WRAPPER pthread_t __VERIFIER_spawn_symmetric(void *(*start)(void *), void *argument, pthread_t twin) {
    (void)twin;
    return __VERIFIER_spawn(start, argument);
}

ACQUIT_WRAPPER void __VERIFIER_join_symmetric(pthread_t thread) {
    pthread_join(thread, NULL);
}

#undef ACQUIT_WRAPPER

/* Annotations promise something of an access, to shrink GenMC's search. Here the access is just made. */
#define __VERIFIER_local_write(...) do { __VA_ARGS__; } while (0)
#define __VERIFIER_final_write(...) do { __VA_ARGS__; } while (0)
#define __VERIFIER_helped_CAS(...) do { __VA_ARGS__; } while (0)
#define __VERIFIER_helping_CAS(...) do { __VA_ARGS__; } while (0)
#define __VERIFIER_optional(...) do { __VA_ARGS__; } while (0)
#define __VERIFIER_speculative_read(...) (__VA_ARGS__)
#define __VERIFIER_confirming_read(...) (__VA_ARGS__)
#define __VERIFIER_confirming_CAS(...) (__VA_ARGS__)
#define __VERIFIER_final_CAS(...) (__VA_ARGS__)

/* The rest is declared and never defined, so a run that calls any of it is refused by name. Hazard
 * pointers that never freed anything would hide each use after free. */
typedef struct { void *guarded; } __VERIFIER_hp_t;
__VERIFIER_hp_t *__VERIFIER_hp_alloc(void);
void *__VERIFIER_hp_protect(__VERIFIER_hp_t *hazard, const volatile void *location);
void __VERIFIER_hp_clear(__VERIFIER_hp_t *hazard);
void __VERIFIER_hp_free(__VERIFIER_hp_t *hazard);
void __VERIFIER_hp_retire(void *block);

void *__VERIFIER_palloc(size_t bytes);
void __VERIFIER_pbarrier(void);

void __VERIFIER_method_begin(const char *name, int32_t argument);
void __VERIFIER_method_end(const char *name, int32_t result);

#ifdef __cplusplus
}
#endif

#endif
