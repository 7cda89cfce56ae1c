package inspect

import (
	"fmt"
	"path"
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
