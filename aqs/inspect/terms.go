package inspect

import (
	"cmp"
	"fmt"
	"unicode"

	"github.com/collections/collections/internal/watch"
)

// call is a function or method of the library, or a closure in the file of that name.
type call struct{ pkg, receiver, name string }

var (
	unknownCall = call{"aqs", "Synchronizer", "Acquire"}
	// taskCall runs a user's function, which may be a method value of the library.
	taskCall = call{"future", "", "call"}
)

// ops puts each call that waits into the user's terms. An entry without a receiver
// stands for every call of that name in the package. Calls that can wait only for
// the lock inside their receiver, such as Len, are left to read "call Len".
var ops = map[call]string{
	{"aqs", "", "Lock"}:                      "lock",
	{"aqs", "", "LockContext"}:               "lock",
	{"aqs", "Semaphore", "Acquire"}:          "acquire permits",
	{"aqs", "Synchronizer", "Acquire"}:       "acquire",
	{"aqs", "Synchronizer", "AcquireShared"}: "acquire shared",
	{"aqs", "Condition", "Wait"}:             "wait on condition",
	{"aqs", "Condition", "WaitUntil"}:        "wait on condition",

	{"rwlock", "ReadWriteLock", "Lock"}: "write lock",
	{"rwlock", "readLocker", "Lock"}:    "read lock",
	{"rwlock", "", "LockContext"}:       "write lock",
	{"rwlock", "", "RLock"}:             "read lock",
	{"rwlock", "", "RLockContext"}:      "read lock",
	{"rwlock", "", "Upgrade"}:           "upgrade to write lock",

	{"barrier", "CountDownLatch", "Wait"}: "wait for latch",
	{"barrier", "CyclicBarrier", "Wait"}:  "wait at barrier",
	{"barrier", "", "ArriveAndWait"}:      "wait for next phase",
	{"barrier", "", "WaitAdvance"}:        "wait for next phase",

	{"queue", "", "Put"}:       "put into queue",
	{"queue", "", "PutAll"}:    "put into queue",
	{"queue", "", "Take"}:      "take from queue",
	{"queue", "", "TakeBatch"}: "take from queue",

	{"future", "", "Get"}:        "get result of future",
	{"future", "", "gather.go"}:  "wait for next future", // AsCompleted's iterator
	{"future", "", "Submit"}:     "submit to executor",
	{"future", "", "Schedule"}:   "submit to executor",
	{"future", "", "Execute"}:    "submit to executor",
	{"future", "", "Shutdown"}:   "shut down executor",
	{"future", "worker", "idle"}: "wait for task",

	{"pool", "", "Acquire"}:    "acquire from pool",
	{"pool", "", "TryAcquire"}: "acquire from pool",
	{"pool", "", "Do"}:         "acquire from pool",
	{"pool", "", "Close"}:      "close pool",
}

// kinds names the type behind a package and a receiver that the user cannot see,
// or behind a package and a function.
var kinds = map[[2]string]string{
	{"rwlock", "readLocker"}: "ReadWriteLock",
	{"queue", "sortedQueue"}: "PriorityBlockingQueue or DelayQueue",
	{"future", "gather.go"}:  "futures",
	{"future", "Submit"}:     "Executor",
	{"future", "Schedule"}:   "Executor",
	{"future", "worker"}:     "Executor",
}

// lockKinds names the lock of a Condition, by the type of its hooks.
var lockKinds = map[string]string{
	"*aqs.reentrantHooks": "ReentrantLock",
	"*aqs.mutexHooks":     "Mutex",
	"*rwlock.writeHooks":  "ReadWriteLock",
}

// entryOf picks the user's call from the library's frames, which begin with the
// innermost: the outermost one that is exported or is in ops.
func entryOf(calls []call) (entry int) {
	for i, c := range calls {
		if c == taskCall {
			break
		}
		if isExported(c.name) || c.op() != "" {
			entry = i
		}
	}
	return entry
}

func (c call) op() string { return cmp.Or(ops[c], ops[call{c.pkg, "", c.name}]) }

// terms returns what the user would call the wait, and the kind of thing waited on.
func (c call) terms(v watch.View) (op, kind string) {
	op = cmp.Or(c.op(), "call "+c.name)
	switch {
	case c.receiver == "Condition":
		if v.Queued {
			op = "lock again after condition wait"
		}
		return op, cmp.Or(lockKinds[fmt.Sprintf("%T", v.Hooks)], "Synchronizer")
	case isExported(c.receiver):
		return op, c.receiver
	}
	return op, cmp.Or(kinds[[2]string{c.pkg, cmp.Or(c.receiver, c.name)}], c.pkg)
}

func isExported(name string) bool { return name != "" && unicode.IsUpper(rune(name[0])) }
