// The threads, atomics, locks and waits of C++.

#include "cases.h"

#include <atomic>
#include <barrier>
#include <chrono>
#include <condition_variable>
#include <future>
#include <latch>
#include <mutex>
#include <semaphore>
#include <shared_mutex>
#include <thread>

using namespace std::chrono_literals;
using std::memory_order_acquire, std::memory_order_relaxed, std::memory_order_release;
using Job = void (*)();

static int data;
static bool ready;
static std::atomic<int> flag;
static std::mutex mutex, other;

static void both(Job one, Job two) {
    std::thread first(one), second(two);
    first.join();
    second.join();
}
static void twice(Job job) { both(job, job); }

CASE(joined, "safe; terminates") { int own = 1; std::thread thread([](int &to, int by) { to += by; }, std::ref(own), 2); thread.join(); assert(own == 3); }
CASE(unsynchronised, "race: data") { twice([] { data++; }); }
CASE(neither_joined_nor_detached, "assertion: terminate") { std::thread thread([] {}); }
CASE(detached, "use-after-free") { int own = 0; std::thread([&] { own++; }).detach(); }
CASE(jthread_joins, "safe") { { std::jthread thread([] { data++; }); } assert(data == 1); }
CASE(jthread_stops, "terminates") { std::jthread thread([](std::stop_token token) { while (!token.stop_requested()) std::this_thread::yield(); }); }
CASE(jthread_runs_meanwhile, "race: data") { std::jthread thread([] { data++; }); data++; }
CASE(sleep_orders_nothing, "race: data") { both([] { data++; }, [] { std::this_thread::sleep_for(1ms); data++; }); }

static void receive() { if (flag.load(memory_order_acquire)) data++; }
CASE(message, "safe") { both([] { data = 1; flag.store(1, memory_order_release); }, receive); }
CASE(relaxed_message, "race: data") { both([] { data = 1; flag.store(1, memory_order_relaxed); }, receive); }
CASE(exchange_loop, "safe") { twice([] { int old = flag; while (!flag.compare_exchange_weak(old, old + 1)) {} }); assert(flag == 2); }
CASE(lost_update, "assertion: flag == 2") { twice([] { flag = flag + 1; }); assert(flag == 2); }
CASE(atomic_ref, "safe") { twice([] { std::atomic_ref(data).fetch_add(1); }); assert(data == 2); }
CASE(atomic_ref_beside_a_plain_access, "race: data") { both([] { std::atomic_ref(data).store(1); }, [] { ready = data; }); }

struct Tagged { int index, tag; };
CASE(atomic_struct, "safe") { static std::atomic<Tagged> top; twice([] { Tagged old = top; while (!top.compare_exchange_weak(old, {-1, old.tag + 1})) {} }); assert(top.load().tag == 2); }

static std::atomic_flag taken;
static void add_under_flag(std::memory_order order) { while (taken.test_and_set(order)) {} data++; taken.clear(memory_order_release); }
CASE(atomic_flag, "safe") { twice([] { add_under_flag(memory_order_acquire); }); }
CASE(relaxed_atomic_flag, "race: data") { twice([] { add_under_flag(memory_order_relaxed); }); }

CASE(notified, "safe") { both([] { flag.wait(0); data++; }, [] { data++; flag = 1; flag.notify_one(); }); }
CASE(not_notified, "hangs") { both([] { flag.wait(0); }, [] { flag = 1; }); }

static void add_locked() { std::lock_guard guard(mutex); data++; }
CASE(lock_guard, "safe") { twice(add_locked); assert(data == 2); }
CASE(guard_of_another_mutex, "race: data") { both(add_locked, [] { std::lock_guard guard(other); data++; }); }
CASE(scoped_lock, "safe") { both([] { std::scoped_lock guard(mutex, other); data++; }, [] { std::scoped_lock guard(other, mutex); data++; }); }
CASE(two_orders, "hangs") { both([] { std::lock_guard one(mutex), two(other); }, [] { std::lock_guard one(other), two(mutex); }); }
CASE(recursive_mutex, "safe; terminates") { static std::recursive_mutex nested; twice([] { std::lock_guard one(nested), two(nested); data++; }); }
CASE(timed_mutex, "assertion: data == 2") { static std::timed_mutex timed; twice([] { if (timed.try_lock_for(1ms)) data++, timed.unlock(); }); assert(data == 2); }

static std::shared_mutex &table() { static constinit std::shared_mutex table; return table; }
CASE(shared_mutex, "safe") { both([] { std::unique_lock guard(table()); data++; }, [] { std::shared_lock guard(table()); ready = data; }); }
CASE(write_under_a_shared_lock, "race: data") { twice([] { std::shared_lock guard(table()); data++; }); }

static std::condition_variable changed;
static void get_ready() { { std::lock_guard guard(mutex); ready = true; } changed.notify_one(); }
static void await_ready() { std::unique_lock guard(mutex); changed.wait(guard, [] { return ready; }); }
CASE(condition_variable, "safe; terminates") { both(await_ready, get_ready); }
CASE(no_predicate, "assertion: ready") { both([] { std::unique_lock guard(mutex); changed.wait(guard); assert(ready); }, get_ready); }
CASE(no_notification, "hangs") { both(await_ready, [] { std::lock_guard guard(mutex); ready = true; }); }
CASE(time_runs_out, "assertion: wait_for") { both([] { std::unique_lock guard(mutex); assert(changed.wait_for(guard, 1s, [] { return ready; })); }, get_ready); }

static std::once_flag once;
static int &lazy() { static int value = ++data; return value; }
CASE(call_once, "safe") { twice([] { std::call_once(once, [] { data++; }); assert(data == 1); }); }
CASE(local_static, "safe; terminates") { twice([] { assert(lazy() == 1); }); }
CASE(local_static_is_not_locked, "race") { twice([] { lazy()++; }); }

struct Counted { ~Counted() { flag++; } int value = 1; };
CASE(thread_local_destructors, "safe") { twice([] { thread_local Counted own; own.value++; }); assert(flag == 2); }

static std::latch latch(1);
static std::binary_semaphore permit(1);
CASE(latch_orders, "safe") { both([] { data++; latch.count_down(); }, [] { latch.wait(); data++; }); }
CASE(latch_is_opened_early, "race: data") { both([] { latch.count_down(); data++; }, [] { latch.wait(); data++; }); }
CASE(semaphore, "safe") { twice([] { permit.acquire(); data++; permit.release(); }); }
CASE(barrier, "safe") { std::barrier<> barrier(2); std::thread thread([&] { data++; barrier.arrive_and_wait(); }); barrier.arrive_and_wait(); data++; thread.join(); }

CASE(promise, "safe") { std::promise<int> promise; auto future = promise.get_future(); std::thread thread([&] { data = 1; promise.set_value(2); }); assert(future.get() + data == 3); thread.join(); }
CASE(async, "safe") { auto future = std::async(std::launch::async, [] { return ++data; }); assert(future.get() == 1 && data == 1); }
CASE(async_runs_meanwhile, "race: data") { auto future = std::async(std::launch::async, [] { return ++data; }); data++; }
