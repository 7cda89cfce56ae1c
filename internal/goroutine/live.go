package goroutine

import (
	"bytes"
	"runtime"
)

// Live returns the ids of all goroutines. Go lists them only in a dump of
// every stack, for which it stops the program.
func Live() map[int64]bool {
	const bytesPerGoroutine = 1 << 10
	dump := make([]byte, (runtime.NumGoroutine()+16)*bytesPerGoroutine)
	n := runtime.Stack(dump, true)
	for ; n == len(dump); n = runtime.Stack(dump, true) {
		dump = make([]byte, 4*len(dump))
	}
	live := map[int64]bool{}
	for line := range bytes.Lines(dump[:n]) {
		if id, ok := parseHeader(line); ok {
			live[id] = true
		}
	}
	return live
}
