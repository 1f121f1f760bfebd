/* The second file of `linking.c`. */

#include "cases.h"

int total = 10, constructed;
_Thread_local int own;
static int hidden;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void add(void) { pthread_mutex_lock(&mutex); total++; pthread_mutex_unlock(&mutex); }
void add_locked(void) { add(); }
void add_to_hidden(void) { hidden++, own++; }
int version(void) { return 2; }

__attribute__((constructor(300))) static void second(void) { constructed = constructed * 10 + 2; }
__attribute__((constructor(200))) static void first(void) { constructed = constructed * 10 + 1; }
__attribute__((destructor)) static void last(void) { assert(constructed); }
