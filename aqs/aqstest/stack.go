package aqstest

import (
	"cmp"
	"go/token"
	"path"
	"runtime"
	"slices"
	"strings"
	"sync"
)

const maxFrames = 48

// A stack is program counters from runtime.Callers.
type stack []uintptr

// callers returns the stack from the function that called its caller.
func callers() stack {
	var buffer [maxFrames]uintptr
	return slices.Clone(buffer[:runtime.Callers(3, buffer[:])])
}

func (s stack) frames() (frames []runtime.Frame) {
	for iter, more := runtime.CallersFrames(s), len(s) > 0; more; {
		var f runtime.Frame
		f, more = iter.Next()
		frames = append(frames, f)
	}
	return frames
}

// site returns a number that is equal for equal stacks.
func (s stack) site() (sum uintptr) {
	for _, pc := range s {
		sum = sum*31 + pc
	}
	return sum
}

// userSite is like site, but leaves out the frames that are not the user's.
func (s stack) userSite() uintptr {
	return slices.DeleteFunc(slices.Clone(s), func(pc uintptr) bool { return roleAt(pc) != users }).site()
}

// compareFromRoot orders stacks by the outermost source line in which they differ.
func compareFromRoot(a, b stack) int {
	line := func(pc uintptr) int { return stack{pc}.frames()[0].Line }
	for i := 1; i <= min(len(a), len(b)); i++ {
		if x, y := a[len(a)-i], b[len(b)-i]; x != y {
			return cmp.Or(cmp.Compare(line(x), line(y)), cmp.Compare(x, y))
		}
	}
	return len(a) - len(b)
}

// isNested reports whether s, which begins at a step, is inside a call that the library
// has made on itself.
func (s stack) isNested() bool {
	inCall := false
	for _, pc := range s {
		switch role := roleAt(pc); {
		case role == users:
			return false
		case role == standard:
		case inCall:
			return true
		case role == exported:
			inCall = true
		}
	}
	return false
}

func (s stack) reachesUser() bool {
	return slices.ContainsFunc(s, func(pc uintptr) bool { return roleAt(pc) == users })
}

// A role says whose code a frame is.
type role uint8

const (
	users    role = iota
	standard      // the standard library's
	exported      // a function of this library that users can call
	private       // any other function of this library
)

var roles sync.Map // from a program counter to its role

func roleAt(pc uintptr) role {
	if r, ok := load(&roles, pc); ok {
		return r.(role)
	}
	r := roleOf(stack{pc}.frames()[0])
	store(&roles, pc, r)
	return r
}

// ownDir is this package's directory, as the compiler wrote it into the program.
var ownDir = func() string {
	_, file, _, _ := runtime.Caller(0)
	return path.Dir(file)
}()

var (
	moduleDir  = path.Dir(path.Dir(ownDir)) + "/"
	publicDirs = []string{"aqs", "barrier", "future", "pool", "queue", "rwlock"}

	// standardRoots has the parts of the standard library that call back or block. A build
	// with -trimpath leaves no other way to tell them from a module whose name has no dot.
	standardRoots = []string{
		"bufio", "context", "database", "fmt", "internal", "io", "iter", "log", "maps", "net", "os",
		"reflect", "runtime", "slices", "sort", "sync", "syscall", "testing", "time", "panic",
	}
)

// roleOf goes by the frame's directory, because an inlined closure is named after whatever
// it was inlined into.
func roleOf(f runtime.Frame) role {
	dir, inModule := strings.CutPrefix(path.Dir(f.File), moduleDir)
	root := f.Function[:strings.IndexAny(f.Function+".", "./")]
	switch {
	case strings.HasSuffix(f.File, "_test.go"):
		return users
	case inModule && slices.Contains(publicDirs, dir) && isExported(f.Function):
		return exported
	case inModule && (slices.Contains(publicDirs, dir) || strings.HasPrefix(dir, "internal/") || dir == "aqs/aqstest"):
		return private
	case slices.Contains(standardRoots, root):
		return standard
	}
	return users
}

// isExported is false for the body of a loop, which the compiler names "Serve-range1".
func isExported(function string) bool {
	return token.IsExported(lastName(function)) && token.IsIdentifier(lastName(function))
}

// lastName returns "Put" for "example.com/queue.(*RingQueue[...]).Put".
func lastName(function string) string {
	function = strings.TrimSuffix(function, "[...]")
	return function[strings.LastIndexByte(function, '.')+1:]
}

// userFrames returns the frames of the user's code, the innermost first.
func userFrames(frames []runtime.Frame) []runtime.Frame {
	return slices.DeleteFunc(slices.Clone(frames), func(f runtime.Frame) bool { return roleOf(f) != users })
}
