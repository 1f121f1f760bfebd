/* Variables on the stack: their lives, and whether they are initialised. */

#include "cases.h"

static int *_Atomic lent;
static atomic_int done;
static int sink;

static int *local(void) { int variable = 1, *address = &variable; return address; }
CASE(after_return, "use-after-free") { sink = *local(); }
CASE(after_its_block, "use-after-free") { int *address; { int variable = 1; address = &variable; } sink = *address; }
CASE(past_the_end, "invalid-access") { int cells[2] = {0}; sink = cells[acquit_choose(0, 3)]; }
CASE(variable_length, "safe") { for (int count = 1; count < 4; count++) { int cells[count]; cells[count - 1] = count; assert(cells[count - 1] == count); } }
CASE(past_a_variable_length, "invalid-access") { int count = 2, cells[count]; cells[count] = 1; }
CASE(same_length_again, "safe") { for (int i = 0, count = 2; i < 3; i++) { int cells[count]; cells[1] = i; assert(cells[1] == i); } }
CASE(same_length_is_fresh, "uninitialised") { for (int i = 0, count = 2; i < 2; i++) { int cells[count]; if (i) assert(cells[1] == 0); cells[1] = 0; } }

static void lend_and_wait(void) { int variable = 1; lent = &variable; while (!done) {} }
static void lend_and_return(void) { int variable = 1; lent = &variable; }
static void lend_and_exit(int *address) { lent = address; pthread_exit(NULL); }
static void exit_from_a_call(void) { int variable = 1; lend_and_exit(&variable); }
static void lend_empty(void) { int variable; lent = &variable; while (!done) {} }
static void borrow(void) { while (!lent) {} int copy = *lent; done = 1; }
CASE(lent_for_long_enough, "safe; terminates") { both(lend_and_wait, borrow); }
CASE(lender_returns, "use-after-free") { both(lend_and_return, borrow); }
CASE(lender_has_been_joined, "use-after-free") { join(start(lend_and_return)); borrow(); }
CASE(lender_exits, "use-after-free") { both(exit_from_a_call, borrow); }
CASE(lent_empty, "uninitialised") { both(lend_empty, borrow); }

static void *add_to(void *number) { ++*(int *)number; return NULL; }
static void *set(void *number) { *(int *)number = 1; return NULL; }
static void run(void *(*function)(void *), int *number) { pthread_t thread; pthread_create(&thread, NULL, function, number); join(thread); }
CASE(argument, "safe") { int number = 1; run(add_to, &number); assert(number == 2); }
CASE(argument_for_a_result, "safe") { int number; run(set, &number); assert(number == 1); }
CASE(argument_not_initialised, "uninitialised") { int number; run(add_to, &number); }
CASE(argument_outlived, "use-after-free") { pthread_t thread; { int number = 1; pthread_create(&thread, NULL, add_to, &number); } join(thread); }

CASE(in_a_branch, "uninitialised") { int number; if (number) sink = 1; }
CASE(on_one_path, "uninitialised") { int number; if (acquit_choose(0, 2)) number = 1; assert(number == 1); }
CASE(on_no_path, "safe") { int number, is_set = acquit_choose(0, 2); if (is_set) number = 1; if (is_set) assert(number == 1); }
CASE(in_a_mask, "uninitialised") { int number; assert((number & 1) == 0); }
CASE(in_a_union_of_flags, "uninitialised") { int flags; flags |= 4; assert(flags == 4); }
CASE(in_an_address, "uninitialised") { int *address; *address = 1; }
CASE(in_an_index, "uninitialised") { int cells[2] = {0}, index; sink = cells[index]; }
CASE(in_a_choice, "uninitialised") { int number; assert((number ? 1 : 2) > 0); }
CASE(in_a_divisor, "uninitialised") { int number; sink = 1 / number; }
CASE(in_an_element, "uninitialised") { int cells[2]; cells[0] = 1; assert(cells[1] == 1); }
CASE(in_some_bytes, "uninitialised") { int number; *(char *)&number = 1; assert(number == 1); }
CASE(in_a_wide_integer, "uninitialised") { __int128 number; assert(number + 1 == 1); }
CASE(in_an_atomic, "uninitialised") { atomic_int number; number++; }
CASE(from_the_last_round, "uninitialised") { for (int i = 0; i < 2; i++) { int number; if (i) assert(number == 0); number = 0; } }
static void leak(void) { int number; sink = number; }
CASE(through_a_global, "uninitialised") { join(start(leak)); assert(sink == 0); }

struct padded { char tag; long used; unsigned low : 3, high : 5; int spare; };
struct small { int used; int spare; long more; };
static struct small pass(struct small small) { return small; }
static struct padded pass_in_memory(struct padded padded) { padded.tag++; return padded; }
static void *copy_both(void *structs) {
    struct padded padded = pass_in_memory(*((struct padded **)structs)[0]);
    struct small small = pass(*((struct small **)structs)[1]);
    assert(padded.tag + padded.used + padded.low + small.used == 11);
    ((struct padded **)structs)[0]->high = 2;
    return NULL;
}
CASE(partial_structs_are_copied, "safe") {
    struct padded padded;
    struct small small;
    padded.tag = 1, padded.used = 2, padded.low = 3, small.used = 4;
    void *structs[] = {&padded, &small};
    run(copy_both, (int *)structs);
    assert(padded.tag == 1 && padded.low == 3 && padded.high == 2);
}
