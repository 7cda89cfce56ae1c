package collections_test

import (
	"context"
	"path"
	"reflect"
	"slices"
	"testing"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/barrier"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/rwlock"
)

// assertNilIsNamed calls the methods of a nil *T, or all of them if none is given.
func assertNilIsNamed[T any](t *testing.T, only ...string) {
	typ := reflect.TypeFor[T]()
	for method, call := range reflect.ValueOf((*T)(nil)).Methods() {
		if len(only) > 0 && !slices.Contains(only, method.Name) {
			continue
		}
		var args []reflect.Value
		for in := range call.Type().Ins() {
			if in == reflect.TypeFor[context.Context]() {
				args = append(args, reflect.ValueOf(t.Context()))
			} else {
				args = append(args, reflect.Zero(in))
			}
		}
		t.Run(typ.Name()+"."+method.Name, func(t *testing.T) {
			_ = testkit.Misuse(t, path.Base(typ.PkgPath()), "nil *"+typ.Name(), func() { call.Call(args) })
		})
	}
}

func TestACallOnANilLockOrBarrierNamesTheCause(t *testing.T) {
	assertNilIsNamed[aqs.Mutex](t)
	assertNilIsNamed[aqs.ReentrantLock](t)
	assertNilIsNamed[aqs.Semaphore](t)
	assertNilIsNamed[aqs.Condition](t)
	assertNilIsNamed[aqs.Synchronizer](t, "Acquire", "AcquireShared", "Release", "ReleaseShared")
	assertNilIsNamed[rwlock.ReadWriteLock](t)
	assertNilIsNamed[rwlock.RWMutex](t)
	assertNilIsNamed[barrier.CountDownLatch](t)
	assertNilIsNamed[barrier.CyclicBarrier](t)
	assertNilIsNamed[barrier.Phaser](t)
}
