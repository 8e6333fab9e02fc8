// Goroutines on small stacks that call C, are preempted by signals, and recover from faults.
package main

// static long triangle(long n) { volatile long sum = 0; while (n) sum += n--; return sum; }
import "C"

import "fmt"

func survives(pointer *int) (recovered int) {
	defer func() {
		if recover() != nil {
			recovered = 1
		}
	}()
	return *pointer
}

func total(seed int, results chan<- int) {
	table, sum := map[int][]int{}, 0
	for i := 0; i < 400000; i++ {
		table[i*seed%5003] = make([]int, i%32)
		if i%500 == 0 {
			sum += int(C.triangle(C.long(i%9000))) + survives(nil)
		}
	}
	results <- sum + len(table)
}

func main() {
	results, sum := make(chan int), 0
	for seed := 1; seed <= 16; seed++ {
		go total(seed, results)
	}
	for seed := 1; seed <= 16; seed++ {
		sum += <-results
	}
	fmt.Println(sum)
}
