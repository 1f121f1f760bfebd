// One thread builds an object and hands it to another, which deletes it. BUG: the load does not acquire.
#include <atomic>
#include <cassert>
#include <thread>

#ifdef BUG
constexpr auto take_order = std::memory_order_relaxed;
#else
constexpr auto take_order = std::memory_order_acquire;
#endif

struct Message {
    int payload;
};

int main()
{
    std::atomic<Message *> mailbox{nullptr};
    std::thread sender([&] { mailbox.store(new Message{42}, std::memory_order_release); });

    Message *message;
    while (!(message = mailbox.load(take_order))) {
    }
    assert(message->payload == 42);
    delete message;
    sender.join();
}
