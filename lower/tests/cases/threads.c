/* Starting, ending and joining threads, and what each thread has of its own. */

#include "cases.h"
#include <threads.h>

static int data;
static atomic_int flag;

static void add(void) { data++; }
static void look(void) { assert(data == 0); }

CASE(joined, "safe; terminates") { data = 1; join(start(add)); assert(data == 2); }
CASE(not_joined, "race: data") { start(add); data++; }
CASE(one_after_another, "safe") { join(start(add)); join(start(add)); assert(data == 2); }
CASE(at_once, "race: data") { both(add, add); }
CASE(only_reading, "safe") { both(look, look); data = 1; }
CASE(write_before_the_last_join, "race: data") { pthread_t one = start(look); start(look); join(one); data = 1; }
CASE(runs_on_after_main, "assertion: data == 0") { data = 1; start(look); }

static void add_in_child(void) { join(start(add)); }
static void leave_child(void) { start(add); }
CASE(grandchild, "safe; terminates") { join(start(add_in_child)); assert(data == 1); }
CASE(orphan, "race: data") { join(start(leave_child)); data++; }

static pthread_t sibling;
static void join_sibling(void) { join(sibling); assert(data == 1); }
CASE(joined_by_a_sibling, "safe") { sibling = start(add); start(join_sibling); }

static void wait_for_flag(void) { while (!flag) {} }
static void raise_flag(void) { flag = 1; }
CASE(join_waits, "hangs") { join(start(wait_for_flag)); flag = 1; }
CASE(perhaps_started, "terminates") { start(raise_flag); if (flag) join(start(wait_for_flag)); }

static void *twice(void *number) { return (void *)((intptr_t)number * 2); }
static void *exit_with(void *number) { pthread_exit(twice(number)); abort(); }
static intptr_t sum_of(void *(*function)(void *)) {
    pthread_t threads[3];
    intptr_t sum = 0;
    for (intptr_t i = 0; i < 3; i++) pthread_create(&threads[i], NULL, function, (void *)i);
    for (int i = 0; i < 3; i++) { void *result; pthread_join(threads[i], &result); sum += (intptr_t)result; }
    return sum;
}
CASE(results, "safe") { assert(sum_of(twice) == 6 && sum_of(exit_with) == 6); }
CASE(results_are_reached, "assertion: != 6") { assert(sum_of(exit_with) != 6); }

static void *is_zero(void *number) { assert(number == NULL); return NULL; }
CASE(argument_from_shared_memory, "assertion: number == NULL") {
    pthread_t thread;
    start(raise_flag);
    pthread_create(&thread, NULL, is_zero, (void *)(intptr_t)flag);
}

static int negate(void *number) { if (*(int *)number > 5) thrd_exit(-9); return -*(int *)number; }
static int result_of(int number) {
    thrd_t thread;
    int result;
    assert(thrd_create(&thread, negate, &number) == thrd_success && thrd_join(thread, &result) == thrd_success);
    return result;
}
CASE(c11_threads, "safe") { assert(result_of(3) == -3 && result_of(7) == -9); }
CASE(c11_threads_are_reached, "assertion: != -9") { assert(result_of(7) != -9); }

static pthread_t seen;
static void note_self(void) { seen = pthread_self(); }
CASE(self, "safe") { pthread_t child = start(note_self); join(child); assert(pthread_equal(seen, child) && seen != pthread_self()); }

static _Thread_local int own = 5;
static int *_Atomic lent;
static void add_own(void) { assert(own++ == 5); }
static void add_lent(void) { ++*lent; }
CASE(thread_locals, "safe") { own = 9; both(add_own, add_own); assert(own == 9); }
CASE(lent_thread_local, "race: own") { lent = &own; pthread_t child = start(add_lent); own++; join(child); }

static pthread_key_t key;
static void drop(void *value) { flag += *(int *)value; free(value); }
static void set_key(void) {
    assert(pthread_getspecific(key) == NULL);
    int *value = malloc(sizeof *value);
    *value = 2;
    pthread_setspecific(key, value);
    assert(pthread_getspecific(key) == value);
}
static void set_and_free(void) { set_key(); free(pthread_getspecific(key)); }
static void never(void *value) { abort(); }
CASE(keys, "safe") { pthread_key_create(&key, drop); both(set_key, set_key); assert(flag == 4); }
CASE(destructor_of_a_freed_value, "use-after-free") { pthread_key_create(&key, drop); start(set_and_free); }
CASE(no_destructor_when_main_returns, "safe") { pthread_key_create(&key, never); set_key(); }

static void leave(void) { exit(3); }
CASE(exit_ends_the_thread, "safe; terminates") { join(start(leave)); abort(); }
CASE(others_run_before_an_exit, "assertion: data == 0") { data = 1; start(look); exit(0); }
CASE(abort_fails, "assertion: abort") { start(raise_flag); if (flag) abort(); }

static void expect_one(void) { assert(data == 1); }
static void register_look(void) { atexit(look); }
CASE(handlers_run_backwards, "safe") { atexit(expect_one); atexit(add); }
CASE(handlers_run_on_return, "assertion: data == 1") { atexit(expect_one); }
CASE(handlers_run_on_exit, "assertion: data == 1") { atexit(expect_one); start(leave); for (;;) {} }
CASE(handlers_do_not_run_on_a_quick_exit, "safe") { atexit(expect_one); _Exit(0); }
CASE(handler_of_another_thread, "assertion: data == 0") { join(start(register_look)); data = 1; }
CASE(handler_while_a_thread_lives, "race: data") { atexit(add); start(add); }

static void enter(void) { acquit_enter(); acquit_leave(); }
static void enter_in_turn(void) { while (atomic_exchange(&flag, 1)) {} enter(); flag = 0; }
CASE(critical_blocks, "safe") { both(enter_in_turn, enter_in_turn); }
CASE(critical_blocks_overlap, "exclusion") { both(enter_in_turn, enter); }

CASE(choices, "safe") { long x = acquit_choose(-2, 3); acquit_assume(x != 0); assert(6 / x != 0); }
CASE(choice_of_zero, "division") { data = 6 / acquit_choose(-2, 3); }

CASE(joined_twice, "invalid-access: joined before") { pthread_t child = start(add); join(child); join(child); }
CASE(keys_differ, "safe") { pthread_key_t keys[2]; for (int i = 0; i < 2; i++) { pthread_key_t new; pthread_key_create(&new, NULL); keys[i] = new; } assert(keys[0] != keys[1]); }
CASE(cleanup_is_popped, "assertion: abort") { pthread_cleanup_push(never, NULL); pthread_cleanup_pop(1); }
CASE(cleanup_is_dropped, "safe") { pthread_cleanup_push(never, NULL); pthread_cleanup_pop(0); pthread_exit(NULL); }
CASE(exit_past_a_cleanup, "refused: handlers") { pthread_cleanup_push(never, NULL); pthread_exit(NULL); pthread_cleanup_pop(0); }

static void join_self(void) { join(pthread_self()); }
CASE(joins_itself, "invalid-access: joins itself") { start(join_self); }
