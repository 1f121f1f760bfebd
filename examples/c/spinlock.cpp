// A spin lock that std::lock_guard can hold, taken for ever by two threads. BUG: the unlock does not release.
#include <atomic>
#include <cassert>
#include <mutex>
#include <thread>

#ifdef BUG
constexpr auto unlock_order = std::memory_order_relaxed;
#else
constexpr auto unlock_order = std::memory_order_release;
#endif

class SpinLock {
public:
    void lock()
    {
        while (held.exchange(true, std::memory_order_acquire)) {
            while (held.load(std::memory_order_relaxed)) {
            }
        }
    }

    void unlock() { held.store(false, unlock_order); }

private:
    std::atomic<bool> held{false};
};

static SpinLock lock;
static int owner;

static void worker(int me)
{
    for (;;) {
        std::lock_guard<SpinLock> guard(lock);
        owner = me;
        assert(owner == me);
    }
}

int main()
{
    std::thread first(worker, 1), second(worker, 2);
    first.join();
    second.join();
}
