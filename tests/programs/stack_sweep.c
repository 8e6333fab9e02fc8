/* Reads LENGTH bytes of its stack again and again, from OFFSET bytes into a line. */
#include <stdlib.h>

int main(int argc, char **argv)
{
    _Alignas(64) volatile char frame[4096] = {0};
    if (argc != 3)
        return 2;
    long offset = strtol(argv[1], NULL, 10), length = strtol(argv[2], NULL, 10);
    int sum = 0;
    for (int round = 0; round < 200000; round++)
        for (long at = offset; at < offset + length; at += 16)
            sum |= frame[at];
    return sum;
}
