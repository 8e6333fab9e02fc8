/* Built twice, with different code at the same offsets. */
#ifndef FACTOR
#define FACTOR 3
#endif

int answer(int question);

static __thread int calls;

int answer(int question)
{
    return question * FACTOR + (++calls < 0);
}
