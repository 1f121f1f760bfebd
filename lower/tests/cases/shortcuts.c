/* Each shortcut of the lowering, where it applies and where it just fails to. */

#include "cases.h"

static atomic_int flag, other, done;
static int data, cells[4];
static void raise_flag(void) { flag = 1; }
static void watch(void) { (void)other; }

/* Memory is private until two accesses of it conflict. */
static void write_late(void) { for (int i = 0; i < 50; i++) other = i; if (flag) data = 1; }
static void raise_and_read(void) { flag = 1; cells[0] = data; }
static void read_and_raise(void) { cells[0] = data; flag = 1; }
CASE(late_conflict, "race: data") { both(write_late, raise_and_read); }
CASE(late_and_ordered, "safe") { both(write_late, read_and_raise); }

/* This needs a weak run, which no random run of the lowering is. */
static void write_if_buffered(void) { STORE(flag, 1, release); if (!LOAD(other, acquire)) data++; }
static void write_if_buffered_too(void) { STORE(other, 1, release); if (!LOAD(flag, acquire)) data++; }
CASE(conflict_in_a_weak_run, "race: data") { both(write_if_buffered, write_if_buffered_too); }

static void spin_on_plain(void) { while (!data) {} }
static void set_data(void) { data = 1; }
CASE(spin_on_what_seems_private, "race: data") { both(spin_on_plain, set_data); }
CASE(spin_on_what_is_private, "safe; hangs") { start(spin_on_plain); }

/* A child inherits its parent's memory, which can differ from path to path. */
static void expect_small(void) { assert(data < 2); }
static void expect_small_below(void) { start(expect_small); }
CASE(inherits_either, "safe") { start(raise_flag); data = flag; start(expect_small); }
CASE(inherits_a_register, "assertion: data < 2") { start(raise_flag); data = flag + 1; start(expect_small); }
CASE(inherits_by_a_branch, "assertion: data < 2") { start(raise_flag); if (flag) data = 2; start(expect_small); }
CASE(grandchild_inherits_by_a_branch, "assertion: data < 2") { start(raise_flag); if (flag) data = 2; start(expect_small_below); }
CASE(inherits_between_starts, "assertion: data < 2") { join(start(expect_small)); data = 2; start(expect_small); }
CASE(joined_on_one_path, "race: data") { start(raise_flag); pthread_t child = start(expect_small); if (flag) join(child); data = 1; }
CASE(join_spares_no_grandchild, "race: data") { join(start(expect_small_below)); data = 1; }
CASE(inherited_by_one_sibling, "safe") { join(start(set_data)); start(expect_small); assert(data == 1); }

/* One check that a block is alive serves until the thread releases. */
static int *block;
static void free_when_told(void) { while (!LOAD(flag, acquire)) {} free(block); }
static void use_then_tell(void) { ++*block; ++*block; STORE(flag, 1, release); }
static void use_after_store(void) { ++*block; STORE(flag, 1, release); ++*block; }
static void use_after_update(void) { ++*block; atomic_fetch_add(&flag, 1); ++*block; }
static void use_after_exchange(void) { int zero = 0; ++*block; atomic_compare_exchange_strong(&flag, &zero, 1); ++*block; }
static void use_after_fence(void) { ++*block; FENCE(release); ++*block; STORE(flag, 1, relaxed); }
static void use_after_start(void) { ++*block; start(raise_flag); ++*block; }
static void while_freed(void (*user)(void)) { block = calloc(1, sizeof *block); both(user, free_when_told); }
CASE(checked_once, "safe") { while_freed(use_then_tell); }
CASE(checked_after_a_store, "use-after-free") { while_freed(use_after_store); }
CASE(checked_after_an_update, "use-after-free") { while_freed(use_after_update); }
CASE(checked_after_an_exchange, "use-after-free") { while_freed(use_after_exchange); }
CASE(checked_after_a_fence, "use-after-free") { while_freed(use_after_fence); }
CASE(checked_after_a_start, "use-after-free") { while_freed(use_after_start); }

/* Stack slots are guessed to be dead at the head of a loop. */
static int kept_over_a_loop(void) {
    int kept[2] = {1, 2};
    start(raise_flag);
    for (int round = 0; !flag && round < 3; round++) kept[round & 1] += 2;
    return kept[0] + kept[1];
}
static void expect_seven(void) { assert(*block == 7); }
static void await_flag(void) { while (!flag) {} }
CASE(slot_is_needed, "safe") { assert(kept_over_a_loop() % 2 == 1); }
CASE(slot_is_needed_in_full, "assertion") { assert(kept_over_a_loop() != 9); }
CASE(slot_is_needed_by_a_child, "safe") { int seven = 7; block = &seven; start(raise_flag); while (!flag) {} join(start(expect_seven)); }
CASE(slot_holds_the_only_pointer, "use-after-free") {
    int *kept[1];
    start(raise_flag);
    for (int round = 0; round < 3; round++) { int *new = calloc(1, 4); if (round == 2) *kept[0] = 1; if (round == 0) kept[0] = new; if (round < 2) free(new); (void)flag; }
}
static void allocate_for_ever(void) { for (;;) { int *own = malloc(sizeof *own); *own = flag; other = *own; free(own); } }
CASE(private_blocks_are_recycled, "safe") { start(watch); both(allocate_for_ever, raise_flag); }

/* A cell of a new block is doubtful only if the block can be published before the cell is written. */
static atomic_int *_Atomic fresh;
static void publish_then_write(void) { atomic_int *new = malloc(sizeof *new); fresh = new; *new = INT32_MAX; done = 1; }
static void add_when_done(void) { if (done) assert(atomic_fetch_add(fresh, 1) == INT32_MAX && *fresh == INT32_MIN); }
static void add_when_published(void) { if (fresh) ++*fresh; }
static void publish_pair(void) { atomic_int *new = malloc(8); STORE(new[0], 1, relaxed); fresh = new; STORE(new[1], 1, relaxed); }
static void read_second(void) { if (fresh) (void)fresh[1]; }
CASE(doubtful_but_written, "safe") { both(publish_then_write, add_when_done); }
CASE(doubtful_and_updated, "uninitialised") { both(publish_then_write, add_when_published); }
CASE(doubtful_neighbour, "uninitialised") { both(publish_pair, read_second); }
static void publish_after_own_release(void) { atomic_int *new = malloc(8); FENCE(release); STORE(fresh, new, relaxed); new[1] = 1; }
static void link_to_itself(void) { atomic_int *new = malloc(8), *empty = malloc(8); (void)empty; fresh = new; }
CASE(doubtful_after_a_fence, "uninitialised") { both(publish_after_own_release, read_second); }
CASE(never_written, "uninitialised") { both(link_to_itself, read_second); }

/* A number that keeps changing moves into a register, after 20 rounds that write or 140 that read. */
static int sum_of_rounds(int rounds) { int sum = 0; start(watch); for (int i = 0; i < rounds; i++) sum += i, other = i & 1; return sum; }
static int rounds_until_raised(int most) { int rounds = 0; start(raise_flag); while (rounds < most && !LOAD(flag, relaxed)) rounds++; return rounds; }
CASE(long_loop, "safe; terminates") { assert(sum_of_rounds(30) == 435); }
CASE(long_loop_ends, "assertion") { assert(sum_of_rounds(30) != 435); }
CASE(long_loop_over_an_array, "invalid-access") { char bytes[29]; start(watch); for (int i = 0; i < 30; i++) bytes[i] = 1, other = 1; }
CASE(long_spin, "safe") { assert(rounds_until_raised(150) <= 150); }
CASE(long_spin_counts, "assertion") { assert(rounds_until_raised(150) != 145); }
CASE(short_spin_counts, "assertion") { assert(rounds_until_raised(100) != 57); }
CASE(narrow_counter_wraps, "assertion") { unsigned char round = 1; start(watch); while (round++) other = 1; abort(); }

/* Repeated loads are folded into one. */
static void step_up(void) { flag = 1; flag = 2; }
CASE(folded_spin_can_give_up, "assertion: abort") { if (rounds_until_raised(100) == 100) abort(); }
CASE(loads_that_differ, "assertion: abort") { start(step_up); int wanted = 0; while (wanted < 3 && flag == wanted) wanted++; if (wanted == 3) abort(); }
static void send(void) { data = 1; STORE(flag, 1, release); STORE(flag, 2, relaxed); }
static void receive_twice(void) { for (int i = 0; i < 2; i++) if (LOAD(flag, acquire) == 2) { data++; break; } }
CASE(folded_load_does_not_acquire, "race: data") { both(send, receive_twice); }

/* Numbers that change places at the head of a loop, whose registers must be copied all at once. */
CASE(registers_rotate, "safe") {
    start(raise_flag);
    int a = flag, b = a + 1, c = a + 2;
    while (!flag) { int first = a; a = b, b = c, c = first; }
    assert(a != b && b != c && a != c);
}

/* A dispatch has a case for each pointer that is read, also for one that only a weak run reads. */
static void (*_Atomic handler)(void) = watch;
static void install(void) { STORE(handler, set_data, relaxed); STORE(handler, watch, relaxed); STORE(done, 1, relaxed); }
static void handle(void) { if (LOAD(done, relaxed)) LOAD(handler, relaxed)(); assert(data == 0); }
CASE(stale_pointer, "assertion: data == 0") { both(install, handle); }

/* `errno` is guessed to be dead at the head of a loop. */
CASE(errno_outlives_a_loop, "safe") { start(raise_flag); errno = 7; while (!flag) other = 1; assert(errno == 7); }
CASE(errno_is_set_in_a_loop, "assertion: errno == 7") { start(raise_flag); errno = 7; while (!flag) errno = 8; assert(errno == 7); }
