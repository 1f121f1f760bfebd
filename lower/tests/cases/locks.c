/* Mutexes, spin locks, read-write locks and once. */

#include "cases.h"
#include <threads.h>

static int data;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER, other = PTHREAD_MUTEX_INITIALIZER;
static const struct timespec soon = {1, 0};

static void lock(void) { assert(pthread_mutex_lock(&mutex) == 0); }
static void unlock(void) { assert(pthread_mutex_unlock(&mutex) == 0); }
static void add(void) { data++; }
static void add_locked(void) { lock(); data++; unlock(); }
static void add_under_other(void) { pthread_mutex_lock(&other); data++; pthread_mutex_unlock(&other); }
static void flip_for_ever(void) { for (;;) { lock(); data ^= 1; unlock(); } }
CASE(locked, "safe; terminates") { both(add_locked, add_locked); assert(data == 2); }
CASE(locked_for_ever, "safe") { both(flip_for_ever, flip_for_ever); }
CASE(one_unlocked, "race: data") { both(add_locked, add); }
CASE(two_mutexes, "race: data") { both(add_locked, add_under_other); }

static void other_first(void) { pthread_mutex_lock(&other); add_locked(); pthread_mutex_unlock(&other); }
static void other_last(void) { lock(); add_under_other(); unlock(); }
CASE(one_order, "terminates") { both(other_first, other_first); }
CASE(two_orders, "safe; hangs") { both(other_first, other_last); }
CASE(locked_twice, "hangs") { lock(); lock(); }
CASE(never_unlocked, "hangs") { both(lock, lock); }

static void try_add(void) { int error = pthread_mutex_trylock(&mutex); if (error) assert(error == EBUSY); else add(), unlock(); }
static void timed_add(void) { int error = pthread_mutex_timedlock(&mutex, &soon); if (error) assert(error == ETIMEDOUT); else add(), unlock(); }
CASE(trylock, "safe") { both(try_add, try_add); assert(data >= 1); }
CASE(trylock_can_fail, "assertion: data == 2") { both(try_add, try_add); assert(data == 2); }
CASE(timedlock, "safe") { both(timed_add, timed_add); assert(data >= 1); }
CASE(timedlock_can_fail, "assertion: data == 2") { both(timed_add, timed_add); assert(data == 2); }

CASE(unlock_of_a_free_mutex, "invalid-unlock") { unlock(); }
CASE(unlock_by_another_thread, "invalid-unlock") { lock(); start(unlock); }
CASE(destroyed, "uninitialised") { pthread_mutex_destroy(&mutex); lock(); }
CASE(destroyed_and_made_again, "safe") { pthread_mutex_destroy(&mutex); pthread_mutex_init(&mutex, NULL); both(add_locked, add_locked); }
CASE(destroyed_after_use, "safe") { both(add_locked, add_locked); pthread_mutex_destroy(&mutex); }
CASE(destroyed_while_held, "safe") { lock(); assert(pthread_mutex_destroy(&mutex) == EBUSY); unlock(); }
CASE(made_again_while_held, "terminates") { lock(); pthread_mutex_init(&mutex, NULL); add_locked(); lock(); }
CASE(never_initialised, "uninitialised") { pthread_mutex_lock(malloc(sizeof mutex)); }

static void make(int kind) {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, kind);
    pthread_mutex_init(&mutex, &attributes);
    pthread_mutexattr_destroy(&attributes);
}
static void add_nested(void) { lock(); try_add(); add_locked(); data++; unlock(); }
static void add_after_nested(void) { lock(); lock(); unlock(); unlock(); data++; }
static void is_not_owner(void) { assert(pthread_mutex_unlock(&mutex) == EPERM); }
CASE(recursive, "safe; terminates") { make(PTHREAD_MUTEX_RECURSIVE); both(add_nested, add_nested); assert(data == 6); }
CASE(recursive_by_initialiser, "terminates") { mutex = (pthread_mutex_t)PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP; add_nested(); }
CASE(recursive_let_go, "race: data") { make(PTHREAD_MUTEX_RECURSIVE); both(add_nested, add_after_nested); }
CASE(errorcheck, "safe; terminates") { make(PTHREAD_MUTEX_ERRORCHECK); lock(); assert(pthread_mutex_lock(&mutex) == EDEADLK); join(start(is_not_owner)); unlock(); }
CASE(errorcheck_does_not_nest, "assertion: pthread_mutex_lock") { make(PTHREAD_MUTEX_ERRORCHECK); lock(); lock(); }

static mtx_t mtx;
static void add_c11(void) { mtx_lock(&mtx); data++; mtx_unlock(&mtx); }
static void nest_c11(void) { mtx_lock(&mtx); add_c11(); mtx_unlock(&mtx); }
CASE(c11_mutex, "safe") { mtx_init(&mtx, mtx_plain); both(add_c11, add_c11); mtx_destroy(&mtx); }
CASE(c11_recursive, "safe; terminates") { mtx_init(&mtx, mtx_timed | mtx_recursive); both(nest_c11, nest_c11); }
CASE(c11_timed_does_not_nest, "hangs") { mtx_init(&mtx, mtx_timed); nest_c11(); }
CASE(c11_busy, "safe") { mtx_init(&mtx, mtx_timed); mtx_lock(&mtx); assert(mtx_trylock(&mtx) == thrd_busy && mtx_timedlock(&mtx, &soon) == thrd_timedout); }

static pthread_spinlock_t spin;
static void add_spinning(void) { pthread_spin_lock(&spin); data++; pthread_spin_unlock(&spin); }
static void add_whatever(void) { int error = pthread_spin_trylock(&spin); data++; if (!error) pthread_spin_unlock(&spin); }
CASE(spin_lock, "safe; terminates") { pthread_spin_init(&spin, 0); both(add_spinning, add_spinning); pthread_spin_destroy(&spin); }
CASE(spin_lock_not_taken, "race: data") { pthread_spin_init(&spin, 0); both(add_spinning, add_whatever); }

static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static void reader(void) { pthread_rwlock_rdlock(&rwlock); assert(data % 2 == 0); pthread_rwlock_unlock(&rwlock); }
static void writer(void) { pthread_rwlock_wrlock(&rwlock); data++; data++; pthread_rwlock_unlock(&rwlock); }
static void timed_writer(void) { if (pthread_rwlock_timedwrlock(&rwlock, &soon) == 0) data += 2, pthread_rwlock_unlock(&rwlock); }
static void writing_reader(void) { pthread_rwlock_rdlock(&rwlock); data += 2; pthread_rwlock_unlock(&rwlock); }
CASE(readers_and_a_writer, "safe; terminates") { start(reader); both(reader, writer); }
CASE(two_writers, "safe") { both(timed_writer, writer); }
CASE(reader_writes, "race: data") { both(reader, writing_reader); }
CASE(readers_share, "terminates") { pthread_rwlock_rdlock(&rwlock); join(start(reader)); }
CASE(writer_waits, "hangs") { pthread_rwlock_rdlock(&rwlock); join(start(writer)); }
CASE(rwlock_not_held, "invalid-unlock") { pthread_rwlock_unlock(&rwlock); }

static pthread_once_t once = PTHREAD_ONCE_INIT;
static once_flag c11_once = ONCE_FLAG_INIT;
static void add_once(void) { pthread_once(&once, add); assert(data == 1); }
static void add_once_c11(void) { call_once(&c11_once, add); assert(data == 1); }
static void add_by_other_once(void) { call_once(&c11_once, add); }
CASE(runs_once, "safe; terminates") { both(add_once, add_once); }
CASE(runs_once_in_c11, "safe") { both(add_once_c11, add_once_c11); }
CASE(two_onces, "race: data") { pthread_t child = start(add_by_other_once); pthread_once(&once, add); join(child); }
