// A C++ plugin, or with -DPROGRAM a program. With -DOWN_NEW it replaces new and delete.
#include <cstdlib>
#include <new>
#include <vector>

#include "tests/programs/probe.h"

#ifdef OWN_NEW
alignas(16) static char arena[1 << 20];
static size_t used;

void *operator new(size_t bytes)
{
    if (bytes > sizeof arena - used)
        throw std::bad_alloc();
    used += bytes;
    return arena + used - bytes;
}

void operator delete(void *) noexcept {}
void operator delete(void *, size_t) noexcept {}
#endif

namespace geometry
{
template <typename T> struct Grid {
    KEPT void fill()
    {
        std::vector<T> cells(20000); // site: cells
        PROBE(&cells[19999]);
    }
};
} // namespace geometry

extern "C" void run()
{
    geometry::Grid<double>().fill();
    try {
        volatile size_t huge = size_t(1) << 62;
        PROBE(operator new(huge));
        abort();
    } catch (const std::bad_alloc &) {
    }
}

#ifdef PROGRAM
int main()
{
    run();
}
#endif
