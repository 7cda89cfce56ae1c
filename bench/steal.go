package main

import (
	"os"
	"strconv"
	"strings"
	"time"
)

// maxRetakes bounds the time spent on waiting for a quiet host.
const maxRetakes = 2

// undisturbed calls take again while the hypervisor held a processor back for
// more than a fifth of its time. That is decided without looking at the result.
func undisturbed(take func() (sample, error)) (sample, error) {
	for retakes := 0; ; retakes++ {
		before, began := stolen(), time.Now()
		got, err := take()
		if err != nil || retakes == maxRetakes || stolen()-before <= time.Since(began)/5 {
			return got, err
		}
	}
}

// stolen returns the time for which this machine's processors have waited for
// their host, or zero where the system does not tell.
func stolen() time.Duration {
	stat, _ := os.ReadFile("/proc/stat")
	return parseSteal(string(stat))
}

func parseSteal(stat string) time.Duration {
	const field, tick = 8, 10 * time.Millisecond
	line, _, _ := strings.Cut(stat, "\n")
	fields := strings.Fields(line)
	if len(fields) <= field {
		return 0
	}
	ticks, _ := strconv.Atoi(fields[field])
	return time.Duration(ticks) * tick
}
