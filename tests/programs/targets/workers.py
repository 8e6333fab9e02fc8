"""Threads and processes that each fill and sum a dictionary."""
import concurrent.futures
import multiprocessing


def total(seed):
    table = {}
    for number in range(60000):
        table[number * seed % 4099] = str(number)
    return sum(map(int, table.values()))


if __name__ == "__main__":
    with concurrent.futures.ThreadPoolExecutor(3) as threads:
        print(list(threads.map(total, range(1, 7))))
    for method in "fork", "spawn":
        with multiprocessing.get_context(method).Pool(2) as processes:
            print(processes.map(total, range(7, 11)))
