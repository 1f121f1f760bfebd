/* A program of two files. The other is `linked.c`. */

#include "cases.h"

extern int total, constructed;
extern _Thread_local int own;
void add_locked(void), add_to_hidden(void);

static int hidden;
static void add(void) { total++; }
static void add_here(void) { hidden++, own++; }
__attribute__((weak)) int version(void) { return 1; }

CASE(across_files, "safe") { both(add_locked, add_locked); assert(total == 12); }
CASE(race_across_files, "race: total") { both(add_locked, add); }
CASE(statics_are_apart, "safe") { both(add_here, add_to_hidden); }
CASE(strong_definition_wins, "safe") { assert(version() == 2); }
CASE(constructors_run_in_order, "safe") { assert(constructed == 12); }
CASE(destructors_run, "assertion: constructed") { constructed = 0; }

/* These take names that the library has too, which must not change what its other functions do. */
int mtx_init(int *place) { return *place = 7; }
int pthread_spin_trylock(pthread_spinlock_t *lock) { abort(); }
CASE(own_definitions, "safe") {
    pthread_mutex_t mutex;
    pthread_mutex_init(&mutex, NULL);
    assert(pthread_mutex_trylock(&mutex) == 0 && mtx_init(&hidden) == 7);
}
