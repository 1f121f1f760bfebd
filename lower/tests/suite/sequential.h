/* What the random programs of `sequential.rs` work on. No operation here is undefined, if signed arithmetic wraps. */

#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

typedef signed char i8;
typedef unsigned char u8;
typedef short i16;
typedef unsigned short u16;
typedef int i32;
typedef unsigned u32;
typedef long i64;
typedef unsigned long u64;
typedef __int128 i128;
typedef unsigned __int128 u128;

#define DEFINE(T) \
    static T div_##T(T a, T b) { return b == 0 || b == (T)-1 && b < 0 ? a : a / b; } \
    static T rem_##T(T a, T b) { return b == 0 || b == (T)-1 && b < 0 ? a : a % b; } \
    static T shl_##T(T a, T b) { return a << (b & (8 * sizeof a - 1)); } \
    static T shr_##T(T a, T b) { return a >> (b & (8 * sizeof a - 1)); } \
    static T sum_##T(T a, T b) { T c; return __builtin_add_overflow(a, b, &c) ? ~c : c; } \
    static T gap_##T(T a, T b) { T c; return __builtin_sub_overflow(a, b, &c) ? ~c : c; } \
    static T times_##T(T a, T b) { T c; return __builtin_mul_overflow(a, b, &c) ? ~c : c; } \
    static T atomic_##T;
DEFINE(i8) DEFINE(u8) DEFINE(i16) DEFINE(u16) DEFINE(i32) DEFINE(u32) DEFINE(i64) DEFINE(u64)

struct small { i8 a; u16 b; i32 c; };
struct medium { i64 a; u8 b; i16 c; };
struct large { u8 a; i64 b; i16 c[4]; i32 low : 5; u32 middle : 11; i64 high : 37; _Bool flag : 1; };
struct __attribute__((packed)) packed { u8 a; i32 b; u64 c; i32 odd : 19; };
union view { u64 whole; i32 halves[2]; u16 quarters[4]; i8 bytes[8]; struct { u32 low : 9; i32 high : 23; }; };

struct store {
    struct small small;
    struct medium medium;
    struct large large[2];
    struct packed packed;
    union view view;
    u8 bytes[24];
    i32 grid[2][4];
};
static struct store global = {{-1, 2, 3}, {-4, 5, 6}, {{7, -8, {9, -10}, -11, 12, -13, 1}}, {14, -15, 16, -17}, {0x8899aabbccddeeff}, "text"};

static struct small turn_small(struct small s) { s.a += s.c; s.b ^= s.a; return s; }
static struct medium turn_medium(struct medium m) { m.a -= m.c; m.b++; return m; }
static struct large turn_large(struct large l) { l.low += l.a; l.high ^= l.b; return l; }
static i64 add(i64 a, i8 b) { return a + b; }
static i64 mix(i64 a, i8 b) { return a * 31 ^ (u8)b; }
static i64 (*const table[2])(i64, i8) = {add, mix};
static i64 descend(u8 depth, i64 a) { i64 own[1] = {a}; return depth ? descend(depth - 1, a * 3 + depth) - own[0] : a; }
static i32 *untag(u64 tagged) { return (i32 *)(tagged & ((1ul << 48) - 4)); }

static u64 digest(const struct store *s) {
    u64 sum = 0;
#define MIX(value) (sum = sum * 1000003 + (value))
    MIX(s->small.a), MIX(s->small.b), MIX(s->small.c), MIX(s->medium.a), MIX(s->medium.b), MIX(s->medium.c);
    for (const struct large *l = s->large; l < s->large + 2; l++) {
        MIX(l->a), MIX(l->b), MIX(l->low), MIX(l->middle), MIX(l->high), MIX(l->flag);
        for (int i = 0; i < 4; i++) MIX(l->c[i]), MIX(s->grid[l - s->large][i]);
    }
    MIX(s->packed.a), MIX(s->packed.b), MIX(s->packed.c), MIX(s->packed.odd), MIX(s->view.whole);
    for (int i = 0; i < 24; i += 8) { u64 word; memcpy(&word, s->bytes + i, 8); MIX(word); }
    return sum;
}

typedef u64 program(u64, u64, u64);
static program *chosen;
static u64 given[3], result;
static _Atomic u64 inputs[3];

static void *supply(void *unused) { for (int i = 0; i < 3; i++) inputs[i] = given[i]; return NULL; }
static void *compute(void *unused) { result = chosen(inputs[0], inputs[1], inputs[2]); return NULL; }
static void in_thread(void *(*job)(void *)) { pthread_t thread; pthread_create(&thread, NULL, job, NULL); pthread_join(thread, NULL); }

/* Way 0 has known inputs. Way 1 has them in registers. Way 2 also leaves the globals in shared cells. */
static u64 run(int way, program *function, u64 a, u64 b, u64 c) {
    chosen = function, given[0] = a, given[1] = b, given[2] = c;
    way == 0 ? supply(NULL) : in_thread(supply);
    way == 2 ? in_thread(compute) : compute(NULL);
    u64 sum = result;
    MIX(digest(&global)), MIX(atomic_i8), MIX(atomic_u8), MIX(atomic_i16), MIX(atomic_u16);
    MIX(atomic_i32), MIX(atomic_u32), MIX(atomic_i64), MIX(atomic_u64);
    return sum;
}
