package main

// A headline is a row that docs/performance.md shows, in words that a user knows.
type headline struct{ row, description, peer string }

var headlines = []headline{
	{"array/roundtrip", "A request and its reply through two array queues", "channels"},
	{"array/4x4/1us", "Array queue, 4 producers and 4 consumers, 1 µs of work", "channel"},
	{"synchronous/4x4/1us", "Synchronous queue, the same", "channel"},
	{"priority/heap/4x4/1us", "Priority queue, the same", "heap and sync.Cond"},
	{"ring-cap1024/4x4", "Ring queue, 4 producers and 4 consumers, no work", "channel"},
	{"ring-cap1024-batch/4x4", "Ring queue in batches of 64, no work", "channel"},
	{"array-takeany2/4x4/300ns", "TakeAny over two array queues, 300 ns of work", "select"},
	{"exec-submit/1", "Submitting a task and waiting for its result", "pond"},
	{"exec-burst/1", "Executing a burst of empty tasks", "pond"},
	{"group/1", "Running functions in a group", "errgroup"},
	{"lock/1", "Reentrant lock, one goroutine", "sync.Mutex"},
	{"lock-ctx/8/100ns", "Reentrant lock, 8 goroutines, held for 100 ns", "sync.Mutex"},
	{"rlock/1", "Reentrant read lock, one reader", "sync.RWMutex"},
	{"rlock/64", "Reentrant read lock, 64 readers", "sync.RWMutex"},
	{"sem-of1/8/1us", "Semaphore of one permit, 8 goroutines, held for 1 µs", "x/sync"},
	{"pool/1", "Pool, one goroutine", "puddle"},
}
