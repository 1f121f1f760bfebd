/* The three families of atomic operations, with their orders. */

#include "cases.h"

static int data, word, one, two;
static atomic_int x, y;

static void send(void) { data = 1; STORE(x, 1, release); }
static void send_relaxed(void) { data = 1; STORE(x, 1, relaxed); }
static void send_fenced(void) { data = 1; FENCE(release); STORE(x, 1, relaxed); }
static void send_signal_fenced(void) { data = 1; atomic_signal_fence(memory_order_seq_cst); STORE(x, 1, relaxed); }
static void send_past_a_barrier(void) { data = 1; __asm__ volatile("" ::: "memory"); STORE(x, 1, relaxed); }
static void receive(void) { if (LOAD(x, acquire)) data++; }
static void receive_relaxed(void) { if (LOAD(x, relaxed)) data++; }
static void receive_fenced(void) { if (LOAD(x, relaxed)) FENCE(acquire), data++; }
CASE(message, "safe") { both(send, receive); }
CASE(relaxed_store, "race: data") { both(send_relaxed, receive); }
CASE(relaxed_load, "race: data") { both(send, receive_relaxed); }
CASE(fences, "safe") { both(send_fenced, receive_fenced); }
CASE(signal_fence, "race: data") { both(send_signal_fenced, receive); }
CASE(compiler_barrier, "race: data") { both(send_past_a_barrier, receive); }

static memory_order chosen;
static void send_as_chosen(void) { data = 1; atomic_store_explicit(&x, 1, chosen); }
CASE(order_in_a_variable, "safe") { chosen = memory_order_release; both(send_as_chosen, receive); }
CASE(weak_order_in_a_variable, "race: data") { chosen = memory_order_relaxed; both(send_as_chosen, receive); }

static void left(void) { x = 1; one = y; }
static void right(void) { y = 1; two = x; }
static void right_acquiring(void) { y = 1; two = LOAD(x, acquire); }
static void left_synced(void) { STORE(x, 1, relaxed); __sync_synchronize(); one = LOAD(y, relaxed); }
static void right_synced(void) { STORE(y, 1, relaxed); __sync_synchronize(); two = LOAD(x, relaxed); }
CASE(store_buffering, "safe") { both(left, right); assert(one || two); }
CASE(store_buffering_with_acquire, "assertion") { both(left, right_acquiring); assert(one || two); }
CASE(store_buffering_with_fences, "safe") { both(left_synced, right_synced); assert(one || two); }

static void add_by_sync(void) { while (!__sync_bool_compare_and_swap(&word, 0, 1)) {} data++; __sync_lock_release(&word); }
static void add_by_swap(void) { while (__sync_lock_test_and_set(&word, 1)) {} data++; __sync_lock_release(&word); }
static void add_by_plain_unlock(void) { while (__sync_lock_test_and_set(&word, 1)) {} word = 0; }
static void add_by_builtin(void) { while (__atomic_exchange_n(&word, 1, __ATOMIC_ACQUIRE)) {} data++; __atomic_store_n(&word, 0, __ATOMIC_RELEASE); }
static void add_by_relaxed_builtin(void) { while (__atomic_exchange_n(&word, 1, __ATOMIC_RELAXED)) {} data++; __sync_lock_release(&word); }
CASE(sync_builtins, "safe; terminates") { both(add_by_sync, add_by_swap); }
CASE(plain_unlock, "race: word") { both(add_by_plain_unlock, add_by_plain_unlock); }
CASE(atomic_builtins, "safe") { both(add_by_builtin, add_by_builtin); }
CASE(relaxed_builtin, "race: data") { both(add_by_builtin, add_by_relaxed_builtin); }

static atomic_flag taken = ATOMIC_FLAG_INIT;
static void add_by_flag(void) { while (atomic_flag_test_and_set(&taken)) {} data++; atomic_flag_clear(&taken); }
static void add_by_relaxed_clear(void) { while (atomic_flag_test_and_set(&taken)) {} data++; atomic_flag_clear_explicit(&taken, memory_order_relaxed); }
CASE(flag, "safe") { both(add_by_flag, add_by_flag); }
CASE(flag_cleared_relaxed, "race: data") { both(add_by_flag, add_by_relaxed_clear); }

static void increment(void) { int old = x; while (!atomic_compare_exchange_weak(&x, &old, old + 1)) {} }
static void try_weakly(void) { int old = 0; atomic_compare_exchange_weak(&x, &old, 1); }
static void try_strongly(void) { int old = 0; atomic_compare_exchange_strong(&x, &old, 1); }
static void count_failures(void) { int old = 0, failures = 0; while (!atomic_compare_exchange_weak(&x, &old, 1)) assert(++failures < 3); }
CASE(weak_exchange_in_a_loop, "safe; terminates") { both(increment, increment); assert(x == 2); }
CASE(weak_exchange_can_fail, "assertion: x == 1") { both(try_weakly, try_weakly); assert(x == 1); }
CASE(weak_exchange_can_fail_often, "assertion: failures") { count_failures(); }
CASE(strong_exchange_cannot, "safe") { both(try_strongly, try_strongly); assert(x == 1); }

#define ON_FAILURE(order) { int old = 7; atomic_compare_exchange_strong_explicit(&x, &old, 8, memory_order_acquire, order); if (old) data++; }
static void fail_acquiring(void) ON_FAILURE(memory_order_acquire)
static void fail_relaxed(void) ON_FAILURE(memory_order_relaxed)
CASE(failure_acquires, "safe") { both(send, fail_acquiring); }
CASE(failure_is_relaxed, "race: data") { both(send, fail_relaxed); }

/* An atomic struct with padding. */
struct pair { char tag; short count; };
static _Atomic struct pair pair;
static void count_in_pair(void) { struct pair old = pair, new; do { new = old; new.count++; } while (!atomic_compare_exchange_weak(&pair, &old, new)); }
CASE(atomic_struct, "safe") { both(count_in_pair, count_in_pair); struct pair last = pair; assert(last.count == 2 && !last.tag); }

/* For a struct that is not aligned to its size, clang calls libatomic. */
static struct counted { short low, high; } counted;
static void count_by_library(int order) {
    struct counted old, new;
    __atomic_load(&counted, &old, __ATOMIC_RELAXED);
    do { new = (struct counted){old.low - 1, old.high + 1}; } while (!__atomic_compare_exchange(&counted, &old, &new, 0, order, __ATOMIC_RELAXED));
    if (old.high) data++;
}
static void count_acquiring(void) { count_by_library(__ATOMIC_ACQUIRE); }
static void count_relaxed(void) { count_by_library(__ATOMIC_RELAXED); }
static void send_by_library(void) { data = 1; __atomic_store(&counted, &((struct counted){-1, 1}), __ATOMIC_RELEASE); }
CASE(library_counts, "safe") { struct counted old; both(count_relaxed, count_relaxed); __atomic_exchange(&counted, &((struct counted){0}), &old, __ATOMIC_SEQ_CST); assert(old.low == -2 && old.high == 2); }
CASE(library_acquires, "safe") { both(send_by_library, count_acquiring); }
CASE(library_is_relaxed, "race: data") { both(send_by_library, count_relaxed); }

static atomic_uchar small = 255;
static void wrap(void) { small++; }
CASE(wraps, "safe") { both(wrap, wrap); assert(small == 1); }

static struct { char one, two; unsigned low : 4, high : 4; } packed;
static void set_one(void) { packed.one = 1; }
static void set_two(void) { packed.two = 1; }
static void set_low(void) { packed.low = 1; }
static void set_high(void) { packed.high = 1; }
static void clear_all(void) { memset(&packed, 0, sizeof packed); }
CASE(neighbouring_bytes, "safe") { start(set_low); both(set_one, set_two); assert(packed.one + packed.two == 2); }
CASE(neighbouring_bit_fields, "race") { both(set_low, set_high); }
CASE(memset_races, "race: packed.two") { both(set_two, clear_all); }

static volatile int unsynchronised;
static void set_volatile(void) { unsynchronised = 1; }
static void await_volatile(void) { while (!unsynchronised) {} }
CASE(volatile_is_not_atomic, "race: unsynchronised") { both(await_volatile, set_volatile); }
