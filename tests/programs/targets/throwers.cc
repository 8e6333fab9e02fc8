// Threads that throw through frames with destructors, and print what they caught.
#include <map>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "target.h"

struct Counted {
    long &count;
    ~Counted()
    {
        count++;
    }
};

__attribute__((noinline)) static void descend(int depth, const std::string &path, long &destroyed)
{
    Counted counted{destroyed};
    if (depth == 0)
        throw std::runtime_error(path);
    descend(depth - 1, path + std::to_string(depth), destroyed);
}

static void throw_and_catch(int seed, std::string &summary)
{
    std::map<std::string, int> caught;
    long destroyed = 0;
    for (int round = 0; round < 150; round++) {
        try {
            descend(round * seed % 7, "", destroyed);
        } catch (const std::runtime_error &error) {
            caught[error.what()]++;
        }
    }
    summary = std::to_string(destroyed);
    for (const auto &entry : caught)
        summary += " " + entry.first + ":" + std::to_string(entry.second);
}

int main()
{
    await_profiler();
    std::vector<std::string> summaries(3);
    std::vector<std::thread> threads;
    for (size_t at = 0; at < summaries.size(); at++)
        threads.emplace_back(throw_and_catch, at + 1, std::ref(summaries[at]));
    for (size_t at = 0; at < summaries.size(); at++) {
        threads[at].join();
        puts(summaries[at].c_str());
    }
    work_for(LONG_ENOUGH_MS);
}
