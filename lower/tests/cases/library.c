/* The functions of libc that compute, print or tell the time, and floating point. */

#include "cases.h"
#include <math.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

static char text[8];
static atomic_int number;
static void count(void) { number++; }
static void write_text(void) { strcpy(text, "abc"); }
static void measure_text(void) { number = strlen(text); }
static void print_text(void) { puts(text); }

CASE(strings, "safe") {
    char *copy = strdup(strcat(strncpy(text, "ab", sizeof text), "c"));
    assert(strlen(copy) == 3 && strcmp(copy, "abc") == 0 && strcmp(copy, "abd") < 0 && strncmp(copy, "abx", 2) == 0);
    assert(memcmp(copy, "abb", 3) > 0 && strchr(copy, 'c') == copy + 2 && !strchr(copy, 'x') && memchr(copy, 0, 4) == copy + 3);
    free(copy);
}
CASE(string_too_long, "invalid-access") { const char *long_one = "12345678"; strcpy(text, long_one); }
CASE(string_races, "race: text") { both(write_text, measure_text); }
CASE(formatted, "safe") {
    char line[40];
    join(start(count));
    assert(snprintf(text, 4, "t%d-%s", number + 10, "long") == 8 && strcmp(text, "t11") == 0 && snprintf(NULL, 0, "%c", 'x') == 1);
    sprintf(line, "%04d|%-4s|%3u|%lx|%x%%", -number, text, 7, 1ul << 36, -1);
    assert(strcmp(line, "-001|t11 |  7|1000000000|ffffffff%") == 0);
}
CASE(formatted_too_long, "invalid-access") { sprintf(text, "%d", 12345678); }
CASE(formatted_float, "refused: `%.2f`") { sprintf(text, "%.2f", 0.5); }
CASE(numbers, "safe") { const char *digits = " -42x"; assert(abs(atoi(digits)) == 42 && labs(atol(digits + 2)) == 42); }

static void report(const char *format, ...) { va_list list; va_start(list, format); vfprintf(stderr, format, list); va_end(list); }
static void chat(void) { printf("%d\n", 1); report("%s", "x"); fflush(stdout); sched_yield(); usleep(1); count(); }
static long sum(int count, ...) {
    va_list list, copy;
    va_start(list, count);
    va_copy(copy, list);
    long total = 0;
    while (count--) total += va_arg(list, int) * va_arg(list, double);
    total += va_arg(copy, int);
    va_end(list), va_end(copy);
    return total;
}
CASE(variable_arguments, "safe") { assert(sum(2, 3, 2.0, -1, 4.0) == 5 && sum(0, 7) == 7); }
CASE(too_few_arguments, "invalid-access") { sum(2, 3, 2.0); }
static void doze(void) { usleep(rand() % 100); count(); }
CASE(random_sleeps, "safe") { srand(1); both(doze, doze); }
CASE(printing_is_ignored, "safe; terminates") { both(chat, chat); assert(number == 2); }
CASE(printed_text_races, "race: text") { both(write_text, print_text); }
CASE(printed_text_is_freed, "use-after-free") { char *copy = strdup("x"); free(copy); printf("%d%% %5s\n", 1, copy); }
CASE(sleep_orders_nothing, "assertion: number") { start(count); sleep(1); assert(number == 1); }

CASE(time_goes_forward, "safe") {
    struct timespec before, after;
    struct timeval now;
    clock_gettime(CLOCK_MONOTONIC, &before);
    gettimeofday(&now, NULL);
    clock_gettime(CLOCK_MONOTONIC, &after);
    printf("%f\n", (after.tv_sec - before.tv_sec) + (after.tv_nsec - before.tv_nsec) / 1e9);
    assert(before.tv_sec <= now.tv_sec && now.tv_sec <= after.tv_sec && after.tv_sec <= time(NULL));
}

static double share;
static void add_half(void) { share += 0.5; }
CASE(floats, "safe") {
    float third = 1.0f / (float)(number + 3);
    double zero = number, wide = third;
    join(start(add_half));
    assert(share * 4 - 1 == 1 && -share < 0 && (int)(share * -7) == -3 && (unsigned long)(share * 1e19) == 5000000000000000000);
    assert(wide != 1.0 / 3 && (float)(1.0 / 3) == third && isnan(zero / zero) && !(zero / zero <= 1) && fabs(-share) == 0.5);
}
CASE(floats_are_reached, "assertion") { join(start(add_half)); assert(share * 3 < 1.5); }
CASE(floats_race, "race: share") { both(add_half, add_half); }

CASE(checked_arithmetic, "safe") {
    int sum;
    unsigned product;
    join(start(count));
    assert(__builtin_add_overflow(number, INT32_MAX, &sum) && sum == INT32_MIN);
    assert(__builtin_mul_overflow(number, -1, &product) && !__builtin_sub_overflow(5u, number, &sum) && sum == 4);
}
CASE(division_overflows, "assertion: overflows") { number = INT32_MIN / (number - 1); }
CASE(long_shift_wraps, "safe") { assert(1 << (number + 33) == 2); }
CASE(surroundings, "safe") { unsigned seed = getpid(); usleep(rand_r(&seed)); puts(strerror(errno)); assert(sysconf(_SC_NPROCESSORS_ONLN) == 2 && clock() > 0 && sqrt(number + 9) == 3); }

CASE(first_set_bit, "safe") { int none = 0, sign = INT32_MIN; long high = 1L << 40; assert(ffs(none) == 0 && ffs(sign) == 32 && ffsl(high) == 41); }
CASE(kind_of_mutex, "safe") {
    pthread_mutexattr_t attributes;
    int kind;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_RECURSIVE);
    assert(pthread_mutexattr_gettype(&attributes, &kind) == 0 && kind == PTHREAD_MUTEX_RECURSIVE);
}
