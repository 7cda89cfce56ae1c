package inspect

import (
	"encoding/binary"
	"fmt"
	"path"
	"runtime"
	"slices"
	"strings"
)

// stack formats a recorded stack from the line that called the library.
func (t translator) stack(counters []uintptr) string {
	key := make([]byte, 0, 512)
	for _, pc := range counters {
		key = binary.LittleEndian.AppendUint64(key, uint64(pc))
	}
	text, known := t.stacks[string(key)]
	if !known {
		text = formatStack(counters)
		t.stacks[string(key)] = text
	}
	return text
}

func formatStack(counters []uintptr) string {
	frames := framesOf(counters)
	from := slices.IndexFunc(frames, func(f runtime.Frame) bool { return !inLibrary(f) })
	if from < 0 { // the goroutine runs nothing but the library, as an idle worker does
		from = max(0, len(frames)-1)
	}
	var text strings.Builder
	for _, f := range frames[from:] {
		fmt.Fprintf(&text, "%s\n\t%s:%d\n", f.Function, f.File, f.Line)
	}
	return text.String()
}

func framesOf(counters []uintptr) (frames []runtime.Frame) {
	for iter, more := runtime.CallersFrames(counters), true; more; {
		var f runtime.Frame
		if f, more = iter.Next(); f.Function != "runtime.goexit" && f.Function != "runtime.main" {
			frames = append(frames, f)
		}
	}
	return frames
}

// root is the module's directory, as the compiler wrote it into this program.
var root = func() string {
	_, file, _, _ := runtime.Caller(0)
	return path.Dir(path.Dir(path.Dir(file))) + "/"
}()

var libraryDirs = []string{"aqs", "barrier", "future", "pool", "queue", "rwlock", "internal/seam", "internal/wait", "internal/watch"}

// inLibrary goes by the frame's directory, because an inlined closure is named after
// whatever it was inlined into, even if that is the user's code.
func inLibrary(f runtime.Frame) bool {
	dir, inModule := strings.CutPrefix(path.Dir(f.File), root)
	return inModule && slices.Contains(libraryDirs, dir) && !strings.HasSuffix(f.File, "_test.go")
}
