/* Condition variables, semaphores, barriers and futexes. */

#include "cases.h"
#include <linux/futex.h>
#include <semaphore.h>
#include <sys/syscall.h>
#include <threads.h>
#include <unistd.h>

static int data, ready;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static const struct timespec soon = {1, 0};

#define LOCKED(...) { pthread_mutex_lock(&mutex); __VA_ARGS__; pthread_mutex_unlock(&mutex); }
static void wait_in_a_loop(void) { LOCKED(while (!ready) pthread_cond_wait(&changed, &mutex)) assert(data == 1); }
static void wait_once(void) LOCKED(if (!ready) pthread_cond_wait(&changed, &mutex); assert(ready))
static void wait_blindly(void) LOCKED(pthread_cond_wait(&changed, &mutex))
static void set(void) { data = 1; LOCKED(ready = 1) }
static void signal_one(void) { set(); pthread_cond_signal(&changed); }
static void signal_all(void) { set(); pthread_cond_broadcast(&changed); }
static void signal_early(void) { pthread_cond_signal(&changed); set(); }
CASE(signalled, "safe; terminates") { both(wait_in_a_loop, signal_one); }
CASE(spurious_wake_up, "assertion: ready") { both(wait_once, signal_one); }
CASE(never_signalled, "safe; hangs") { both(wait_in_a_loop, set); }
CASE(signalled_too_early, "hangs") { both(wait_in_a_loop, signal_early); }
CASE(lost_wake_up, "hangs") { both(wait_blindly, signal_one); }
CASE(broadcast_wakes_all, "terminates") { start(wait_in_a_loop); start(wait_in_a_loop); signal_all(); }
CASE(signal_wakes_one, "hangs") { start(wait_in_a_loop); start(wait_in_a_loop); signal_one(); }
CASE(wait_without_the_mutex, "invalid-unlock") { pthread_cond_wait(&changed, &mutex); }

static void wait_a_while(void) LOCKED(while (!ready && pthread_cond_timedwait(&changed, &mutex, &soon) != ETIMEDOUT) {} data = ready)
static void get_ready(void) LOCKED(ready = 1; pthread_cond_signal(&changed))
CASE(timed_wait, "safe") { both(wait_a_while, get_ready); }
CASE(time_runs_out, "assertion: data == 1") { both(wait_a_while, get_ready); assert(data == 1); }

/* A waiter that frees the condition variable, which the other thread may be about to signal. */
static pthread_cond_t *lent;
static void signal_inside(void) LOCKED(ready = 1; pthread_cond_signal(lent))
static void signal_outside(void) { LOCKED(ready = 1) pthread_cond_signal(lent); }
static void wait_and_free(void (*signaller)(void)) {
    pthread_cond_init(lent = malloc(sizeof *lent), NULL);
    start(signaller);
    LOCKED(while (!ready) pthread_cond_wait(lent, &mutex))
    free(lent);
}
CASE(freed_after_the_signal, "safe") { wait_and_free(signal_inside); }
CASE(freed_before_the_signal, "use-after-free") { wait_and_free(signal_outside); }
CASE(destroyed_condition, "uninitialised") { pthread_cond_destroy(&changed); signal_one(); }

static mtx_t mtx;
static cnd_t cnd;
static void wait_c11(void) { mtx_lock(&mtx); while (!ready) cnd_wait(&cnd, &mtx); mtx_unlock(&mtx); }
static void signal_c11(void) { mtx_lock(&mtx); ready = 1; cnd_signal(&cnd); mtx_unlock(&mtx); }
static void make_c11(void) { mtx_init(&mtx, mtx_plain); cnd_init(&cnd); }
CASE(c11_condition, "safe; terminates") { make_c11(); both(wait_c11, signal_c11); cnd_destroy(&cnd); }
CASE(c11_time_runs_out, "assertion: thrd_timedout") { make_c11(); mtx_lock(&mtx); assert(cnd_timedwait(&cnd, &mtx, &soon) != thrd_timedout); }

static sem_t semaphore;
static void post(void) { data = 1; sem_post(&semaphore); }
static void take(void) { sem_wait(&semaphore); assert(data == 1); }
static void add_in_turn(void) { sem_wait(&semaphore); data++; sem_post(&semaphore); }
CASE(posted, "safe; terminates") { sem_init(&semaphore, 0, 0); both(post, take); sem_destroy(&semaphore); }
CASE(posted_too_seldom, "hangs") { sem_init(&semaphore, 0, 0); post(); both(take, take); }
CASE(one_permit, "safe") { sem_init(&semaphore, 0, 1); both(add_in_turn, add_in_turn); }
CASE(two_permits, "race: data") { sem_init(&semaphore, 0, 2); both(add_in_turn, add_in_turn); }
CASE(no_permit, "safe") {
    int count;
    sem_init(&semaphore, 0, 1);
    assert(sem_getvalue(&semaphore, &count) == 0 && count == 1 && sem_trywait(&semaphore) == 0);
    assert(sem_trywait(&semaphore) == -1 && errno == EAGAIN);
    assert(sem_timedwait(&semaphore, &soon) == -1 && errno == ETIMEDOUT);
}

static pthread_barrier_t barrier;
static atomic_int serial;
static void meet(void) { serial += pthread_barrier_wait(&barrier) == PTHREAD_BARRIER_SERIAL_THREAD; }
static void write_first(void) { data = 1; meet(); meet(); assert(data == 2); }
static void write_second(void) { meet(); data++; meet(); }
static void write_early(void) { data++; meet(); meet(); }
CASE(phases, "safe; terminates") { pthread_barrier_init(&barrier, NULL, 2); both(write_first, write_second); assert(serial == 2); }
CASE(same_phase, "race: data") { pthread_barrier_init(&barrier, NULL, 2); both(write_early, write_early); }
CASE(too_few_come, "hangs") { pthread_barrier_init(&barrier, NULL, 3); both(meet, meet); }
static pthread_barrier_t *last_barrier;
static void meet_and_free(void) { if (pthread_barrier_wait(last_barrier)) free(last_barrier); }
CASE(freed_by_the_first_to_leave, "safe") { pthread_barrier_init(last_barrier = malloc(sizeof barrier), NULL, 2); both(meet_and_free, meet_and_free); }
CASE(barrier_of_zeros, "invalid-access: not initialised") { meet(); }
CASE(barrier_for_nobody, "safe") { assert(pthread_barrier_init(&barrier, NULL, 0) == EINVAL); }
CASE(destroyed_barrier, "uninitialised") { pthread_barrier_init(&barrier, NULL, 1); pthread_barrier_destroy(&barrier); meet(); }

static atomic_int word;
static void futex(int operation, int value) { syscall(SYS_futex, &word, operation, value, NULL, NULL, 0); }
static void sleep_on_word(void) { while (!word) futex(FUTEX_WAIT_PRIVATE, 0); }
static void set_and_wake(void) { word = 1; futex(FUTEX_WAKE_PRIVATE, 1); }
static void wake_and_set(void) { futex(FUTEX_WAKE_PRIVATE, 1); word = 1; }
CASE(futex_woken, "safe; terminates") { both(sleep_on_word, set_and_wake); }
CASE(futex_woken_too_early, "hangs") { both(sleep_on_word, wake_and_set); }
CASE(futex_wakes_for_no_reason, "assertion: word") { futex(FUTEX_WAIT, 0); assert(word); }
