/* What all the cases use. `suite/cases.rs` says how they are run. */

#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <acquit.h>
#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifdef __cplusplus
#define CASE(name, expected) extern "C" void name()
#else
#define CASE(name, expected) void name(void)

#include <stdatomic.h>
#include <stdbool.h>

#define LOAD(place, order) atomic_load_explicit(&(place), memory_order_##order)
#define STORE(place, value, order) atomic_store_explicit(&(place), value, memory_order_##order)
#define FENCE(order) atomic_thread_fence(memory_order_##order)

static void *call(void *function) {
    ((void (*)(void))function)();
    return NULL;
}

static pthread_t start(void (*function)(void)) {
    pthread_t thread;
    pthread_create(&thread, NULL, call, (void *)function);
    return thread;
}

static void join(pthread_t thread) { pthread_join(thread, NULL); }

/* Runs two functions at once. */
static void both(void (*one)(void), void (*two)(void)) {
    pthread_t first = start(one), second = start(two);
    join(first);
    join(second);
}
#endif
