/* The allocator, and the misuses of its blocks. */

#include "cases.h"

struct node { int value; struct node *next; char tag; unsigned low : 3, high : 5; };
static struct node *_Atomic top;
static atomic_int users;
static int sink;

static struct node *make(int value) { struct node *node = malloc(sizeof *node); node->value = value; return node; }

CASE(used_and_freed, "safe") { struct node *node = make(1); assert(node->value == 1); free(node); free(NULL); }
CASE(read_after_free, "use-after-free: sink") { struct node *node = make(1); free(node);
    sink = node->value; }
CASE(write_after_another_malloc, "use-after-free") { struct node *node = make(1); free(node); make(2); node->value = 1; }
CASE(stale_pointer_in_a_loop, "use-after-free") { struct node *old = NULL; for (int i = 0; i < 2; i++) { struct node *new = make(i); if (old) old->value = 1; free(old = new); } }
CASE(freed_twice, "double-free") { void *block = make(1); free(block); free(block); }
CASE(free_of_a_member, "invalid-access") { free(&make(1)->next); }
CASE(free_of_a_global, "invalid-access") { free(&sink); }
CASE(past_the_end, "invalid-access") { int *cells = calloc(3, sizeof *cells); cells[3] = 1; }
CASE(before_the_start, "invalid-access") { int *cells = calloc(3, sizeof *cells); cells[-1] = 1; }
CASE(chosen_index, "safe") { int *cells = calloc(3, sizeof *cells); assert(cells[acquit_choose(0, 3)] == 0); }
CASE(chosen_index_too_large, "invalid-access") { int *cells = calloc(3, sizeof *cells); sink = cells[acquit_choose(0, 4)]; }
CASE(null, "invalid-access: null") { top->value = 1; }
CASE(write_to_a_literal, "invalid-access: constant") { *(char *)"text" = 0; }
CASE(calloc_overflows, "safe") { assert(calloc(SIZE_MAX / 2 + 2, 2) == NULL); }

CASE(member_not_written, "uninitialised") { top = make(1)->next; }
CASE(masked_member_not_written, "uninitialised") { struct node *node = malloc(sizeof *node); assert((node->value & 1) == 0); }
CASE(copy_of_a_partial_struct, "safe") { struct node copy = *make(1); assert(copy.value == 1); }
CASE(use_of_a_partial_copy, "uninitialised") { struct node copy = *make(1); assert(!copy.next); }
CASE(bit_fields, "safe") { struct node *node = make(1); node->low = 5; node->high = 9; assert(node->low + node->high == 14); }
struct words { long used, spare; };
static long used(struct words words) { return words.used; }
CASE(partial_struct_in_registers, "safe") { struct words *words = malloc(sizeof *words); words->used = 1; assert(used(*words) == 1); }

CASE(realloc_keeps, "safe") { int *cells = realloc(NULL, 8); cells[0] = 1; cells[1] = 2; cells = realloc(cells, 16); assert(cells[1] == 2); free(realloc(cells, 4)); }
CASE(realloc_frees, "use-after-free") { int *cells = calloc(2, 4); sink = !realloc(cells, 16); cells[0] = 1; }
CASE(realloc_adds_nothing, "uninitialised") { sink = ((int *)realloc(calloc(2, 4), 16))[2]; }
CASE(aligned, "safe") { void *one = aligned_alloc(64, 64), *two; assert(posix_memalign(&two, 128, 8) == 0 && (uintptr_t)one % 64 + (uintptr_t)two % 128 == 0); free(one); free(two); }
CASE(odd_alignment, "invalid-access: power of two") { size_t three = 3; sink = aligned_alloc(three, 9) != NULL; }
CASE(small_alignment, "safe") { void *block; assert(posix_memalign(&block, 4, 8) == EINVAL && posix_memalign(&block, 24, 8) == EINVAL); }
CASE(aligned_is_not_initialised, "uninitialised") { sink = *(int *)aligned_alloc(64, 64); }

static void publish(void) { STORE(top, make(1), release); }
static void publish_relaxed(void) { STORE(top, malloc(sizeof(struct node)), relaxed); }
static void publish_empty(void) { STORE(top, malloc(sizeof(struct node)), release); }
static void publish_and_free(void) { publish(); free(atomic_exchange(&top, NULL)); }
static void consume(void) { struct node *node = atomic_exchange(&top, NULL); if (node) assert(node->value == 1); free(node); }
static void peek(void) { struct node *node = LOAD(top, acquire); if (node) sink = node->value; }
static void poke(void) { struct node *node = LOAD(top, acquire); if (node) node->value = 2; }
static void free_top(void) { free(top); }
CASE(handed_over, "safe") { both(publish, consume); }
CASE(either_frees, "safe") { both(publish_and_free, consume); }
CASE(published_too_weakly, "invalid-access") { both(publish_relaxed, poke); }
CASE(published_empty, "uninitialised") { both(publish_empty, peek); }
CASE(freed_under_a_reader, "use-after-free") { both(publish_and_free, peek); }
CASE(freed_by_a_third, "use-after-free") { publish(); both(consume, peek); }
CASE(freed_by_a_child, "use-after-free") { publish(); join(start(free_top)); peek(); }
CASE(freed_by_both, "double-free") { publish(); both(free_top, free_top); }

#define RELEASE(order) { peek_alone(); if (atomic_fetch_sub_explicit(&users, 1, order) == 1) free_top(); }
static void peek_alone(void) { assert(LOAD(top, relaxed)->value == 1); }
#define free_top() free(LOAD(top, relaxed))
static void release(void) RELEASE(memory_order_acq_rel)
static void release_only(void) RELEASE(memory_order_release)
CASE(counted, "safe") { publish(); users = 2; both(release, release); }
CASE(counted_without_acquire, "use-after-free") { publish(); users = 2; both(release_only, release_only); }

static void push(void) { struct node *node = make(1); node->next = top; while (!atomic_compare_exchange_weak(&top, &node->next, node)) {} }
static struct node *pop(void) { struct node *node = top; while (node && !atomic_compare_exchange_weak(&top, &node, node->next)) {} return node; }
static void push_and_pop(void) { push(); assert(pop()->value == 1); }
static void pop_and_free(void) { free(pop()); }
CASE(stack_that_leaks, "safe") { both(push_and_pop, push_and_pop); assert(!top); }
CASE(stack_that_frees, "use-after-free") { push(); both(pop_and_free, pop_and_free); }

/* clang 14 makes constant expressions of these. */
static int cells[4];
static uintptr_t marked = (uintptr_t)&cells[1] + 1;
CASE(tags_on_a_global, "safe") {
    assert(((uintptr_t)&cells[1] | 1) == marked && ((char)(uintptr_t)cells & 3) == 0 && (uintptr_t)cells + 4 != (uintptr_t)&sink);
    assert(&cells[(uintptr_t)cells % 4 + 1] == (int *)(marked & -2) && ((uintptr_t)cells & 1 ? 2 : 3) == 3);
}

static atomic_uintptr_t tagged;
static void mark(void) { atomic_fetch_or(&tagged, 1); }
static void follow(void) { assert(((struct node *)(tagged & ~1ul))->value == 1); }
static void follow_blindly(void) { sink = *(char *)((tagged + sizeof(struct node)) - 1); }
CASE(tag_is_masked, "safe") { tagged = (uintptr_t)make(1); both(mark, follow); }
CASE(tag_is_kept, "invalid-access") { tagged = (uintptr_t)calloc(1, sizeof(struct node)); both(mark, follow_blindly); }
