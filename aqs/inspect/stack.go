package inspect

import (
	"bytes"
	"fmt"
	"path"
	"runtime"
	"strconv"
	"strings"

	"github.com/collections/collections/internal/watch"
)

// stack formats a recorded stack from the line that called the library.
func (t *translator) stack(stack watch.Stack) string {
	key := stack.Key()
	text, known := t.stacks[key]
	if !known {
		var b strings.Builder
		frames, user := stack.Frames()
		for _, f := range frames[user:] {
			fmt.Fprintf(&b, "%s\n\t%s:%d\n", f.Function, f.File, f.Line)
		}
		text = b.String()
		t.stacks[key] = text
	}
	return text
}

// firstLine returns the file's name and the line of the first frame of a formatted stack.
func firstLine(stack string) string {
	_, rest, _ := strings.Cut(stack, "\n\t")
	place, _, _ := strings.Cut(rest, "\n")
	return path.Base(place)
}

// liveGoroutines returns the ids of all goroutines. Go lists them only in a dump of
// every stack, for which it stops the program.
func liveGoroutines() map[int64]bool {
	const bytesPerGoroutine = 1 << 10
	dump := make([]byte, (runtime.NumGoroutine()+16)*bytesPerGoroutine)
	n := runtime.Stack(dump, true)
	for ; n == len(dump); n = runtime.Stack(dump, true) {
		dump = make([]byte, 4*len(dump))
	}
	live := map[int64]bool{}
	for line := range bytes.Lines(dump[:n]) {
		if rest, isHeader := bytes.CutPrefix(line, []byte("goroutine ")); isHeader {
			digits, _, _ := bytes.Cut(rest, []byte(" "))
			if id, err := strconv.ParseInt(string(digits), 10, 64); err == nil {
				live[id] = true
			}
		}
	}
	return live
}
