// The objects, smart pointers and containers of C++.

#include "cases.h"

#include <atomic>
#include <deque>
#include <functional>
#include <iostream>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <unordered_map>
#include <vector>

static int data;
static std::mutex mutex;

template <class One, class Two> static void both(One one, Two two) {
    std::thread first(std::move(one));
    two();
    first.join();
}

struct Shape { virtual ~Shape() = default; virtual int sides() const = 0; };
struct Square : Shape { int count = 4; ~Square() override { data++; } int sides() const override { return count; } };
CASE(virtual_calls, "safe") { std::unique_ptr<Shape> shape = std::make_unique<Square>(); both([own = std::move(shape)] { assert(own->sides() == 4); }, [] {}); assert(data == 1); }
CASE(call_after_delete, "use-after-free") { Shape *shape = new Square; delete shape; shape->sides(); }
CASE(deleted_twice, "double-free") { int *cells = new int[2]; delete[] cells; delete[] cells; }
CASE(new_does_not_initialise, "uninitialised") { data = *new int; }

struct Global { int value; Global() : value(data + 7) {} ~Global() { assert(value != 0); } };
static Global global;
CASE(global_constructor, "safe") { assert(global.value == 7); }
CASE(global_destructor, "assertion: value != 0") { global.value = 0; }

CASE(shared_ptr, "safe") { auto shape = std::make_shared<Square>(); both([shape] { assert(shape->sides() == 4); }, [&] { shape.reset(); }); assert(data == 1); }
CASE(raw_pointer_of_a_shared_ptr, "use-after-free") { std::shared_ptr<int> owner(new int(1)); both([raw = owner.get()] { data = *raw; }, [&] { owner.reset(); }); }
CASE(shared_ptr_does_not_lock, "race") { auto number = std::make_shared<int>(1); both([number] { ++*number; }, [&] { ++*number; }); }
CASE(weak_ptr, "safe") { auto shape = std::make_shared<Square>(); both([weak = std::weak_ptr(shape)] { if (auto own = weak.lock()) assert(own->sides() == 4); }, [&] { shape.reset(); }); assert(data == 1); }
CASE(weak_ptr_expires, "assertion: lock") { auto number = std::make_shared<int>(1); both([weak = std::weak_ptr(number)] { assert(weak.lock()); }, [&] { number.reset(); }); }

CASE(vector_of_threads, "safe") {
    std::vector<int> results(3);
    std::vector<std::thread> threads;
    for (int i = 0; i < 3; i++) threads.emplace_back([&results, i] { results[i] = i; });
    for (auto &thread : threads) thread.join();
    assert(results[1] + results[2] == 3);
}
CASE(vector_under_a_lock, "safe") { std::vector<int> items; auto push = [&] { std::lock_guard guard(mutex); items.push_back(1); }; both(push, push); assert(items.size() == 2 && items[1] == 1); }
CASE(vector_moves, "use-after-free") { std::vector<int> items{1}; int &first = items[0]; items.push_back(2); data = first; }
CASE(index_past_a_vector, "invalid-access") { std::vector<int> items(2); data = items[2]; }
CASE(checked_index_past_a_vector, "refused: exception") { std::vector<int> items(2); data = items.at(2); }
CASE(deque_under_a_lock, "safe") { std::deque<int> items; auto push = [&] { std::lock_guard guard(mutex); items.push_back(1); }; both(push, push); assert(items.size() == 2); }

CASE(lists, "safe") { std::list<int> items{1, 2}, more{4}; items.push_front(0); items.pop_back(); items.splice(items.end(), more); items.reverse(); items.swap(more); assert(more == std::list({4, 1, 0}) && items.empty()); more.sort(); assert(more.back() == 4); }
CASE(maps, "safe") {
    std::map<int, int> squares;
    for (int key : {5, 2, 8, 1, 9, 3, 7, 4, 6}) squares[key] = key * key;
    for (int key : {5, 1, 9, 8}) squares.erase(key);
    int digits = 0;
    for (auto [key, square] : squares) digits = digits * 10 + square / key;
    assert(digits == 23467 && squares.rbegin()->first == 7 && !squares.count(5));
}
CASE(hash_maps, "safe") { std::unordered_map<int, int> squares; for (int key = 0; key < 20; key++) squares[key] = key * key; squares.erase(3); assert(squares.size() == 19 && squares.at(17) == 289); }
CASE(map_without_a_lock, "race") { std::map<int, int> squares{{1, 1}}; both([&] { squares[1]++; }, [&] { squares[1]++; }); }
CASE(strings, "safe") { std::string text = "a text that is too long to be inline"; both([copy = text] { assert(copy.size() == 36); }, [&] { text += std::to_string(42); }); assert(text.ends_with("e42")); }
CASE(functions_and_options, "safe") { std::function<std::optional<long>(int)> half = [](int n) { return n % 2 ? std::nullopt : std::optional<long>(n / 2); }; auto copy = half; assert(!copy(3) && *half(4) == 2); }
CASE(streams_order_nothing, "race: data") { auto job = [] { std::cout << "at " << 1 << ' ' << std::string("x") << 2ul << std::endl; data++; std::cerr << 0.5 << '\n'; }; both(job, job); }
CASE(streams_do_not_race, "safe") { auto job = [] { std::cout << std::this_thread::get_id() << true << std::flush; }; both(job, job); }
CASE(streamed_string_races, "race") { std::string text = "a"; both([&] { text[0] = 'b'; }, [&] { std::cout << text; }); }
CASE(bit_vectors, "safe") { std::vector<bool> bits, full(3, true); bits.push_back(true); bits.push_back(false); assert(bits[0] && !bits[1] && full[2]); }
CASE(bits_of_one_word, "race") { std::vector<bool> bits(2); both([&] { bits[0] = true; }, [&] { bits[1] = true; }); }
struct Message { std::string text; int unset; };
static std::vector<Message> two_messages() { Message message; std::vector<Message> all{message}; all.push_back(message); return all; }
CASE(unset_member_is_copied, "safe") { assert(two_messages()[0].text.empty()); }
CASE(unset_member_is_used, "uninitialised") { assert(two_messages()[0].unset == 0); }
CASE(exceptions, "refused: exception") { try { throw 1; } catch (int) {} }
