package inspect

import (
	"encoding/binary"
	"fmt"
	"path"
	"regexp"
	"runtime"
	"slices"
	"strings"
)

// site is what a recorded stack says: the call that the user made, and from where.
type site struct {
	call  call
	stack string
}

func (t translator) site(counters []uintptr) site {
	key := make([]byte, 0, 512)
	for _, pc := range counters {
		key = binary.LittleEndian.AppendUint64(key, uint64(pc))
	}
	at, known := t.sites[string(key)]
	if !known {
		at = readSite(counters)
		t.sites[string(key)] = at
	}
	return at
}

// readSite splits a stack into the library's frames nearest the wait, and the rest.
func readSite(counters []uintptr) site {
	frames := framesOf(counters)
	var calls []call
	for _, f := range frames {
		c, ok := libraryCall(f)
		if !ok {
			break
		}
		calls = append(calls, c)
	}
	at, from := site{call: unknownCall}, len(calls)
	if len(calls) > 0 { // a build system may have rewritten the paths
		entry := entryOf(calls)
		at.call = calls[entry]
		if from == len(frames) {
			from = entry // the goroutine runs nothing but the library
		}
	}
	var stack strings.Builder
	for _, f := range frames[from:] {
		fmt.Fprintf(&stack, "%s\n\t%s:%d\n", f.Function, f.File, f.Line)
	}
	at.stack = stack.String()
	return at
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

var libraryDirs = []string{"aqs", "barrier", "future", "pool", "queue", "rwlock", "internal/seam"}

var (
	closureSuffix   = regexp.MustCompile(`(\.(func|gowrap|deferwrap)?|-range)\d+$`)
	receiverAndName = regexp.MustCompile(`(?:\(\*(\w+)\)\.)?(\w+)$`)
)

// libraryCall goes by the frame's file, and names a closure after its file too:
// an inlined closure is named after whatever it was inlined into, even if that is
// the user's code.
func libraryCall(f runtime.Frame) (c call, ok bool) {
	dir, inModule := strings.CutPrefix(path.Dir(f.File), root)
	if !inModule || !slices.Contains(libraryDirs, dir) || strings.HasSuffix(f.File, "_test.go") {
		return call{}, false
	}
	match := receiverAndName.FindStringSubmatch(strings.ReplaceAll(f.Function, "[...]", ""))
	if match == nil || closureSuffix.MatchString(f.Function) {
		return call{pkg: dir, name: path.Base(f.File)}, true
	}
	return call{dir, match[1], match[2]}, true
}
