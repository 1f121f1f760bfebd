/* What is not modelled is refused by name if a run reaches it, and a limit gives no verdict. */

#include "cases.h"
#include <setjmp.h>

static atomic_int flag;
static void raise_flag(void) { flag = 1; }
/* Whether the flag, which is 0 or 1, is seen to have this value. */
static bool sees(int value) { start(raise_flag); return flag == value; }

int mystery(void);
extern int elsewhere;
static void assembly(void) {
    __asm__ volatile("dmb ish" ::: "memory");
}
static void external(void) {
    mystery();
}
CASE(assembly_is_reached, "refused: `dmb ish` is not modelled at `__asm__") { if (sees(1)) assembly(); }
CASE(assembly_is_not_reached, "safe") { if (sees(2)) assembly(); }
CASE(idle_assembly, "safe") { __asm__ volatile("nop"); __asm__ volatile("" : "+m"(flag) : : "memory"); }
CASE(assembly_with_a_result, "refused: assembly") { int result; __asm__("" : "=r"(result)); }
CASE(external_is_reached, "refused: `mystery` is not modelled at `mystery();`") { if (sees(1)) external(); }
CASE(external_is_not_reached, "safe; terminates") { if (sees(2)) external(); }
CASE(external_variable, "refused: `elsewhere`") { flag = elsewhere; }
CASE(jump_back, "refused: longjmp") { sigjmp_buf place; if (!sigsetjmp(place, 0)) siglongjmp(place, 1); }
CASE(long_double, "refused") { long double number = flag; flag = number * 2; }
CASE(huge_object, "refused: bytes") { malloc(1 << 30); }

static union { _Atomic uint32_t whole; _Atomic uint16_t halves[2]; } mixed;
static void set_whole(void) { mixed.whole = 0x10002; }
static void set_half(void) { mixed.halves[1] = 1; }
CASE(mixed_sizes, "refused: mixed-size") { both(set_whole, set_half); }
CASE(mixed_sizes_in_one_thread, "safe") { set_whole(); mixed.halves[1]++; assert(mixed.whole == 0x20002); }

static _Atomic struct { void *pointer; long count; } wide;
CASE(two_words, "refused: 16 bytes") { wide = wide; }

static void nothing(void) {}
static int depth(int left) { return left ? depth(left - 1) + 1 : 0; }
CASE(deep_calls, "safe") { assert(depth(200) == 200); }
CASE(too_deep_calls, "unknown: nests calls") { assert(depth(300) == 0); }
CASE(too_many_threads, "unknown: thread is started beyond") { for (int i = 0; i < 70; i++) start(nothing); abort(); }
CASE(too_many_blocks, "unknown: blocks") { void **last = NULL; for (int i = 0; i < 5000; i++) { void **new = malloc(8); *new = last; last = new; } abort(); }
static void *_Atomic published;
static void watch(void) { (void)published; }
CASE(too_many_shared_blocks, "unknown: other threads can reach") { start(watch); for (int i = 0; i < 30; i++) published = malloc(1); abort(); }
CASE(too_long_a_computation, "unknown: instructions") { for (long i = 0; i < 1L << 40; i++) {} abort(); }
CASE(too_many_handlers, "unknown: atexit") { for (int i = 0; i < 100; i++) atexit(nothing); abort(); }
