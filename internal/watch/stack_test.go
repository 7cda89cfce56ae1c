package watch

import (
	"reflect"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
)

// initStack is a stack of the main goroutine.
var initStack = callers()

// frameIn returns a program counter as if f had made a call.
func frameIn(f any) uintptr { return reflect.ValueOf(f).Pointer() + 1 }

func TestFramesOmitWhereTheRuntimeStartsAGoroutine(t *testing.T) {
	frames, _ := initStack.Frames()
	assert.NotEmpty(t, frames)
	for _, f := range frames {
		assert.NotContains(t, []string{"runtime.main", "runtime.goexit"}, f.Function)
	}
}

func TestTheUsersFrameIsTheFirstOutsideTheLibraryOrElseTheLast(t *testing.T) {
	ours, theirs := frameIn(Subscribe), frameIn(TestMain)
	for want, stack := range []Stack{{theirs, ours}, {ours, theirs, theirs}, {ours, ours, ours}} {
		frames, user := stack.Frames()
		assert.Len(t, frames, len(stack))
		assert.Equal(t, want, user)
	}
}

func TestTheLibraryIsItsOwnPackagesWithoutTheirTests(t *testing.T) {
	for file, want := range map[string]bool{
		root + "aqs/mutex.go":           true,
		root + "barrier/latch.go":       true,
		root + "future/future.go":       true,
		root + "pool/pool.go":           true,
		root + "queue/queue.go":         true,
		root + "rwlock/rwmutex.go":      true,
		root + "internal/seam/seam.go":  true,
		root + "internal/wait/call.go":  true,
		root + "internal/watch/view.go": true,
		root + "aqs/mutex_test.go":      false,
		root + "checks/soak/main.go":    false,
		"queue/queue.go":                false,
	} {
		assert.Equal(t, want, inLibrary(runtime.Frame{File: file}), file)
	}
}
