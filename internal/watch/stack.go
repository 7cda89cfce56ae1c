package watch

import (
	"encoding/binary"
	"path"
	"runtime"
	"slices"
	"strings"
)

// maxFrames is the depth to which a stack is recorded.
const maxFrames = 64

// Stack is program counters from runtime.Callers. Its first frames are the library's.
type Stack []uintptr

// callers returns the stack from the function that called its caller.
func callers() Stack {
	var frames [maxFrames]uintptr
	return slices.Clone(frames[:runtime.Callers(3, frames[:])])
}

// Key returns a string that is equal for equal stacks.
func (s Stack) Key() string {
	key := make([]byte, 0, 8*maxFrames)
	for _, pc := range s {
		key = binary.LittleEndian.AppendUint64(key, uint64(pc))
	}
	return string(key)
}

// Frames returns the frames of s, and the index of the first one outside the library.
// If the goroutine runs nothing but the library, as an idle worker does, that is the
// index of the last frame.
func (s Stack) Frames() (frames []runtime.Frame, user int) {
	for iter, more := runtime.CallersFrames(s), true; more; {
		var f runtime.Frame
		if f, more = iter.Next(); f.Function != "runtime.goexit" && f.Function != "runtime.main" {
			frames = append(frames, f)
		}
	}
	if user = slices.IndexFunc(frames, func(f runtime.Frame) bool { return !inLibrary(f) }); user < 0 {
		user = max(0, len(frames)-1)
	}
	return frames, user
}

// root is the module's directory, as the compiler wrote it into this program.
var root = func() string {
	_, file, _, _ := runtime.Caller(0)
	return path.Dir(path.Dir(path.Dir(file))) + "/"
}()

var libraryDirs = []string{
	"aqs", "barrier", "future", "pool", "queue", "rwlock",
	"internal/catch", "internal/seam", "internal/wait", "internal/watch",
}

// inLibrary goes by the frame's directory, because an inlined closure is named after
// whatever it was inlined into, even if that is the user's code.
func inLibrary(f runtime.Frame) bool {
	dir, inModule := strings.CutPrefix(path.Dir(f.File), root)
	return inModule && slices.Contains(libraryDirs, dir) && !strings.HasSuffix(f.File, "_test.go")
}
