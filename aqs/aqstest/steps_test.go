package aqstest

import (
	"context"
	"go/ast"
	"go/parser"
	"go/token"
	"iter"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/barrier"
	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/schedule"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/watch"
	"github.com/collections/collections/pool"
	"github.com/collections/collections/queue"
	"github.com/collections/collections/rwlock"
)

// This file calls every exported method and function of the library under a search, with
// made-up arguments, and looks at the steps that it takes. The source says what there is to
// call, so a new type fails the test until it has steps, or a reason to have none.

// values makes one of each type, in a state that lets its releases succeed.
var values = map[string]func(t *testing.T) any{
	"aqs.Mutex":         func(*testing.T) any { return locked(new(aqs.Mutex)) },
	"aqs.ReentrantLock": func(*testing.T) any { return locked(new(aqs.ReentrantLock)) },
	"aqs.Semaphore":     func(*testing.T) any { return aqs.NewSemaphore(1) },
	"aqs.Synchronizer":  func(*testing.T) any { return new(aqs.Synchronizer) },
	"aqs.Condition":     func(*testing.T) any { return locked(new(aqs.Mutex)).NewCondition() },

	"rwlock.RWMutex":       func(*testing.T) any { return new(rwlock.RWMutex) },
	"rwlock.ReadWriteLock": func(*testing.T) any { return new(rwlock.ReadWriteLock) },

	"barrier.CountDownLatch": func(*testing.T) any { return barrier.NewCountDownLatch(1) },
	"barrier.CyclicBarrier":  func(*testing.T) any { return barrier.NewCyclicBarrier(1, nil) },
	"barrier.Phaser":         func(*testing.T) any { return barrier.NewPhaser(1) },

	"queue.ArrayBlockingQueue":    func(*testing.T) any { return queue.NewArrayBlockingQueue[int](2) },
	"queue.LinkedBlockingQueue":   func(*testing.T) any { return queue.NewLinkedBlockingQueue[int](2) },
	"queue.BlockingDeque":         func(*testing.T) any { return queue.NewBlockingDeque[int](2) },
	"queue.RingQueue":             func(*testing.T) any { return queue.NewRingQueue[int](2) },
	"queue.SynchronousQueue":      func(*testing.T) any { return queue.NewSynchronousQueue[int]() },
	"queue.PriorityBlockingQueue": func(*testing.T) any { return queue.NewPriorityBlockingQueue(2, func(a, b int) int { return a - b }) },
	"queue.DelayQueue":            func(*testing.T) any { return queue.NewDelayQueue(2, func(int) time.Time { return time.Time{} }) },
	"queue.Topic":                 func(*testing.T) any { return new(queue.Topic[int]) },
	"queue.KeyedQueue":            func(*testing.T) any { return new(queue.KeyedQueue[int, int]) },
	"queue.Item": func(*testing.T) any {
		q := new(queue.KeyedQueue[int, int])
		_ = q.TryPut(1, 1)
		it, _ := q.TryTake()
		return it
	},
	"queue.Subscription": func(t *testing.T) any {
		return new(queue.Topic[int]).Subscribe(t.Context(), queue.SubscriptionConfig{})
	},

	"future.Future":  func(*testing.T) any { return &new(future.Promise[int]).Future },
	"future.Promise": func(*testing.T) any { return new(future.Promise[int]) },
	"future.FutureTask": func(t *testing.T) any {
		return future.NewFutureTask(t.Context(), func(context.Context) (int, error) { return 0, nil })
	},
	"future.Executor": func(t *testing.T) any { return newExecutor(t) },
	"future.Group":    func(*testing.T) any { return new(future.Group) },
	"future.Flight":   func(*testing.T) any { return new(future.Flight[int, int]) },
	"future.Batcher": func(*testing.T) any {
		return future.NewBatcher(future.BatcherConfig{}, func(context.Context, []int) (map[int]int, error) { return nil, nil })
	},

	"pool.Pool": func(t *testing.T) any { return newPool(t) },
	"pool.Lease": func(t *testing.T) any {
		lease, _ := newPool(t).Acquire(t.Context())
		t.Cleanup(lease.Release)
		return lease
	},
}

var functions = map[string]any{
	"queue.TakeAny": queue.TakeAny[int], "queue.TakeBatchWithin": queue.TakeBatchWithin[int],
	"future.Go": future.Go[int], "future.Submit": future.Submit[int], "future.Schedule": future.Schedule[int],
	"future.Every": future.Every, "future.Then": future.Then[int, int], "future.Catch": future.Catch[int],
	"future.All": future.All[int], "future.Any": future.Any[int], "future.Race": future.Race[int],
	"future.AsCompleted": future.AsCompleted[int], "future.Map": future.Map[int, int],
	"future.Stream": future.Stream[int, int], "future.Batches": future.Batches[int],
}

// stepless has the types, functions and methods that need no step, by the reason.
var stepless = slices.Concat(
	// Plain values, and what makes them.
	[]string{
		"aqs.Snapshot", "aqs.Histogram", "future.State", "future.PanicError",
		"aqs.Fair", "aqs.Named", "aqs.Timed", "aqs.CurrentGoroutine",
	},
	// They return what never changes, or what only the caller can change.
	[]string{
		"Cap", "IsFair", "Configure", "NewCondition", "RLocker", "CyclicBarrier.Parties", "SynchronousQueue.Len",
		"Lease.Value", "Lease.Age", "Item.Backoff", "ReadHoldCount", "WriteHoldCount", "WaitUntil",
	},
	// Hooks call them next to the methods that have steps, and so do the library's fast paths.
	[]string{"ShouldQueue", "HasQueuedPredecessors", "FirstWaiterIsExclusive", "Wake"},
)

// releases must have a step after them too.
var releases = []string{
	"Unlock", "RUnlock", "Release", "ReleaseShared", "Discard", "CountDown", "Arrive", "Put", "TryPut", "PutAll",
	"PutAfter", "Retry", "PutFront", "PutEvict", "Publish", "CloseWithError", "Complete", "Fail", "Cancel", "Go", "Submit", "Execute",
}

func locked[L sync.Locker](l L) L {
	l.Lock()
	return l
}

func newExecutor(t *testing.T) *future.Executor {
	e, _ := future.NewExecutor(future.ExecutorConfig{Workers: 1})
	t.Cleanup(e.Stop)
	return e
}

func newPool(t *testing.T) *pool.Pool[int] {
	p, _ := pool.New(pool.Config[int]{MaxSize: 1, New: func(context.Context) (int, error) { return 0, nil }})
	t.Cleanup(func() { _ = p.Close(t.Context()) })
	return p
}

// easyHooks always succeed.
type easyHooks struct{}

func (easyHooks) TryAcquire(int64) bool        { return true }
func (easyHooks) TryRelease(int64) bool        { return true }
func (easyHooks) TryAcquireShared(int64) int64 { return 0 }
func (easyHooks) TryReleaseShared(int64) bool  { return true }

// madeUp returns an argument of the given type.
func madeUp(t *testing.T, typ reflect.Type) reflect.Value {
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	t.Cleanup(cancel)
	settled := new(future.Promise[int])
	settled.Complete(1)
	for _, v := range []any{
		ctx, assert.AnError, easyHooks{}, queue.NewRingQueue[int](1), &settled.Future, future.BatchConfig[int]{Size: 1},
		iter.Seq2[int, error](func(func(int, error) bool) {}),
	} {
		if reflect.TypeOf(v).AssignableTo(typ) {
			return reflect.ValueOf(v)
		}
	}
	switch {
	case typ == reflect.TypeFor[*future.Executor]():
		return reflect.ValueOf(newExecutor(t))
	case typ == reflect.TypeFor[time.Duration]():
		return reflect.ValueOf(time.Minute)
	case typ.Kind() == reflect.Int || typ.Kind() == reflect.Int64:
		return reflect.ValueOf(1).Convert(typ)
	case typ.Kind() == reflect.Slice:
		return reflect.Append(reflect.Zero(typ), madeUp(t, typ.Elem()))
	case typ.Kind() == reflect.Func:
		var results []reflect.Value
		for out := range typ.Outs() {
			if results = append(results, reflect.Zero(out)); out.Kind() == reflect.Func {
				results[len(results)-1] = madeUp(t, out)
			}
		}
		return reflect.MakeFunc(typ, func([]reflect.Value) []reflect.Value { return results })
	}
	return reflect.Zero(typ)
}

// prepare takes the hold that a method of a read-write lock needs, and frees a Mutex for Lock.
func prepare(v any, method string) {
	switch l, isReadWrite := v.(interface {
		sync.Locker
		RLock()
	}); {
	case isReadWrite && method == "Unlock":
		l.Lock()
	case isReadWrite && (method == "RUnlock" || method == "Upgrade"):
		l.RLock()
	case !isReadWrite && method == "Lock":
		v.(sync.Locker).Unlock()
	}
}

// stepsOf returns the kinds of the steps that a call takes on its own goroutine. If the call
// returns a sequence, that includes a loop over it.
func stepsOf(t *testing.T, callee func(*testing.T) reflect.Value) (kinds []eventKind) {
	defer step.Enable()()
	defer watch.Divert()()
	s := newSearch(t, Config{Steps: 1000}, func(t *testing.T) {
		f := callee(t)
		var args []reflect.Value
		for in := range f.Type().Ins() {
			args = append(args, madeUp(t, in))
		}
		call := f.Call
		if f.Type().IsVariadic() {
			call = f.CallSlice
		}
		var body []reflect.Value // of the loop
		if f.Type().NumOut() == 1 && f.Type().Out(0).Kind() == reflect.Func {
			body = append(body, madeUp(t, f.Type().Out(0).In(0)))
		}
		Wait()
		if results := call(args); body != nil {
			results[0].Call(body)
		}
		Wait()
	})
	r := s.execute(new(schedule.Following))
	require.Equal(t, none, r.failure, "%v", s.report(r, "", ""))
	waits := 0
	for _, e := range r.trace {
		switch {
		case e.kind == awaitsIdle:
			waits++
		case waits == 1 && e.member == r.members[0]:
			kinds = append(kinds, e.kind)
		}
	}
	return kinds
}

// loops take a step for each part of their work.
var loops = []string{"Pool.Do", "KeyedQueue.Serve", "queue.TakeBatchWithin"}

func checkSteps(t *testing.T, name string, callee func(*testing.T) reflect.Value) {
	if slices.Contains(stepless, name) || slices.Contains(stepless, lastName(name)) {
		return
	}
	t.Run(name, func(t *testing.T) {
		kinds := stepsOf(t, callee)
		require.NotEmpty(t, kinds, "it takes no step")
		if name != "RWMutex.RUnlock" { // the step at the end of RLock stands in for it
			assert.Equal(t, calling, kinds[0], "it does not begin with a step")
		}
		if !slices.Contains(loops, name) {
			assert.NotContains(t, kinds[1:], calling, "it takes a step in a call on itself")
		}
		if slices.Contains(releases, lastName(name)) {
			assert.Contains(t, []eventKind{returning, woken}, kinds[len(kinds)-1], "it does not end with a step")
		}
	})
}

func TestEveryExportedCallHasItsSteps(t *testing.T) {
	for name, value := range values {
		var typ reflect.Type
		Config{Schedules: 1}.Explore(t, func(t *testing.T) { typ = reflect.TypeOf(value(t)) })
		for m := range typ.Methods() {
			checkSteps(t, lastName(name)+"."+m.Name, func(t *testing.T) reflect.Value {
				v := value(t)
				prepare(v, m.Name)
				return reflect.ValueOf(v).Method(m.Index)
			})
		}
	}
	for name, f := range functions {
		checkSteps(t, name, func(*testing.T) reflect.Value { return reflect.ValueOf(f) })
	}
	for _, l := range []interface{ RLocker() sync.Locker }{new(rwlock.RWMutex), new(rwlock.ReadWriteLock)} {
		checkSteps(t, "Locker.Lock", func(*testing.T) reflect.Value { return reflect.ValueOf(l.RLocker().Lock) })
		checkSteps(t, "Locker.Unlock", func(*testing.T) reflect.Value { return reflect.ValueOf(locked(l.RLocker()).Unlock) })
	}
}

func TestServePausesBeforeItFinishesAnItem(t *testing.T) {
	kinds := stepsOf(t, func(*testing.T) reflect.Value {
		q := new(queue.KeyedQueue[int, int])
		_ = q.TryPut(1, 1)
		q.Close()
		return reflect.ValueOf(q.Serve)
	})
	assert.Equal(t, []eventKind{calling, calling, calling}, kinds[:min(3, len(kinds))], "a take, the end of the item, and the last take")
}

func TestEveryExportedTypeAndFunctionIsListed(t *testing.T) {
	for _, dir := range publicDirs {
		names, err := filepath.Glob("../../" + dir + "/*.go")
		require.NoError(t, err)
		require.NotEmpty(t, names)
		for _, name := range slices.DeleteFunc(names, func(name string) bool { return strings.HasSuffix(name, "_test.go") }) {
			file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
			require.NoError(t, err)
			for _, decl := range file.Decls {
				if subject := subjectOf(decl); token.IsExported(subject) && !strings.HasPrefix(subject, "New") {
					subject = dir + "." + subject
					assert.True(t, values[subject] != nil || functions[subject] != nil || slices.Contains(stepless, subject), subject)
				}
			}
		}
	}
}

// subjectOf returns the name of a function, or of the type of an exported method, or "".
func subjectOf(decl ast.Decl) string {
	f, ok := decl.(*ast.FuncDecl)
	if !ok || !f.Name.IsExported() {
		return ""
	}
	if f.Recv != nil {
		for node := range ast.Preorder(f.Recv.List[0].Type) {
			if name, ok := node.(*ast.Ident); ok {
				return name.Name
			}
		}
	}
	return f.Name.Name
}
